//! Any model gives an error or a finite field whose size changes by at most a voxel a step.

#![no_main]

use bspline_codec::{Model, distance_field};

libfuzzer_sys::fuzz_target!(|input: (u8, Model)| {
    let Ok(field) = distance_field(
        &input.1,
        usize::from(input.0 % 16),
        &shapepack_fuzz::limits(),
    ) else {
        return;
    };
    let voxel = field.placement().unwrap().spacing()[0] as f32;
    assert!(field.values().iter().all(|value| value.is_finite()));
    for row in field.values().chunks(field.sizes()[0]) {
        assert!(
            row.windows(2)
                .all(|pair| (pair[0].abs() - pair[1].abs()).abs() <= 1.01 * voxel)
        );
    }
});
