//! Any volume of labels comes back whole, in blocks of any size.

#![no_main]

use lattice_poly::{Options, Volume, decode, encode};
use libfuzzer_sys::fuzz_target;
use shapepack_fuzz::labels::Labels;

type Entry = (String, Vec<u8>);

fuzz_target!(|input: (Option<[u8; 3]>, Option<Entry>, Labels)| {
    let (block, entry, Labels(volume)) = input;
    let (mut info, values) = volume.into_parts();
    info.metadata.extend(entry);
    let volume = Volume::new(info, values).unwrap();
    let options = Options::default()
        .with_block(block.map(|sizes| sizes.map(|size| usize::from(size).max(2) + 1)));
    assert_eq!(decode(&encode(&volume, &options).unwrap()).unwrap(), volume);
});
