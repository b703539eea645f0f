//! Checks of a mesh that share nothing with the mesher.

use std::collections::{BTreeMap, HashMap, HashSet};

use lattice_poly::Model;

pub type Point = [i64; 3];

pub fn minus(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] - b[axis])
}

pub fn cross(a: Point, b: Point) -> Point {
    [[1, 2], [2, 0], [0, 1]].map(|[i, j]| a[i] * b[j] - a[j] * b[i])
}

pub fn dot(a: Point, b: Point) -> i64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

pub fn point(model: &Model, vertex: u32) -> Point {
    model.positions()[vertex as usize].map(|x| x as i64)
}

fn sides(vertices: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    vertices
        .iter()
        .copied()
        .zip(vertices.iter().copied().cycle().skip(1))
}

/// Every side has exactly one opposite, and the faces round each vertex are one fan.
pub fn assert_closed_oriented_manifold(model: &Model) {
    let mut after = HashMap::new();
    for vertices in (0..model.face_count()).flat_map(|face| model.face_loops(face)) {
        for (side, next) in sides(vertices).zip(vertices.iter().cycle().skip(2)) {
            assert!(
                after.insert(side, *next).is_none(),
                "the side {side:?} is used twice"
            );
        }
    }
    let (mut seen, mut fans) = (HashSet::new(), vec![0; model.vertex_count()]);
    for &(mut from, to) in after.keys() {
        fans[to as usize] += usize::from(!seen.contains(&(from, to)));
        while seen.insert((from, to)) {
            from = *after.get(&(from, to)).expect("a side has no opposite");
        }
    }
    assert!(
        fans.iter().all(|&count| count == 1),
        "a vertex has no fan, or several"
    );
}

/// For each plane, as its normal and height, twice its faces' area over the normal's length.
pub fn areas(model: &Model) -> BTreeMap<(Point, i64), i64> {
    let mut areas = BTreeMap::new();
    for face in 0..model.face_count() {
        let ends = model
            .face_loops(face)
            .flat_map(sides)
            .map(|(a, b)| (point(model, a), point(model, b)));
        let ends: Vec<_> = ends.collect();
        let vector =
            [0, 1, 2].map(|axis| ends.iter().map(|&(a, b)| cross(a, b)[axis]).sum::<i64>());
        let (normal, area) = (
            vector.map(i64::signum),
            vector.map(i64::abs).into_iter().max().unwrap(),
        );
        assert!(
            area > 0 && vector == normal.map(|part| part * area),
            "face {face} is flat or askew"
        );
        let height = dot(normal, ends[0].0);
        assert!(
            ends.iter().all(|&(at, _)| dot(normal, at) == height),
            "face {face} is not plane"
        );
        *areas.entry((normal, height)).or_default() += area;
    }
    areas
}

pub fn volume6(model: &Model) -> i64 {
    areas(model)
        .iter()
        .map(|((_, height), area)| height * area)
        .sum()
}

/// Sample points are given in these parts of a voxel.
pub const PARTS: i64 = 100_003;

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
