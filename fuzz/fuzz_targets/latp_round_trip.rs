//! Any volume of labels comes back whole, in blocks of any size.

#![no_main]

use lattice_poly::{Options, Volume, decode, decode_with, encode};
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
    assert_eq!(decode(&encode(&volume, &options).unwrap()).unwrap(), volume);
});
