//! Fields, loose vertices and the user's hyperplanes.

use std::sync::OnceLock;

use byteorder::{ByteOrder, LittleEndian};
use shapepack_geometry::{Attribute, Cells, Domain, Role, Values};
use shapepack_wire::column::{Column, Guide, Heading, NONE, Neighbours, SLOTS, Sequence};
use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::frame::Frame;
use shapepack_wire::{Budget, Error};

use crate::header::{self, Header};

/// Earlier vertices or cells whose values are likely to be near; the rest are [`NONE`].
type Slots = [u32; SLOTS];

/// The vertices before it in a cell that guide a vertex.
const REACH: usize = 3;

/// The neighbours of the vertices and cells of a complex, found when a field needs them.
pub(crate) struct Guides<'a> {
    cells: &'a Cells,
    vertices: usize,
    of_vertex: OnceLock<Vec<Slots>>,
    of_cell: OnceLock<Vec<Slots>>,
}

impl<'a> Guides<'a> {
    pub(crate) fn new(cells: &'a Cells, vertices: usize) -> Self {
        Self {
            cells,
            vertices,
            of_vertex: OnceLock::new(),
            of_cell: OnceLock::new(),
        }
    }

    pub(crate) fn write(&self, field: &Attribute) -> Result<Vec<u8>, Error> {
        match self.slots(field.domain()) {
            Some(slots) => write(field, &mut Neighbours(|element: usize| slots[element])),
            None => write(field, &mut Sequence),
        }
    }

    pub(crate) fn read(&self, section: &[u8], budget: &Budget) -> Result<Attribute, Error> {
        let mut reader = Reader::new(section);
        let heading = Heading::read(&mut reader)?;
        match Domain::from_code(heading.codes[1]).and_then(|domain| self.slots(domain)) {
            Some(slots) => {
                Error::ensure(
                    heading.elements == slots.len(),
                    "a field has the wrong length",
                )?;
                read(
                    heading,
                    reader,
                    &mut Neighbours(|element: usize| slots[element]),
                    budget,
                )
            }
            None => read(heading, reader, &mut Sequence, budget),
        }
    }

    /// Pays for the neighbours of every vertex and cell.
    pub(crate) fn charge(&self, budget: &Budget) -> Result<(), Error> {
        budget.charge_items::<(Slots, u32)>(self.vertices as u64 + self.cells.len() as u64)?;
        Ok(())
    }

    fn slots(&self, domain: Domain) -> Option<&[Slots]> {
        match domain {
            Domain::Vertex => Some(self.of_vertex.get_or_init(|| self.vertex_slots())),
            Domain::Cell => Some(self.of_cell.get_or_init(|| self.cell_slots())),
            _ => None,
        }
    }

    fn vertex_slots(&self) -> Vec<Slots> {
        let mut all = vec![[NONE; SLOTS]; self.vertices];
        for cell in self.cells.iter() {
            let sorted = cell.sorted_vertices();
            for (place, &vertex) in sorted.iter().enumerate() {
                for &earlier in sorted[..place].iter().rev().take(REACH) {
                    add(&mut all[vertex as usize], earlier);
                }
            }
        }
        all
    }

    fn cell_slots(&self) -> Vec<Slots> {
        let (mut latest, mut found) = (vec![NONE; self.vertices], Vec::new());
        let slots = self.cells.iter().map(|cell| {
            let replace =
                |&v: &u32| std::mem::replace(&mut latest[v as usize], cell.index() as u32);
            found.extend(
                cell.vertices()
                    .iter()
                    .map(replace)
                    .filter(|&other| other != NONE),
            );
            found.sort_unstable();
            let mut slots = [NONE; SLOTS];
            found
                .drain(..)
                .rev()
                .for_each(|other| add(&mut slots, other));
            slots
        });
        slots.collect()
    }
}

/// Adds a neighbour that is not there yet, if there is room.
fn add(slots: &mut Slots, neighbour: u32) {
    if let Some(slot) = slots
        .iter_mut()
        .find(|slot| **slot == neighbour || **slot == NONE)
    {
        *slot = neighbour;
    }
}

fn write(field: &Attribute, guide: &mut impl Guide) -> Result<Vec<u8>, Error> {
    let column = Column {
        names: field.names(),
        codes: field.codes(),
        starts: field.rows().to_starts(),
        words: field.values().words(),
        index: field.index().map(<[u32]>::to_vec),
    };
    let mut writer = Writer::new();
    column.write(&mut writer, guide)?;
    Ok(writer.into_vec())
}

fn read(
    heading: Heading,
    mut reader: Reader,
    guide: &mut impl Guide,
    budget: &Budget,
) -> Result<Attribute, Error> {
    let Column {
        names,
        codes,
        starts,
        words,
        index,
    } = Column::read(heading, &mut reader, guide, budget)?;
    reader.finish()?;
    Attribute::from_arrays(names, codes, starts, words, index)
        .map_err(|error| Error::malformed(error.to_string()))
}

pub(crate) fn write_points(coordinates: Vec<f64>, dimension: usize) -> Result<Vec<u8>, Error> {
    let points = Attribute::new("", Domain::Whole, Role::Generic, dimension, coordinates);
    write(
        &points
            .map_err(|_| Error::invalid_input("there are too many vertices outside all cells"))?,
        &mut Sequence,
    )
}

pub(crate) fn read_points(
    section: &[u8],
    header: &Header,
    budget: &Budget,
) -> Result<Vec<f64>, Error> {
    let mut reader = Reader::new(section);
    let points = read(Heading::read(&mut reader)?, reader, &mut Sequence, budget)?;
    let fits = points.len() == header.loose_vertices
        && points.rows().width() == Some(header.dimension)
        && points.index().is_none();
    match points.values() {
        Values::F64(coordinates) if fits => Ok(coordinates.clone()),
        _ => Err(Error::malformed(
            "the loose vertices are not rows of coordinates",
        )),
    }
}

pub(crate) fn write_hyperplanes(coefficients: &[f64]) -> Vec<u8> {
    let mut bytes = vec![0; size_of_val(coefficients)];
    LittleEndian::write_f64_into(coefficients, &mut bytes);
    bytes
}

pub(crate) fn read_hyperplanes(
    header: &Header,
    frame: &Frame<'_>,
    budget: &Budget,
) -> Result<Vec<f64>, Error> {
    let bytes = frame.at_most_one(header::HYPERPLANES)?.unwrap_or_default();
    let count = header.hyperplanes as u64 * (header.dimension as u64 + 1);
    Error::ensure(
        bytes.len() as u64 == 8 * count,
        "the hyperplanes have the wrong length",
    )?;
    let mut coefficients = budget.vec(count, 0.0)?;
    LittleEndian::read_f64_into(bytes, &mut coefficients);
    Ok(coefficients)
}
