//! Every command on every format.

use crate::room::{Room, SAMPLES};

#[test]
fn each_input_finds_its_codec_and_comes_back() {
    let room = Room::new();
    for [input, packed, back] in SAMPLES {
        assert!(
            room.run(&format!("encode {input}"))
                .starts_with(&format!("{input} -> {packed}: "))
        );
        room.run(&format!("decode {packed} -o {back}"));
        for original in [input, back] {
            assert!(
                room.run(&format!("verify {packed} --against {original}"))
                    .ends_with(": ok\n")
            );
        }
        let info: serde_json::Value =
            serde_json::from_str(&room.run(&format!("info {packed} --json"))).unwrap();
        let sections = info["sections"]
            .as_array()
            .unwrap()
            .iter()
            .map(|section| section["bytes"].as_u64().unwrap());
        assert_eq!(sections.sum::<u64>(), room.read(packed).len() as u64);
    }
    assert_eq!(room.read("back.stp"), room.read("part.stp"));
}

#[test]
fn each_file_has_a_picture() {
    let room = Room::new();
    for [input, packed, _] in SAMPLES {
        room.run(&format!("encode {input}"));
        let said = room.run(&format!(
            "view {packed} --against {input} -o picture.png --width 96 --height 96 --force"
        ));
        let distance: f64 = said.trim().rsplit(' ').next().unwrap().parse().unwrap();
        assert!(
            distance < if packed == "field.bspl" { 0.2 } else { 1e-9 },
            "{said}"
        );
        assert!(room.read("picture.png").starts_with(b"\x89PNG"));
    }
}

#[test]
fn damage_is_refused_in_every_format() {
    let room = Room::new();
    for [input, packed, back] in SAMPLES {
        room.run(&format!("encode {input}"));
        let whole = room.read(packed);
        for at in [0, 4, 5, whole.len() / 2, whole.len() - 1] {
            let mut bytes = whole.clone();
            bytes[at] ^= 1;
            room.write(packed, bytes);
            room.refuse(&format!("decode {packed} -o {back}"), 1, packed);
        }
    }
}

#[test]
fn a_wrong_original_fails_the_check() {
    let room = Room::new();
    room.run("encode mesh.obj");
    room.write("other.obj", crate::room::MESH.replace("1.25", "1.5"));
    room.refuse("verify mesh.topo --against other.obj", 1, "mesh.topo");
}

#[test]
fn meshes_and_complexes_state_the_bound_that_their_error_is_held_to() {
    let room = Room::new();
    for [input, packed, _] in [SAMPLES[0], SAMPLES[3]] {
        room.run(&format!("encode {input} --bits 3"));
        let said = room.run(&format!("verify {packed} --against {input}"));
        let [error, bound, rounding] = ["max error", "bound", "rounding"].map(|name| {
            let value = said.lines().find_map(|line| line.strip_prefix(name));
            value.expect(name).trim().parse::<f64>().unwrap()
        });
        assert!(0.0 < error && error <= bound + rounding, "{said}");
        assert!(rounding < 1e-12 * bound, "{said}");
    }
}

#[test]
fn questions_are_answered() {
    let room = Room::new();
    room.run("encode cells.json labels.npy field.npy");
    assert_eq!(room.run("query cells.ccpv f-vector").trim(), "5,6,2");
    assert_eq!(room.run("query cells.ccpv volume").trim().parse(), Ok(5.0));
    assert_eq!(
        room.run("query cells.ccpv locate -1e-3 -.5"),
        room.run("query cells.ccpv locate 0 0")
    );
    assert!(room.run("query labels.latp labels").contains("\n7\t"));
    let value: f64 = room
        .run("query field.bspl value 5.4 5.4 9.1")
        .trim()
        .parse()
        .unwrap();
    assert!(value.abs() < 0.11);
}

#[test]
fn options_of_another_format_are_bad_usage() {
    let room = Room::new();
    room.refuse(
        "encode mesh.obj -o a.topo --tolerance 0.1",
        2,
        "--tolerance does not apply",
    );
    room.refuse("encode part.stp --bits 8", 2, "--bits does not apply");
    room.refuse("encode mesh.obj --method haar", 2, "--method");
    room.refuse("encode field.npy --tolerance -1", 2, "positive");
    room.refuse("encode mesh.obj -o a.zip", 2, ".topo");
}

#[test]
fn bad_sources_are_named_with_their_line() {
    let room = Room::new();
    for (line, cause) in [("v 0 nan 0", "line 2"), ("f 1 2 3", "line 2")] {
        room.write("bad.obj", format!("v 0 0 0\n{line}\n"));
        room.refuse("encode bad.obj", 1, cause);
    }
    room.write("notes.txt", "Dear reader");
    room.refuse(
        "encode notes.txt",
        1,
        "notes.txt: its format is known neither",
    );
    room.run("encode mesh.obj");
    room.refuse(
        "decode mesh.topo -o a.obj --max-memory 1k",
        1,
        "--max-memory",
    );
}
