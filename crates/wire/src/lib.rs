//! The file frame, limits and entropy coders that the shapepack formats share.

#![forbid(unsafe_code)]

pub mod column;
pub mod dictionary;
mod error;
pub mod fields;
pub mod frame;
pub mod lattice;
mod limits;
pub mod mix;
pub mod parallel;
pub mod random;
pub mod range;
pub mod symbols;

pub use error::Error;
pub use limits::{Budget, Limit, LimitExceeded, Limits};
