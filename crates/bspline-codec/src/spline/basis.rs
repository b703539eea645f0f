//! The uniform cubic B-spline in one dimension, mirrored at its first and last sample.
//!
//! The prefilter is that of Unser, Aldroubi and Eden, "Fast B-spline transforms for continuous
//! image representation and interpolation" (1991).

/// The prefilter's pole, √3 − 2. A sample's pull on the spline falls by this with each step.
pub(crate) const POLE: f64 = -0.267_949_192_431_122_7;

/// After this many steps the pole's powers make nothing even of the largest `f32`.
const HORIZON: usize = 90;

/// The sample that stands at `index` when a line of `len` is mirrored without end.
#[inline]
pub(crate) fn mirrored(index: isize, len: usize) -> usize {
    let index = index.unsigned_abs();
    if index < len {
        return index;
    }
    let period = (2 * len - 2).max(1);
    (index % period).min(period - index % period)
}

/// The weights of the four coefficients around a point that lies `t` past the second.
#[inline]
pub(crate) fn weights(t: f64) -> [f64; 4] {
    let s = 1.0 - t;
    let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - 0.5 * t);
    [s * s * s / 6.0, inner(t), inner(s), t * t * t / 6.0]
}

#[inline(always)]
pub(crate) fn dot(a: [f64; 4], b: [f64; 4]) -> f64 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

/// The derivatives of [`weights`].
#[inline]
pub(crate) fn slopes(t: f64) -> [f64; 4] {
    let s = 1.0 - t;
    [
        -0.5 * s * s,
        t * (1.5 * t - 2.0),
        s * (2.0 - 1.5 * s),
        0.5 * t * t,
    ]
}

/// The four coefficients that matter at `x`, which lies in `0..=len - 1`, and how far `x` lies
/// past the second.
#[inline]
pub(crate) fn support(x: f64, len: usize) -> ([usize; 4], f64) {
    let cell = x as isize;
    (
        [-1, 0, 1, 2].map(|step| mirrored(cell + step, len)),
        x - cell as f64,
    )
}

/// Turns samples into coefficients, in place, for `lanes` lines that lie interleaved.
#[inline(always)]
pub(crate) fn prefilter(lines: &mut [f64], lanes: usize) {
    let len = lines.len() / lanes;
    if len < 2 {
        return;
    }
    let period = 2 * len - 2;
    let (first, rest) = lines.split_at_mut(lanes);
    let mut power = POLE;
    for step in 1..period.min(HORIZON) {
        for (sum, sample) in first
            .iter_mut()
            .zip(&rest[(step.min(period - step) - 1) * lanes..])
        {
            *sum += power * sample;
        }
        power *= POLE;
    }
    first.iter_mut().for_each(|sum| *sum *= 6.0 / (1.0 - power));
    for step in 1..len {
        let (before, here) = lines[(step - 1) * lanes..][..2 * lanes].split_at_mut(lanes);
        for (here, before) in here.iter_mut().zip(before) {
            *here = 6.0 * *here + POLE * *before;
        }
    }
    let (before, last) = lines[(len - 2) * lanes..].split_at_mut(lanes);
    for (last, before) in last.iter_mut().zip(before) {
        *last = POLE / (POLE * POLE - 1.0) * (*last + POLE * *before);
    }
    for step in (0..len - 1).rev() {
        let (here, after) = lines[step * lanes..][..2 * lanes].split_at_mut(lanes);
        for (here, after) in here.iter_mut().zip(after) {
            *here = POLE * (*after - *here);
        }
    }
}

/// The spline between two neighbouring samples, as a polynomial with its constant first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment([f64; 4]);

impl Segment {
    pub(crate) fn new([a, b, c, d]: [f64; 4]) -> Self {
        Self([
            (a + 4.0 * b + c) / 6.0,
            (c - a) / 2.0,
            (a + c) / 2.0 - b,
            (d - a) / 6.0 + (b - c) / 2.0,
        ])
    }

    /// The segment after sample `index` of a line with these coefficients.
    pub(crate) fn after(index: usize, coefficients: &[f64]) -> Self {
        Self::new(
            support(index as f64, coefficients.len())
                .0
                .map(|at| coefficients[at]),
        )
    }

    pub(crate) fn at(&self, t: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + t * (b + t * (c + t * d))
    }

    /// A zero between `from` and `to`, where the values lie on different sides of it.
    pub(crate) fn zero(&self, mut from: f64, mut to: f64, rises: bool) -> f64 {
        for _ in 0..32 {
            let middle = 0.5 * (from + to);
            (from, to) = if (self.at(middle) < 0.0) == rises {
                (middle, to)
            } else {
                (from, middle)
            };
        }
        0.5 * (from + to)
    }

    /// Every place where the segment changes sign.
    pub(crate) fn zeros(self) -> impl Iterator<Item = f64> {
        let [_, b, c, d] = self.0;
        // The segment is monotone between the roots of its derivative.
        let q = -(c + (c * c - 3.0 * d * b).sqrt().copysign(c));
        let [s, t] = [q / (3.0 * d), b / q].map(|t| if t > 0.0 { t.min(1.0) } else { 0.0 });
        let (early, late) = (s.min(t), s.max(t));
        [(0.0, early), (early, late), (late, 1.0)]
            .into_iter()
            .filter_map(move |(from, to)| {
                let rises = self.at(from) < 0.0;
                (rises != (self.at(to) < 0.0)).then(|| self.zero(from, to, rises))
            })
    }
}

/// Whether the spline may be zero between two samples, given their values and coefficients.
/// It is not if its four Bézier points lie on one side of zero.
#[inline(always)]
pub(crate) fn may_vanish(samples: [f64; 2], [a, b]: [f64; 2]) -> bool {
    let points = [samples[0], 2.0 * a + b, a + 2.0 * b, samples[1]];
    !(points.iter().all(|&p| p > 0.0) || points.iter().all(|&p| p < 0.0))
}

/// The stretches of a line that hold no NaN. Each has a spline of its own.
pub(crate) fn observed_runs(line: &[f64]) -> impl Iterator<Item = (usize, &[f64])> {
    let mut next = 0;
    line.split(|value| value.is_nan()).filter_map(move |run| {
        let start = next;
        next += run.len() + 1;
        (!run.is_empty()).then_some((start, run))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spline_passes_through_the_samples() {
        for len in [1, 2, 3, 7, 200] {
            let samples: Vec<f64> = (0..len).map(|i| f64::from(i * i % 11) - 4.0).collect();
            let mut coefficients = samples.clone();
            prefilter(&mut coefficients, 1);
            for (index, sample) in samples.iter().enumerate() {
                assert!((Segment::after(index, &coefficients).at(0.0) - sample).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_dip_between_two_positive_samples_has_two_zeros() {
        let dip = Segment([0.1875, -1.0, 1.0, 0.0]);
        let zeros: Vec<f64> = dip.zeros().collect();
        assert!(matches!(zeros[..], [a, b] if (a - 0.25).abs() + (b - 0.75).abs() < 1e-9));
    }
}
