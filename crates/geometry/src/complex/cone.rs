//! The double description method (Motzkin, Raiffa, Thompson and Thrall, 1953): a polyhedral cone's
//! extreme rays, kept up while inequalities are added. With hyperplanes as the inequalities the
//! rays are a polytope's vertices; with points, they are the facets of their hull.

use std::cmp::Ordering;

use super::exact::Direction;

/// An extreme ray, and the inequalities that it meets with equality.
#[derive(Clone, Debug)]
pub(super) struct Ray<T> {
    pub(super) at: T,
    pub(super) tight: Vec<u32>,
}

/// Cuts `rays` by inequality number `row`, on whose `sides` they lie. Those on it are marked, and
/// the new rays on it are returned; `between` makes each from a ray below, a ray above and its
/// tight set. Adjacent rays share at least `ridge` inequalities.
pub(super) fn crossings<T>(
    rays: &mut [Ray<T>],
    sides: &[Ordering],
    row: u32,
    ridge: usize,
    mut between: impl FnMut(&T, &T, &[u32]) -> T,
) -> Vec<Ray<T>> {
    let on = |side| (0..sides.len()).filter(move |&ray| sides[ray] == side);
    let mut touched: Vec<u32> = on(Ordering::Less)
        .flat_map(|r| &rays[r].tight)
        .copied()
        .collect();
    touched.sort_unstable();
    touched.dedup();
    let near: Vec<usize> = (0..rays.len())
        .filter(|&ray| common(&rays[ray].tight, &touched).count() >= ridge)
        .collect();
    let mut made = Vec::new();
    for below in on(Ordering::Less) {
        let shared = |other: usize| common(&rays[other].tight, &rays[below].tight);
        let meetings: Vec<(usize, Vec<u32>)> = (near.iter().copied())
            .filter(|&other| other != below && shared(other).count() >= ridge)
            .map(|other| (other, shared(other).collect()))
            .collect();
        for (above, set) in meetings.iter().filter(|m| sides[m.0] == Ordering::Greater) {
            // Two rays are adjacent unless a third meets all that both do.
            let third = |(other, theirs): &(usize, Vec<u32>)| {
                other != above
                    && theirs.len() >= set.len()
                    && common(set, theirs).count() == set.len()
            };
            if !meetings.iter().any(third) {
                let mut tight = set.clone();
                insert(&mut tight, row);
                let at = between(&rays[below].at, &rays[*above].at, &tight);
                made.push(Ray { at, tight });
            }
        }
    }
    on(Ordering::Equal).for_each(|ray| insert(&mut rays[ray].tight, row));
    made
}

/// Drops the rays that lie on one side.
pub(super) fn drop_side<T>(rays: &mut Vec<Ray<T>>, sides: &[Ordering], side: Ordering) {
    let mut sides = sides.iter();
    rays.retain(|_| sides.next() != Some(&side));
}

/// The items of two ascending lists that are in both.
pub(super) fn common<'a>(a: &'a [u32], b: &'a [u32]) -> impl Iterator<Item = u32> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    short
        .iter()
        .copied()
        .filter(|item| long.binary_search(item).is_ok())
}

fn insert(list: &mut Vec<u32>, item: u32) {
    list.insert(list.partition_point(|&other| other < item), item);
}

/// A polyhedral cone in exact arithmetic: the sum of some whole lines and some rays.
#[derive(Clone, Debug)]
pub(super) struct Cone {
    size: usize,
    pub(super) lines: Vec<Direction>,
    pub(super) rays: Vec<Ray<Direction>>,
    /// The number of inequalities so far; they are numbered in order.
    rows: u32,
}

impl Cone {
    /// The whole space of `size` coordinates.
    pub(super) fn whole(size: usize) -> Self {
        let axis = |axis| (0..size).map(|i| f64::from(i == axis)).collect::<Vec<_>>();
        Self {
            size,
            lines: (0..size).map(|i| Direction::new(&axis(i))).collect(),
            rays: Vec::new(),
            rows: 0,
        }
    }

    /// Whether the cone has points strictly on both sides of `row`.
    pub(super) fn is_cut_by(&self, row: &Direction) -> bool {
        let has = |side| self.rays.iter().any(|ray| ray.at.side(row) == side);
        self.lines.iter().any(|line| line.side(row).is_ne())
            || (has(Ordering::Less) && has(Ordering::Greater))
    }

    /// Keeps the part where the inner product with `row` is not negative.
    pub(super) fn cut(&mut self, row: &Direction) {
        let sides = self.divide(row);
        drop_side(&mut self.rays, &sides, Ordering::Less);
    }

    /// The parts below and above `row`.
    pub(super) fn halves(mut self, row: &Direction) -> [Self; 2] {
        let sides = self.divide(row);
        let mut below = self.clone();
        drop_side(&mut below.rays, &sides, Ordering::Greater);
        drop_side(&mut self.rays, &sides, Ordering::Less);
        [below, self]
    }

    /// Adds the rays that either half needs, and returns the side of every ray.
    fn divide(&mut self, row: &Direction) -> Vec<Ordering> {
        let number = self.rows;
        self.rows += 1;
        if let Some(place) = self.lines.iter().position(|line| line.side(row).is_ne()) {
            let line = self.lines.remove(place);
            for other in &mut self.lines {
                *other = other.cancelled(&line, row);
            }
            for ray in &mut self.rays {
                ray.at = ray.at.cancelled(&line, row);
                ray.tight.push(number);
            }
            let halves = [line.negated(), line].map(|at| {
                let tight = (0..number).collect();
                Ray { at, tight }
            });
            self.rays.extend(halves);
            return self.rays.iter().map(|ray| ray.at.side(row)).collect();
        }
        let mut sides: Vec<_> = self.rays.iter().map(|ray| ray.at.side(row)).collect();
        let ridge = (self.size - self.lines.len()).saturating_sub(2);
        let between = |below: &Direction, above: &Direction, _: &[u32]| below.cancelled(above, row);
        let made = crossings(&mut self.rays, &sides, number, ridge, between);
        self.rays.extend(made);
        sides.resize(self.rays.len(), Ordering::Equal);
        sides
    }
}
