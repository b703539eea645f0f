//! The polyhedra of any volume are closed, oriented and manifold, as faces and as triangles.

#![no_main]

#[path = "../../crates/lattice-poly/tests/all/surface.rs"]
mod surface;

use lattice_poly::{MeshOptions, Neighbourhood, NonManifold, Selection, decode_with};
use libfuzzer_sys::fuzz_target;
use shapepack_fuzz::case;
use shapepack_fuzz::labels::Labels;

fuzz_target!(|data: &[u8]| {
    let Some(((neighbourhood, union, delete), volume)) =
        case::<(u8, bool, bool), _, _>(data, decode_with, |Labels(volume)| volume)
    else {
        return;
    };
    if volume.values().len() > 1 << 14 {
        return;
    }
    let options = MeshOptions::default()
        .with_neighbourhood(Neighbourhood::ALL[usize::from(neighbourhood % 3)])
        .with_selection(if union {
            Selection::Union
        } else {
            Selection::EachLabel
        })
        .with_non_manifold(if delete {
            NonManifold::Delete
        } else {
            NonManifold::Split
        });
    surface::checked(&volume, &options);
});
