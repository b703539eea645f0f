//! Cells that lie in a top cell, as places among the vertices of that host.

use shapepack_geometry::{Cell, CellShape, Cells, MAX_DIMENSION};
use shapepack_wire::range::{Coder, Decoder, Encoder, Integer};
use shapepack_wire::{Budget, Error, Limits};

use super::{CELL_BYTES, CORNER_BYTES};

/// `hosts` ascends, and names the top cell of each element.
pub(crate) fn encode(top: &Cells, elements: &Cells, hosts: &[u32]) -> Result<Vec<u8>, Error> {
    let (mut coder, mut model) = (Encoder::new(), Model::new(top));
    let budget = Limits::NONE.budget();
    for (element, &host) in elements.iter().zip(hosts) {
        model.code(&mut coder, Some((element, host as usize)), &budget)?;
    }
    Ok(coder.finish())
}

/// Adds `count` elements to the top `cells`.
pub(crate) fn decode(
    section: &[u8],
    count: usize,
    cells: &mut Cells,
    budget: &Budget,
) -> Result<(), Error> {
    budget.charge_each(count as u64, 2 * CELL_BYTES as usize)?;
    let (mut coder, mut model) = (Decoder::new(section), Model::new(cells));
    for _ in 0..count {
        model.code(&mut coder, None, budget)?;
        coder.check()?;
    }
    let elements = model.elements;
    elements.iter().for_each(|element| cells.push(element));
    coder.finish()
}

struct Model<'a> {
    top: &'a Cells,
    host: usize,
    /// The host's vertices, ascending.
    corners: Vec<u32>,
    elements: Cells,
    gap: Integer,
    dimension: Integer,
    /// By the element's dimension, its vertices beyond a simplex's.
    surplus: [Integer; 4],
    /// By the place before, or by none.
    place: [Integer; 9],
    facets: Integer,
    facet_size: Integer,
}

impl<'a> Model<'a> {
    fn new(top: &'a Cells) -> Self {
        Self {
            top,
            host: 0,
            corners: top.cell(0).sorted_vertices(),
            elements: Cells::new(),
            gap: Integer::default(),
            dimension: Integer::default(),
            surplus: Default::default(),
            place: Default::default(),
            facets: Integer::default(),
            facet_size: Integer::default(),
        }
    }

    fn code(
        &mut self,
        coder: &mut impl Coder,
        source: Option<(Cell<'_>, usize)>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let gap = source.map_or(0, |(_, host)| host - self.host);
        let gap = self
            .gap
            .code_count(coder, gap, self.top.len() - 1 - self.host)?;
        if gap > 0 {
            self.host += gap;
            self.corners = self.top.cell(self.host).sorted_vertices();
        }
        let cell = source.map(|(cell, _)| cell);
        let most = self.corners.len() - 1;
        let dimension = cell.and_then(Cell::dimension).unwrap_or(0);
        let dimension = self
            .dimension
            .code_count(coder, dimension, most.min(MAX_DIMENSION))?;
        let vertices = cell.map_or(&[][..], Cell::vertices);
        let mut surplus = vertices.len().saturating_sub(dimension + 1);
        if dimension >= 2 {
            surplus =
                self.surplus[dimension.min(5) - 2].code_count(coder, surplus, most - dimension)?;
        }
        let vertices = self.code_vertices(coder, vertices, dimension + 1 + surplus, budget)?;
        match (surplus, dimension) {
            (0, _) => self.elements.push_simplex(&vertices),
            (_, 2) => self.elements.push_polygon(&vertices),
            _ => {
                debug_assert!(cell.is_none_or(|cell| cell.shape() == CellShape::Polytope));
                let facets = self.code_facets(coder, cell, vertices.len(), budget)?;
                self.elements.push_polytope(dimension, &vertices, facets);
            }
        }
        Ok(())
    }

    fn code_facets(
        &mut self,
        coder: &mut impl Coder,
        cell: Option<Cell<'_>>,
        most: usize,
        budget: &Budget,
    ) -> Result<Vec<Vec<u32>>, Error> {
        let mut listed = cell.into_iter().flat_map(Cell::listed_facets);
        let count = self.facets.code(coder, listed.clone().count() as u64);
        let count = budget.charge_each(count, 2 * CELL_BYTES as usize)?;
        let facet = |_| {
            let facet = listed.next().unwrap_or_default();
            let size = self.facet_size.code_count(coder, facet.len(), most)?;
            self.code_vertices(coder, facet, size, budget)
        };
        (0..count).map(facet).collect()
    }

    fn code_vertices(
        &mut self,
        coder: &mut impl Coder,
        source: &[u32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<u32>, Error> {
        budget.charge_each(count as u64, 2 * CORNER_BYTES)?;
        let (mut vertices, mut context) = (Vec::with_capacity(count), 0);
        for at in 0..count {
            let place = source
                .get(at)
                .map_or(0, |v| self.corners.partition_point(|w| w < v));
            let place = self.place[context].code_count(coder, place, self.corners.len() - 1)?;
            vertices.push(self.corners[place]);
            context = 1 + place.min(7);
        }
        coder.check()?;
        Ok(vertices)
    }
}
