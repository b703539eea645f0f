//! The commands that read a packed file and print what they find.

use anyhow::{Context, Result};
use shapepack_wire::frame::{Frame, Kind};

use super::Packed;
use super::batch::{self, Sizes};
use crate::args::{InfoArgs, QueryArgs, VerifyArgs};
use crate::facts::Facts;
use crate::failure::usage;
use crate::formats::{Codec, codec};
use crate::input::Input;
use crate::job::{Session, name_of};
use crate::terminal::{Extent, printable};

pub fn info(session: &Session, args: &InfoArgs) -> Result<()> {
    batch::each(
        session,
        "reading",
        std::slice::from_ref(&args.file),
        |job, path| {
            let Packed { format, bytes } = Packed::read(path, job)?;
            let (frame, codec) = (Frame::parse_any(&bytes)?, codec(format)?);
            let mut facts = Facts::default()
                .with("format", format.extension())
                .with("version", frame.version())
                .with("bytes", bytes.len());
            facts.extend(codec.info(job, &bytes)?);
            facts.add("sections", sections(&frame, codec));
            session.terminal.print(&if args.json {
                facts.to_json()
            } else {
                facts.to_text()
            })?;
            Ok(Sizes::default())
        },
    )
}

/// The number and the bytes of the sections of each kind.
fn sections(frame: &Frame, codec: &dyn Codec) -> Vec<Facts> {
    let mut kinds: Vec<(Kind, usize, usize)> = Vec::new();
    for section in frame.sections() {
        match kinds.iter_mut().find(|(kind, ..)| *kind == section.kind) {
            Some((_, count, bytes)) => (*count, *bytes) = (*count + 1, *bytes + section.size),
            None => kinds.push((section.kind, 1, section.size)),
        }
    }
    let describe = |(kind, count, bytes): (Kind, usize, usize)| {
        let name = codec.section_name(kind);
        let name = name.map_or_else(|| format!("unknown {}", kind.number()), str::to_owned);
        Facts::default()
            .with("name", name)
            .with("bytes", bytes)
            .with("count", count)
    };
    kinds.into_iter().map(describe).collect()
}

pub fn verify(session: &Session, args: &VerifyArgs) -> Result<()> {
    if args.against.is_some() && args.files.len() > 1 {
        return Err(usage("--against goes with one file"));
    }
    batch::each(session, "verifying", &args.files, |job, path| {
        let Packed { format, bytes } = Packed::read(path, job)?;
        let against = args
            .against
            .as_deref()
            .map(|path| Input::open(path, job).context(name_of(path)))
            .transpose()?;
        job.stage("verifying", Extent::Unknown);
        let facts = codec(format)?.verify(job, &bytes, against)?;
        if !session.common.quiet {
            let details = if args.files.len() == 1 {
                facts.to_text()
            } else {
                String::new()
            };
            session
                .terminal
                .print(&format!("{details}{}: ok\n", printable(&job.name)))?;
        }
        Ok(Sizes::default())
    })
}

pub fn query(session: &Session, args: &QueryArgs) -> Result<()> {
    batch::each(
        session,
        "reading",
        std::slice::from_ref(&args.file),
        |job, path| {
            let Packed { format, bytes } = Packed::read(path, job)?;
            job.stage("querying", Extent::Unknown);
            session
                .terminal
                .print(&codec(format)?.query(job, &bytes, &args.question)?)?;
            Ok(Sizes::default())
        },
    )
}
