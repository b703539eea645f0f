//! Converts a mesh to another format: `cargo run --example convert -- bunny.ply bunny.obj`.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

use shapepack_io::{Context, Format, read_model, write_model};

fn convert() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [input, output] = &paths[..] else {
        return Err("usage: convert INPUT OUTPUT".into());
    };
    let bytes = fs::read(input)?;
    let from = Format::detect(&bytes, Some(input)).ok_or("the input's format is unknown")?;
    let to = Format::from_path(output).ok_or("the output's extension is unknown")?;

    let mut context = Context::default();
    let model = read_model(&bytes, from, &mut context)?;
    write_model(&model, to, &mut fs::File::create(output)?, &mut context)?;
    for warning in context.warnings() {
        eprintln!("warning: {warning}");
    }
    println!(
        "{} vertices, {} faces, {} edges",
        model.vertex_count(),
        model.face_count(),
        model.edges().len()
    );
    Ok(())
}

fn main() -> ExitCode {
    convert().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
