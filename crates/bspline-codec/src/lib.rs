#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod check;
mod decoder;
mod distance;
mod element;
mod file;
mod haar;
mod header;
mod mask;
mod measure;
mod options;
mod predict;
mod simd;
mod spline;
mod survey;

pub use decoder::{Decoder, decode, decode_with};
pub use distance::distance_field;
pub use file::{encode, section_name};
pub use header::{Header, read_header};
pub use measure::{Errors, measure};
pub use options::{Method, Options};
pub use shapepack_geometry as geometry;
pub use shapepack_geometry::{
    Grid, GridError, Layout, Model, Order, Placement, Region, ScalarType, Values, Volume,
    VolumeInfo,
};
pub use shapepack_wire::{Error, Limit, LimitExceeded, Limits, frame};
pub use spline::Spline;
pub use survey::slope_at_surface;
