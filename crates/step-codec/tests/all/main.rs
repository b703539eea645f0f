//! The codec, through its public face.

mod awkward;
mod damage;
mod round_trip;
mod samples;

use step_codec::{Options, decode, encode};

/// Encodes and decodes `step`, checks that nothing changed, and returns the `.stpc` file.
fn round_trip(step: impl AsRef<[u8]>, options: &Options) -> Vec<u8> {
    let packed = encode(step.as_ref(), options).unwrap();
    assert!(decode(&packed).unwrap() == step.as_ref());
    packed
}

fn small_blocks() -> Options {
    Options::default().with_block_size(8 << 10)
}
