//! What each command does for each of our formats.

#[cfg(feature = "bspl")]
mod bspl;

#[cfg(feature = "ccpv")]
mod ccpv;

#[cfg(feature = "latp")]
mod latp;

#[cfg(feature = "stpc")]
mod stpc;

mod moves;
mod topo;

use std::io::Write;

use anyhow::Result;
use shapepack_io::Kind;
use shapepack_wire::frame::{self, Format};

use crate::args::{DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::failure::usage;
use crate::input::Input;
use crate::job::{Job, Target};

/// What a codec accepts. The commands refuse the rest before it runs.
pub struct Scope {
    /// What `encode` reads.
    pub reads: &'static [Kind],
    /// What `decode` writes.
    pub writes: &'static [Kind],
    /// The options of `encode`, without their dashes.
    pub encode_options: &'static [&'static str],
    /// The options of `decode`, without their dashes.
    pub decode_options: &'static [&'static str],
}

/// One format's side of the commands. Errors need not name the file, and `out` is buffered,
/// gzipped if its name says so, and thrown away on failure.
pub trait Codec: Sync {
    fn scope(&self) -> Scope;

    fn encode(
        &self,
        job: &Job,
        input: Input,
        options: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()>;

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        options: &DecodeOptions,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()>;

    /// The header and the counts; the command adds format, version, size and sections.
    fn info(&self, job: &Job, bytes: &[u8]) -> Result<Facts>;

    /// What `info` calls a section.
    fn section_name(&self, kind: frame::Kind) -> Option<&'static str>;

    /// Decodes everything. Given the original, measures the error, and fails if it is too large.
    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts>;

    /// The lines that answer `question`, each with its line end and with names made `printable`.
    fn query(&self, _job: &Job, _bytes: &[u8], _question: &[String]) -> Result<String> {
        Err(usage("this format answers no question; try shapepack info"))
    }
}

/// The codec of `format`, if it was built in.
pub fn codec(format: Format) -> Result<&'static dyn Codec> {
    Ok(match format {
        Format::Topo => &topo::Topo,
        #[cfg(feature = "bspl")]
        Format::Bspline => &bspl::Bspl,
        #[cfg(feature = "latp")]
        Format::Lattice => &latp::Latp,
        #[cfg(feature = "ccpv")]
        Format::Ccpv => &ccpv::Ccpv,
        #[cfg(feature = "stpc")]
        Format::Step => &stpc::Stpc,
        _ => anyhow::bail!(
            "this program was built without the feature {}",
            format.extension()
        ),
    })
}
