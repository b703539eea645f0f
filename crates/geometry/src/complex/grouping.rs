//! Deciding which facets share a hyperplane.
//!
//! "Nearly coplanar" is not transitive, so each facet is tested against its group's one plane.
//! Wide facets go first, since their planes are the surest.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::cells::Lists;
use super::planes::{Body, Plane, Support};
use super::span::{Patch, Vector, dot};
use super::table::ListTable;
use super::tolerance::Tolerance;
use super::{CellComplex, CellShape, Constraints};

const NONE: u32 = u32::MAX;

/// The cosine of the widest angle between a facet and a plane that it joins.
const ALIGNED: f64 = 0.9999;

/// The most planes tried from one list, which keeps the work on a facet bounded.
const TRIES: usize = 128;

/// Up to this many pairs, every vertex is tested against every plane of the user.
const ALL_PAIRS: usize = 1 << 28;

/// Something that needs a hyperplane: a facet between full cells, or one support of a lower cell.
struct Need {
    /// The number of its set of vertices.
    set: u32,
    width: f64,
    tolerance: f64,
    /// For a facet of a lower cell, the cell's depth: a plane of the user may lean by so much.
    lean: f64,
    group: u32,
}

struct Grouping<'a> {
    complex: &'a CellComplex,
    sets: ListTable,
    needs: Vec<Need>,
    /// The row of each need's own plane.
    rows: Vec<f64>,
    /// For each cell, its needs; and beside each, its side of the need's own plane.
    uses: Lists,
    sides: Vec<Ordering>,
    /// Whether a cell is a simplex or flat, and so no two of its facets may share a plane.
    exclusive: Vec<bool>,
    /// The need whose plane each group has; the user's planes come first.
    founders: Vec<u32>,
    user_planes: usize,
    given_on_vertex: Vec<Vec<u32>>,
    on_vertex: Vec<Vec<u32>>,
    buckets: HashMap<(i32, i32), Vec<u32>>,
    magnitude: f64,
}

pub(super) fn group(complex: &CellComplex) -> Constraints {
    let mut grouping = Grouping::new(complex);
    grouping.collect_needs();
    let owners = grouping.uses.transposed(grouping.needs.len(), |_| true);
    let mut order: Vec<usize> = (0..grouping.needs.len()).collect();
    order.retain(|&need| grouping.needs[need].group == NONE);
    order.sort_by(|&a, &b| grouping.needs[b].width.total_cmp(&grouping.needs[a].width));
    for need in order {
        grouping.place(need, owners.get(need));
    }
    grouping.number()
}

impl<'a> Grouping<'a> {
    fn new(complex: &'a CellComplex) -> Self {
        let user_planes = complex.hyperplanes.len() / (complex.dimension + 1);
        let coordinates = complex.coordinates.iter();
        let mut grouping = Self {
            complex,
            sets: ListTable::default(),
            needs: Vec::new(),
            rows: Vec::new(),
            uses: Lists::default(),
            sides: Vec::new(),
            exclusive: Vec::new(),
            founders: vec![NONE; user_planes],
            user_planes,
            given_on_vertex: vec![Vec::new(); complex.vertex_count()],
            on_vertex: vec![Vec::new(); complex.vertex_count()],
            buckets: HashMap::new(),
            magnitude: coordinates.fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most)),
        };
        let reach = Tolerance::of(complex).anywhere(grouping.magnitude);
        for group in 0..user_planes as u32 {
            let plane = grouping.plane(group);
            grouping
                .buckets
                .entry(grouping.bucket(&plane))
                .or_default()
                .push(group);
            if user_planes.saturating_mul(complex.vertex_count()) <= ALL_PAIRS {
                let points = complex.coordinates.chunks(complex.dimension);
                let on = points.zip(&mut grouping.given_on_vertex);
                on.filter(|(p, _)| plane.value(p).abs() <= reach)
                    .for_each(|(_, list)| list.push(group));
            }
        }
        grouping
    }

    fn own_plane(&self, need: usize) -> Plane {
        let dimension = self.complex.dimension;
        let row = &self.rows[need * (dimension + 1)..][..=dimension];
        let normal = super::span::padded(&row[..dimension], 1.0);
        Plane {
            normal,
            offset: row[dimension],
        }
    }

    fn plane(&self, group: u32) -> Plane {
        match self.complex.given_hyperplane(group) {
            Some(row) => Plane::from_row(row),
            None => self.own_plane(self.founders[group as usize] as usize),
        }
    }

    /// Equal planes nearly always fall in one bucket, whichever way they face.
    fn bucket(&self, plane: &Plane) -> (i32, i32) {
        const SLANT: Vector = [0.83, 0.47, 0.29, 0.19, 0.13, 0.11, 0.07, 0.05];
        let cell = |x: f64| (x.abs() * 4099.7 + 0.37) as i32;
        (
            cell(dot(&plane.normal, &SLANT)),
            cell(plane.offset / self.magnitude),
        )
    }

    fn collect_needs(&mut self) {
        let (complex, tolerance) = (self.complex, Tolerance::of(self.complex));
        let mut need_of_set = Vec::new();
        for (cell, host) in complex.cells.iter().zip(complex.hosts()) {
            let mut exclusive = cell.shape() == CellShape::Simplex;
            if host as usize == cell.index() {
                let body = Body::new(complex, cell);
                let tolerance = absolute(tolerance, &body.patch);
                let is_full = body.dimension == complex.dimension;
                for support in body.facet_supports() {
                    exclusive |= support.depth <= 4.0 * tolerance;
                    let set = self.sets.insert(&support.vertices).0;
                    need_of_set.resize(self.sets.lists.len(), NONE);
                    let known = &mut need_of_set[set as usize];
                    let need = match is_full {
                        true if *known != NONE => *known,
                        true => {
                            *known = self.add_need(&support, tolerance, 0.0);
                            *known
                        }
                        false => self.add_need(&support, tolerance, support.depth),
                    };
                    let along = dot(&support.plane.normal, &self.own_plane(need as usize).normal);
                    self.add_use(
                        need,
                        if along < 0.0 {
                            Ordering::Less
                        } else {
                            Ordering::Greater
                        },
                    );
                }
                if !is_full {
                    self.add_holding(&body, tolerance);
                }
            }
            self.exclusive.push(exclusive);
            self.uses.close();
        }
    }

    fn add_holding(&mut self, body: &Body<'_>, tolerance: f64) {
        let own = body.holding_supports(std::iter::empty());
        let mut given = self
            .candidates(&self.given_on_vertex, &body.vertices)
            .to_vec();
        given.extend(
            own.iter()
                .flat_map(|support| self.in_bucket(&support.plane)),
        );
        given.sort_unstable();
        given.dedup();
        given.retain(|&group| self.holds(&self.plane(group), &body.vertices, tolerance));
        for &group in &given {
            let (plane, vertices) = (self.plane(group), body.vertices.clone());
            let support = Support {
                plane,
                vertices,
                width: 0.0,
                depth: 0.0,
            };
            let need = self.add_need(&support, tolerance, 0.0);
            self.needs[need as usize].group = group;
            self.add_use(need, Ordering::Equal);
        }
        for support in body.holding_supports(given.iter().map(|&group| self.plane(group).normal)) {
            let need = self.add_need(&support, tolerance, 0.0);
            self.add_use(need, Ordering::Equal);
        }
    }

    fn add_need(&mut self, support: &Support, tolerance: f64, lean: f64) -> u32 {
        self.rows
            .extend(support.plane.row(self.complex.dimension, 1.0));
        self.needs.push(Need {
            set: self.sets.insert(&support.vertices).0,
            width: support.width,
            tolerance,
            lean,
            group: NONE,
        });
        self.needs.len() as u32 - 1
    }

    fn add_use(&mut self, need: u32, side: Ordering) {
        self.uses.items.push(need);
        self.sides.push(side);
    }

    /// The first planes on whichever of `vertices` has the fewest, but some.
    fn candidates<'b>(&self, lists: &'b [Vec<u32>], vertices: &[u32]) -> &'b [u32] {
        let lists = vertices.iter().map(|&vertex| &lists[vertex as usize]);
        let list = lists
            .filter(|list| !list.is_empty())
            .min_by_key(|list| list.len());
        list.map_or(&[], |list| &list[..list.len().min(TRIES)])
    }

    fn in_bucket(&self, plane: &Plane) -> &[u32] {
        let list = self.buckets.get(&self.bucket(plane));
        list.map_or(&[], |list| &list[..list.len().min(TRIES)])
    }

    fn holds(&self, plane: &Plane, vertices: &[u32], tolerance: f64) -> bool {
        vertices
            .iter()
            .all(|&v| plane.value(self.complex.point(v)).abs() <= tolerance)
    }

    /// Puts a need in the first group that fits it, or in a new one.
    fn place(&mut self, number: usize, owners: &[u32]) {
        let (need, own) = (&self.needs[number], self.own_plane(number));
        let vertices = self.sets.lists.get(need.set as usize);
        let is_taken = |group: u32| {
            let rivals = owners.iter().filter(|&&cell| self.exclusive[cell as usize]);
            let mut needs = rivals.flat_map(|&cell| self.uses.get(cell as usize));
            needs.any(|&other| self.needs[other as usize].group == group)
        };
        let fits = |&group: &u32| {
            let plane = self.plane(group);
            let cosine = dot(&plane.normal, &own.normal).abs();
            let leans =
                (group as usize) < self.user_planes && cosine * need.lean > 4.0 * need.tolerance;
            (cosine > ALIGNED || leans)
                && self.holds(&plane, vertices, need.tolerance)
                && !is_taken(group)
        };
        let given = self.candidates(&self.given_on_vertex, vertices).iter();
        let near = vertices
            .iter()
            .take(4)
            .flat_map(|v| self.candidates(&self.on_vertex, &[*v]));
        let found = given
            .chain(self.in_bucket(&own))
            .chain(near)
            .copied()
            .find(fits);
        let group = found.unwrap_or(self.founders.len() as u32);
        for &vertex in vertices {
            let list = &mut self.on_vertex[vertex as usize];
            if list.len() < TRIES && !list.contains(&group) {
                list.push(group);
            }
        }
        self.needs[number].group = group;
        if found.is_none() {
            self.founders.push(number as u32);
            self.buckets
                .entry(self.bucket(&own))
                .or_default()
                .push(group);
        }
    }

    /// Numbers and turns the groups by their first use.
    fn number(&self) -> Constraints {
        let mut numbers: Vec<Option<(u32, bool)>> = vec![None; self.founders.len()];
        (0..)
            .zip(&mut numbers[..self.user_planes])
            .for_each(|(n, slot)| *slot = Some((n, false)));
        let (mut next, mut sides) = (self.user_planes as u32.., self.sides.iter());
        let (mut constraints, mut list) = (Constraints::default(), Vec::new());
        for needs in self.uses.iter() {
            list.clear();
            for (&need, &side) in needs.iter().zip(&mut sides) {
                let group = self.needs[need as usize].group;
                let turn = |side: Ordering, turned| if turned { side.reverse() } else { side };
                let along = dot(
                    &self.own_plane(need as usize).normal,
                    &self.plane(group).normal,
                );
                let side = turn(side, along < 0.0);
                let fresh = || (next.next().unwrap_or(NONE), side.is_lt());
                let &mut (plane, turned) = numbers[group as usize].get_or_insert_with(fresh);
                list.push((plane, turn(side, turned)));
            }
            constraints.push(&list);
        }
        constraints
    }
}

fn absolute(tolerance: Tolerance, patch: &Patch) -> f64 {
    tolerance.within(patch) / patch.scale
}
