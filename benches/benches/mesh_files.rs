//! Reading and writing mesh files, and triangulating faces.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use shapepack_geometry::{Model, ModelParts, Precision, Triangulator};
use shapepack_io::{Context, Format, read_model, write_model};

/// A wavy sheet of triangles, with coordinates of six decimals as most files have them.
fn sheet(side: u32, precision: Precision) -> Model {
    let mut parts = ModelParts::default();
    parts.precision = precision;
    for at in 0..side * side {
        let (x, y) = (f64::from(at % side) / 97.0, f64::from(at / side) / 89.0);
        parts
            .positions
            .push([x, y, (x * y).sin()].map(|value| (value * 1e6).round() / 1e6));
        if at % side > 0 && at >= side {
            parts.push_face(&[at - side - 1, at - side, at]);
            parts.push_face(&[at - side - 1, at, at - 1]);
        }
    }
    Model::new(parts).unwrap()
}

fn files(criterion: &mut Criterion) {
    for format in [
        Format::Ply,
        Format::Stl,
        Format::Obj,
        Format::Off,
        Format::Vrml,
    ] {
        let is_binary = matches!(format, Format::Ply | Format::Stl);
        let model = sheet(
            500,
            if is_binary {
                Precision::Single
            } else {
                Precision::Double
            },
        );
        let write = |bytes: &mut Vec<u8>| {
            bytes.clear();
            write_model(&model, format, bytes, &mut Context::default()).unwrap();
        };
        let mut bytes = Vec::new();
        write(&mut bytes);
        let mut group = criterion.benchmark_group(format.to_string());
        group.throughput(Throughput::Elements(model.face_count() as u64));
        group.bench_function("read", |timer| {
            timer.iter(|| read_model(&bytes, format, &mut Context::default()).unwrap())
        });
        group.bench_function("write", |timer| timer.iter(|| write(&mut bytes)));
    }
}

/// One face whose teeth all cross the sweep line at once.
fn combs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("triangulate");
    for corners in [10u32, 10_000, 100_000, 1_000_000] {
        let vertices: Vec<u32> = (0..corners).collect();
        let place = |vertex: u32| {
            let height = f64::from(vertex.wrapping_mul(0x9e37_79b9) >> 12);
            let y = if vertex % 2 == 1 { -1.0 - height } else { 1.0 };
            let last = f64::from(corners - 3);
            [
                [f64::from(vertex), y, 0.0],
                [last, 2.0, 0.0],
                [0.0, 2.0, 0.0],
            ][(vertex + 3).saturating_sub(corners) as usize]
        };
        let mut triangulator = Triangulator::default();
        group.throughput(Throughput::Elements(corners.into()));
        group.bench_function(BenchmarkId::new("comb", corners), |timer| {
            timer.iter(|| {
                triangulator
                    .triangulate([black_box(&vertices[..])], place)
                    .len()
            });
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    files(&mut criterion);
    combs(&mut criterion);
    criterion.final_summary();
}
