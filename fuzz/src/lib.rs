//! What the fuzz targets share.

pub mod data_files;
pub mod labels;
pub mod mesh_files;
pub mod units;

use arbitrary::{Arbitrary, Unstructured};
use shapepack_geometry::{ScalarType, Values};
use shapepack_wire::{Error, Limits, frame};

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

/// Whether `data` begins as our files do.
pub fn is_file(data: &[u8]) -> bool {
    data.starts_with(&frame::MAGIC)
}

/// The settings and the shape of a round trip. A file, such as a vector, is decoded; any other
/// bytes are built into a `Made`, and `shape` finishes that.
pub fn case<Settings, Made, Shape>(
    data: &[u8],
    decode: fn(&[u8], &Limits) -> Result<Shape, Error>,
    shape: impl FnOnce(Made) -> Shape,
) -> Option<(Settings, Shape)>
where
    Settings: for<'a> Arbitrary<'a>,
    Made: for<'a> Arbitrary<'a>,
{
    if !is_file(data) {
        let (settings, made) = Arbitrary::arbitrary_take_rest(Unstructured::new(data)).ok()?;
        return Some((settings, shape(made)));
    }
    // The last checksum is rewritten, so its bytes are free to choose the settings.
    let spare = data.last_chunk::<4>()?.repeat(4);
    let small = limits().with_max_memory(4 << 20);
    Some((
        Unstructured::new(&spare).arbitrary().ok()?,
        decode(&resealed(data), &small).ok()?,
    ))
}

/// Checks that the slabs which `next` reads, up to an empty one, are `whole` again.
pub fn check_slabs(whole: &Values, mut next: impl FnMut(&mut Values) -> Result<usize, Error>) {
    let (mut slab, mut done) = (Values::new(ScalarType::I8), 0);
    loop {
        match next(&mut slab) {
            Ok(0) => return assert_eq!(done, whole.len()),
            Err(Error::Limit(_)) => return,
            read => read.unwrap(),
        };
        assert!(slab == whole.gather(done..done + slab.len()));
        done += slab.len();
    }
}
