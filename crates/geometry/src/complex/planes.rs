//! The hyperplanes that hold and bound one cell.

use std::array::from_fn;

use super::span::{Patch, Span, Vector, dot, greatest, length, minus, padded};
use super::{Cell, CellComplex};

/// On the scale of a patch, a height below this is rounding.
pub(super) const NOISE: f64 = 16.0 * f64::EPSILON;

/// A hyperplane `normal·x + offset = 0` with a unit normal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    pub(super) normal: Vector,
    pub(super) offset: f64,
}

impl Plane {
    pub(super) fn from_row(row: &[f64]) -> Self {
        let (normal, offset) = row.split_at(row.len() - 1);
        let largest = normal.iter().fold(0.0, |most, a| a.abs().max(most));
        let normal = padded(normal, 1.0).map(|a| a / largest);
        let length = length(&normal);
        Self {
            normal: normal.map(|a| a / length),
            offset: offset[0] / largest / length,
        }
    }

    /// The coefficients times `sign`, with no negative zero.
    pub(super) fn row(&self, dimension: usize, sign: f64) -> impl Iterator<Item = f64> {
        let coefficients = self.normal[..dimension].iter().chain([&self.offset]);
        coefficients.map(move |a| a * sign + 0.0)
    }

    pub(super) fn value(&self, point: &[f64]) -> f64 {
        dot(&self.normal, &padded(point, 1.0)) + self.offset
    }
}

/// A hyperplane of a cell. If it bounds the cell, its normal points inwards.
pub(super) struct Support {
    pub(super) plane: Plane,
    /// The vertices on it, ascending.
    pub(super) vertices: Vec<u32>,
    /// Their least extent within it: the wider, the surer the plane.
    pub(super) width: f64,
    /// How far the cell reaches from it; zero if only by rounding.
    pub(super) depth: f64,
}

/// A cell with its vertices in ascending order, so that nothing depends on how it was listed.
pub(super) struct Body<'a> {
    cell: Cell<'a>,
    space: usize,
    pub(super) dimension: usize,
    pub(super) vertices: Vec<u32>,
    pub(super) patch: Patch,
    pub(super) span: Span,
}

impl<'a> Body<'a> {
    pub(super) fn new(complex: &CellComplex, cell: Cell<'a>) -> Self {
        let vertices = cell.sorted_vertices();
        let patch = Patch::new(complex, &vertices);
        let dimension = cell.dimension().unwrap_or(complex.dimension);
        Self {
            cell,
            space: complex.dimension,
            dimension,
            span: Span::of(&patch.points, dimension, NOISE),
            vertices,
            patch,
        }
    }

    /// The plane through each facet that is perpendicular to the cell, in the order of
    /// [`Cell::sorted_facets`].
    pub(super) fn facet_supports(&self) -> impl Iterator<Item = Support> {
        let points = &self.patch.points;
        self.cell.sorted_facets().into_iter().map(move |vertices| {
            let places = vertices
                .iter()
                .map(|v| self.vertices.partition_point(|w| w < v));
            let span = Span::fit(points, places, self.dimension - 1, NOISE);
            let anchors = self.span.anchors().iter().map(|&anchor| &points[anchor]);
            let inward = greatest(anchors, |anchor| span.distance(anchor))
                .and_then(|(far, _)| span.normal(&minus(far, &span.origin)))
                .filter(|&(_, depth)| depth > NOISE);
            let (normal, depth) = inward.unwrap_or_else(|| (free_axis(&span, self.space), 0.0));
            self.support(&span, self.dimension - 1, normal, vertices, depth)
        })
    }

    /// As many planes as it takes, beside those with the `known` normals, to confine the cell to
    /// its own dimension.
    pub(super) fn holding_supports(&self, known: impl Iterator<Item = Vector>) -> Vec<Support> {
        let mut span = self.span.clone();
        let found = known.filter(|normal| span.extend(normal, 1e-3)).count();
        let wanted = (self.space - self.dimension).saturating_sub(found);
        let next = |_| {
            let normal = free_axis(&span, self.space);
            span.extend(&normal, 0.0);
            self.support(
                &self.span,
                self.dimension,
                normal,
                self.vertices.clone(),
                0.0,
            )
        };
        (0..wanted).map(next).collect()
    }

    fn support(
        &self,
        span: &Span,
        rank: usize,
        normal: Vector,
        vertices: Vec<u32>,
        depth: f64,
    ) -> Support {
        let scale = self.patch.scale;
        let width = span.heights().last().copied().unwrap_or(1.0);
        let offset = -dot(&normal, &span.origin) / scale;
        Support {
            plane: Plane { normal, offset },
            vertices,
            width: if span.rank == rank {
                width / scale
            } else {
                0.0
            },
            depth: depth / scale,
        }
    }
}

/// A unit vector perpendicular to `span`: what is left of the coordinate axis least in it.
pub(super) fn free_axis(span: &Span, space: usize) -> Vector {
    let axes = (0..space).map(|axis| from_fn(|i| f64::from(i == axis)));
    let best = greatest(axes, |axis: &Vector| length(&span.across(*axis)));
    let axis = best.unwrap_or_default().0;
    span.normal(&axis).map_or(axis, |found| found.0)
}
