//! Cutting faces into triangles, and joining their loops into one cycle.

mod bridge;
mod edges;
mod model;
mod outline;
mod sequence;
mod sweep;
#[cfg(test)]
mod tests;

use crate::vector::{cross, dot, minus};
use outline::Outline;
use sweep::Sweep;

/// No corner, node or region.
const NONE: u32 = u32::MAX;

/// Triangulates or bridges one face after another, reusing its memory.
///
/// A face is given as loops of vertices, with a function that places a vertex. Results name
/// *corners*: places in the loops laid end to end. Time grows as n log n with the corners.
///
/// Whatever the geometry, every vertex is in a triangle, every side of the face is the side of
/// one triangle, and the triangles' other sides pair up, so a closed surface stays closed. If the
/// face is flat and its loops do not cross (they may touch), the triangles cover it exactly. None
/// then has zero area, unless a corner lies on another side or two different vertices coincide.
/// A hole that runs the same way as the outer loop of a flat face is turned round.
///
/// ```
/// use shapepack_geometry::Triangulator;
///
/// let places = [[0., 0.], [3., 0.], [3., 3.], [0., 3.], [1., 1.], [1., 2.], [2., 1.]];
/// let place = |vertex: u32| [places[vertex as usize][0], places[vertex as usize][1], 0.0];
/// let loops: [&[u32]; 2] = [&[0, 1, 2, 3], &[4, 5, 6]];
/// assert_eq!(Triangulator::default().triangulate(loops, place).len(), 7);
/// ```
#[derive(Debug, Default)]
pub struct Triangulator {
    outline: Outline,
    sweep: Sweep,
    triangles: Vec<[u32; 3]>,
    cycle: Vec<u32>,
}

impl Triangulator {
    /// The corners of each triangle. A face of one or two corners gives a triangle that repeats one.
    pub fn triangulate<'a>(
        &mut self,
        loops: impl IntoIterator<Item = &'a [u32]>,
        place: impl Fn(u32) -> [f64; 3],
    ) -> &[[u32; 3]] {
        let mut loops = loops.into_iter().peekable();
        match (loops.next(), loops.peek()) {
            (None, _) | (Some([]), None) => &[],
            (Some([_]), None) => &[[0, 0, 0]],
            (Some([_, _]), None) => &[[0, 1, 1]],
            (Some([_, _, _]), None) => &[[0, 1, 2]],
            (Some(&[a, b, c, d]), None) => split_quadrilateral([a, b, c, d].map(place)),
            (Some(first), _) => {
                self.outline.load([first].into_iter().chain(loops), place);
                self.cut()
            }
        }
    }

    /// The corners of one cycle that goes round every loop, passing to and from each hole along
    /// a bridge. In a flat face whose loops do not cross, no bridge crosses anything.
    pub fn bridge<'a>(
        &mut self,
        loops: impl IntoIterator<Item = &'a [u32]>,
        place: impl Fn(u32) -> [f64; 3],
    ) -> &[u32] {
        self.outline.load(loops, place);
        let sides = self.outline.next.clone();
        self.triangles.clear();
        self.sweep.run(&mut self.outline, &mut self.triangles);
        bridge::join(&self.outline, sides, &self.sweep.joins, &mut self.cycle);
        &self.cycle
    }

    fn cut(&mut self) -> &[[u32; 3]] {
        self.triangles.clear();
        let corners = self.outline.len();
        if self.outline.is_convex() {
            self.triangles
                .extend((2..corners).map(|corner| [0, corner - 1, corner]));
            return &self.triangles;
        }
        self.sweep.run(&mut self.outline, &mut self.triangles);
        if self.outline.has_short_loop() {
            self.cover_lost_slits();
            self.cover_lost_corners();
        }
        &self.triangles
    }

    /// A loop of two corners that lies outside the face has been given no triangle.
    fn cover_lost_slits(&mut self) {
        let outline = &self.outline;
        let mut covered = vec![false; outline.len() as usize];
        for &[a, b, c] in &self.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                covered[from as usize] |= outline.next(from) == to;
            }
        }
        for a in 0..outline.len() {
            let b = outline.next(a);
            if a < b && outline.next(b) == a && !covered[a as usize] && !covered[b as usize] {
                self.triangles.push([a, b, b]);
            }
        }
    }

    /// Nor has a loop of one corner there.
    fn cover_lost_corners(&mut self) {
        let mut covered = vec![false; self.outline.len() as usize];
        for &corner in self.triangles.as_flattened() {
            covered[corner as usize] = true;
        }
        let lost = (0..).zip(covered).filter(|(_, covered)| !covered);
        self.triangles
            .extend(lost.map(|(corner, _)| [0, corner, corner]));
    }
}

/// Takes the diagonal from the first corner, unless the other folds the quadrilateral less.
#[inline]
fn split_quadrilateral([a, b, c, d]: [[f64; 3]; 4]) -> &'static [[u32; 3]] {
    let agreement = |from, right, to, left| {
        let diagonal = minus(to, from);
        dot(
            cross(minus(right, from), diagonal),
            cross(diagonal, minus(left, from)),
        )
    };
    let first = agreement(a, b, c, d);
    if first <= 0.0 && agreement(b, c, d, a) > first {
        &[[0, 1, 3], [1, 2, 3]]
    } else {
        &[[0, 1, 2], [0, 2, 3]]
    }
}
