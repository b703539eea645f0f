use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, bail};
use shapepack_geometry::Values;
use shapepack_io::{Kind, VolumeReader};
use shapepack_wire::frame::Format;

use super::batch::{self, Naming, Sizes};
use super::{check_options, describe};
use crate::args::{Destination, EncodeArgs, Method};
use crate::failure::usage;
use crate::formats::codec;
use crate::input::Input;
use crate::job::{Job, Session, is_stream, name_of};
use crate::output;
use crate::terminal::Extent;

pub fn encode(session: &Session, args: &EncodeArgs) -> Result<()> {
    let (naming, asked) = (
        Naming::new(&args.destination, &args.inputs)?,
        asked_format(&args.destination)?,
    );
    batch::each(session, "encoding", &args.inputs, |job, path| {
        let mut input = Input::open(path, job)?;
        let source = input.format()?;
        let format = asked.map_or_else(|| suitable_format(job, &mut input, args), Ok)?;
        let (codec, force) = (codec(format)?, session.common.force);
        let scope = codec.scope();
        check_options(job, format, scope.encode_options)?;
        if !scope.reads.contains(&source.kind()) {
            bail!(
                "a .{} file is made from {}, not from {source}",
                format.extension(),
                describe(scope.reads)
            );
        }
        let target = naming.output(path, format.extension())?;
        output::check(&target, force, &[path])?;
        output::check_binary(&target, force)?;
        job.stage("encoding", Extent::Unknown);
        let (length, meter) = (input.length(), input.meter());
        let written = output::write_durably(&target, force, |out| {
            codec.encode(job, input, &args.options, out)
        })?;
        let sizes = Sizes {
            read: length.unwrap_or(meter.load(Relaxed)),
            written,
        };
        let line = format!("{} -> {}: {}", job.name, name_of(&target), sizes.describe());
        session.terminal.summarise(&line, !is_stream(&target))?;
        Ok(sizes)
    })
}

/// The format that `--to` or the output's extension names.
fn asked_format(destination: &Destination) -> Result<Option<Format>> {
    let named = destination
        .output
        .as_deref()
        .and_then(Path::extension)
        .map(|extension| extension.to_string_lossy());
    let Some(extension) = destination.to.as_deref().or(named.as_deref()) else {
        return Ok(None);
    };
    let extension = extension.trim_start_matches('.');
    let found = Format::ALL
        .iter()
        .find(|format| extension.eq_ignore_ascii_case(format.extension()));
    found.map(|&format| Some(format)).ok_or_else(|| {
        usage(format!("encode writes .topo, .bspl, .latp, .ccpv or .stpc, not .{extension}; --to names one for any output"))
    })
}

/// The format for an input whose output does not name one.
fn suitable_format(job: &Job, input: &mut Input, args: &EncodeArgs) -> Result<Format> {
    let any = |options: &[&str]| options.iter().any(|option| job.is_given(option));
    let implicit = any(&["tolerance", "spacing", "size", "resolution", "alpha"])
        || matches!(
            args.options.method,
            Some(Method::Predict | Method::Haar | Method::Uniform)
        );
    Ok(match input.format()?.kind() {
        Kind::Mesh if job.is_given("resolution") => Format::Bspline,
        Kind::Mesh if any(&["layout", "split"]) => Format::Ccpv,
        Kind::Mesh => Format::Topo,
        Kind::Volume if any(&["threshold", "neighbourhood"]) => Format::Lattice,
        Kind::Volume if implicit || has_fractions(job, input)? => Format::Bspline,
        Kind::Volume => Format::Lattice,
        Kind::Complex => Format::Ccpv,
        _ => Format::Step,
    })
}

/// Whether a volume holds anything but whole numbers, which are labels and must not be rounded.
pub(super) fn has_fractions(job: &Job, input: &mut Input) -> Result<bool> {
    // Its warnings are dropped, as the codec's own reading gives them again.
    let (format, mut context) = (input.format()?, job.context_for(input));
    if format == shapepack_io::Format::Sdf {
        return Ok(true);
    }
    let mut reader = VolumeReader::new(input.preview(job)?, format, &mut context)?;
    let mut slab = Values::new(reader.info().element);
    while reader.info().element.is_float() && reader.read_slab(1, &mut slab)? > 0 {
        // NaN and infinity have no whole value either.
        if (0..slab.len()).any(|at| slab.get(at).fract() != 0.0) {
            return Ok(true);
        }
    }
    Ok(false)
}
