use shapepack_wire::random::Random;
use step_codec::{Error, Options, encode, read_header};

use crate::samples::{Manner, file, prisms};
use crate::{round_trip, small_blocks};

pub const QUIRKS: &str = include_str!("quirks.stp");

#[test]
fn every_manner_of_writing_is_restored_and_small() {
    for manner in Manner::ALL {
        let step = prisms(12, manner, 1);
        let packed = round_trip(&step, &Options::default());
        let header = read_header(&packed).unwrap();
        assert_eq!(
            (header.length, header.unparsed, header.blocks),
            (step.len() as u64, 0, 1)
        );
        assert_eq!(header.instances, step.matches('=').count() as u64);
        let share = if matches!(manner, Manner::Shuffled) {
            20
        } else {
            40
        };
        assert!(
            packed.len() * share < step.len(),
            "{manner:?}: {} of {}",
            packed.len(),
            step.len()
        );
    }
}

#[test]
fn blocks_are_merged_again() {
    for manner in Manner::ALL {
        let packed = round_trip(prisms(5, manner, 2), &small_blocks());
        assert!(read_header(&packed).unwrap().blocks > 4);
    }
}

#[test]
fn blocks_follow_the_graph_and_not_the_file() {
    let step = prisms(60, Manner::Sorted, 3);
    let whole = round_trip(&step, &Options::default()).len();
    let halves = round_trip(&step, &Options::default().with_block_size(step.len() - 1)).len();
    assert!(halves < whole + whole / 6, "{halves} against {whole}");
}

#[test]
fn unusual_syntax_is_restored_with_any_line_end_and_encoding() {
    let latin: Vec<u8> = QUIRKS
        .bytes()
        .map(|byte| if byte == b'a' { 0xe4 } else { byte })
        .collect();
    round_trip(latin, &Options::default());
    for variant in [
        QUIRKS.to_owned(),
        QUIRKS.replace('\n', "\r\n"),
        QUIRKS.replace('\n', "\r"),
        QUIRKS.to_lowercase(),
        format!("\u{feff}{QUIRKS}\0\x1a"),
    ] {
        round_trip(variant, &Options::default());
    }
}

#[test]
fn the_header_says_how_much_was_not_parsed() {
    let packed = round_trip(file("#1=A(1);\n#2=B(,);\n#3=C();\n"), &Options::default());
    let header = read_header(&packed).unwrap();
    assert_eq!(
        (header.instances, header.unparsed),
        (2, "#2=B(,);\n".len() as u64)
    );
}

#[test]
fn any_edit_of_a_file_is_restored() {
    let mut random = Random::new(4);
    let samples = [QUIRKS.to_owned(), prisms(1, Manner::Plain, 5)];
    for round in 0..200 {
        let mut step = samples[round % 2].clone().into_bytes();
        for _ in 0..=random.below(30) {
            let [at, from] = [(); 2].map(|()| 40 + random.below(step.len() - 60));
            let piece = step[from..from + random.below(12)].to_vec();
            step.splice(at..at + random.below(4), piece);
        }
        round_trip(step, &small_blocks());
    }
}

#[test]
fn reals_of_any_length_and_size_are_restored() {
    let mut random = Random::new(6);
    let mut real = || {
        let x =
            (random.unit() - 0.3) * 10f64.powi((random.below(140) as i32 - 70) >> random.below(6));
        let x = if random.chance(0.3) {
            f64::from((x as f32).clamp(-1e30, 1e30))
        } else {
            x
        };
        format!("{:.*E}", random.below(21), x)
    };
    let data: String = (1..3000)
        .map(|id| {
            format!(
                "#{id}={}('',({},{},{}));",
                ["CARTESIAN_POINT", "DIRECTION", "A"][id % 3],
                real(),
                real(),
                real()
            )
        })
        .collect();
    round_trip(file(&data), &Options::default());
}

#[test]
fn other_files_are_refused_by_name() {
    for other in [&b""[..], b"solid cube\n", b"\x1f\x8b\x08", b"#1=A();"] {
        let error = encode(other, &Options::default()).unwrap_err();
        assert!(
            matches!(error, Error::InvalidInput(_)) && error.to_string().contains("ISO-10303-21")
        );
    }
    let wide = encode(b"\xff\xfeI\0S\0O\0", &Options::default()).unwrap_err();
    assert!(wide.to_string().contains("UTF-16"));
    round_trip("ISO-10303-21", &Options::default());
    assert!(matches!(
        encode(QUIRKS.as_bytes(), &Options::default().with_block_size(0)),
        Err(Error::InvalidOption(_))
    ));
}

#[cfg(feature = "threads")]
#[test]
fn bytes_do_not_depend_on_threads() {
    let step = prisms(6, Manner::Shuffled, 7);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| round_trip(&step, &small_blocks()))
    });
    assert!(one == three);
}
