//! Redoes the table of Masuda, Aono and Ohbuchi on the given mesh and STEP files: topology alone,
//! against vertex indices as text and against their gzip.

use std::collections::BTreeSet;
use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};

use shapepack_geometry::{Model, ModelParts};
use shapepack_io::{Context, Format, gzip};
use shapepack_wire::frame::Frame;
use topo_codec::{Method, Options};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The sections that hold no coordinate.
const TOPOLOGY: [&str; 4] = ["surface", "stitches", "holes", "wireframe"];

fn main() -> Result<()> {
    println!("| Model | As | Elements | Text | gzip | Surgery | of gzip | Default | of gzip |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    for path in std::env::args_os().skip(1).map(PathBuf::from) {
        let bytes = std::fs::read(&path)?;
        let format = Format::detect(&bytes, Some(&path)).ok_or("unknown format")?;
        let model = shapepack_io::read_model(
            &bytes,
            format,
            &mut Context::default().with_attributes(false),
        )?;
        row(&path, "wireframe", &wireframe(&model)?)?;
        if model.face_count() > 0 {
            row(&path, "surface", &surface(model)?)?;
        }
    }
    Ok(())
}

/// The model's listed edges, and one edge for each other pair of vertices that a side joins.
fn wireframe(model: &Model) -> Result<Model> {
    let mut parts = ModelParts::default();
    parts.positions = model.positions().to_vec();
    parts.edges = model.edges().to_vec();
    let mut seen: BTreeSet<_> = parts
        .edges
        .iter()
        .map(|&[a, b]| [a.min(b), a.max(b)])
        .collect();
    for corners in model
        .loops()
        .iter()
        .map(|range| &model.corners()[range])
        .filter(|corners| corners.len() > 1)
    {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        parts.edges.extend(
            sides
                .filter(|&(&a, &b)| seen.insert([a.min(b), a.max(b)]))
                .map(|(&a, &b)| [a, b]),
        );
    }
    Ok(Model::new(parts)?)
}

/// The model's faces alone.
fn surface(model: Model) -> Result<Model> {
    let mut parts = model.into_parts();
    (parts.edges, parts.corner_edges) = (Vec::new(), Vec::new());
    Ok(Model::new(parts)?)
}

fn row(path: &Path, kind: &str, model: &Model) -> Result<()> {
    let line = |indices: &[u32]| {
        indices
            .iter()
            .map(u32::to_string)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let faces = (0..model.face_count()).map(|face| {
        model
            .face_loops(face)
            .map(line)
            .collect::<Vec<_>>()
            .join(", ")
    });
    let text: String = faces
        .chain(model.edges().iter().map(|edge| line(edge)))
        .map(|line| line + "\n")
        .collect();
    let mut zipped = Vec::new();
    gzip::pack(&mut zipped, |out: &mut dyn Write| {
        out.write_all(text.as_bytes())
    })?;
    let (name, elements) = (
        path.file_name().unwrap_or_default().display(),
        model.face_count() + model.edges().len(),
    );
    print!(
        "| {name} | {kind} | {elements} | {} | {} |",
        text.len(),
        zipped.len()
    );
    let model = undirected(model)?;
    for method in [Method::Surgery, Method::Degree] {
        let size = topology_bytes(&topo_codec::encode(
            &model,
            &Options::default().with_method(method).with_bits(1),
        )?)?;
        print!(
            " {size} | {:.1}% |",
            100.0 * size as f64 / zipped.len() as f64
        );
    }
    println!();
    Ok(())
}

/// `model` with its edges turned the way that costs nothing, since the paper's have no direction.
fn undirected(model: &Model) -> Result<Model> {
    if model.edges().is_empty() {
        return Ok(model.clone());
    }
    let mut parts =
        topo_codec::decode(&topo_codec::encode(model, &Options::default())?)?.into_parts();
    parts.edges.iter_mut().for_each(|ends| ends.sort_unstable());
    Ok(Model::new(parts)?)
}

fn topology_bytes(file: &[u8]) -> Result<usize> {
    let frame = Frame::parse_any(file)?;
    let is_topology =
        |kind| topo_codec::section_name(kind).is_some_and(|name| TOPOLOGY.contains(&name));
    Ok(frame
        .sections()
        .iter()
        .filter(|section| is_topology(section.kind))
        .map(|section| section.payload.len())
        .sum())
}
