//! Triangles and bridged cycles keep every vertex and side of any face.

#![no_main]

use std::collections::BTreeSet;

use shapepack_geometry::Triangulator;

/// The ends of each side that has two, the lesser first.
fn sides(cycle: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    let ends = cycle.iter().zip(cycle.iter().cycle().skip(1));
    ends.filter(|(a, b)| a != b)
        .map(|(&a, &b)| (a.min(b), a.max(b)))
}

/// The sides that occur an odd number of times, in either direction.
fn boundary(cycles: &[Vec<u32>]) -> BTreeSet<(u32, u32)> {
    let mut odd = BTreeSet::new();
    for side in cycles.iter().flat_map(|cycle| sides(cycle)) {
        if !odd.insert(side) {
            odd.remove(&side);
        }
    }
    odd
}

/// The pairs of vertices that a side joins.
fn pairs(cycles: &[Vec<u32>]) -> BTreeSet<(u32, u32)> {
    cycles.iter().flat_map(|cycle| sides(cycle)).collect()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // A byte is a vertex of an 8 by 8 grid, two at each point, or ends a loop.
    let loops: Vec<Vec<u32>> = data
        .split(|&byte| byte >= 128)
        .map(|bytes| bytes.iter().map(|&byte| byte.into()).collect())
        .collect();
    let place = |vertex: u32| [f64::from(vertex & 7), f64::from(vertex >> 3 & 7), 0.0];
    let flat = loops.concat();
    let vertices = |corners: &[u32]| {
        corners
            .iter()
            .map(|&corner| flat[corner as usize])
            .collect::<Vec<_>>()
    };
    let mut triangulator = Triangulator::default();

    let triangles = triangulator.triangulate(loops.iter().map(Vec::as_slice), place);
    let triangles: Vec<_> = triangles.iter().map(|corners| vertices(corners)).collect();
    assert_eq!(boundary(&triangles), boundary(&loops));
    let cycle = vertices(triangulator.bridge(loops.iter().map(Vec::as_slice), place));
    for kept in [triangles, vec![cycle]] {
        assert_eq!(
            BTreeSet::from_iter(&kept.concat()),
            BTreeSet::from_iter(&flat)
        );
        assert!(pairs(&kept).is_superset(&pairs(&loops)));
    }
});
