//! Any model comes back under any options, and then stays where it is.

#![no_main]

#[path = "../../crates/topo-codec/tests/all/check.rs"]
mod check;

use arbitrary::Arbitrary;
use topo_codec::{Level, Method, Model, Options};

#[derive(Arbitrary, Debug)]
enum Grid {
    Exact,
    Bits(u8),
    Step(f32),
}

#[derive(Arbitrary, Debug)]
struct Case {
    grid: Grid,
    fast: bool,
    surgery: bool,
    keep_order: bool,
    attribute_bits: Option<u8>,
    model: Model,
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let mut options = Options::default()
        .with_level(if case.fast { Level::Fast } else { Level::Small })
        .with_method(if case.surgery {
            Method::Surgery
        } else {
            Method::Degree
        })
        .with_keep_order(case.keep_order);
    match case.grid {
        Grid::Exact => {}
        Grid::Bits(bits) => options.bits = Some(u32::from(bits) % 32 + 1),
        Grid::Step(step) => options.step = Some(step.into()),
    }
    options.uv_bits = case.attribute_bits.map(|bits| u32::from(bits) % 23 + 2);
    options.normal_bits = options.uv_bits;
    match check::round_trip(&case.model, &options) {
        Ok((_, decoded)) => check::stays_put(&decoded, &options),
        Err(error) => assert!(
            options.bits.is_some() || options.step.is_some() || options.uv_bits.is_some(),
            "every model has an exact form: {error}"
        ),
    }
});
