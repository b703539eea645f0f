//! A folder to run the program in, with small inputs of every kind.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

pub const MESH: &str =
    "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1.25\ng 底\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n";
const CELLS: &str =
    r#"{"dimension":2,"vertices":[[-1,-1],[1,-1],[1,1],[-1,1],[2,0]],"cells":[[0,1,2,3],[1,4,2]]}"#;
const STEP: &str = "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('CONFIG_CONTROL_DESIGN'));\nENDSEC;\nDATA;
#1=CARTESIAN_POINT('',(0.,0.,0.));\n#2=CARTESIAN_POINT('',(1.,2.,3.));\n#3=VERTEX_POINT('',#1);
#4=VERTEX_POINT('',#2);\n#5=EDGE_CURVE('',#3,#4,$,.T.);\nENDSEC;\nEND-ISO-10303-21;\n";

/// Each input, the file that it is packed into by default, and a name to decode that to.
pub const SAMPLES: [[&str; 3]; 5] = [
    ["mesh.obj", "mesh.topo", "back.obj.gz"],
    ["field.npy", "field.bspl", "back.nrrd"],
    ["labels.npy", "labels.latp", "back.nii.gz"],
    ["cells.json", "cells.ccpv", "back.json"],
    ["part.stp", "part.stpc", "back.stp"],
];

/// A cube of 12 floats a side, by their signed distance from a sphere.
fn npy(value: fn(f32) -> f32) -> Vec<u8> {
    let header = format!(
        "{:<117}\n",
        "{'descr': '<f4', 'fortran_order': False, 'shape': (12, 12, 12), }"
    );
    let distance = |at: u16| {
        [at / 144, at / 12 % 12, at % 12]
            .map(|at| (f32::from(at) - 5.4).powi(2))
            .iter()
            .sum::<f32>()
            .sqrt()
            - 3.7
    };
    let values = (0..1728).flat_map(|at| value(distance(at)).to_le_bytes());
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(header.into_bytes())
        .chain(values)
        .collect()
}

pub struct Room(TempDir);

impl Room {
    pub fn new() -> Self {
        let room = Self(TempDir::new().unwrap());
        let labels = npy(|distance| f32::from(distance < 0.0) * 7.0);
        let contents = [
            MESH.into(),
            npy(|distance| distance),
            labels,
            CELLS.into(),
            STEP.into(),
        ];
        SAMPLES
            .iter()
            .zip(contents)
            .for_each(|([name, ..], bytes)| room.write(name, bytes));
        room
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The number of files, hidden ones too.
    pub fn count(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shapepack"));
        command.args(words.split(' ')).current_dir(self.0.path());
        command
    }

    /// What a command that must succeed prints.
    pub fn run(&self, words: &str) -> String {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(words).output().unwrap();
        assert!(
            status.success(),
            "{words}: {}",
            String::from_utf8_lossy(&stderr)
        );
        String::from_utf8(stdout).unwrap()
    }

    /// Checks that a command ends with `status`, names `cause`, and leaves no file behind.
    pub fn refuse(&self, words: &str, status: i32, cause: &str) {
        let (before, output) = (self.count(), self.command(words).output().unwrap());
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(cause),
            "{words}: {}: {message}",
            output.status
        );
        assert_eq!(self.count(), before, "{words}");
    }
}
