//! Forms that would overflow a stack, or take quadratic time.

use step_codec::{Options, read_header};

use crate::round_trip;
use crate::samples::file;

fn check(data: String) -> step_codec::Header {
    read_header(&round_trip(file(&data), &Options::default())).unwrap()
}

#[test]
fn a_chain_of_a_million_references() {
    let header = check(
        (1..=1_000_000)
            .map(|id| format!("#{id}=A(#{});", id + 1))
            .collect(),
    );
    assert_eq!((header.instances, header.unparsed), (1_000_000, 0));
}

#[test]
fn nesting_is_modelled_to_a_depth_of_16_and_kept_beyond() {
    let nested = |depth: usize, id: usize| {
        format!(
            "#{id}=A{}#{}{};",
            "(".repeat(depth),
            id + 1,
            ")".repeat(depth)
        )
    };
    assert_eq!(
        check((1..200).map(|id| nested(16, id)).collect()).unparsed,
        0
    );
    for depth in [17, 1_000_000] {
        assert_eq!(
            check(nested(depth, 1)).unparsed,
            nested(depth, 1).len() as u64
        );
    }
}

#[test]
fn one_vertex_of_many_edges_in_one_loop() {
    let count = 20_000;
    let edge = |n: usize| {
        format!(
            "#{0}1=EDGE_CURVE('',#1,#1,$,.T.);#{0}2=ORIENTED_EDGE('',*,*,#{0}1,.T.);",
            n
        )
    };
    let uses: Vec<_> = (1..=count).map(|n| format!("#{n}2")).collect();
    let data = format!(
        "#1=VERTEX_POINT('',$);#2=EDGE_LOOP('',({}));",
        uses.join(",")
    );
    assert_eq!(
        check(data + &(1..=count).map(edge).collect::<String>()).unparsed,
        0
    );
}

#[test]
fn long_strings_comments_and_junk() {
    let long = "0123456789 ".repeat(50_000);
    assert_eq!(
        check(format!("#1=A('{long}',/*{long}*/'{long}');")).unparsed,
        0
    );
    for junk in ["/*;", "';", "<;", "?;", "#1=A(;"] {
        assert!(check(junk.repeat(100_000)).unparsed >= 200_000);
    }
    let header = read_header(&round_trip(file(&long), &crate::small_blocks())).unwrap();
    assert!(header.blocks > 30);
}

#[test]
fn noise_costs_little_more_than_its_digits() {
    let mut random = shapepack_wire::random::Random::new(1);
    let reals: Vec<_> = (0..10_000)
        .map(|_| format!("{:.15}", random.unit()))
        .collect();
    let packed = round_trip(
        file(&format!("#1=A(({}));", reals.join(","))),
        &Options::default(),
    );
    // Fifteen digits are 49.8 bits.
    assert!(packed.len() * 8 < 53 * reals.len(), "{}", packed.len());
}
