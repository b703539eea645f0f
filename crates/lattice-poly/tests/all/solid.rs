//! Whether points lie in meshes and in hulls, by brute force.

use lattice_poly::Model;

use crate::surface::{Point, cross, dot, point};

/// Sample points are given in these parts of a voxel.
pub const PARTS: i64 = 100_003;

fn minus(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] - b[axis])
}

/// Whether a sample point lies in a triangle mesh, by the signed crossings of a ray along x.
pub fn mesh_contains(model: &Model, sample: Point) -> bool {
    let crossing = |triangle: &[u32]| {
        let [a, b, c] =
            [0, 1, 2].map(|at| minus(point(model, triangle[at]).map(|x| x * PARTS), sample));
        let sign = dot(a, cross(b, c)).signum();
        let hit = [cross(a, b), cross(b, c), cross(c, a)]
            .iter()
            .all(|side| side[0].signum() == sign);
        if hit { sign } else { 0 }
    };
    let winding: i64 = model.corners().chunks(3).map(crossing).sum();
    assert!(
        matches!(winding, 0 | 1),
        "the surface winds {winding} times round {sample:?}"
    );
    winding == 1
}

/// Whether a sample point lies in the convex hull of `corners`: in one of their tetrahedra.
pub fn hull_contains(corners: &[Point], sample: Point) -> bool {
    let sets = (0u32..1 << corners.len()).filter(|set| set.count_ones() == 4);
    sets.into_iter().any(|set| {
        let chosen = (0..corners.len()).filter(|at| set >> at & 1 == 1);
        let chosen: Vec<_> = chosen
            .map(|at| minus(corners[at].map(|x| x * PARTS), sample))
            .collect();
        let sign = |[a, b, c]: [usize; 3]| dot(chosen[a], cross(chosen[b], chosen[c])).signum();
        [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]
            .map(sign)
            .iter()
            .sum::<i64>()
            .abs()
            == 4
    })
}
