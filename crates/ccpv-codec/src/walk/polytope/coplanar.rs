//! Which facets of the source lie in one hyperplane. Only the encoder needs to know, and a wrong
//! answer costs only bytes.

use std::collections::BTreeSet;

use shapepack_geometry::FaceLattice;
use shapepack_wire::lattice::Lattice;

use super::super::basis::{Basis, Vector, ZERO, difference, dot, scale};

/// How many planes on either side of a facet's key are tried.
const TRIES: usize = 4;

/// A direction that favours no axis or diagonal.
const SKEW: Vector = [
    0.8147, 0.2785, 0.5469, 0.127, 0.9134, 0.6324, 0.0975, 0.3922,
];

/// The source's exact coordinates and their precision.
pub(in super::super) struct Survey<'a> {
    d: usize,
    coordinates: &'a [f64],
    /// A point among the vertices, and their usual distance from it.
    middle: Vector,
    extent: f64,
    /// How far a vertex may be from a plane that it is meant to lie on.
    tolerance: f64,
}

struct Fit {
    normal: Vector,
    origin: u32,
    /// The least height of the simplex that gave the normal.
    width: f64,
}

impl<'a> Survey<'a> {
    /// There must be a vertex.
    pub(in super::super) fn new(d: usize, coordinates: &'a [f64]) -> Self {
        let count = coordinates.len() / d;
        let (mut middle, mut extent, mut size) = (ZERO, 0.0f64, 0.0f64);
        for (axis, middle) in middle[..d].iter_mut().enumerate() {
            let column = coordinates[axis..].iter().step_by(d * count.div_ceil(1024));
            let mut column: Vec<f64> = column.copied().collect();
            column.sort_by(f64::total_cmp);
            let [low, median, high] = [1, 8, 15].map(|part| column[column.len() * part / 16]);
            *middle = median;
            extent = extent.max(high - low);
            size = size.max(low.abs()).max(high.abs());
        }
        // Round numbers may be exact: their step says nothing of their error.
        let step = Lattice::fit(coordinates).step_at(size).min(extent * 1e-5);
        let tolerance = (2.0 * step).max(size * 1e-13);
        Self {
            d,
            coordinates,
            middle,
            extent,
            tolerance,
        }
    }

    /// For each face of dimension `d - 1`, the widest face of its hyperplane.
    pub(super) fn group(&self, lattice: &FaceLattice) -> Vec<u32> {
        let j = self.d - 1;
        let mut groups: Vec<u32> = (0..lattice.count(j) as u32).collect();
        let mut basis = Basis::default();
        let fit = |&face: &u32| self.fit(lattice.vertices(j, face), &mut basis);
        let fits: Vec<Fit> = groups.iter().map(fit).collect();
        let mut widest: Vec<_> = fits
            .iter()
            .map(|fit| !fit.width.to_bits())
            .zip(0u32..)
            .collect();
        widest.sort_unstable();
        let mut planes = BTreeSet::new();
        for (_, face) in widest {
            let fit = &fits[face as usize];
            let offset = difference(self.d, self.point(fit.origin), &self.middle);
            let key =
                dot(self.d, &fit.normal, &SKEW) + dot(self.d, &fit.normal, &offset) / self.extent;
            let doubt = 4.0 * self.tolerance / fit.width;
            if !(key.is_finite() && doubt < 1.0) {
                continue;
            }
            let at = |key: f64| (key * (1u64 << 44) as f64) as i64;
            let lower = planes.range((at(key - doubt), 0)..(at(key), 0)).rev();
            let higher = planes.range((at(key), 0)..=(at(key + doubt), u32::MAX));
            let holds = |&&(_, plane): &&(i64, u32)| {
                self.holds(&fits[plane as usize], lattice.vertices(j, face))
            };
            match higher.take(TRIES).chain(lower.take(TRIES)).find(holds) {
                Some(&(_, plane)) => groups[face as usize] = plane,
                None => _ = planes.insert((at(key), face)),
            }
        }
        groups
    }

    fn point(&self, vertex: u32) -> &[f64] {
        &self.coordinates[vertex as usize * self.d..][..self.d]
    }

    fn fit(&self, vertices: &[u32], basis: &mut Basis) -> Fit {
        let (d, origin) = (self.d, vertices[0]);
        let edge = |vertex| difference(d, self.point(vertex), self.point(origin));
        let mut height = 0.0;
        basis.len = 0;
        for _ in 1..d {
            let mut highest = (ZERO, 0.0);
            for &vertex in &vertices[1..] {
                let mut rest = edge(vertex);
                basis.reduce(d, &mut rest);
                if dot(d, &rest, &rest) > highest.1 {
                    highest = (rest, dot(d, &rest, &rest));
                }
            }
            height = basis.push(d, highest.0);
        }
        let mut normal = basis.normal(d);
        if dot(d, &normal, &SKEW) < 0.0 {
            scale(d, &mut normal, -1.0);
        }
        Fit {
            normal,
            origin,
            width: if height > 0.0 { height.sqrt() } else { 0.0 },
        }
    }

    fn holds(&self, plane: &Fit, vertices: &[u32]) -> bool {
        vertices.iter().all(|&vertex| {
            let offset = difference(self.d, self.point(vertex), self.point(plane.origin));
            let lever = 1.0 + dot(self.d, &offset, &offset).sqrt() / plane.width;
            dot(self.d, &offset, &plane.normal).abs() <= self.tolerance * lever
        })
    }
}
