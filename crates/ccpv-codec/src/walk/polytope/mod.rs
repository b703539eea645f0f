//! The walk over polytopes of one dimension. Each step codes a cell's new faces, then their
//! hyperplanes, then its new vertices, which those hyperplanes predict.

mod coplanar;
mod faces;
mod guide;
mod place;
mod planes;
mod wrap;

use shapepack_geometry::Cells;
use shapepack_wire::Error;
use shapepack_wire::range::Coder;

pub(super) use self::coplanar::Survey;
use self::faces::{Faces, Side};
pub(super) use self::guide::{Guide, Progress};
use self::place::Placer;
use self::planes::Planes;
use self::wrap::{Stack, Wrapper};
use super::NONE;
use super::choice::{Choice, context};
use super::regions::Scope;
use super::vertices::Vertices;

/// How many of a face's facets count towards a context.
const SAMPLE: usize = 32;

#[derive(Clone)]
pub(super) struct Polytopes {
    k: usize,
    faces: Faces,
    stack: Stack,
    planes: Planes,
    placer: Placer,
    boundary: Choice<3>,
    /// For each vertex, whether a boundary facet has it.
    on_boundary: Vec<bool>,
}

impl Polytopes {
    pub(super) fn new(d: usize, k: usize) -> Self {
        Self {
            k,
            faces: Faces::new(k),
            stack: Stack::new(k),
            planes: Planes::new(d),
            placer: Placer::default(),
            boundary: Choice::default(),
            on_boundary: Vec::new(),
        }
    }

    /// Codes `count` more cells, and takes the work that they need out of `work`.
    pub(super) fn walk(
        &mut self,
        coder: &mut impl Coder,
        vertices: &mut Vertices,
        scope: Scope,
        (count, work): (usize, &mut u32),
        mut guide: Option<&mut Guide>,
    ) -> Result<Cells, Error> {
        let k = self.k;
        let first = self.faces.count(k);
        let end = first as usize + count;
        self.faces.grow(vertices.count());
        self.planes.resume(guide.as_deref());
        // Facets are numbered as they come, so a cursor is the queue of open ones.
        let mut turn = 0;
        while (self.faces.count(k) as usize) < end {
            let gate = Some(turn).filter(|&gate| gate < self.faces.count(k - 1));
            let source = match gate {
                None => guide.as_deref_mut().and_then(Guide::start),
                Some(gate) => {
                    turn += 1;
                    let points = self
                        .faces
                        .vertices(k - 1, gate)
                        .iter()
                        .map(|&v| vertices.point(v));
                    if self.faces.at(k - 1, gate).side != Side::Open || !scope.takes(points) {
                        continue;
                    }
                    let source = guide.as_deref().and_then(|guide| guide.beyond(gate));
                    if self.code_boundary(coder, vertices, gate, source.is_none()) {
                        continue;
                    }
                    source
                }
            };
            let (first_vertex, first_flat) = (vertices.count(), self.planes.flat_count());
            let wrapper = Wrapper {
                coder,
                vertices,
                faces: &mut self.faces,
                stack: &mut self.stack,
                planes: &self.planes,
                guide: guide.as_deref_mut(),
                work,
                k,
            };
            let cell = wrapper.code_cell(gate, source.unwrap_or(NONE))?;
            self.planes.code(
                coder,
                vertices,
                &self.faces,
                (k, first_vertex),
                guide.as_deref(),
            )?;
            let (faces, planes) = (&self.faces, &mut self.planes);
            self.placer.place(
                coder,
                vertices,
                faces,
                planes,
                (k, gate),
                (first_vertex, first_flat),
            )?;
            for place in 0..self.faces.facets(k, cell).len() {
                let facet = self.faces.facets(k, cell)[place];
                let side = &mut self.faces.at_mut(k - 1, facet).side;
                *side = if *side == Side::Unused {
                    Side::Open
                } else {
                    Side::Closed
                };
            }
        }
        Ok(self.cells(first))
    }

    /// Codes whether no cell lies beyond a gate.
    fn code_boundary(
        &mut self,
        coder: &mut impl Coder,
        vertices: &Vertices,
        gate: u32,
        is_boundary: bool,
    ) -> bool {
        let (faces, j) = (&self.faces, self.k - 1);
        self.on_boundary.resize(vertices.count(), false);
        let corners = faces.vertices(j, gate);
        let touching = corners
            .iter()
            .filter(|&&v| self.on_boundary[v as usize])
            .count();
        let cell = faces.above(j, gate).next();
        let (mut ridges, mut level, mut crowd, mut facing) = (0, 0, 0, 0);
        for &ridge in faces.facets(j, gate).iter().take(SAMPLE) {
            let (mut boundary, mut flush, mut open) = (false, false, false);
            for other in faces.above(j - 1, ridge).filter(|&other| other != gate) {
                let side = faces.at(j, other).side;
                boundary |= side == Side::Boundary;
                flush |= side == Side::Boundary && self.planes.are_one(j, gate, other);
                open |= side == Side::Open && faces.above(j, other).next() != cell;
            }
            ridges += usize::from(boundary);
            level += usize::from(flush);
            facing += usize::from(open);
            crowd = crowd.max(faces.at(j - 1, ridge).degree.into());
        }
        let (outer, inner) = self.planes.record_of(j, gate);
        let contexts = [
            context([
                (3 * touching / corners.len(), 3),
                (ridges, 2),
                (outer, 1),
                (facing, 2),
            ]),
            context([(outer, 3), (inner, 3), (level, 1), (touching, 1)]),
            context([
                (crowd, 5),
                (ridges, 2),
                (corners.len() - touching, 3),
                (level, 1),
            ]),
        ];
        let is_boundary = self.boundary.code(coder, 0, contexts, is_boundary);
        self.planes.note_gate(j, gate, is_boundary);
        if is_boundary {
            corners
                .iter()
                .for_each(|&v| self.on_boundary[v as usize] = true);
            self.faces.at_mut(j, gate).side = Side::Boundary;
        }
        is_boundary
    }

    /// The cells from `first` on.
    fn cells(&self, first: u32) -> Cells {
        let (faces, k) = (&self.faces, self.k);
        let mut cells = Cells::new();
        for cell in first..faces.count(k) {
            if k == 2 {
                cells.push_polygon(faces.vertices(k, cell));
            } else {
                let facets = faces
                    .facets(k, cell)
                    .iter()
                    .map(|&f| faces.vertices(k - 1, f));
                cells.push_polytope(k, faces.vertices(k, cell), facets);
            }
        }
        cells
    }
}
