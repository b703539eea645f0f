//! A block's section: its length, its number of statements, its long texts and its coded stream.

use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::range::{Decoder, Encoder};
use shapepack_wire::{Budget, Error, Limits, dictionary};

use crate::model::{self, Outline, Printed};
use crate::source::Source;

/// The most bytes of text in a block.
const MAX_LENGTH: usize = 1 << 27;

pub(crate) struct Block<'a> {
    pub(crate) length: usize,
    statements: usize,
    rest: Reader<'a>,
}

impl<'a> Block<'a> {
    /// `starts` are the statements in the order in which the walk should start from them.
    pub(crate) fn encode(source: &Source, starts: &[u32]) -> Result<Vec<u8>, Error> {
        let outline = Outline {
            length: source.text.len(),
            statements: source.statements.len(),
            bulk: Vec::new(),
        };
        let (encoder, _, bulk) = model::code(
            Encoder::new(),
            outline,
            source,
            starts,
            &Limits::NONE.budget(),
        )?;
        let mut writer = Writer::new();
        dictionary::write(
            writer
                .count(source.text.len())
                .count(source.statements.len()),
            &bulk,
        );
        writer.raw(&encoder.finish());
        Ok(writer.into_vec())
    }

    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut rest = Reader::new(bytes);
        let length = rest.count(MAX_LENGTH)?;
        let statements = rest.count(length)?;
        Error::ensure(statements > 0, "a block is empty")?;
        Ok(Self {
            length,
            statements,
            rest,
        })
    }

    pub(crate) fn decode(&self, budget: &Budget) -> Result<Printed, Error> {
        let mut rest = self.rest.clone();
        Error::ensure(
            rest.clone().varint()? <= self.length as u64,
            "a block's long texts are longer than it",
        )?;
        budget.charge_items::<(u64, u32)>(self.statements as u64)?;
        let bulk = dictionary::read(&mut rest, budget)?;
        let outline = Outline {
            length: self.length,
            statements: self.statements,
            bulk,
        };
        let (decoder, printed, bulk) = model::code(
            Decoder::new(rest.rest()),
            outline,
            &Source::default(),
            &[],
            budget,
        )?;
        budget.release(bulk.len() as u64);
        decoder.finish().map(|()| printed)
    }
}
