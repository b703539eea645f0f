//! STEP files: parsing alone, encoding with its check, and decoding.

#[path = "../../crates/step-codec/tests/all/samples.rs"]
mod samples;

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use samples::{Manner, prisms};
use step_codec::{Options, decode, encode};

fn files(criterion: &mut Criterion) {
    for manner in Manner::ALL {
        let step = prisms(60, manner, 1).into_bytes();
        let packed = encode(&step, &Options::default()).unwrap();
        let mut group = criterion.benchmark_group(format!("stpc/{manner:?}"));
        group
            .sample_size(10)
            .throughput(Throughput::Bytes(step.len() as u64));
        group.bench_function("parse", |b| {
            b.iter(|| shapepack_part21::statements(black_box(&step)).count())
        });
        group.bench_function("encode", |b| {
            b.iter(|| encode(black_box(&step), &Options::default()))
        });
        group.bench_function("decode", |b| b.iter(|| decode(black_box(&packed))));
        group.finish();
    }
}

criterion_group!(benches, files);
criterion_main!(benches);
