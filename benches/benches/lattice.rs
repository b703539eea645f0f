//! `.latp` coding and meshing, the latter beside fast-surface-nets.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fast_surface_nets::ndshape::RuntimeShape;
use fast_surface_nets::{SurfaceNetsBuffer, surface_nets};
use lattice_poly::{
    Grid, MeshOptions, Model, Options, Polyhedra, Selection, Volume, decode, encode,
};
use shapepack_wire::random::Random;

const SIDE: usize = 128;

/// The label of a voxel, given the side of the volume.
type Form = fn([usize; 3], usize) -> u32;

fn ball(at: [usize; 3], side: usize) -> u32 {
    let distance: usize = at.iter().map(|x| x.abs_diff(side / 2).pow(2)).sum();
    u32::from(distance < (side * 9 / 20).pow(2))
}

/// Wavy cells about 20 voxels wide, as in a dense segmentation.
fn cells([x, y, z]: [usize; 3], _: usize) -> u32 {
    let wave = |a: usize, b: usize| 4.0 * ((a as f64 / 9.0).sin() + (b as f64 / 13.0).cos()) + 8.0;
    let [i, j, k] = [(x, wave(y, z)), (y, wave(z, x)), (z, wave(x, y))]
        .map(|(at, by)| (at as f64 + by) as u32 / 20);
    (i + 32 * j + 1024 * k) % 251
}

fn noise([x, y, z]: [usize; 3], side: usize) -> u32 {
    Random::new((x + side * (y + side * z)) as u64).below(2) as u32
}

/// A label for each cube of eight voxels: a million of them at a side of 200.
fn dice(at: [usize; 3], side: usize) -> u32 {
    at.iter()
        .rfold(0, |label, x| label * side.div_ceil(2) + x / 2) as u32
        + 1
}

fn volume(form: Form, side: usize) -> Volume {
    Grid::from_fn([side; 3], |at| form(at, side))
        .unwrap()
        .into()
}

fn triangles(volume: &Volume, selection: Selection) -> Model {
    let polyhedra =
        Polyhedra::new(volume, &MeshOptions::default().with_selection(selection)).unwrap();
    polyhedra.to_triangles(&polyhedra.placement()).unwrap()
}

fn code_and_mesh(criterion: &mut Criterion, name: &str, form: Form, sides: &[usize]) {
    let mut group = criterion.benchmark_group(format!("latp/{name}"));
    group.sample_size(10);
    for &side in sides {
        let (volume, options) = (volume(form, side), Options::default());
        let bytes = encode(&volume, &options).unwrap();
        let id = |work| BenchmarkId::new(work, side);
        group.throughput(Throughput::Elements(side.pow(3) as u64));
        group.bench_function(id("encode"), |b| {
            b.iter(|| encode(black_box(&volume), &options))
        });
        group.bench_function(id("decode"), |b| b.iter(|| decode(black_box(&bytes))));
        group.bench_function(id("mesh"), |b| {
            b.iter(|| triangles(black_box(&volume), Selection::EachLabel))
        });
    }
}

fn usual(criterion: &mut Criterion) {
    code_and_mesh(criterion, "ball", ball, &[SIDE]);
    code_and_mesh(criterion, "cells", cells, &[SIDE]);
}

/// Each side holds ten times the voxels of the one before.
fn awkward(criterion: &mut Criterion) {
    code_and_mesh(criterion, "noise", noise, &[43, 93, 200]);
    code_and_mesh(criterion, "dice", dice, &[43, 93, 200]);
}

/// Both mesh the same set. Surface nets merges no faces and does not promise a manifold.
fn beside_surface_nets(criterion: &mut Criterion) {
    let odd_cells: Form = |at, side| cells(at, side) % 2;
    for (name, form) in [("ball", ball as Form), ("cells", odd_cells)] {
        let set = Grid::from_fn([SIDE; 3], |at| form(at, SIDE) as u8).unwrap();
        let field = set.map(|&inside| 0.5 - f32::from(inside));
        let (set, side) = (Volume::from(set), SIDE as u32);
        let (shape, mut buffer) = (
            RuntimeShape::<u32, 3>::new([side; 3]),
            SurfaceNetsBuffer::default(),
        );
        let mut nets = || {
            surface_nets(
                black_box(field.values()),
                &shape,
                [0; 3],
                [side - 1; 3],
                &mut buffer,
            );
            buffer.indices.len() / 3
        };
        let ours = || triangles(black_box(&set), Selection::Union).face_count();
        println!(
            "{name}: {} triangles, and {} from fast-surface-nets",
            ours(),
            nets()
        );

        let mut group = criterion.benchmark_group(format!("latp/peers/{name}"));
        group
            .sample_size(10)
            .throughput(Throughput::Elements(SIDE.pow(3) as u64));
        group.bench_function("polyhedra", |b| b.iter(ours));
        group.bench_function("fast-surface-nets", |b| b.iter(&mut nets));
    }
}

criterion_group!(benches, usual, awkward, beside_surface_nets);
criterion_main!(benches);
