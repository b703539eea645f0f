//! Handing the listed edges of a model's sides on to the loops that replace its faces.

use std::collections::BTreeMap;
use std::mem::replace;

use crate::{EdgeUse, Model, Offsets};

/// The edge of each side of `loops`, whose `corners` are the model's. Each use is handed on once.
pub fn handed_on(model: &Model, corners: &[u32], loops: &Offsets) -> Vec<EdgeUse> {
    let mut unplaced = model.corner_edges().to_vec();
    if unplaced.is_empty() {
        return unplaced;
    }
    let rounds = model.loops().iter();
    let next: Vec<usize> = rounds
        .flat_map(|round| (round.start + 1..round.end).chain([round.start]))
        .collect();
    let sides = || {
        let cycles = loops
            .iter()
            .map(|range| corners[range].iter().map(|&corner| corner as usize));
        cycles.flat_map(|cycle| cycle.clone().zip(cycle.cycle().skip(1)))
    };
    let mut take = |corner: usize| replace(&mut unplaced[corner], EdgeUse::NONE);
    let along = |(from, to): (usize, usize)| match (next[from] == to, next[to] == from) {
        (true, _) => take(from),
        (_, true) => turned(take(to)),
        _ => EdgeUse::NONE,
    };
    let mut uses: Vec<EdgeUse> = sides().map(along).collect();

    // Where loops touch, a side may have moved to another corner of the same vertex.
    let key = |from: usize, to: usize| {
        let face = model.faces().row_of(model.loops().row_of(from));
        (face, model.corners()[from], model.corners()[to])
    };
    let mut moved = BTreeMap::<_, Vec<_>>::new();
    for (from, used) in unplaced.into_iter().enumerate() {
        if used != EdgeUse::NONE {
            moved.entry(key(from, next[from])).or_default().push(used);
        }
    }
    if !moved.is_empty() {
        let mut take = |from, to| moved.get_mut(&key(from, to))?.pop();
        for (used, (from, to)) in uses.iter_mut().zip(sides()) {
            if *used == EdgeUse::NONE {
                let found = take(from, to).or_else(|| take(to, from).map(turned));
                *used = found.unwrap_or(EdgeUse::NONE);
            }
        }
    }
    uses
}

fn turned(used: EdgeUse) -> EdgeUse {
    used.edge()
        .map_or(used, |edge| EdgeUse::new(edge, !used.is_reversed()))
}
