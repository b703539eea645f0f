//! Telling top cells from the elements that lie in them.

use std::hash::{BuildHasher, RandomState};

use super::cells::Lists;
use super::table::mix;
use super::{CellComplex, Cells};

/// How many cells are hashed before any is looked up.
const AHEAD: usize = 64;

impl CellComplex {
    /// For each cell, a top cell that has all its vertices. A top cell is its own host; of cells
    /// with the same vertices, the first is the host of the others.
    pub fn hosts(&self) -> Vec<u32> {
        let mut hosts = first_twins(&self.cells);
        let sizes = self.cells.iter().map(|cell| cell.vertices().len());
        let (least, most) = sizes.fold((usize::MAX, 0), |(a, b), n| (a.min(n), b.max(n)));
        if least >= most {
            return hosts;
        }
        let mut sets = Lists::default();
        for cell in self.cells.iter() {
            let start = sets.items.len();
            sets.push(cell.vertices());
            sets.items[start..].sort_unstable();
        }
        let may_host = |cell: usize| hosts[cell] as usize == cell && sets.get(cell).len() > least;
        let stars = sets.transposed(self.vertex_count(), may_host);
        for (cell, set) in sets.iter().enumerate().filter(|(_, set)| set.len() < most) {
            let star = set
                .iter()
                .map(|&v| stars.get(v as usize))
                .min_by_key(|star| star.len());
            let holds = |&&other: &&u32| {
                let theirs = sets.get(other as usize);
                theirs.len() > set.len() && set.iter().all(|v| theirs.binary_search(v).is_ok())
            };
            // The largest cell that holds this one is held by none.
            let holders = star.unwrap_or_default().iter().filter(holds);
            if let Some(&host) = holders
                .rev()
                .max_by_key(|&&other| sets.get(other as usize).len())
            {
                hosts[cell] = host;
            }
        }
        hosts
    }

    /// The numbers of the top cells, ascending.
    pub fn top_cells(&self) -> Vec<u32> {
        let hosts = self.hosts().into_iter().zip(0..);
        hosts
            .filter_map(|(host, cell)| (host == cell).then_some(cell))
            .collect()
    }
}

/// For each cell, the first that has the same vertices.
fn first_twins(cells: &Cells) -> Vec<u32> {
    let seed = RandomState::new().hash_one(0);
    let mask = (2 * cells.len()).next_power_of_two() - 1;
    // A slot holds part of a hash above a cell's number plus one.
    let mut slots = vec![0u64; mask + 1];
    let mut twins = Vec::with_capacity(cells.len());
    let (mut hashes, nothing) = ([0; AHEAD], std::hint::black_box(0));
    for cell in cells.iter() {
        if cell.index() % AHEAD == 0 {
            for (hash, at) in hashes.iter_mut().zip(cell.index()..cells.len()) {
                let parts = cells
                    .cell(at)
                    .vertices()
                    .iter()
                    .map(|&vertex| mix(mix(seed, vertex), 0));
                *hash = parts.fold(0, u64::wrapping_add);
            }
            // Touched together, the slots' cache misses overlap. A write, so that a fresh page
            // faults once.
            hashes
                .iter()
                .for_each(|&hash| slots[hash as usize & mask] |= nothing);
        }
        let hash = hashes[cell.index() % AHEAD];
        let mut slot = hash as usize & mask;
        twins.push(loop {
            let other = (slots[slot] as u32).wrapping_sub(1);
            if slots[slot] == 0 {
                slots[slot] = hash >> 32 << 32 | (cell.index() as u64 + 1);
                break cell.index() as u32;
            }
            if slots[slot] >> 32 == hash >> 32
                && cells.cell(other as usize).sorted_vertices() == cell.sorted_vertices()
            {
                break other;
            }
            slot = (slot + 1) & mask;
        });
    }
    twins
}
