//! Polygon models, grids and cell complexes in memory, and their mathematics.

#![forbid(unsafe_code)]
