//! Any bytes give an error or a field with no infinity, whose parts agree with the whole.

#![no_main]

use bspline_codec::{Decoder, Region, Spline, decode_with, read_header};
use shapepack_fuzz::{check_slabs, limits, resealed};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let bytes = resealed(data);
    let Ok(field) = decode_with(&bytes, &limits()) else {
        return;
    };
    let layout = field.info().layout;
    assert_eq!(read_header(&bytes).unwrap().info.layout, layout);
    assert!((0..layout.count()).all(|at| !field.values().get(at).is_infinite()));
    let region = Region::new(layout.sizes().map(|size| size / 2), layout.sizes());
    let part = Decoder::new(&bytes, &limits())
        .and_then(|decoder| decoder.with_region(&region)?.read_all());
    // Moving the origin to the region may overflow, which is refused.
    if let (Ok(part), Ok(expected)) = (part, field.crop(&region)) {
        assert_eq!(part, expected);
    }
    if layout.count() < 1 << 14 {
        let open = || Decoder::new(&bytes, &limits()).unwrap();
        let mut decoder = open();
        // Each slab decodes all the blocks that it meets, so there must be few.
        let slices = (1 + data.len() % 7).max(layout.memory_sizes()[2] / 8);
        let slices = decoder.slab_slices().min(slices);
        check_slabs(field.values(), |slab| decoder.read_slab(slices, slab));
        open().verify().unwrap();
    }
    if layout.count() < 1 << 14
        && let Ok(spline) = Spline::decode(&bytes, &region, &limits())
    {
        spline.gradient(spline.sizes().map(|size| size as f64 / 3.0));
        let _ = spline.mesh(2, &limits());
    }
});
