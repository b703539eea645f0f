/// A box with its sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<const N: usize = 3> {
    /// The least coordinate on each axis.
    pub min: [f64; N],
    /// The greatest coordinate on each axis.
    pub max: [f64; N],
}

impl<const N: usize> Bounds<N> {
    /// The least box around `points`, or `None` if there is none.
    pub fn of(points: impl IntoIterator<Item = [f64; N]>) -> Option<Self> {
        let mut points = points.into_iter();
        let first = points.next()?;
        let mut bounds = Self {
            min: first,
            max: first,
        };
        points.for_each(|point| bounds.include(point));
        Some(bounds)
    }

    /// Grows the box to hold `point`.
    #[inline]
    pub fn include(&mut self, point: [f64; N]) {
        // Comparisons, since `f64::min` may pick either zero and bytes depend on the result.
        for (axis, value) in point.into_iter().enumerate() {
            self.min[axis] = if value < self.min[axis] {
                value
            } else {
                self.min[axis]
            };
            self.max[axis] = if value > self.max[axis] {
                value
            } else {
                self.max[axis]
            };
        }
    }

    /// The length of each side.
    pub fn sides(&self) -> [f64; N] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }

    /// The length of the longest side.
    pub fn longest_side(&self) -> f64 {
        self.sides().into_iter().fold(0.0, f64::max)
    }

    /// The middle.
    pub fn centre(&self) -> [f64; N] {
        std::array::from_fn(|axis| self.min[axis] / 2.0 + self.max[axis] / 2.0)
    }
}
