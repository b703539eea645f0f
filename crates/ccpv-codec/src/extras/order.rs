//! The source's numbering of vertices and cells, and the order of each cell's vertices.
//!
//! A number is coded by its rank among those not yet used, relative to a neighbour's number.

use shapepack_geometry::{Cell, CellShape, Cells};
use shapepack_wire::range::{Bit, Coder, Decoder, Encoder, Integer};
use shapepack_wire::{Budget, Error};

use super::{push_relisted, turned};
use crate::header::Header;

const NONE: u32 = u32::MAX;

/// The numbers held for each vertex and cell while the order is undone.
const WORKING_NUMBERS: usize = 5;

pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; order.len()];
    (0..)
        .zip(order)
        .for_each(|(place, &number)| inverse[number as usize] = place);
    inverse
}

/// `top` is in the walk's numbering; the orders give the numbers in `source`.
pub(crate) fn encode(
    top: &Cells,
    vertex_order: &[u32],
    cell_order: &[u32],
    source: &Cells,
) -> Result<Vec<u8>, Error> {
    let mut coder = Encoder::new();
    let guides = guides(top.iter(), vertex_order.len(), cell_order.len());
    code_numbers(&mut coder, vertex_order, &guides.0)?;
    code_numbers(&mut coder, cell_order, &guides.1)?;
    let mut listing = Listing::default();
    for (number, &place) in inverse(cell_order).iter().enumerate() {
        if (place as usize) < top.len() {
            listing.code(&mut coder, source.cell(number))?;
        }
    }
    Ok(coder.finish())
}

pub(crate) fn decode(
    section: &[u8],
    header: &Header,
    coordinates: &[f64],
    mut cells: Cells,
    budget: &Budget,
) -> Result<(Vec<f64>, Cells), Error> {
    budget.charge_items::<[u32; WORKING_NUMBERS]>(header.vertices as u64 + header.cells as u64)?;
    let mut coder = Decoder::new(section);
    let guides = guides(
        cells.iter().take(header.top_cells()),
        header.vertices,
        header.cells,
    );
    let vertex_order = code_numbers(&mut coder, &[], &guides.0)?;
    let cell_order = code_numbers(&mut coder, &[], &guides.1)?;
    let mut placed = budget.vec(coordinates.len() as u64, 0.0)?;
    for (point, &number) in coordinates.chunks(header.dimension).zip(&vertex_order) {
        placed[number as usize * header.dimension..][..header.dimension].copy_from_slice(point);
    }
    cells.renumber(|vertex| vertex_order[vertex as usize]);
    let (mut listing, mut ordered) = (Listing::default(), Cells::new());
    for place in inverse(&cell_order) {
        let cell = cells.cell(place as usize);
        let is_top = cell.index() < header.top_cells();
        let vertices = if is_top {
            listing.code(&mut coder, cell)?
        } else {
            cell.vertices().to_vec()
        };
        push_relisted(&mut ordered, cell, &vertices, budget)?;
    }
    coder.finish()?;
    Ok((placed, ordered))
}

/// For each vertex and each cell, an earlier neighbour whose number is likely to be near.
fn guides<'a>(
    top: impl Iterator<Item = Cell<'a>>,
    vertices: usize,
    cells: usize,
) -> (Vec<u32>, Vec<u32>) {
    let (mut of_vertex, mut of_cell) = (vec![NONE; vertices], vec![NONE; cells]);
    let mut latest_cell = vec![NONE; vertices];
    for cell in top {
        let mut before = NONE;
        for vertex in cell.sorted_vertices() {
            match std::mem::replace(&mut latest_cell[vertex as usize], cell.index() as u32) {
                NONE => of_vertex[vertex as usize] = before,
                neighbour => of_cell[cell.index()] = neighbour,
            }
            before = vertex;
        }
    }
    (of_vertex, of_cell)
}

/// Codes a permutation. Without a guide, the number before serves as one.
fn code_numbers(coder: &mut impl Coder, source: &[u32], guides: &[u32]) -> Result<Vec<u32>, Error> {
    let mut unused = Unused::new(guides.len());
    let mut models: [Integer; 2] = Default::default();
    let mut numbers: Vec<u32> = Vec::with_capacity(guides.len());
    for (at, &guide) in guides.iter().enumerate() {
        let near = numbers.get(guide as usize).or(numbers.last());
        let base = near.map_or(0, |&number| unused.below(number)) as i64;
        let step = source
            .get(at)
            .map_or(0, |&number| unused.below(number) as i64 - base);
        let rank = base.wrapping_add(models[usize::from(guide == NONE)].code_signed(coder, step));
        Error::ensure(
            (rank as u64) < (guides.len() - at) as u64,
            "a number of the order is out of range",
        )?;
        numbers.push(unused.take(rank as usize));
    }
    coder.check()?;
    Ok(numbers)
}

/// The models of the order of a cell's vertices.
#[derive(Default)]
struct Listing {
    start: Integer,
    turn: Bit,
    /// By the vertices left, and by the rank before.
    ranks: [[Integer; 4]; 8],
}

impl Listing {
    /// The encoder's `cell` is listed as in the source; the decoder's in any way.
    fn code(&mut self, coder: &mut impl Coder, cell: Cell<'_>) -> Result<Vec<u32>, Error> {
        let listed = cell.vertices();
        if cell.shape() == CellShape::Polygon {
            let (mut corners, is_turned) = cell.canonical_loop();
            if coder.bit(&mut self.turn, is_turned) {
                corners = turned(corners);
            }
            let start = corners
                .iter()
                .position(|&vertex| vertex == listed[0])
                .unwrap_or(0);
            let start = self.start.code_count(coder, start, corners.len() - 1)?;
            corners.rotate_left(start);
            return Ok(corners);
        }
        let (sorted, mut unused) = (cell.sorted_vertices(), Unused::new(listed.len()));
        let (mut vertices, mut rank) = (Vec::with_capacity(listed.len()), 0);
        for (vertex, others) in listed.iter().zip((0..listed.len()).rev()) {
            let model = &mut self.ranks[others.clamp(1, 8) - 1][rank.min(3)];
            rank = unused.below(sorted.partition_point(|other| other < vertex) as u32);
            rank = if others == 0 {
                0
            } else {
                model.code_count(coder, rank, others)?
            };
            vertices.push(sorted[unused.take(rank) as usize]);
        }
        Ok(vertices)
    }
}

/// The numbers not yet taken, as a Fenwick tree of counts.
struct Unused(Vec<u32>);

impl Unused {
    fn new(count: usize) -> Self {
        Self((1..=count).map(|node| 1 << node.trailing_zeros()).collect())
    }

    /// How many are less than `number`.
    fn below(&self, number: u32) -> usize {
        let (mut node, mut count) = (number as usize, 0);
        while node > 0 {
            count += self.0[node - 1] as usize;
            node &= node - 1;
        }
        count
    }

    /// Takes the number that has `rank` others below it.
    fn take(&mut self, mut rank: usize) -> u32 {
        let mut number = 0;
        for level in (0..=self.0.len().ilog2()).rev() {
            match self.0.get_mut(number + (1 << level) - 1) {
                Some(&mut count) if count as usize <= rank => {
                    rank -= count as usize;
                    number += 1 << level;
                }
                Some(count) => *count -= 1,
                None => {}
            }
        }
        number as u32
    }
}
