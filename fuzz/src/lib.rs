//! What the fuzz targets share.

#[cfg(feature = "io")]
pub mod data_files;
#[cfg(feature = "latp")]
pub mod labels;
#[cfg(feature = "io")]
pub mod mesh_files;
#[cfg(feature = "db")]
pub mod units;

use shapepack_wire::{Limits, frame};

/// Limits under which one run takes a moment.
pub fn limits() -> Limits {
    Limits::default()
        .with_max_memory(32 << 20)
        .with_max_output(32 << 20)
}

/// `data` with right checksums, so that a mutated file reaches the decoder behind them.
pub fn resealed(data: &[u8]) -> Vec<u8> {
    let mut bytes = data.to_vec();
    frame::reseal(&mut bytes);
    bytes
}
