//! The polyhedra of any volume are closed, oriented and manifold, as faces and as triangles.

#![no_main]

#[path = "../../crates/lattice-poly/tests/all/surface.rs"]
mod surface;

use lattice_poly::{MeshOptions, Neighbourhood, NonManifold, Selection};
use libfuzzer_sys::fuzz_target;
use shapepack_fuzz::labels::Labels;

fuzz_target!(|input: (u8, bool, bool, Labels)| {
    let (neighbourhood, union, delete, Labels(volume)) = input;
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
