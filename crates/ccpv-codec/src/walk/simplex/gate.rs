//! The shape of a gate: where a vertex beyond it is likely to be.

use super::super::basis::{
    Basis, Vector, ZERO, add_scaled, difference, dot, log_class, scale, squared_distance,
};
use super::super::forecast::{Forecast, Kind};
use super::super::vertices::Vertices;

/// The rank keys of vertices that are not beyond the gate start here.
pub(super) const BEHIND: f64 = 1_048_576.0;

/// The key of such a vertex, less one for each open facet that it would close.
pub(super) const LAST: f64 = BEHIND + 8.0;

/// A cell is flat if its squared height is below this share of its gate's squared radius.
const FLAT: f64 = 1.0 / (1u64 << 40) as f64;

pub(super) struct Gate {
    centroid: Vector,
    /// The root mean square of the vertices' distances from the centroid.
    pub(super) radius: f64,
    /// The unit vector that points away from the cell behind.
    outward: Vector,
    /// The height of the cell behind.
    pub(super) depth: f64,
    /// The cell behind is flat, so either side may be the outer one.
    two_sided: bool,
    /// The centre of the smallest sphere through the vertices.
    centre: Vector,
    sphere: f64,
}

impl Gate {
    #[inline(always)]
    pub(super) fn new(
        d: usize,
        vertices: &Vertices,
        gate: &[u32],
        behind: u32,
        basis: &mut Basis,
    ) -> Self {
        let origin = vertices.point_in(d, gate[0]);
        let (mut centre, mut centroid) = (ZERO, ZERO);
        let mut squares = 0.0;
        basis.len = 0;
        for &vertex in &gate[1..] {
            let edge = difference(d, vertices.point_in(d, vertex), origin);
            let length = dot(d, &edge, &edge);
            let height = basis.push(d, edge);
            let factor = (0.5 * length - dot(d, &edge, &centre)) / height;
            add_scaled(d, &mut centre, factor, basis.last());
            add_scaled(d, &mut centroid, 1.0, &edge);
            squares += length;
        }
        let share = 1.0 / gate.len() as f64;
        scale(d, &mut centroid, share);
        let mut outward = difference(d, origin, vertices.point_in(d, behind));
        let squared_radius = match gate.len() {
            1 => dot(d, &outward, &outward),
            _ => squares * share - dot(d, &centroid, &centroid),
        };
        basis.reduce(d, &mut outward);
        let squared_depth = dot(d, &outward, &outward);
        let depth = squared_depth.sqrt();
        let steep = squared_depth > squared_radius * FLAT + vertices.grain();
        if steep {
            scale(d, &mut outward, 1.0 / depth);
        } else {
            outward = basis.normal(d);
        }
        let sphere = dot(d, &centre, &centre);
        add_scaled(d, &mut centre, 1.0, origin);
        add_scaled(d, &mut centroid, 1.0, origin);
        Self {
            centroid,
            radius: squared_radius.sqrt(),
            outward,
            depth,
            two_sided: !steep,
            centre,
            sphere,
        }
    }

    /// Orders candidates: the height over the gate, in radii, of the centre of the sphere through
    /// the gate and `point`. The least is the apex of a Delaunay mesh.
    #[inline(always)]
    pub(super) fn key(&self, d: usize, point: &[f64]) -> f64 {
        let offset = difference(d, point, &self.centre);
        let height = dot(d, &offset, &self.outward);
        let height = if self.two_sided { height.abs() } else { height };
        let distance = dot(d, &offset, &offset);
        let key = (distance - self.sphere) / (2.0 * self.radius * height);
        if height > 0.0 && key < BEHIND {
            key
        } else {
            LAST
        }
    }

    /// Where a new apex is expected: beyond the gate, and towards the centre of its sphere.
    #[inline(always)]
    pub(super) fn forecast(&self, d: usize) -> Forecast<'static> {
        let mut mean = self.centroid;
        let aside = difference(d, &self.centre, &self.centroid);
        let share = self.radius / dot(d, &aside, &aside).sqrt();
        if share > 0.0 {
            add_scaled(d, &mut mean, 0.7 * share.min(1.0), &aside);
        }
        if !self.two_sided {
            add_scaled(
                d,
                &mut mean,
                0.8 * self.radius + 0.3 * self.depth,
                &self.outward,
            );
        }
        Forecast::new(Kind::Apex, mean, 0.5 * self.radius, self.outward)
    }

    /// How steeply `point` rises from the gate, from 0 (level) to 5, and 6 to 10 if it falls.
    pub(super) fn slope(&self, d: usize, point: &[f64]) -> usize {
        let height = dot(d, &difference(d, point, &self.centroid), &self.outward);
        let sine = height * height / squared_distance(d, point, &self.centroid);
        let class = match log_class::<0>(sine) {
            ..-16 => return 0,
            -16..-7 => 1,
            -7..-4 => 2,
            -4..-2 => 3,
            -2 => 4,
            _ => 5,
        };
        if height > 0.0 { class } else { class + 5 }
    }
}

/// A class from 0 to 23 for a key: fine near zero, and logarithmic beyond.
#[inline]
pub(super) fn key_class(key: f64) -> usize {
    if key >= BEHIND {
        return 23;
    }
    let size = log_class::<2>(1.0 + key.abs()) as usize;
    if key < 0.0 {
        6 - size.min(6)
    } else {
        7 + size.min(15)
    }
}
