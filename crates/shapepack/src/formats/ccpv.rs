//! The commands on `.ccpv` files.

mod compare;
mod query;

use std::io::Write;

use anyhow::{Context as _, Result, anyhow};
use ccpv_codec::{CellComplex, ComplexError, Domain, Header, Layout, Options};
use shapepack_io::Kind;
use shapepack_wire::frame;

use super::{Codec, Scope};
use crate::args::{self, DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::input::Input;
use crate::job::{Job, Target};

pub struct Ccpv;

impl Codec for Ccpv {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[Kind::Complex, Kind::Mesh],
            writes: &[Kind::Complex, Kind::Mesh],
            encode_options: &["bits", "positions-only", "keep-order", "split", "layout"],
            decode_options: &[],
        }
    }

    fn encode(
        &self,
        job: &Job,
        input: Input,
        given: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let options = Options::default()
            .with_bits(given.bits.map(u32::from))
            .with_positions_only(given.positions_only)
            .with_keep_order(given.keep_order)
            .with_split(given.split)
            .with_layout(match given.layout {
                Some(args::Layout::Records) => Layout::Records,
                Some(args::Layout::Walk) | None => Layout::Walk,
            });
        let complex = read(job, input, options.split)?;
        let bytes = ccpv_codec::encode(&complex, &options)?;
        let (before, after) = (
            complex.cells().len(),
            ccpv_codec::read_header(&bytes)?.cells,
        );
        if options.split && after > before {
            job.note(format!("splitting made {after} cells of {before}"));
        }
        Ok(out.write_all(&bytes)?)
    }

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        _: &DecodeOptions,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        let complex = ccpv_codec::decode_with(bytes, job.limits())?;
        if let (Target::Outside(format), Kind::Complex) = (target, target.kind()) {
            let mut context = job.context();
            let written = shapepack_io::write_complex(&complex, format, out, &mut context);
            job.pass_on(&mut context);
            return Ok(written?);
        }
        let model = complex.to_model().context(
            "a mesh format holds polygons and segments in up to three dimensions; write .vtu or .json",
        )?;
        if !complex.hyperplanes().is_empty() {
            job.warn("a mesh format cannot hold the hyperplanes");
        }
        if complex
            .cells()
            .iter()
            .any(|cell| cell.dimension() == Some(0))
        {
            job.warn("cells that are points are written as vertices, without their fields");
        }
        job.write_model(&model, target, out)
    }

    fn info(&self, _: &Job, bytes: &[u8]) -> Result<Facts> {
        let header = ccpv_codec::read_header(bytes)?;
        Ok(counts(&header)
            .with("hyperplanes", header.hyperplanes)
            .with("layout", header.options.layout.name())
            .with("exact", header.grid.is_none())
            .with("bits", header.options.bits)
            .with("step", header.grid.as_ref().map(|grid| grid.step()))
            .with("keep_order", header.options.keep_order)
            .with("positions_only", header.options.positions_only)
            .with("split", header.options.split))
    }

    fn section_name(&self, kind: frame::Kind) -> Option<&'static str> {
        ccpv_codec::section_name(kind)
    }

    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts> {
        let complex = ccpv_codec::decode_with(bytes, job.limits())?;
        let header = ccpv_codec::read_header(bytes)?;
        let names: Vec<&str> = complex
            .attributes()
            .iter()
            .map(|field| field.name())
            .collect();
        let mut facts = counts(&header).with("fields", names);
        if let Some(input) = against {
            let original = read(job, input, header.options.split)?;
            facts.extend(compare::compare(&header, &complex, &original)?);
        }
        Ok(facts)
    }

    fn query(&self, job: &Job, bytes: &[u8], question: &[String]) -> Result<String> {
        query::answer(bytes, question, job.limits())
    }
}

fn counts(header: &Header) -> Facts {
    Facts::default()
        .with("dimension", header.dimension)
        .with("vertices", header.vertices)
        .with("cells", header.cells)
        .with("elements", header.elements)
}

/// Reads a complex, or a mesh as one. Only `split` lets a face have holes or touch itself.
fn read(job: &Job, input: Input, split: bool) -> Result<CellComplex> {
    if input.format()?.kind() == Kind::Complex {
        return job.read_with(input, shapepack_io::read_complex);
    }
    let model = job.read_model(input)?;
    for attribute in model
        .attributes()
        .iter()
        .filter(|attribute| attribute.domain() == Domain::Corner)
    {
        job.warn(format!(
            "a complex cannot hold {:?}, which is on the corners of faces",
            attribute.name()
        ));
    }
    match CellComplex::from_model(&model) {
        Err(ComplexError::Malformed { .. }) if split => {
            Ok(CellComplex::from_model(&*model.triangulated()?)?)
        }
        Err(error @ ComplexError::Malformed { .. }) => {
            Err(anyhow!("{error}; --split cuts the faces into triangles"))
        }
        other => Ok(other?),
    }
}
