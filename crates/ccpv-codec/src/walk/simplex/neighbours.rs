//! Which simplex lies across each facet of another. Only the encoder needs to know.

use super::super::{MAX_CORNERS, NONE, scatter};

/// For each corner of `cells`, which have `size` corners each, the corner of another cell that
/// faces the same facet, or [`NONE`]. More than two cells on a facet are paired off in order.
pub(super) fn facing_corners(size: usize, cells: &[u32], vertex_count: usize) -> Vec<u32> {
    let mut facing = vec![NONE; cells.len()];
    if size < 2 {
        return facing;
    }
    // Facets are filed under their least vertex, which leaves a few dozen to compare.
    let mut ends = vec![0u32; vertex_count];
    for cell in cells.chunks_exact(size) {
        let (least, second) = two_least(cell);
        ends[least as usize] += size as u32 - 1;
        ends[second as usize] += 1;
    }
    let mut total = 0;
    for end in &mut ends {
        total += std::mem::replace(end, total);
    }
    let mut filed = vec![0u64; cells.len()];
    let mut corner = 0;
    for cell in cells.chunks_exact(size) {
        let (least, second) = two_least(cell);
        let sum = cell
            .iter()
            .fold(0u64, |sum, &v| sum.wrapping_add(scatter(v.into())));
        for &vertex in cell {
            let end = &mut ends[if vertex == least { second } else { least } as usize];
            filed[*end as usize] = sum.wrapping_sub(scatter(vertex.into())) >> 32 << 32 | corner;
            *end += 1;
            corner += 1;
        }
    }
    let mut start = 0;
    for end in ends {
        let file = &mut filed[start..end as usize];
        file.sort_unstable();
        for alike in file.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            pair_off(size, cells, alike, &mut facing);
        }
        start = end as usize;
    }
    facing
}

fn two_least(cell: &[u32]) -> (u32, u32) {
    let keep = |(least, second): (u32, u32), &v: &u32| (least.min(v), second.min(least.max(v)));
    cell.iter().fold((NONE, NONE), keep)
}

/// Pairs the corners of facets that have one hash. A lone pair is taken on trust, as the walk
/// checks every step that it takes.
#[inline]
fn pair_off(size: usize, cells: &[u32], alike: &mut [u64], facing: &mut [u32]) {
    if alike.len() > 2 {
        alike.sort_by_cached_key(|&entry| facet(size, cells, entry as u32 as usize));
    }
    for pair in alike.chunks_exact(2) {
        let (a, b) = (pair[0] as u32, pair[1] as u32);
        facing[a as usize] = b;
        facing[b as usize] = a;
    }
}

fn facet(size: usize, cells: &[u32], corner: usize) -> [u32; MAX_CORNERS] {
    let mut vertices = [NONE; MAX_CORNERS];
    vertices[..size].copy_from_slice(&cells[corner - corner % size..][..size]);
    vertices[corner % size] = NONE;
    vertices.sort_unstable();
    vertices
}
