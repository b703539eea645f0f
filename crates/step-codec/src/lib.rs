#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod account;
mod block;
mod codec;
mod header;
mod lanes;
mod merge;
mod model;
mod options;
mod plan;
mod real;
mod source;
mod vocabulary;

pub use codec::{decode, decode_with, encode, read_header, section_name};
pub use header::Header;
pub use options::Options;
pub use shapepack_wire::{Error, Limit, LimitExceeded, Limits, frame};
