//! The commands on `.topo` files.

mod compare;

use std::borrow::Cow;
use std::io::Write;

use anyhow::Result;
use shapepack_io::Kind;
use shapepack_wire::frame;
use topo_codec::{Accuracy, AttributeHeader, Header, Level, Method, Options, Positions, Precision};

use super::{Codec, Scope};
use crate::args::{self, DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::failure::usage;
use crate::input::Input;
use crate::job::{Job, Target};
use crate::terminal::Extent;

pub struct Topo;

impl Codec for Topo {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[Kind::Mesh, Kind::Step],
            writes: &[Kind::Mesh],
            encode_options: &[
                "bits",
                "step",
                "uv-bits",
                "normal-bits",
                "positions-only",
                "keep-order",
                "level",
                "method",
            ],
            decode_options: &["triangulate"],
        }
    }

    fn encode(
        &self,
        job: &Job,
        input: Input,
        given: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let options = options(given)?;
        let model = job.read_model(input)?;
        job.stage("encoding", Extent::Unknown);
        Ok(out.write_all(&topo_codec::encode(&model, &options)?)?)
    }

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        options: &DecodeOptions,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        let model = topo_codec::decode_with(bytes, job.limits())?;
        let model = if options.triangulate {
            model.triangulated()?
        } else {
            Cow::Borrowed(&model)
        };
        // Faces in the decoder's order would leave each of an OBJ's groups in many scraps.
        let regroups = !topo_codec::read_header(bytes)?.keep_order;
        job.write_model_in(job.context().with_regrouping(regroups), &model, target, out)
    }

    fn info(&self, _: &Job, bytes: &[u8]) -> Result<Facts> {
        let header = topo_codec::read_header(bytes)?;
        let mut facts = counts(&header)
            .with("method", header.method.name())
            .with("level", header.level.name())
            .with(
                "precision",
                if header.precision == Precision::Single {
                    "f32"
                } else {
                    "f64"
                },
            );
        match header.positions {
            Positions::Quantised { step, bits, .. } => facts
                .add("positions", "quantised")
                .add("bits", bits)
                .add("step", step),
            _ => facts.add("positions", "exact"),
        };
        let attributes: Vec<_> = topo_codec::read_attribute_headers(bytes)?
            .iter()
            .map(describe)
            .collect();
        Ok(facts
            .with("keep_order", header.keep_order)
            .with("attributes", attributes))
    }

    fn section_name(&self, kind: frame::Kind) -> Option<&'static str> {
        topo_codec::section_name(kind)
    }

    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts> {
        let (header, model) = (
            topo_codec::read_header(bytes)?,
            topo_codec::decode_with(bytes, job.limits())?,
        );
        let mut facts = counts(&header);
        if let Some(original) = against {
            facts.extend(compare::compare(
                job,
                &job.read_model(original)?,
                &model,
                bytes,
            )?);
        }
        Ok(facts)
    }
}

fn describe(attribute: &AttributeHeader) -> Facts {
    let facts = Facts::default()
        .with("name", attribute.name.as_str())
        .with("on", attribute.domain.name())
        .with("type", attribute.scalar_type.name())
        .with("bytes", attribute.bytes);
    match attribute.accuracy {
        Accuracy::Grid { step, .. } => facts.with("step", step),
        Accuracy::Direction { sine, .. } => facts.with("max_sine", sine),
        _ => facts,
    }
}

fn counts(header: &Header) -> Facts {
    Facts::default()
        .with("vertices", header.vertices)
        .with("edges", header.edges)
        .with("faces", header.faces)
        .with("corners", header.corners)
}

fn options(given: &EncodeOptions) -> Result<Options> {
    let mut options = Options::default()
        .with_keep_order(given.keep_order)
        .with_positions_only(given.positions_only);
    options.bits = given.bits.map(u32::from);
    options.step = given.step;
    options.uv_bits = given.uv_bits.map(u32::from);
    options.normal_bits = given.normal_bits.map(u32::from);
    options.level = if given.level == Some(args::Level::Fast) {
        Level::Fast
    } else {
        Level::Small
    };
    options.method = match given.method {
        None | Some(args::Method::Degree) => Method::Degree,
        Some(args::Method::Surgery) => Method::Surgery,
        Some(_) => return Err(usage("--method of a .topo file is degree or surgery")),
    };
    Ok(options)
}
