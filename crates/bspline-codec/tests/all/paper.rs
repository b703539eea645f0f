//! The method of Nakano and Nakata.

use bspline_codec::ScalarType::F32;
use bspline_codec::{Method, decode, encode, measure, read_header, section_name};
use shapepack_wire::frame::Frame;

use crate::fields::{ball, in_voxels, snowman, volume};

fn section_len(bytes: &[u8], name: &str) -> usize {
    let frame = Frame::parse_any(bytes).unwrap();
    let named = frame
        .sections()
        .iter()
        .find(|section| section_name(section.kind) == Some(name));
    named.unwrap().payload.len()
}

#[test]
fn the_uniform_table_gives_the_payloads_of_table_1() {
    for (side, kilobytes) in [(100, 1125), (128, 2359), (200, 9000)] {
        let field = volume([side; 3], F32, |point| ball(point, [50.2; 3], 30.0));
        let bytes = encode(&field, &in_voxels(Method::Uniform)).unwrap();
        assert_eq!(section_len(&bytes, "bands") / 1000, kilobytes);
        assert_eq!(read_header(&bytes).unwrap().bits, [[9; 8]]);
    }
}

#[test]
fn two_tables_keep_the_surface_better_than_one_in_fewer_bytes() {
    let field = volume([60, 50, 40], F32, snowman);
    let uniform = encode(&field, &in_voxels(Method::Uniform)).unwrap();
    let size = uniform.len() as u64 * 9 / 10;
    let haar = encode(
        &field,
        &in_voxels(Method::Haar).with_alpha(0.1).with_size(size),
    )
    .unwrap();
    assert!((size * 97 / 100..=size).contains(&(haar.len() as u64)));
    assert_eq!(section_len(&haar, "near"), 30 * 25 * 20 / 8);
    let moved = |bytes: &[u8]| {
        measure(&field, &decode(bytes).unwrap(), 1.0, 1.0)
            .unwrap()
            .surface
    };
    assert!(moved(&uniform) < 0.15 && moved(&haar) < moved(&uniform) / 10.0);
}

#[test]
fn the_tables_favour_near_blocks_and_the_lowest_band() {
    let field = volume([60, 50, 40], F32, snowman);
    let header =
        read_header(&encode(&field, &in_voxels(Method::Haar).with_size(40_000)).unwrap()).unwrap();
    let [near, far] = header.bits[..] else {
        panic!("there are two tables")
    };
    assert!(near.iter().sum::<u8>() > far.iter().sum() && near[0] > near[7] && far[0] > far[7]);
    assert_eq!(header.alpha, Some(4.0 / 60.0));
}

#[test]
fn odd_sides_and_unobserved_samples_come_back() {
    for sizes in [[1, 1, 1], [3, 1, 2], [27, 25, 35], [2, 5, 65]] {
        let field = volume(sizes, F32, |point| {
            if point[0] + point[2] == 20.0 {
                f64::NAN
            } else {
                snowman(point)
            }
        });
        for method in [Method::Haar, Method::Uniform] {
            let decoded =
                decode(&encode(&field, &in_voxels(method).with_size(1 << 30)).unwrap()).unwrap();
            let errors = measure(&field, &decoded, 0.002, 1.0).unwrap();
            assert!(
                errors.malformed == 0 && errors.band < 0.002 && errors.far_share < 1.0,
                "{errors:?}"
            );
        }
    }
}
