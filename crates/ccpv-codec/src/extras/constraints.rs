//! The hyperplanes of each top cell, stored when rounded coordinates no longer show them.
//!
//! A facet's hyperplane is nearly always new, or one that was lately seen on its vertices.

use std::cmp::{Ordering, Reverse};

use shapepack_geometry::{Cell, Cells, Constraint, Constraints};
use shapepack_wire::range::{Bit, Coder, Decoder, Encoder, Integer};
use shapepack_wire::{Budget, Error, Limits};

use super::CELL_BYTES;
use crate::header::{Header, MAX_COUNT};

/// The constraints remembered at each vertex.
const MEMORY: usize = 16;

/// The most hyperplanes offered for one facet.
const OFFERS: usize = 8;

pub(crate) fn encode(
    header: &Header,
    cells: &Cells,
    constraints: &Constraints,
) -> Result<Vec<u8>, Error> {
    let (mut coder, budget) = (Encoder::new(), Limits::NONE.budget());
    let mut model = Model::new(header, &budget)?;
    for cell in cells.iter() {
        model.code_cell(&mut coder, cell, constraints.of(cell.index()), &budget)?;
    }
    Ok(coder.finish())
}

pub(crate) fn decode(
    section: &[u8],
    header: &Header,
    cells: &Cells,
    budget: &Budget,
) -> Result<Constraints, Error> {
    let (mut coder, mut model) = (Decoder::new(section), Model::new(header, budget)?);
    let mut constraints = Constraints::default();
    for cell in cells.iter() {
        constraints.push(&model.code_cell(&mut coder, cell, &[], budget)?);
    }
    coder.finish()?;
    Ok(constraints)
}

/// A hyperplane seen on some vertices of a facet.
struct Offer {
    /// With the side that it had at the first of them.
    constraint: Constraint,
    vertices: usize,
}

struct Model {
    /// For each vertex, the latest constraint on each of its latest hyperplanes, newest first.
    seen: Vec<Vec<Constraint>>,
    /// For each hyperplane so far, one more than the last cell that used it.
    last_cell: Vec<u32>,
    cell: u32,
    is_top: Bit,
    holding: Integer,
    /// By holding, used by this cell, rank, and how many of the vertices it was seen on.
    accepts: [[[[Bit; 4]; 3]; 2]; 2],
    is_new: [Bit; 2],
    /// By how many of the vertices it was seen on, and the side that it had there.
    is_above: [[Bit; 3]; 5],
}

impl Model {
    fn new(header: &Header, budget: &Budget) -> Result<Self, Error> {
        budget.charge_items::<[Constraint; MEMORY]>(header.vertices as u64)?;
        Ok(Self {
            seen: budget.vec(header.vertices as u64, Vec::new())?,
            last_cell: budget.vec(header.hyperplanes as u64, 0)?,
            cell: 0,
            is_top: Bit::NEW,
            holding: Integer::default(),
            accepts: Default::default(),
            is_new: Default::default(),
            is_above: Default::default(),
        })
    }

    fn code_cell(
        &mut self,
        coder: &mut impl Coder,
        cell: Cell<'_>,
        source: &[Constraint],
        budget: &Budget,
    ) -> Result<Vec<Constraint>, Error> {
        self.cell += 1;
        if !coder.bit(&mut self.is_top, !source.is_empty()) {
            return Ok(Vec::new());
        }
        let (facets, vertices) = (cell.sorted_facets(), cell.sorted_vertices());
        let holding =
            self.holding
                .code_count(coder, source.len().saturating_sub(facets.len()), MAX_COUNT)?;
        let count = facets.len() + holding;
        // Each holding hyperplane costs a pass over the vertices.
        budget.charge_each(holding as u64, vertices.len())?;
        budget.charge_each(count as u64, CELL_BYTES as usize)?;
        let constraint = |at: usize| {
            let wanted = source.get(at).copied().unwrap_or((0, Ordering::Equal));
            self.code(
                coder,
                facets.get(at).unwrap_or(&vertices),
                at >= facets.len(),
                wanted,
            )
        };
        (0..count).map(constraint).collect()
    }

    fn offers(&self, vertices: &[u32]) -> Vec<Offer> {
        let mut seen: Vec<Constraint> = vertices
            .iter()
            .flat_map(|&v| &self.seen[v as usize])
            .copied()
            .collect();
        seen.sort_by_key(|constraint| Reverse(constraint.0));
        let offer = |run: &[Constraint]| Offer {
            constraint: run[0],
            vertices: run.len(),
        };
        let mut offers: Vec<Offer> = seen.chunk_by(|a, b| a.0 == b.0).map(offer).collect();
        offers.sort_by_key(|offer| Reverse(offer.vertices));
        offers.truncate(OFFERS);
        offers
    }

    fn code(
        &mut self,
        coder: &mut impl Coder,
        vertices: &[u32],
        holds: bool,
        wanted: Constraint,
    ) -> Result<Constraint, Error> {
        let share = |offer: &Offer| {
            if offer.vertices == vertices.len() {
                0
            } else {
                offer.vertices.min(3)
            }
        };
        let accepted = self
            .offers(vertices)
            .into_iter()
            .enumerate()
            .find(|(rank, offer)| {
                let is_used = self.last_cell[offer.constraint.0 as usize] == self.cell;
                let models = &mut self.accepts[usize::from(holds)][usize::from(is_used)];
                coder.bit(
                    &mut models[(*rank).min(2)][share(offer)],
                    offer.constraint.0 == wanted.0,
                )
            });
        let count = self.last_cell.len();
        let (plane, context) = match accepted {
            Some((_, offer)) => (
                offer.constraint.0,
                Some((share(&offer), (offer.constraint.1 as i8 + 1) as usize)),
            ),
            None if coder.bit(
                &mut self.is_new[usize::from(holds)],
                wanted.0 as usize == count,
            ) =>
            {
                Error::ensure(count < MAX_COUNT, "there are too many hyperplanes")?;
                self.last_cell.push(0);
                (count as u32, None)
            }
            None => {
                Error::ensure(count > 0, "a cell is on a hyperplane that does not exist")?;
                (
                    coder.uniform(count as u64, wanted.0.into()) as u32,
                    Some((4, 0)),
                )
            }
        };
        let side = match context {
            _ if holds => Ordering::Equal,
            Some((share, side))
                if !coder.bit(&mut self.is_above[share][side], wanted.1.is_gt()) =>
            {
                Ordering::Less
            }
            _ => Ordering::Greater,
        };
        self.last_cell[plane as usize] = self.cell;
        for &vertex in vertices {
            let seen = &mut self.seen[vertex as usize];
            seen.retain(|constraint| constraint.0 != plane);
            seen.truncate(MEMORY - 1);
            seen.insert(0, (plane, side));
        }
        coder.check()?;
        Ok((plane, side))
    }
}
