//! Whole files: the frame around the blocks.

use shapepack_wire::frame::{Format, Frame, FrameWriter, Kind};
use shapepack_wire::range::{Decoder, Encoder};
use shapepack_wire::{Error, Limits};

use crate::block::Block;
use crate::lanes::{MAX_LANES, in_lanes};
use crate::model::Printed;
use crate::plan::Plan;
use crate::source::Source;
use crate::{Header, Options, merge};

const VERSION: u8 = 1;
const BLOCK: Kind = Kind::required(1);
const ORDER: Kind = Kind::required(2);

/// Starting a block takes as long as decoding some thousand bytes, so a file may not have too many.
pub(crate) const LEAST_MEAN_BLOCK: u64 = 1 << 12;
/// Statements are numbered in 32 bits, and two in a row take 8 bytes at least.
const MAX_INPUT: u64 = 15 << 30;

/// The name that the specification gives a kind of section, if this version knows it.
pub fn section_name(kind: Kind) -> Option<&'static str> {
    kind.name_in(&[(BLOCK, "block"), (ORDER, "order")])
}

/// Compresses the bytes of a STEP file.
///
/// The result is decoded again and compared with `step` before it is returned.
///
/// # Errors
/// [`Error::InvalidInput`] if `step` does not begin with `ISO-10303-21` or is over 15 GiB. Whatever
/// follows that keyword is kept, well formed or not.
pub fn encode(step: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    options.check()?;
    if matches!(
        step,
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'I', 0, ..] | [0, b'I', ..]
    ) {
        return Err(Error::invalid_input(
            "the text is UTF-16, which ISO-10303-21 does not allow; save it as UTF-8",
        ));
    }
    if !shapepack_part21::is_part21(step) {
        return Err(Error::invalid_input(
            "not a STEP file: it does not begin with ISO-10303-21",
        ));
    }
    if step.len() as u64 > MAX_INPUT {
        return Err(Error::invalid_input(
            "a STEP file of more than 15 GiB is too large",
        ));
    }
    let packed = pack(step, options.block_size)?;
    if !decode_with(&packed, &Limits::NONE).is_ok_and(|restored| restored == step) {
        return Err(Error::invalid_input(
            "the encoder could not restore this file, which is a bug; please report it",
        ));
    }
    Ok(packed)
}

fn pack(step: &[u8], block_size: usize) -> Result<Vec<u8>, Error> {
    let plan = Plan::new(step, block_size);
    let header = Header {
        length: step.len() as u64,
        checksum: crc32fast::hash(step),
        instances: plan.census.instances,
        unparsed: plan.census.unparsed,
        blocks: plan.blocks.len() as u64,
    };
    let mut frame = FrameWriter::new(Format::Step, VERSION, header.write());
    let blocks = in_lanes(&plan.blocks, MAX_LANES, |block| {
        let pieces = block
            .pieces
            .iter()
            .map(|&piece| &plan.pieces[piece as usize]);
        Block::encode(&Source::new(step, pieces), &block.starts)
    })?;
    blocks
        .into_iter()
        .for_each(|block| frame.push(BLOCK, block));
    if plan.blocks.len() > 1 {
        let mut encoder = Encoder::new();
        let id = |block: usize, nth: usize| {
            plan.blocks[block]
                .pieces
                .get(nth)
                .map(|&piece| plan.pieces[piece as usize].id)
        };
        merge::code(&mut encoder, plan.blocks.len(), id, &plan.homes, |_, _| {})?;
        frame.push(ORDER, encoder.finish());
    }
    Ok(frame.into_vec())
}

/// Restores the bytes of a STEP file, within the default [`Limits`].
///
/// # Errors
/// If `bytes` are not a whole, undamaged `.stpc` file, or it needs more than the limits allow.
pub fn decode(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    decode_with(bytes, &Limits::default())
}

/// Restores the bytes of a STEP file, within `limits`.
///
/// # Errors
/// As [`decode`].
pub fn decode_with(bytes: &[u8], limits: &Limits) -> Result<Vec<u8>, Error> {
    let frame = Frame::parse(bytes, Format::Step, VERSION, &[BLOCK, ORDER])?;
    let header = Header::read(frame.header())?;
    let budget = limits.budget();
    // Several blocks are held beside the file that they are merged into.
    budget.charge_each(header.length, if header.blocks > 1 { 2 } else { 1 })?;
    Error::ensure(
        header.blocks <= 2 + header.length / LEAST_MEAN_BLOCK,
        "the file has too many blocks",
    )?;
    let blocks: Vec<_> = frame
        .all(BLOCK)
        .map(Block::parse)
        .collect::<Result<_, _>>()?;
    let length: u64 = blocks.iter().map(|block| block.length as u64).sum();
    let order = frame.at_most_one(ORDER)?;
    Error::ensure(
        blocks.len() as u64 == header.blocks && length == header.length && length > 0,
        "the blocks do not add up to the file",
    )?;
    Error::ensure(
        order.is_some() == (blocks.len() > 1),
        "the order of the blocks is missing or needless",
    )?;

    // A block at work needs some 30 times its length, and a tight limit should slow decoding, not stop it.
    let longest = blocks
        .iter()
        .map(|block| block.length as u64)
        .max()
        .unwrap_or(0);
    let lanes = (budget.remaining() / (40 * longest + (2 << 20))).clamp(1, MAX_LANES as u64);
    let mut printed = in_lanes(&blocks, lanes as usize, |block| block.decode(&budget))?;
    let step = match order {
        Some(order) => interleave(&printed, order, length as usize)?,
        None => printed.swap_remove(0).text,
    };
    Error::ensure(
        crc32fast::hash(&step) == header.checksum,
        "the restored file fails its checksum",
    )?;
    Ok(step)
}

fn interleave(blocks: &[Printed], order: &[u8], length: usize) -> Result<Vec<u8>, Error> {
    let (mut decoder, mut step) = (Decoder::new(order), Vec::with_capacity(length));
    let mut rests: Vec<&[u8]> = blocks.iter().map(|block| &block.text[..]).collect();
    let id = |block: usize, nth: usize| blocks[block].statements.get(nth).map(|&(id, _)| id);
    merge::code(&mut decoder, blocks.len(), id, &[], |block, nth| {
        let (statement, rest) = rests[block].split_at(blocks[block].statements[nth].1 as usize);
        step.extend_from_slice(statement);
        rests[block] = rest;
    })?;
    decoder.finish().map(|()| step)
}

/// Reads the header alone, so the rest of the file may be missing.
///
/// # Errors
/// If `bytes` do not begin with the undamaged header of a `.stpc` file.
pub fn read_header(bytes: &[u8]) -> Result<Header, Error> {
    Header::read(Frame::parse_header(bytes, Format::Step, VERSION)?.header())
}
