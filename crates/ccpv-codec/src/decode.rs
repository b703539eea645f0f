//! From a file to a complex.

use shapepack_geometry::{CellComplex, Cells, ComplexError, Constraints};
use shapepack_wire::frame::Frame;
use shapepack_wire::{Budget, Error, Limits, parallel};

use crate::extras::{constraints, elements, order, turns};
use crate::header::{self, Header};
use crate::{CcpvModel, Layout, columns, records, walk};

/// What a [`CcpvModel`] takes, at its peak, for each vertex of a facet and each dimension.
const MODEL_BYTES: usize = 24;

/// Decodes a file within the default [`Limits`].
pub fn decode(bytes: &[u8]) -> Result<CellComplex, Error> {
    decode_with(bytes, &Limits::default())
}

/// Decodes a file. Any bytes give a complex or an error.
pub fn decode_with(bytes: &[u8], limits: &Limits) -> Result<CellComplex, Error> {
    Ok(decode_all(bytes, &limits.budget())?.0)
}

/// Decodes a file together with its hyperplanes and CCPVs.
///
/// These are the stored ones if the file has them, as it does in the records layout and where
/// rounding would hide them. Otherwise they are found from the coordinates.
pub fn decode_model(bytes: &[u8], limits: &Limits) -> Result<CcpvModel, Error> {
    let budget = limits.budget();
    let (complex, stored) = decode_all(bytes, &budget)?;
    let corners = complex
        .cells()
        .iter()
        .map(|cell| cell.vertices().len() + cell.listed_facets().map(<[u32]>::len).sum::<usize>());
    let items = corners.sum::<usize>() + complex.vertex_count();
    budget.charge_each(items as u64, MODEL_BYTES * (complex.dimension() + 1))?;
    if let Some(constraints) = stored {
        return Ok(CcpvModel::with_constraints(complex, constraints));
    }
    // Facets that are only within a grid step of one plane may well lie on two.
    let tolerance = complex.tolerance();
    let complex = complex.with_tolerance(None);
    let constraints = complex.constraints().map_err(invalid)?;
    Ok(CcpvModel::with_constraints(
        complex.with_tolerance(tolerance),
        constraints,
    ))
}

/// The error for content that does not make a complex.
pub(crate) fn invalid(error: ComplexError) -> Error {
    Error::malformed(error.to_string())
}

fn decode_all(bytes: &[u8], budget: &Budget) -> Result<(CellComplex, Option<Constraints>), Error> {
    let (header, frame) = header::open(bytes)?;
    let (mut coordinates, cells, mut stored) = match header.options.layout {
        Layout::Walk => {
            let (coordinates, cells) = read_walk(&header, &frame, budget)?;
            (coordinates, cells, None)
        }
        Layout::Records => {
            let (coordinates, cells, constraints) = records::read(&header, &frame, budget)?;
            (coordinates, cells, Some(constraints))
        }
    };
    header.dequantise(&mut coordinates);
    budget.charge_items::<u64>(header.vertices as u64)?;
    let hyperplanes = columns::read_hyperplanes(&header, &frame, budget)?;
    let mut complex = CellComplex::new(header.dimension, coordinates, cells)
        .and_then(|complex| complex.with_hyperplanes(hyperplanes))
        .map_err(invalid)?
        .with_tolerance(
            header
                .grid
                .as_ref()
                .map(|grid| 2.0 * grid.step() * header.dimension as f64),
        );
    if let Some(section) = frame.at_most_one(header::CONSTRAINTS)? {
        stored = Some(constraints::decode(
            section,
            &header,
            complex.cells(),
            budget,
        )?);
    }
    let guides = columns::Guides::new(complex.cells(), header.vertices);
    if frame.all(header::FIELD).next().is_some() {
        guides.charge(budget)?;
    }
    for field in parallel::try_map(frame.all(header::FIELD), |section| {
        guides.read(section, budget)
    })? {
        complex = complex.with_attribute(field).map_err(invalid)?;
    }
    Ok((complex, stored))
}

fn read_walk(
    header: &Header,
    frame: &Frame<'_>,
    budget: &Budget,
) -> Result<(Vec<f64>, Cells), Error> {
    let (mut coordinates, mut cells) = (Vec::new(), Cells::new());
    if header.top_cells() > 0 {
        let blocks: Vec<&[u8]> = frame.all(header::WALK).collect();
        let used = header.vertices - header.loose_vertices;
        let walked = walk::decode(&blocks, header.dimension, used, header.top_cells(), budget)?;
        (coordinates, cells) = (walked.coordinates, walked.cells);
    }
    if header.loose_vertices > 0 {
        coordinates.extend(columns::read_points(
            frame.one(header::LOOSE)?,
            header,
            budget,
        )?);
    }
    if let Some(section) = frame.at_most_one(header::TURNS)? {
        cells = turns::decode(section, &cells, header.dimension, budget)?;
    }
    if header.elements > 0 {
        elements::decode(
            frame.one(header::ELEMENTS)?,
            header.elements,
            &mut cells,
            budget,
        )?;
    }
    if header.options.keep_order {
        return order::decode(
            frame.one(header::ORDER)?,
            header,
            &coordinates,
            cells,
            budget,
        );
    }
    Ok((coordinates, cells))
}
