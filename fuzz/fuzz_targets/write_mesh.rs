//! Any model can be written in every mesh format, and reads back.

#![no_main]

libfuzzer_sys::fuzz_target!(|model: shapepack_geometry::Model| {
    shapepack_fuzz::mesh_files::write_and_read(&model);
});
