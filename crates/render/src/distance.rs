//! The distance from points to a scene.

use rstar::{AABB, PointDistance, RTree, RTreeObject};
use shapepack_geometry::vector::{Vector, cross, dot, minus};

use crate::Scene;

/// A triangle, or with repeated corners a line or a point.
struct Piece([Vector; 3]);

impl RTreeObject for Piece {
    type Envelope = AABB<Vector>;

    fn envelope(&self) -> AABB<Vector> {
        AABB::from_points(&self.0)
    }
}

impl PointDistance for Piece {
    fn distance_2(&self, &point: &Vector) -> f64 {
        let [a, b, c] = self.0;
        let sides =
            [(a, b), (b, c), (c, a)].map(|(from, to)| (minus(to, from), minus(point, from)));
        let normal = cross(sides[0].0, sides[1].0);
        if sides
            .iter()
            .all(|&(side, offset)| dot(cross(side, offset), normal) > 0.0)
        {
            return dot(normal, sides[0].1).powi(2) / dot(normal, normal).max(f64::MIN_POSITIVE);
        }
        let to_side = |(side, offset): (Vector, Vector)| {
            let share =
                (dot(side, offset) / dot(side, side).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            let gap = minus(offset, side.map(|value| value * share));
            dot(gap, gap)
        };
        sides.into_iter().map(to_side).fold(f64::INFINITY, f64::min)
    }
}

/// The distance of each of `points` from what `original` shows and from all its vertices.
pub(crate) fn distances(points: &[Vector], original: &Scene) -> Vec<f64> {
    // Squares of coordinates must neither overflow nor vanish; a power of two loses nothing.
    let longest = points
        .iter()
        .chain(&original.positions)
        .flatten()
        .fold(1e-300, |longest, value| value.abs().max(longest));
    let unit = f64::from_bits(longest.to_bits() >> 52 << 52);
    let scaled = |point: Vector| point.map(|value| value / unit);
    let mut is_lone = vec![true; original.positions.len()];
    original
        .triangles
        .as_flattened()
        .iter()
        .for_each(|&vertex| is_lone[vertex as usize] = false);
    let lone = (0..)
        .zip(is_lone)
        .filter_map(|(vertex, is_lone)| is_lone.then_some([vertex; 3]));
    let all = original
        .triangles
        .iter()
        .copied()
        .chain(original.wires.iter().map(|&[a, b]| [a, b, b]))
        .chain(lone);
    let tree = RTree::bulk_load(
        all.map(|corners| Piece(corners.map(|vertex| scaled(original.positions[vertex as usize]))))
            .collect(),
    );
    let distance = |point: Vector| {
        tree.nearest_neighbor(point)
            .map_or(0.0, |piece| piece.distance_2(&point).sqrt() * unit)
    };
    points
        .iter()
        .map(|&point| distance(scaled(point)))
        .collect()
}
