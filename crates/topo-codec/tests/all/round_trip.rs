//! Models of every kind come back.

use arbitrary::{Arbitrary, Unstructured};
use shapepack_wire::random::Random;
use topo_codec::{Level, Model, Options};

use crate::check::{round_trip, stays_put};

pub fn arbitrary_model(seed: u64) -> Model {
    let mut random = Random::new(seed);
    let bytes: Vec<u8> = (0..6000).map(|_| random.next_u64() as u8).collect();
    Model::arbitrary(&mut Unstructured::new(&bytes)).unwrap()
}

fn level(seed: u64) -> Options {
    Options::default().with_level(if seed.is_multiple_of(3) {
        Level::Fast
    } else {
        Level::Small
    })
}

#[test]
fn arbitrary_models_come_back_exactly() {
    for seed in 0..400 {
        round_trip(&arbitrary_model(seed), &level(seed)).unwrap();
    }
}

#[test]
fn quantised_models_keep_their_bound_and_then_stay_put() {
    let mut encoded = 0;
    for seed in 1000..1600 {
        let options = level(seed).with_positions_only(true);
        let options = if seed % 5 == 0 {
            options.with_step(0.013)
        } else {
            options.with_bits(1 + seed as u32 % 32)
        };
        if let Ok((_, decoded)) = round_trip(&arbitrary_model(seed), &options) {
            stays_put(&decoded, &options);
            encoded += 1;
        }
    }
    assert!(
        encoded > 300,
        "only models too large for their grid are refused"
    );
}
