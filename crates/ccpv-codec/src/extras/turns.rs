//! The direction of segments and polygons in a space of more dimensions, which gives a surface
//! its normals. A cell nearly always runs against its neighbour along their edge.

use std::collections::HashMap;

use shapepack_geometry::{Cell, Cells};
use shapepack_wire::range::{Bit, Coder, Decoder, Encoder};
use shapepack_wire::{Budget, Error};

use super::{push_relisted, turned};

/// The bytes of an entry of [`Turns::last`], with the table's slack.
const ENTRY_BYTES: usize = 32;

pub(crate) fn has_turn(cell: Cell<'_>, space: usize) -> bool {
    cell.dimension()
        .is_some_and(|dimension| (1..=2).contains(&dimension) && dimension < space)
}

/// `cells` are in the walk's numbering, but listed as in the source.
pub(crate) fn encode(cells: &Cells, space: usize) -> Vec<u8> {
    let (mut coder, mut turns) = (Encoder::new(), Turns::default());
    for cell in cells.iter().filter(|&cell| has_turn(cell, space)) {
        let (corners, is_turned) = cell.canonical_loop();
        turns.code(&mut coder, &corners, is_turned);
    }
    coder.finish()
}

pub(crate) fn decode(
    section: &[u8],
    cells: &Cells,
    space: usize,
    budget: &Budget,
) -> Result<Cells, Error> {
    budget.charge_each(cells.all_vertices().len() as u64, ENTRY_BYTES)?;
    let (mut coder, mut turns) = (Decoder::new(section), Turns::default());
    let mut listed = Cells::new();
    for cell in cells.iter() {
        let mut corners = cell.vertices().to_vec();
        if has_turn(cell, space) {
            corners = cell.canonical_loop().0;
            if turns.code(&mut coder, &corners, false) {
                corners = turned(corners);
            }
        }
        push_relisted(&mut listed, cell, &corners, budget)?;
    }
    coder.finish()?;
    Ok(listed)
}

#[derive(Default)]
struct Turns {
    /// The sense in which the latest cell had each facet: an edge rising, or a vertex as its end.
    last: HashMap<[u32; 2], bool>,
    models: [[Bit; 3]; 2],
}

impl Turns {
    fn code(&mut self, coder: &mut impl Coder, corners: &[u32], is_turned: bool) -> bool {
        let is_polygon = corners.len() > 2;
        let facets = corners
            .iter()
            .zip(corners.iter().cycle().skip(1))
            .map(|(&from, &to)| {
                let key = if is_polygon {
                    [from.min(to), from.max(to)]
                } else {
                    [to, to]
                };
                (key, from < to)
            });
        let known = facets
            .clone()
            .find_map(|(key, sense)| Some(*self.last.get(&key)? == sense));
        let context = known.map_or(0, |agrees| 1 + usize::from(agrees));
        let is_turned = coder.bit(
            &mut self.models[usize::from(is_polygon)][context],
            is_turned,
        );
        self.last
            .extend(facets.map(|(key, sense)| (key, sense != is_turned)));
        is_turned
    }
}
