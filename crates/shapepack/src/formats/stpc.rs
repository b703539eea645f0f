//! The commands on `.stpc` files.

use std::cmp::Reverse;
use std::io::Write;

use anyhow::{Result, bail};
use serde_json::Map;
use shapepack_io::{Kind, gzip};
use shapepack_part21::{Header, count_entities};
use shapepack_wire::frame;

use super::{Codec, Scope};
use crate::args::{DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::input::Input;
use crate::job::{Job, Target};
use crate::terminal::Extent;

pub struct Stpc;

impl Codec for Stpc {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[Kind::Step],
            writes: &[Kind::Step],
            encode_options: &[],
            decode_options: &[],
        }
    }

    fn encode(
        &self,
        job: &Job,
        input: Input,
        _: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let (step, was_gzipped) = read_step(job, input)?;
        // The text, its tables, and the two copies that the encoder's check makes.
        job.limits().budget().charge_each(step.len() as u64, 4)?;
        let packed = step_codec::encode(&step, &step_codec::Options::default())?;
        if was_gzipped {
            job.note("the STEP text is kept byte for byte, its gzip wrapping is not; decode to .stpZ for a new one");
        }
        let unparsed = step_codec::read_header(&packed)?.unparsed;
        if unparsed > 0 {
            job.note(format!(
                "{unparsed} bytes could not be parsed; they are stored exactly, as plain text"
            ));
        }
        Ok(out.write_all(&packed)?)
    }

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        _: &DecodeOptions,
        _: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        Ok(out.write_all(&step_codec::decode_with(bytes, job.limits())?)?)
    }

    fn info(&self, job: &Job, bytes: &[u8]) -> Result<Facts> {
        job.stage("decoding", Extent::Unknown);
        let step = step_codec::decode_with(bytes, job.limits())?;
        let (header, named) = (step_codec::read_header(bytes)?, Header::read(&step));
        let mut counts = Vec::from_iter(count_entities(&step));
        counts.sort_by_key(|&(_, count)| Reverse(count));
        let entities: Map<_, _> = counts
            .into_iter()
            .map(|(name, count)| (name, count.into()))
            .collect();
        let said = |text: String| (!text.trim().is_empty()).then_some(text);
        Ok(Facts::default()
            .with("schema", named.schemas)
            .with("exporter", said(named.preprocessor))
            .with("originating_system", said(named.originating_system))
            .with("time_stamp", said(named.time_stamp))
            .with("original_bytes", header.length)
            .with("unparsed_bytes", header.unparsed)
            .with("blocks", header.blocks)
            .with("instances", header.instances)
            .with("entities", entities))
    }

    fn section_name(&self, kind: frame::Kind) -> Option<&'static str> {
        step_codec::section_name(kind)
    }

    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts> {
        let step = step_codec::decode_with(bytes, job.limits())?;
        let facts = Facts::default().with("original_bytes", step.len());
        let Some(against) = against else {
            return Ok(facts);
        };
        let name = against.name().to_owned();
        let (original, _) = read_step(job, against)?;
        if original != step {
            let offset = step
                .iter()
                .zip(&original)
                .take_while(|(ours, theirs)| ours == theirs)
                .count();
            bail!("it differs from {name} at byte {offset}");
        }
        Ok(facts.with("identical", true))
    }
}

/// The text of a STEP file, and whether it was gzipped.
fn read_step(job: &Job, input: Input) -> Result<(Vec<u8>, bool)> {
    let mut context = job.context_for(&input);
    let bytes = input.into_bytes(job)?;
    if bytes.starts_with(b"PK\x03\x04") {
        bail!("it is a ZIP archive, as some .stpZ files are; unzip it first");
    }
    if !gzip::is_gzip(&bytes) {
        return Ok((bytes, false));
    }
    Ok((gzip::unpack(&bytes, &mut context)?.into_owned(), true))
}
