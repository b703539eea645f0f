//! What a model's elements carry, one section an attribute: see `spec/topo-attributes.md`.

mod adjacency;
mod guide;
mod normals;
mod quantise;
mod texture;

use std::borrow::Cow;

use shapepack_geometry::{Attribute, Domain, Model, Role, ScalarType};
use shapepack_wire::column::{Column, Heading};
use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::frame::Frame;
use shapepack_wire::{Budget, parallel};

use crate::header::{self, ATTRIBUTE};
use crate::map::Sources;
use crate::{Error, Options, Result};
use guide::{ModelGuide, Surroundings};
use quantise::Quantisation;

/// How true to the original an attribute's numbers are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accuracy {
    /// Bit for bit.
    Exact,
    /// Each number lies within half a step of the original, before it is rounded to its type.
    #[non_exhaustive]
    Grid {
        /// The distance between the points of the grid.
        step: f64,
    },
    /// Each normal is a unit vector near the original's direction; a zero vector stays zero.
    #[non_exhaustive]
    Direction {
        /// The bound on the sine of the angle between the two.
        sine: f64,
    },
}

/// What a file says of one attribute.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AttributeHeader {
    /// The attribute's name.
    pub name: String,
    /// The kind of element that it describes.
    pub domain: Domain,
    /// What its rows mean.
    pub role: Role,
    /// The type of its numbers.
    pub scalar_type: ScalarType,
    /// How true they are.
    pub accuracy: Accuracy,
    /// The bytes that it takes.
    pub bytes: usize,
}

/// Lists the attributes of a whole file without decoding them.
pub fn read_attribute_headers(bytes: &[u8]) -> Result<Vec<AttributeHeader>> {
    header::parse(bytes)?
        .all(ATTRIBUTE)
        .map(|section| Ok(Opening::read(section)?.header))
        .collect()
}

/// The section of each attribute, for the model that the decoder will have.
pub(crate) fn encode(
    attributes: &[Attribute],
    decoded: &Model,
    sources: &Sources,
    options: &Options,
) -> Result<Vec<Vec<u8>>> {
    let surroundings = Surroundings::new(
        decoded,
        attributes
            .iter()
            .map(|attribute| (attribute.domain(), attribute.role())),
    );
    parallel::try_map(attributes, |attribute| {
        let moved = sources
            .of(attribute.domain())
            .map_or(Cow::Borrowed(attribute), |sources| {
                Cow::Owned(attribute.gather(sources))
            });
        let (starts, index) = (moved.rows().to_starts(), moved.index().map(<[u32]>::to_vec));
        let mut column = Column {
            names: moved.names(),
            codes: moved.codes(),
            starts,
            words: moved.values().words(),
            index,
        };
        let quantisation = Quantisation::choose(&moved, options);
        quantisation.apply(moved.values(), &mut column);
        let mut writer = Writer::new();
        quantisation.write(&mut writer);
        column.write(
            &mut writer,
            &mut ModelGuide::new(&surroundings, moved.domain(), moved.role(), &quantisation),
        )?;
        Ok(writer.into_vec())
    })
}

/// The attributes of `model`, which is in the decoder's own order.
pub(crate) fn decode(frame: &Frame, model: &Model, budget: &Budget) -> Result<Vec<Attribute>> {
    let openings: Vec<_> = frame
        .all(ATTRIBUTE)
        .map(Opening::read)
        .collect::<Result<_>>()?;
    let kinds = openings
        .iter()
        .map(|opening| (opening.header.domain, opening.header.role));
    Surroundings::charge(model, kinds.clone(), budget)?;
    let surroundings = Surroundings::new(model, kinds);
    parallel::try_map(
        openings,
        |Opening {
             header,
             quantisation,
             heading,
             mut rest,
         }| {
            let fits = header.domain == Domain::Whole
                || model.count(header.domain) == Some(heading.elements);
            Error::ensure(fits, "an attribute does not describe each element once")?;
            let mut guide =
                ModelGuide::new(&surroundings, header.domain, header.role, &quantisation);
            let mut column = Column::read(heading, &mut rest, &mut guide, budget)?;
            rest.finish()?;
            quantisation.undo(&mut column, budget)?;
            let Column {
                names,
                codes,
                starts,
                words,
                index,
            } = column;
            Attribute::from_arrays(names, codes, starts, words, index)
                .map_err(|error| Error::malformed(error.to_string()))
        },
    )
}

/// A section, read up to its rows.
struct Opening<'a> {
    header: AttributeHeader,
    quantisation: Quantisation,
    heading: Heading,
    rest: Reader<'a>,
}

impl<'a> Opening<'a> {
    fn read(section: &'a [u8]) -> Result<Self> {
        let mut rest = Reader::new(section);
        let (quantisation, heading) = (Quantisation::read(&mut rest)?, Heading::read(&mut rest)?);
        let [_, domain, role, _] = heading.codes;
        let header = AttributeHeader {
            name: heading.names[0].clone(),
            domain: Domain::from_code(domain)
                .ok_or_else(|| Error::malformed("an attribute has no known domain"))?,
            role: Role::from_code(role)
                .ok_or_else(|| Error::malformed("an attribute has no known role"))?,
            scalar_type: quantisation.scalar_type(&heading)?,
            accuracy: quantisation.accuracy(),
            bytes: section.len(),
        };
        Ok(Self {
            header,
            quantisation,
            heading,
            rest,
        })
    }
}
