//! The commands, as far as they are the same for every format.

mod batch;
#[cfg(feature = "db")]
mod db;
mod decode;
mod encode;
mod inspect;
mod view;

#[cfg(feature = "db")]
pub use db::db;
pub use decode::decode;
pub use encode::encode;
pub use inspect::{info, query, verify};
pub use view::view;

use std::path::Path;

use anyhow::Result;
use shapepack_io::Kind;
use shapepack_wire::frame::{Format, Frame};

use crate::failure::usage;
use crate::input::Input;
use crate::job::Job;

/// A file of one of our formats, read whole.
struct Packed {
    format: Format,
    bytes: Vec<u8>,
}

impl Packed {
    fn read(path: &Path, job: &Job) -> Result<Self> {
        let input = Input::open(path, job)?;
        let format = input.packed();
        if format.is_none()
            && let Ok(format) = input.format()
        {
            anyhow::bail!("not a shapepack file, but {format}; shapepack encode packs it");
        }
        let bytes = input.into_bytes(job)?;
        // With no format at its start, parsing says what the trouble is.
        let format =
            format.map_or_else(|| Frame::parse_any(&bytes).map(|frame| frame.format()), Ok)?;
        Ok(Self { format, bytes })
    }
}

/// Refuses an option on the command line that `format` does not take.
fn check_options(job: &Job, format: Format, known: &[&str]) -> Result<()> {
    match job
        .session
        .given
        .iter()
        .find(|option| !known.contains(&option.as_str()))
    {
        Some(option) => Err(usage(format!(
            "--{option} does not apply to .{} files",
            format.extension()
        ))),
        None => Ok(()),
    }
}

/// `kinds` in words, such as "a mesh or a volume".
fn describe(kinds: &[Kind]) -> String {
    let word = |kind: &Kind| match kind {
        Kind::Mesh => "a mesh",
        Kind::Volume => "a volume",
        Kind::Complex => "a cell complex",
        _ => "a STEP file",
    };
    kinds.iter().map(word).collect::<Vec<_>>().join(" or ")
}
