//! From a file to a model.

use shapepack_geometry::{Model, ModelParts};
use shapepack_wire::frame::Frame;
use shapepack_wire::{Budget, Limits, parallel};

use crate::encode::append;
use crate::grid::{Cell, Meaning};
use crate::header::{self, Header};
use crate::piece::{self, Piece};
use crate::positions::{self, Known};
use crate::rings::Rings;
use crate::table::{Links, Stage};
use crate::wireframe::Wireframe;
use crate::{Error, Positions, Result, attributes, cloud, edges, holes, order, refine};

/// What decoding holds for each vertex and each listed edge of the model, and for each hole.
const VERTEX_BYTES: usize = 24 + 2 * 12;
const EDGE_BYTES: usize = 16;
const HOLED_CORNER_BYTES: usize = 32;
/// The models of a block of lone vertices.
const BLOCK_BYTES: usize = 512 << 10;

/// Decodes a file within the default [`Limits`].
pub fn decode(bytes: &[u8]) -> Result<Model> {
    decode_with(bytes, &Limits::default())
}

/// Decodes a file within `limits`.
pub fn decode_with(bytes: &[u8], limits: &Limits) -> Result<Model> {
    let frame = header::parse(bytes)?;
    let file = File {
        header: Header::read(frame.header())?,
        frame,
        budget: limits.budget(),
    };
    let mut model = file.model()?;
    let mut attributes = attributes::decode(&file.frame, &model, &file.budget)?;
    let order = file.frame.at_most_one(header::ORDER)?;
    Error::ensure(
        order.is_some() == file.header.keep_order,
        "the order is not as the header declares",
    )?;
    if let Some(bytes) = order {
        model = order::decode(bytes, model, &mut attributes, &file.budget)?;
    }
    for attribute in attributes {
        model
            .push_attribute(attribute)
            .map_err(|error| Error::malformed(error.to_string()))?;
    }
    Ok(model)
}

struct File<'a> {
    frame: Frame<'a>,
    header: Header,
    budget: Budget,
}

impl File<'_> {
    /// The model in the decoder's own order, without attributes.
    fn model(&self) -> Result<Model> {
        self.budget
            .charge_each(self.header.vertices as u64, VERTEX_BYTES)?;
        self.budget
            .charge_each(self.header.edges as u64, EDGE_BYTES)?;
        let (mut parts, mut cells) = self.surfaces()?;
        self.add_edges(&mut parts, &mut cells)?;
        self.add_lone_vertices(&mut cells)?;
        parts.positions = self.positions(&cells)?;
        parts.precision = self.header.precision;
        Model::new(parts).map_err(|error| Error::malformed(error.to_string()))
    }

    fn surfaces(&self) -> Result<(ModelParts, Vec<Cell>)> {
        let (surfaces, positions) = (
            self.frame.all(header::SURFACE),
            self.frame.all(header::SURFACE_POSITIONS),
        );
        let mut corners = 0;
        for section in surfaces.clone() {
            corners += Piece::charge(section, &self.budget)?.corners as u64;
        }
        Error::ensure(
            corners == self.header.corners as u64,
            "the corners are not as many as the header declares",
        )?;
        Error::ensure(
            surfaces.clone().count() == positions.clone().count(),
            "a piece lacks its surface or its positions",
        )?;
        let pieces = parallel::try_map(surfaces.zip(positions), |(surface, positions)| {
            let piece = Piece::decode(surface, self.header.method, &self.budget)?;
            let mut cells = positions::decode(
                positions,
                &piece.rings,
                Known::earlier(&piece.merges),
                self.header.level,
            )?;
            piece.merges.remove_from(&mut cells);
            Ok::<_, Error>((piece.polygons, cells))
        })?;
        let (polygons, cells): (Vec<_>, Vec<_>) = pieces.into_iter().unzip();
        let count = cells.iter().map(Vec::len).sum();
        let table = |kind| Ok::<_, Error>(self.frame.at_most_one(kind)?.unwrap_or_default());
        let stitches = Links::merges_from_bytes(table(header::STITCHES)?, count, &self.budget)?;
        let gather = || {
            let mut all = Vec::new();
            cells.into_iter().for_each(|piece| append(&mut all, piece));
            stitches.remove_from(&mut all);
            all
        };
        let joined = piece::holes(&polygons);
        let (mut parts, cells) = match polygons.len() {
            ..2 => (piece::sew(polygons, &stitches), gather()),
            _ => parallel::join(|| piece::sew(polygons, &stitches), gather),
        };
        let holes = table(header::HOLES)?;
        if !holes.is_empty() || !joined.is_empty() {
            self.budget.charge_each(corners, HOLED_CORNER_BYTES)?;
        }
        let holes = Links::from_bytes(holes, parts.loops.len(), &self.budget)?.union(&joined)?;
        holes::gather(&mut parts, &holes, &mut Vec::new())?;
        Error::ensure(
            parts.faces.len() == self.header.faces,
            "the faces are not as many as the header declares",
        )?;
        Ok((parts, cells))
    }

    fn add_edges(&self, parts: &mut ModelParts, cells: &mut Vec<Cell>) -> Result<()> {
        if let Some(bytes) = self.frame.at_most_one(header::SIDE_EDGES)? {
            self.budget
                .charge_each(parts.corners.len() as u64, edges::CORNER_BYTES)?;
            edges::decode(bytes, self.header.edges, parts)?;
        }
        let rest = self.header.edges - parts.edges.len();
        if rest == 0 {
            let stray = self
                .frame
                .all(header::WIREFRAME)
                .chain(self.frame.all(header::WIRE_POSITIONS))
                .next();
            return Error::ensure(stray.is_none(), "a wireframe has no edges");
        }
        let frame = Wireframe::from_bytes(
            self.frame.one(header::WIREFRAME)?,
            Stage::of_wireframe(self.header.method, self.header.level),
            rest,
            cells.len(),
            &self.budget,
        )?;
        let own = frame.vertex_count() - frame.joints.len();
        Error::ensure(
            own <= self.header.vertices.saturating_sub(cells.len()),
            MISCOUNTED,
        )?;
        parts.edges.extend(frame.edges(cells.len()));
        let rings = Rings::of_edges(frame.vertex_count(), &frame.undirected_edges());
        let known = Known::outside(&frame.joints, cells);
        let mut own = positions::decode(
            self.frame.one(header::WIRE_POSITIONS)?,
            &rings,
            known,
            self.header.level,
        )?;
        frame.joints.remove_from(&mut own);
        append(cells, own);
        Ok(())
    }

    fn add_lone_vertices(&self, cells: &mut Vec<Cell>) -> Result<()> {
        let (blocks, most) = (
            Vec::from_iter(self.frame.all(header::LONE_POSITIONS)),
            self.header.vertices,
        );
        self.budget.charge_each(blocks.len() as u64, BLOCK_BYTES)?;
        let mut total = cells.len() as u64;
        for block in &blocks {
            total += cloud::count(block, most)? as u64;
        }
        Error::ensure(total == most as u64, MISCOUNTED)?;
        let guides = (blocks.len() == 1).then_some(&cells[..]);
        for block in parallel::try_map(blocks, |block| cloud::decode(block, most, guides))? {
            cells.extend(block.into_iter().map(|point| point.0));
        }
        Ok(())
    }

    fn positions(&self, cells: &[Cell]) -> Result<Vec<[f64; 3]>> {
        let grid = &self.header.grid;
        let (mut sections, blocks) = (
            Vec::from_iter(self.frame.all(header::REFINEMENT)),
            cells.len().div_ceil(refine::BLOCK),
        );
        let expected = sections.is_empty()
            || self.header.positions == Positions::Exact && sections.len() == blocks;
        Error::ensure(expected, "the refinement does not cover the vertices")?;
        sections.resize(blocks, &[]);
        if matches!(grid.meaning, Meaning::Coarse(_)) {
            let at_once = cells
                .len()
                .min(refine::BLOCK.saturating_mul(parallel::threads()));
            self.budget
                .charge_each(at_once as u64, refine::VERTEX_BYTES)?;
        }
        if self.header.positions != Positions::Exact && (blocks == 1 || parallel::threads() == 1) {
            // With no threads to share it, the array need not be cleared first.
            return Ok(grid.centres(cells));
        }
        let mut positions = vec![[0.0; 3]; cells.len()];
        let jobs = cells
            .chunks(refine::BLOCK)
            .zip(sections)
            .zip(positions.chunks_mut(refine::BLOCK));
        parallel::try_map(jobs, |((cells, bytes), positions)| {
            refine::decode(grid, cells, bytes, positions)
        })?;
        Ok(positions)
    }
}

const MISCOUNTED: &str = "the vertices are not as many as the header declares";
