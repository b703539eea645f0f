//! Polygon models, grids and cell complexes in memory, and their mathematics.

#![forbid(unsafe_code)]

mod grid;
mod layout;
mod placement;

pub use grid::Grid;
pub use layout::{GridError, Layout, Order, Region};
pub use placement::{Placement, Space, Unit};
