//! Plausible values for samples that were not observed, so that filters can run across them.

use crate::element::Element;

/// The layers around the observed samples that continue their slope. Later ones level off.
const SLOPING_LAYERS: usize = 3;

/// Replaces every NaN, layer by layer outwards from the observed samples. `sizes` begins with
/// the fastest axis.
pub(crate) fn fill<E: Element>(values: &mut [E], sizes: [usize; 3]) {
    let missing = |value: E| value.value().is_nan();
    let mut reached: Vec<bool> = values.iter().map(|&value| !missing(value)).collect();
    if !reached.contains(&true) {
        return values.fill(E::default());
    }
    let mut layer: Vec<usize> = (0..values.len())
        .filter(|&at| !reached[at] && rays(at, sizes).any(|(near, _)| reached[near]))
        .collect();
    layer.iter().for_each(|&at| reached[at] = true);
    let mut depth = 0;
    while !layer.is_empty() {
        let sloping = depth < SLOPING_LAYERS;
        let guesses: Vec<E> = layer
            .iter()
            .map(|&at| guess(values, sizes, at, sloping))
            .collect();
        let mut next = Vec::new();
        for (at, guess) in layer.into_iter().zip(guesses) {
            values[at] = guess;
            for (near, _) in rays(at, sizes) {
                if !std::mem::replace(&mut reached[near], true) {
                    next.push(near);
                }
            }
        }
        (layer, depth) = (next, depth + 1);
    }
}

/// The nearest and the second sample in each direction that the grid has.
fn rays(at: usize, sizes: [usize; 3]) -> impl Iterator<Item = (usize, Option<usize>)> {
    let strides = [1, sizes[0], sizes[0] * sizes[1]];
    (0..3).flat_map(move |axis| {
        let (stride, size) = (strides[axis], sizes[axis]);
        let index = at / stride % size;
        let down = (index > 0).then(|| (at - stride, (index > 1).then(|| at - 2 * stride)));
        let up =
            (index + 1 < size).then(|| (at + stride, (index + 2 < size).then(|| at + 2 * stride)));
        down.into_iter().chain(up)
    })
}

fn guess<E: Element>(values: &[E], sizes: [usize; 3], at: usize, sloping: bool) -> E {
    let (mut level, mut sloped) = ((0.0, 0.0), (0.0, 0.0));
    let add = |(sum, count): &mut (f64, f64), value: f64| {
        if !value.is_nan() {
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
    };
    for (near, far) in rays(at, sizes) {
        let near = values[near].value();
        add(&mut level, near);
        if let Some(far) = far.filter(|_| sloping) {
            add(&mut sloped, 2.0 * near - values[far].value());
        }
    }
    let (sum, count) = if sloped.1 > 0.0 { sloped } else { level };
    E::saturating(sum / count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_hole_in_a_plane_is_filled_by_the_plane() {
        let plane = |at: usize| (at % 9) as f32 + 2.0 * (at / 9 % 9) as f32 - (at / 81) as f32;
        let mut values: Vec<f32> = (0..729).map(plane).collect();
        values[3 * 81..6 * 81].fill(f32::NAN);
        fill(&mut values, [9; 3]);
        assert!(
            values
                .iter()
                .enumerate()
                .all(|(at, &value)| value == plane(at))
        );
    }
}
