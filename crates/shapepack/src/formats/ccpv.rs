//! The commands on `.ccpv` files.

use std::io::Write;

use anyhow::{Result, bail};
use shapepack_wire::frame;

use super::{Codec, Scope};
use crate::args::{DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::input::Input;
use crate::job::{Job, Target};

pub struct Ccpv;

impl Codec for Ccpv {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[],
            writes: &[],
            encode_options: &[],
            decode_options: &[],
        }
    }

    fn encode(&self, _: &Job, _: Input, _: &EncodeOptions, _: &mut dyn Write) -> Result<()> {
        bail!("PLACEHOLDER")
    }

    fn decode(
        &self,
        _: &Job,
        _: &[u8],
        _: &DecodeOptions,
        _: Target,
        _: &mut dyn Write,
    ) -> Result<()> {
        bail!("PLACEHOLDER")
    }

    fn info(&self, _: &Job, _: &[u8]) -> Result<Facts> {
        bail!("PLACEHOLDER")
    }

    fn section_name(&self, _: frame::Kind) -> Option<&'static str> {
        None
    }

    fn verify(&self, _: &Job, _: &[u8], _: Option<Input>) -> Result<Facts> {
        bail!("PLACEHOLDER")
    }
}
