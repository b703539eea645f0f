#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod camera;
mod canvas;
mod colour;
mod complex;
mod distance;
mod legend;
mod picture;
mod scene;

pub use camera::{Axis, View};
pub use picture::Picture;
pub use scene::Scene;
pub use shapepack_geometry as geometry;
pub use shapepack_geometry::{CellComplex, ComplexError, Model};

/// Why there is no picture.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The picture would be too small or too large.
    #[error("a picture is 64 to 4096 pixels each way")]
    Size,
    /// The complex's faces could not be found.
    #[error(transparent)]
    Complex(#[from] ComplexError),
}
