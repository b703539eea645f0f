//! Any bytes come back the same, in one block or in several.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let options = step_codec::Options::default().with_block_size(8 << 10);
    let step = [b"ISO-10303-21;", data].concat();
    let packed = step_codec::encode(&step, &options).unwrap();
    assert!(step_codec::decode(&packed).unwrap() == step);
});
