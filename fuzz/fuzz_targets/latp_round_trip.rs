//! Any volume of labels comes back whole, in blocks of any size, and has the same bytes by slices.

#![no_main]

use lattice_poly::{Encoder, Options, Volume, decode, decode_with, encode};
use libfuzzer_sys::fuzz_target;
use shapepack_fuzz::case;
use shapepack_fuzz::labels::Labels;

/// The size of a block, and an entry of the metadata.
type Settings = (Option<[u8; 3]>, Option<(String, Vec<u8>)>);

fuzz_target!(|data: &[u8]| {
    let Some(((block, entry), volume)) =
        case::<Settings, _, _>(data, decode_with, |Labels(volume)| volume)
    else {
        return;
    };
    let (mut info, values) = volume.into_parts();
    info.metadata.extend(entry);
    let volume = Volume::new(info, values).unwrap();
    let options = Options::default()
        .with_block(block.map(|sizes| sizes.map(|size| usize::from(size).max(2) + 1)));
    let bytes = encode(&volume, &options).unwrap();
    assert_eq!(decode(&bytes).unwrap(), volume);

    let (values, slice) = (volume.values(), volume.info().layout.slice_len());
    let mut encoder = Encoder::new(Vec::new(), volume.info(), &options).unwrap();
    for start in (0..values.len()).step_by(slice) {
        encoder
            .write_slab(&values.gather(start..start + slice))
            .unwrap();
    }
    assert!(encoder.finish().unwrap() == bytes);
});
