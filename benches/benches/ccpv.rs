//! Coding, building and searching cell complexes.

use std::hint::black_box;

use ccpv_codec::{
    CcpvModel, CellComplex, Cells, IncidenceGraph, Layout, Limits, Locator, Options, RecordReader,
};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use shapepack_wire::random::Random;

/// Kuhn's six tetrahedra in each of `side` cubed boxes, with shaken vertices.
fn tetrahedra(side: u32) -> CellComplex {
    let (nodes, mut random) = (side + 1, Random::new(1));
    let place = |n: u32| [n % nodes, n / nodes % nodes, n / nodes / nodes];
    let coordinates = (0..nodes.pow(3))
        .flat_map(place)
        .map(|x| f64::from(x) + 0.2 * random.unit());
    let [x, y, z] = [1, nodes, nodes * nodes];
    let paths = [[x, y], [x, z], [y, x], [y, z], [z, x], [z, y]];
    let firsts = (0..nodes.pow(3)).filter(|&n| !place(n).contains(&side));
    let corners = firsts
        .flat_map(|n| paths.map(|[a, b]| [n, n + a, n + a + b, n + x + y + z]))
        .flatten();
    CellComplex::new(
        3,
        coordinates.collect(),
        Cells::from_simplices(4, corners.collect()),
    )
    .unwrap()
}

fn random_numbers(count: usize, scale: f64, shift: f64) -> Vec<f64> {
    let mut random = Random::new(2);
    (0..count).map(|_| scale * random.unit() + shift).collect()
}

fn arrangement() -> CellComplex {
    CellComplex::from_arrangement(3, random_numbers(4 * 24, 2.0, -1.0)).unwrap()
}

fn coding(criterion: &mut Criterion) {
    for (name, complex) in [
        ("tetrahedra", tetrahedra(20)),
        ("arrangement", arrangement()),
    ] {
        let mut group = criterion.benchmark_group(format!("ccpv/{name}"));
        group
            .sample_size(10)
            .throughput(Throughput::Elements(complex.cells().len() as u64));
        let exact = Options::default();
        let ways = [
            ("walk", exact.clone()),
            ("16 bits", exact.clone().with_bits(16)),
            ("records", exact.with_layout(Layout::Records)),
        ];
        for (way, options) in ways {
            let bytes = ccpv_codec::encode(&complex, &options).unwrap();
            group.bench_function(format!("encode {way}"), |b| {
                b.iter(|| ccpv_codec::encode(black_box(&complex), &options).unwrap())
            });
            group.bench_function(format!("decode {way}"), |b| {
                b.iter(|| ccpv_codec::decode(black_box(&bytes)).unwrap())
            });
        }
        group.bench_function("ccpvs", |b| {
            b.iter(|| CcpvModel::new(black_box(&complex)).unwrap())
        });
        group.bench_function("incidence graph", |b| {
            b.iter(|| IncidenceGraph::new(black_box(&complex)).unwrap())
        });
    }
}

fn building(criterion: &mut Criterion) {
    let (complex, mut hulls) = (arrangement(), Cells::new());
    complex
        .cells()
        .iter()
        .for_each(|cell| hulls.push_hull(cell.vertices()));
    let hulls = CellComplex::new(3, complex.coordinates().to_vec(), hulls).unwrap();
    let mut group = criterion.benchmark_group("ccpv/build");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(complex.cells().len() as u64));
    group.bench_function("from an arrangement", |b| b.iter(arrangement));
    group.bench_function("from vertices", |b| {
        b.iter(|| black_box(&hulls).resolve().unwrap())
    });
}

/// A question should take about as long on 6,000 cells as on 750,000.
fn questions(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("ccpv/query");
    for side in [10, 22, 50] {
        let (complex, points) = (tetrahedra(side), random_numbers(3 * 4096, side.into(), 0.0));
        let (locator, mut points) = (Locator::new(&complex).unwrap(), points.chunks(3).cycle());
        let name = format!("locate among {}", complex.cells().len());
        group.bench_function(name, |b| {
            b.iter(|| points.next().map(|point| locator.locate(point)))
        });
    }
    let bytes = ccpv_codec::encode(
        &tetrahedra(20),
        &Options::default().with_layout(Layout::Records),
    )
    .unwrap();
    let (reader, mut random) = (
        RecordReader::new(&bytes, &Limits::default()).unwrap(),
        Random::new(3),
    );
    group.bench_function("one record", |b| {
        b.iter(|| reader.cell(random.below(reader.header().cells)).unwrap())
    });
}

criterion_group!(benches, coding, building, questions);
criterion_main!(benches);
