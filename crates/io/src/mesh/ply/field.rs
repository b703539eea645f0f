//! How an attribute is written as properties.

use std::borrow::Cow;
use std::ops::Range;

use shapepack_geometry::{Attribute, Domain, Model, Offsets, Role, ScalarType, Values};

use super::attributes::{CORNER_LISTS, CORNER_PREFIX, usual_labels};
use super::{holds, word_of};
use crate::mesh::carried;
use crate::text::Printer;
use crate::{Context, Format};

/// A row longer than this is written as a list, unless its numbers have names.
const WIDEST_VECTOR: usize = 64;

pub fn length_type(given: Option<ScalarType>, longest: usize) -> ScalarType {
    let mut choices = given.into_iter().chain([ScalarType::U8, ScalarType::I32]);
    choices
        .find(|&scalar| !scalar.is_float() && holds(scalar, longest as i128))
        .unwrap_or(ScalarType::U32)
}

#[inline]
pub fn put(printer: &mut Printer, scalar: ScalarType, word: u64) {
    printer.low_bytes(word, scalar.size());
}

pub fn is_vector(attribute: &Attribute) -> bool {
    !usual_labels(attribute.role()).is_empty() && carried::plays(attribute, attribute.role())
}

/// An attribute as one list, or as a property for each number of its rows.
pub struct Field<'a> {
    attribute: Cow<'a, Attribute>,
    pub properties: Vec<String>,
    pub scalar: ScalarType,
    pub length: Option<ScalarType>,
}

impl<'a> Field<'a> {
    pub fn new(
        model: &Model,
        name: &str,
        attribute: Cow<'a, Attribute>,
        context: &mut Context,
    ) -> Self {
        let attribute = in_usual_form(&attribute).map_or(attribute, Cow::Owned);
        let (role, is_vector) = (attribute.role(), is_vector(&attribute));
        let longest = attribute
            .rows()
            .iter()
            .map(|row| row.len())
            .max()
            .unwrap_or(0);
        let mut field = Self {
            properties: vec![name.into()],
            scalar: held_type(attribute.values()),
            length: None,
            attribute,
        };
        let (attribute, labels) = (&*field.attribute, field.attribute.labels());
        let width = attribute
            .rows()
            .width()
            .or(is_vector.then_some(longest))
            .filter(|_| attribute.length_type().is_none() && role != Role::Opaque);
        match width.map(|width| {
            if attribute.rows().is_empty() {
                labels.len().max(1)
            } else {
                width
            }
        }) {
            _ if attribute.domain() == Domain::Corner => {
                let lengths = (0..model.face_count())
                    .map(|face| field.ranges(model, face).map(|row| row.len()).sum());
                field.length = Some(length_type(
                    attribute.length_type(),
                    lengths.max().unwrap_or(0),
                ));
                match CORNER_LISTS
                    .iter()
                    .find(|known| known.0 == role && is_vector)
                {
                    _ if attribute.length_type().is_some() => {}
                    Some(known) => field.properties = vec![known.1.into()],
                    None => field.properties = vec![format!("{CORNER_PREFIX}{name}")],
                }
            }
            Some(width @ 1..) if width == labels.len() => field.properties = labels.to_vec(),
            Some(1) => {}
            Some(width @ 2..=WIDEST_VECTOR) => {
                let usual = if is_vector { usual_labels(role) } else { &[] };
                let label = |part: usize| {
                    usual
                        .get(part)
                        .map_or_else(|| format!("{name}_{part}"), |&label| label.into())
                };
                field.properties = (0..width).map(label).collect();
            }
            _ => field.length = Some(length_type(attribute.length_type(), longest)),
        }
        if field.length.is_none() {
            carried::warn_of_gaps(attribute, Format::Ply, context);
        }
        field
    }

    /// Where the numbers of a record's list lie. A face lists those of its corners, or none.
    fn ranges(&self, model: &Model, record: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let elements = if self.attribute.domain() == Domain::Corner {
            model.loops().range(record)
        } else {
            record..record + 1
        };
        let ranges = elements.map(|element| self.attribute.range_of(element));
        let is_whole = ranges.clone().all(|range| range.is_some());
        ranges.flatten().filter(move |_| is_whole)
    }

    pub fn write(&self, model: &Model, record: usize, printer: &mut Printer) {
        let values = self.attribute.values();
        let word = |at| {
            if values.scalar_type() == ScalarType::F16 {
                word_of(self.scalar, values.get(at))
            } else {
                values.word(at)
            }
        };
        if let Some(length) = self.length {
            let ranges = self.ranges(model, record);
            put(
                printer,
                length,
                ranges.clone().map(|range| range.len() as u64).sum(),
            );
            ranges
                .flatten()
                .for_each(|at| put(printer, self.scalar, word(at)));
        } else {
            let given = self
                .attribute
                .range_of(record)
                .unwrap_or_default()
                .map(word);
            given
                .chain(std::iter::repeat(0))
                .take(self.properties.len())
                .for_each(|word| put(printer, self.scalar, word));
        }
    }
}

/// The values' own type, or the nearest that all PLY readers know if they fit it.
fn held_type(values: &Values) -> ScalarType {
    match values {
        Values::F16(_) => ScalarType::F32,
        Values::U64(all) if all.iter().all(|&value| u32::try_from(value).is_ok()) => {
            ScalarType::U32
        }
        Values::I64(all) if all.iter().all(|&value| i32::try_from(value).is_ok()) => {
            ScalarType::I32
        }
        _ => values.scalar_type(),
    }
}

/// A vector from another format as viewers expect it, if that loses nothing: colours as bytes,
/// and texture coordinates without a third that is always 0.
fn in_usual_form(attribute: &Attribute) -> Option<Attribute> {
    let Values::F64(values) = attribute.values() else {
        return None;
    };
    if !is_vector(attribute) || !attribute.labels().is_empty() || attribute.length_type().is_some()
    {
        return None;
    }
    let (rows, values): (_, Values) = match (attribute.role(), attribute.rows()) {
        (Role::Colour, rows) => {
            let scale = 255.0 / carried::full_brightness(attribute);
            let byte = |&value: &f64| {
                Some((value * scale).round() as u8).filter(|&byte| f64::from(byte) / scale == value)
            };
            (
                rows.clone(),
                values.iter().map(byte).collect::<Option<Vec<_>>>()?.into(),
            )
        }
        (Role::TexCoord, rows) if rows.width() == Some(3) => {
            let flat = |&[u, v, w]: &[f64; 3]| (w == 0.0).then_some([u, v]);
            let pairs = values
                .as_chunks()
                .0
                .iter()
                .map(flat)
                .collect::<Option<Vec<_>>>()?;
            (
                Offsets::uniform(rows.len(), 2),
                pairs.into_flattened().into(),
            )
        }
        _ => return None,
    };
    let table = Attribute::from_rows(
        attribute.name(),
        attribute.domain(),
        attribute.role(),
        rows,
        values,
    )
    .ok()?;
    match attribute.index() {
        Some(index) => table.with_index(index.to_vec()).ok(),
        None => Some(table),
    }
}
