//! Damaged files, and files that ask for too much.

use shapepack_io::{Cause, Limits};
use shapepack_wire::random::Random;

use super::saved_forms::gzipped;
use super::*;

#[track_caller]
fn assert_past_limit(bytes: impl AsRef<[u8]>, format: Format, limits: Limits) {
    let error = read_model(bytes.as_ref(), format, &mut Context::new(&limits)).unwrap_err();
    assert!(
        matches!(error.cause(), Cause::Limit(_)) && error.to_string().contains("memory limit"),
        "{error}"
    );
}

#[test]
fn enormous_counts_are_refused_by_the_limit() {
    let limits = Limits::default();
    for layout in ["ascii", "binary_big_endian"] {
        let header = format!(
            "ply\nformat {layout} 1.0\nelement vertex 999999999999\nproperty float x\nend_header\n"
        );
        assert_past_limit(header, Format::Ply, limits);
    }
    assert_past_limit("OFF\n3 999999999999 0\n", Format::Off, limits);
    assert_past_limit([&[0; 80][..], &[0xff; 4]].concat(), Format::Stl, limits);
}

#[test]
fn nesting_and_reuse_are_charged() {
    let doubled = |first: &str, levels: usize| {
        let level = |at| {
            format!(
                "DEF n{} Group {{ children [ USE n{at} Transform {{ translation {} 0 0 children USE n{at} }} ] }}\n",
                at + 1,
                1u128 << at
            )
        };
        format!(
            "#VRML V2.0 utf8\nDEF n0 {first}\n{}",
            (0..levels).map(level).collect::<String>()
        )
    };
    assert_past_limit(doubled("Group {}", 100), Format::Vrml, Limits::default());
    let small = Limits::default().with_max_memory(4 << 20);
    let cloud = format!(
        "Shape {{ geometry PointSet {{ coord Coordinate {{ point [ {} ] }} }} }}",
        "0 0 0 ".repeat(1000)
    );
    assert_past_limit(doubled(&cloud, 9), Format::Vrml, small);

    let deep = format!(
        "#VRML V2.0 utf8\n{}{cloud}{}",
        "Group { children ".repeat(50_000),
        "}".repeat(50_000)
    );
    assert_eq!(read(&deep, Format::Vrml).vertex_count(), 1000);
    assert_past_limit(deep, Format::Vrml, small);
}

#[test]
fn gzip_is_unpacked_within_the_limit() {
    let blanks = gzipped(&vec![b' '; 1 << 20]);
    for format in FORMATS {
        assert_past_limit(
            blanks.repeat(3),
            format,
            Limits::default().with_max_memory(2 << 20),
        );
    }
    // Past 64 MiB the output is counted first, and then either refused or unpacked again.
    let large = blanks.repeat(70);
    assert_past_limit(
        &large,
        Format::Obj,
        Limits::default().with_max_memory(69 << 20),
    );
    assert_eq!(
        shapepack_io::gzip::unpack(&large, &mut Context::default())
            .unwrap()
            .len(),
        70 << 20
    );

    let mut packed = gzipped(b"v 0 0 0\n");
    assert_refused(&packed[..packed.len() - 3], Format::Obj, "cut short");
    *packed.iter_mut().nth_back(5).unwrap() ^= 1;
    assert_refused(packed, Format::Obj, "damaged");
}

#[test]
fn a_damaged_file_is_refused_or_can_be_written_again() {
    let mut random = Random::new(3);
    let written = SAMPLES.map(|(format, sample)| {
        (
            Format::Ply,
            write_warning(&read(sample, format), Format::Ply).0,
        )
    });
    let files = SAMPLES
        .map(|(format, sample)| (format, sample.as_bytes().to_vec()))
        .into_iter()
        .chain(written);
    for (format, file) in files {
        for round in 0..600 {
            let mut bytes = file.clone();
            let at = random.below(bytes.len());
            match round % 4 {
                0 => bytes.truncate(at),
                1 => bytes[at] = random.next_u64() as u8,
                2 => _ = bytes.remove(at),
                _ => bytes.insert(at, file[random.below(file.len())]),
            }
            let Ok(model) = read_model(&bytes, format, &mut Context::default()) else {
                continue;
            };
            for target in FORMATS.into_iter().filter(|&target| target != Format::Stl) {
                let back = read_warning(write_warning(&model, target).0, target).0;
                assert_eq!(
                    (back.positions(), faces(&back)),
                    (model.positions(), faces(&model))
                );
            }
        }
    }
}
