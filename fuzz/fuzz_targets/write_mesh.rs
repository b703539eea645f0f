//! Any model can be written in every mesh format, and reads back.

#![no_main]

use shapepack_fuzz::{case, mesh_files};
use topo_codec::{Model, decode_with};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some(((), model)) = case::<(), Model, _>(data, decode_with, |model| model) {
        mesh_files::write_and_read(&model);
    }
});
