//! Any bytes give a volume or an error, and every way of decoding agrees.

#![no_main]

use lattice_poly::{Decoder, Error, MeshOptions, Polyhedra, Region, decode_with, read_header};
use libfuzzer_sys::fuzz_target;
use shapepack_fuzz::{check_slabs, limits, resealed};

fuzz_target!(|data: &[u8]| {
    let (bytes, limits) = (
        resealed(data),
        limits().with_max_memory(4 << 20).with_max_output(1 << 20),
    );
    let Ok(decoder) = Decoder::new(&bytes, &limits) else {
        return;
    };
    let layout = read_header(&bytes).unwrap().info.layout;
    let counted: u64 = decoder.labels().iter().map(|count| count.voxels).sum();
    assert_eq!(counted, layout.count() as u64);
    let verified = decoder.verify();
    if matches!(verified, Err(Error::Limit(_))) {
        return;
    }

    let region = Region::new(
        layout.sizes().map(|size| size / 3),
        layout.sizes().map(|size| size - size / 4),
    );
    let open_region = || Decoder::new(&bytes, &limits)?.with_region(&region);
    match (
        decode_with(&bytes, &limits),
        open_region().and_then(Decoder::read_all),
    ) {
        (Err(Error::Limit(_)), _) | (_, Err(Error::Limit(_))) => {}
        (Ok(whole), part) => {
            assert!(
                verified.is_ok() && whole.crop(&region).unwrap().values() == part.unwrap().values()
            );
            if layout.count() < 1 << 14 {
                let mut decoder = Decoder::new(&bytes, &limits).unwrap();
                check_slabs(whole.values(), |slab| {
                    decoder.read_slab(1 + data.len() % 3, slab)
                });
            }
        }
        (Err(_), _) => assert!(verified.is_err()),
    }
    if let Ok(polyhedra) =
        open_region().and_then(|decoder| Polyhedra::decode(decoder, &MeshOptions::default()))
    {
        drop(polyhedra.to_triangles(&polyhedra.placement()));
    }
});
