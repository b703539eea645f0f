use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use shapepack_io::{DetachedNrrd, Format, gzip};

use super::batch::{self, Naming, Sizes};
use super::{Packed, check_options, describe};
use crate::args::DecodeArgs;
use crate::failure::usage;
use crate::formats::codec;
use crate::job::{Session, Target};
use crate::output;
use crate::terminal::Extent;

pub fn decode(session: &Session, args: &DecodeArgs) -> Result<()> {
    let naming = Naming::new(&args.destination, &args.inputs)?;
    let extension = args
        .destination
        .to
        .as_deref()
        .map(|to| to.trim_start_matches('.'));
    let model_name = extension
        .map(|extension| format!("x.{extension}").into())
        .or(args.destination.output.clone());
    let model_name =
        model_name.ok_or_else(|| usage("name the output with -o, or its format with --to"))?;
    let target = target(&model_name)?;
    batch::each(session, "decoding", &args.inputs, |job, path| {
        let (file, force) = (
            naming.output(path, extension.unwrap_or_default())?,
            session.common.force,
        );
        output::check(&file, force, &[path])?;
        let Packed { format, bytes } = Packed::read(path, job)?;
        // A flipped bit may spell another format: that is damage, not bad usage.
        let refuse = |error| {
            shapepack_wire::frame::Frame::parse_any(&bytes).map_or_else(Into::into, |_| error)
        };
        let codec = codec(format)?;
        let scope = codec.scope();
        check_options(job, format, scope.decode_options).map_err(refuse)?;
        if !scope.writes.contains(&target.kind()) {
            let (wanted, possible) = (describe(&[target.kind()]), describe(scope.writes));
            return Err(refuse(usage(format!(
                "a .{} file decodes to {possible}, not to {wanted}",
                format.extension()
            ))));
        }
        job.stage("decoding", Extent::Unknown);
        let mut beside = 0;
        let written = output::write(&file, force, |out| {
            let write = |out: &mut dyn Write| codec.decode(job, &bytes, &args.options, target, out);
            if let Some(data) = detached_data(&file, target) {
                output::check(&data, force, &[path])?;
                let name = data.file_name().unwrap_or_default().to_string_lossy();
                let write = |data: &mut dyn Write| write(&mut DetachedNrrd::new(out, data, &name)?);
                output::write(&data, force, write).map(|size| beside = size)
            } else if gzip::is_gzip_path(&model_name) {
                gzip::pack(out, write)
            } else {
                write(out)
            }
        })?;
        Ok(Sizes {
            read: bytes.len() as u64,
            written: written + beside,
        })
    })
}

/// Where the values go if `file` is a NRRD header.
fn detached_data(file: &Path, target: Target) -> Option<PathBuf> {
    let is_header = file.extension()?.eq_ignore_ascii_case("nhdr");
    (is_header && target == Target::Outside(Format::Nrrd)).then(|| file.with_extension("data"))
}

pub(super) fn target(name: &Path) -> Result<Target> {
    if name
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("topo"))
    {
        return Ok(Target::Topo);
    }
    Format::from_path(name).map(Target::Outside).ok_or_else(|| {
        usage("the output's format is not known; end its name in, or give --to, one of obj, ply, off, stl, wrl, topo, npy, nrrd, nii, json, vtu, stp")
    })
}
