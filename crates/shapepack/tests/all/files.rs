//! Outputs appear whole or not at all.

use std::fs::File;
use std::process::Stdio;

use crate::room::{MESH, Room};

#[test]
fn an_output_is_replaced_only_by_force_and_only_by_a_whole_one() {
    let room = Room::new();
    room.write("mesh.topo", "precious");
    room.write("bad.obj", "f 1 2 3");
    room.refuse("encode mesh.obj", 1, "--force");
    room.refuse("encode bad.obj -o mesh.topo --force", 1, "bad.obj");
    room.refuse(
        "encode mesh.obj -o mesh.obj --to topo --force",
        2,
        "is the input too",
    );
    assert_eq!(room.read("mesh.topo"), b"precious");
    assert_eq!(room.run("encode mesh.obj --force --quiet"), "");
    assert!(room.read("mesh.topo").starts_with(b"\x89SPK"));
}

#[test]
fn a_batch_goes_on_past_a_bad_file() {
    let room = Room::new();
    room.write("bad.obj", "f 1 2 3");
    room.write("part.OBJ", MESH);
    let output = room
        .command("encode mesh.obj bad.obj cells.json part.stp part.OBJ --out-dir packed")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("2 of 5 files done"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the same name"));
    room.run("verify packed/mesh.topo packed/cells.ccpv");
}

#[test]
fn standard_streams_carry_files() {
    let room = Room::new();
    let source = File::open(room.path("mesh.obj")).unwrap();
    room.write(
        "piped",
        room.command("encode - -o - --keep-order")
            .stdin(source)
            .output()
            .unwrap()
            .stdout,
    );
    assert_eq!(room.run("decode piped -o - --to obj"), MESH);
}

#[test]
fn names_cannot_steer_the_terminal() {
    let room = Room::new();
    room.write("a.ply", "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nproperty int \x1b[2J\nend_header\n0 0 0 1\n");
    room.run("encode a.ply");
    let info = room.run("info a.topo");
    assert!(info.contains("[2J") && !info.contains('\x1b'));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let room = Room::new();
    room.run("encode mesh.obj");
    for words in [
        "decode mesh.topo -o - --to obj",
        "info mesh.topo",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = room
            .command(words)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert!(
            matches!(output.status.code(), Some(0 | 1)) && output.stderr.is_empty(),
            "{words}: {output:?}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named() {
    Room::new().refuse(
        "encode mesh.obj -o /dev/full",
        1,
        "cannot write /dev/full: No space",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_leaves_no_file() {
    use std::io::Write;
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::{Pid, Signal, kill_process};

    let room = Room::new();
    let before = room.count();
    // A test run in the background would hand on its deafness to interrupts.
    let mut command = std::process::Command::new("env");
    command.args([
        "--default-signal",
        env!("CARGO_BIN_EXE_shapepack"),
        "encode",
        "-",
        "-o",
    ]);
    let mut child = command
        .arg(room.path("a.topo"))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    // Enough to be recognised; the program then waits for the rest with its output begun.
    let mut input = child.stdin.take().unwrap();
    input
        .write_all("v 0 0 0\n".repeat(100_000).as_bytes())
        .unwrap();

    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    // Should the interrupt go unheard, the end of the input ends the program and fails the test.
    std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_secs(60));
        drop(input);
    });
    let status = child.wait().unwrap();
    // A shell reports either as 130.
    assert!(status.code() == Some(130) || status.signal() == Some(Signal::INT.as_raw()));
    assert_eq!(room.count(), before);
}
