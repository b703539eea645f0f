//! The `.bspl` codec beside zfp-rs, and the spline's own operations.
//!
//! zfp bounds the error everywhere, which is more than `.bspl` does far from the surface, and does
//! not keep signs. Set `RAYON_NUM_THREADS=1` for one thread.

use bspline_codec::{
    Grid, Limits, Method, Options, Spline, Volume, decode, distance_field, encode,
};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use shapepack_wire::random::Random;
use zfp_rs::{ZfpBitStream, ZfpConfig, ZfpField, ZfpFieldMut, ZfpScalarType};

const SIDE: usize = 128;

/// The distance to a heap of balls, in voxels.
fn heap() -> Grid<f32> {
    let mut random = Random::new(1);
    let mut number = |low: f32, span: f32| low + span * random.unit() as f32;
    let balls: Vec<_> = (0..24)
        .map(|_| ([(); 3].map(|()| number(32.0, 64.0)), number(6.0, 20.0)))
        .collect();
    let distance = |index: [usize; 3]| {
        let to_ball = |(centre, radius): &([f32; 3], f32)| {
            (0..3)
                .map(|axis| (index[axis] as f32 - centre[axis]).powi(2))
                .sum::<f32>()
                .sqrt()
                - radius
        };
        balls.iter().map(to_ball).fold(f32::MAX, f32::min)
    };
    Grid::from_fn([SIDE; 3], distance).unwrap()
}

fn codecs(criterion: &mut Criterion) {
    let mut random = Random::new(2);
    let (grid, noise) = (
        heap(),
        Grid::from_fn([SIDE; 3], |_| 8.0 * random.unit() as f32 - 4.0).unwrap(),
    );
    let mut group = criterion.benchmark_group("bspl");
    group
        .sample_size(10)
        .throughput(Throughput::Bytes(size_of_val(grid.values()) as u64));
    let plain = Options::default().with_spacing(1.0);
    let cases = [
        ("predict 0.1", &grid, plain.clone().with_tolerance(0.1)),
        ("predict 0.01", &grid, plain.clone().with_tolerance(0.01)),
        ("predict noise", &noise, plain.clone()),
        ("haar", &grid, plain.with_method(Method::Haar)),
    ];
    for (name, grid, options) in cases {
        let volume = Volume::from(grid.clone());
        let bytes = encode(&volume, &options).unwrap();
        println!("{name}: {} bytes", bytes.len());
        group.bench_function(format!("encode {name}"), |b| {
            b.iter(|| encode(&volume, &options).unwrap())
        });
        group.bench_function(format!("decode {name}"), |b| {
            b.iter(|| decode(&bytes).unwrap())
        });
    }
    for tolerance in [0.1, 0.01] {
        let (config, field) = (
            ZfpConfig::fixed_accuracy(tolerance),
            ZfpField::new(grid.values(), [SIDE; 3]).unwrap(),
        );
        let mut stream = ZfpBitStream::new(
            config
                .maximum_size(ZfpScalarType::F32, field.dims())
                .unwrap(),
        )
        .unwrap();
        println!(
            "zfp-rs {tolerance}: {} bytes",
            stream.compress(&config, &field).unwrap()
        );
        group.bench_function(format!("encode zfp-rs {tolerance}"), |b| {
            b.iter(|| {
                stream.rewind();
                stream.compress(&config, &field).unwrap()
            })
        });
        group.bench_function(format!("decode zfp-rs {tolerance}"), |b| {
            b.iter(|| {
                let mut values = vec![0f32; grid.values().len()];
                stream.rewind();
                stream
                    .decompress(
                        &config,
                        &mut ZfpFieldMut::new(&mut values, [SIDE; 3]).unwrap(),
                    )
                    .unwrap();
                values
            })
        });
    }
}

fn spline(criterion: &mut Criterion) {
    let (volume, limits, mut random) = (Volume::from(heap()), Limits::default(), Random::new(3));
    let spline = Spline::from_samples(&volume).unwrap();
    let points: Vec<_> = (0..100_000)
        .map(|_| [(); 3].map(|()| random.unit() * (SIDE - 1) as f64))
        .collect();
    let mesh = spline.mesh(1, &limits).unwrap();
    let mut group = criterion.benchmark_group("spline");
    group.sample_size(10);
    group.bench_function("prefilter", |b| {
        b.iter(|| Spline::from_samples(&volume).unwrap())
    });
    group.bench_function("100,000 values", |b| b.iter(|| spline.values(&points)));
    group.bench_function("100,000 gradients", |b| {
        b.iter(|| spline.gradients(&points))
    });
    group.bench_function("mesh", |b| b.iter(|| spline.mesh(1, &limits).unwrap()));
    group.bench_function("distances at 64", |b| {
        b.iter(|| distance_field(&mesh, 64, &limits).unwrap())
    });
}

criterion_group!(benches, codecs, spline);
criterion_main!(benches);
