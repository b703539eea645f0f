//! Compares a decoded model with its original, however either is numbered.
//!
//! Each element gets a fingerprint of its position and its surroundings (colour refinement), and
//! the two models must have the same fingerprints as often.

use anyhow::{Result, ensure};
use shapepack_geometry::{Attribute, Domain, Model, Role};
use topo_codec::{Header, Positions};

use crate::facts::Facts;
use crate::job::Job;

/// Fingerprints see this many faces or edges far, to tell coincident vertices apart.
const ROUNDS: usize = 8;

pub fn compare(job: &Job, original: &Model, decoded: &Model, header: &Header) -> Result<Facts> {
    let domains = [
        (Domain::Vertex, "vertices"),
        (Domain::Face, "faces"),
        (Domain::Corner, "corners"),
        (Domain::Edge, "edges"),
    ];
    for (domain, name) in domains {
        let [before, after] = [original, decoded].map(|model| model.count(domain).unwrap_or(0));
        ensure!(
            before == after,
            "it has {after} {name}, and the original has {before}"
        );
    }
    let stored: Vec<_> = original
        .positions()
        .iter()
        .map(|&position| header.stored_position(position))
        .collect();
    let moves = original
        .positions()
        .as_flattened()
        .iter()
        .zip(stored.as_flattened());
    let error = moves.fold(0.0, |most, (before, after)| {
        (before - after).abs().max(most)
    });
    let largest = stored
        .as_flattened()
        .iter()
        .fold(0.0, |most, value| value.abs().max(most));
    let bound = match header.positions {
        Positions::Quantised { step, .. } => step / 2.0,
        _ => 0.0,
    };
    let rounding = 4.0 * f64::EPSILON * (largest + bound);
    ensure!(
        error <= bound + rounding,
        "a vertex of the original lies {error:e} off the file's grid, over the bound of {bound:e}"
    );

    let mut prints = [Prints::new(&stored), Prints::new(decoded.positions())];
    let strays = differences(&prints[0].vertices, &prints[1].vertices);
    ensure!(
        strays == 0,
        "{strays} vertices of the original are missing, or further off than {bound:e}"
    );
    let mut distinct = 0;
    for _ in 0..ROUNDS {
        let before = std::mem::replace(&mut distinct, prints[0].distinct());
        prints[0].refine(original);
        prints[1].refine(decoded);
        for (domain, name) in domains.into_iter().cycle().skip(1).take(domains.len()) {
            let strays = differences(prints[0].of(domain), prints[1].of(domain));
            ensure!(
                strays == 0,
                "{strays} {name} of the original are missing, or joined differently"
            );
        }
        if distinct == before || distinct == stored.len() {
            break;
        }
    }
    let attributes = compare_attributes(job, [original, decoded], &prints)?;
    Ok(Facts::default()
        .with("topology", "same")
        .with("max_error", error)
        .with("bound", bound)
        .with("attributes", attributes))
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    let product = u128::from(product as u64 ^ (product >> 64) as u64 ^ b) * 0xbf58_476d_1ce4_e5b9;
    product as u64 ^ (product >> 64) as u64
}

fn sorted(prints: &[u64]) -> Vec<u64> {
    let mut prints = prints.to_vec();
    prints.sort_unstable();
    prints
}

/// How many of `wanted` have no partner in `found`.
fn differences(wanted: &[u64], found: &[u64]) -> usize {
    let mut found = sorted(found).into_iter().peekable();
    let lacks_partner = |print: &u64| {
        while found.next_if(|other| other < print).is_some() {}
        found.next_if_eq(print).is_none()
    };
    sorted(wanted).into_iter().filter(lacks_partner).count()
}

#[derive(Default)]
struct Prints {
    vertices: Vec<u64>,
    edges: Vec<u64>,
    faces: Vec<u64>,
    corners: Vec<u64>,
}

impl Prints {
    fn new(positions: &[[f64; 3]]) -> Self {
        let print = |position: &[f64; 3]| {
            position
                .iter()
                .fold(0, |print, value| mix(print, value.to_bits()))
        };
        Self {
            vertices: positions.iter().map(print).collect(),
            ..Self::default()
        }
    }

    fn of(&self, domain: Domain) -> &[u64] {
        match domain {
            Domain::Vertex => &self.vertices,
            Domain::Edge => &self.edges,
            Domain::Face => &self.faces,
            Domain::Corner => &self.corners,
            _ => &[],
        }
    }

    fn distinct(&self) -> usize {
        sorted(&self.vertices).chunk_by(u64::eq).count()
    }

    /// Lets each element see one step further. Sums keep the result free of any order.
    fn refine(&mut self, model: &Model) {
        let vertex = |at: u32| self.vertices[at as usize];
        self.edges.resize(model.edges().len(), 0);
        self.corners.resize(model.corners().len(), 0);
        self.edges
            .iter_mut()
            .zip(model.edges())
            .for_each(|(print, &[from, to])| *print = mix(mix(*print, vertex(from)), vertex(to)));
        self.faces.clear();
        for (face, loops) in model.faces().iter().enumerate() {
            let mut whole = 0u64;
            for at in loops.clone() {
                let (range, mut sum) = (model.loops().range(at), u64::from(at == loops.start));
                for (corner, next) in range.clone().zip(range.clone().cycle().skip(1)) {
                    let used = model
                        .corner_edges()
                        .get(corner)
                        .and_then(|used| Some((used.edge()?, used.is_reversed())));
                    let edge = used.map_or(0, |(edge, reversed)| {
                        mix(self.edges[edge as usize], reversed.into())
                    });
                    self.corners[corner] = mix(
                        mix(
                            vertex(model.corners()[corner]),
                            vertex(model.corners()[next]),
                        ),
                        edge,
                    );
                    sum = sum.wrapping_add(self.corners[corner]);
                }
                self.corners[range]
                    .iter_mut()
                    .for_each(|print| *print = mix(*print, sum));
                whole = whole.wrapping_add(mix(sum, 0));
            }
            self.corners[model.face_corners(face)]
                .iter_mut()
                .for_each(|print| *print = mix(*print, whole));
            self.faces.push(whole);
        }
        let add = |prints: &mut [u64], at: u32, print: u64| {
            prints[at as usize] = prints[at as usize].wrapping_add(print)
        };
        for (corner, &print) in self.corners.iter().enumerate() {
            add(&mut self.vertices, model.corners()[corner], print);
            if let Some(edge) = model
                .corner_edges()
                .get(corner)
                .and_then(|used| used.edge())
            {
                add(&mut self.edges, edge, print);
            }
        }
        for (&print, &[from, to]) in self.edges.iter().zip(model.edges()) {
            add(&mut self.vertices, from, mix(print, 0));
            add(&mut self.vertices, to, mix(print, 1));
        }
    }
}

/// What became of each attribute of the original. Only those that can be quantised may differ.
fn compare_attributes(
    job: &Job,
    [original, decoded]: [&Model; 2],
    prints: &[Prints; 2],
) -> Result<Vec<Facts>> {
    if decoded.attributes().is_empty() && !original.attributes().is_empty() {
        job.warn("it holds none of the original's attributes, as after --positions-only");
        return Ok(Vec::new());
    }
    let (before, after) = (original.attributes(), decoded.attributes());
    ensure!(
        before.len() == after.len(),
        "it has {} attributes, and the original has {}",
        after.len(),
        before.len()
    );
    let compare = |(before, after): (&Attribute, &Attribute)| {
        let name = before.name();
        let alike = (name, before.domain(), before.role(), before.len())
            == (after.name(), after.domain(), after.role(), after.len());
        let error = alike
            .then(|| largest_change([before, after], prints))
            .flatten();
        let may_move = matches!(before.role(), Role::TexCoord | Role::Normal);
        ensure!(
            error.is_some_and(|error| error == 0.0 || may_move),
            "attribute {name:?} differs from the original's"
        );
        Ok(Facts::default().with("name", name).with("max_error", error))
    };
    before.iter().zip(after).map(compare).collect()
}

/// The largest change of a number, or `None` if rows differ in length. Elements that no
/// fingerprint tells apart are paired in the order of their rows.
fn largest_change(attributes: [&Attribute; 2], prints: &[Prints; 2]) -> Option<f64> {
    let [before, after] = [0, 1].map(|side| {
        let (attribute, prints) = (attributes[side], prints[side].of(attributes[side].domain()));
        let print = |element: usize| prints.get(element).copied().unwrap_or(element as u64);
        let words = |element: usize| {
            attribute
                .range_of(element)
                .into_iter()
                .flatten()
                .map(|at| attribute.values().word(at))
        };
        let mut order: Vec<usize> = (0..attribute.len()).collect();
        order.sort_unstable_by(|&a, &b| {
            print(a).cmp(&print(b)).then_with(|| words(a).cmp(words(b)))
        });
        order
            .into_iter()
            .map(move |element| attribute.range_of(element))
    });
    let (values, mut largest) = (attributes.map(Attribute::values), 0.0f64);
    for (before, after) in before.zip(after) {
        if before.as_ref().map(ExactSizeIterator::len) != after.as_ref().map(ExactSizeIterator::len)
        {
            return None;
        }
        for (before, after) in before
            .into_iter()
            .flatten()
            .zip(after.into_iter().flatten())
        {
            if values[0].word(before) != values[1].word(after) {
                let change = (values[0].get(before) - values[1].get(after)).abs();
                largest = largest.max(change).max(f64::MIN_POSITIVE);
            }
        }
    }
    Some(largest)
}
