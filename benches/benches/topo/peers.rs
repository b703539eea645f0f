//! The real Draco and meshoptimizer, on triangles and `f32` positions.

use std::ffi::{c_int, c_void};

use topo_codec::Model;

use crate::{BITS, Group, measure};

// What the build script compiles is linked through this package's library.
use shapepack_benches as _;

unsafe extern "C" {
    fn draco_mesh_new(
        positions: *const [f32; 3],
        vertices: usize,
        corners: *const u32,
        triangles: usize,
    ) -> *mut c_void;
    fn draco_mesh_free(mesh: *mut c_void);
    fn draco_encode(
        mesh: *const c_void,
        bits: c_int,
        level: c_int,
        out: *mut u8,
        capacity: usize,
    ) -> usize;
    fn draco_decode(bytes: *const u8, size: usize) -> usize;
}

pub fn measure_all(group: &mut Group, model: &Model) {
    let model = model.triangulated().unwrap();
    if model.face_count() > 0 {
        draco(group, &model);
        meshoptimizer(group, &model);
    }
}

fn draco(group: &mut Group, model: &Model) {
    let positions: Vec<_> = model
        .positions()
        .iter()
        .map(|position| position.map(|value| value as f32))
        .collect();
    // SAFETY: the counts are those of the two arrays, which Draco copies.
    let mesh = unsafe {
        draco_mesh_new(
            positions.as_ptr(),
            positions.len(),
            model.corners().as_ptr(),
            model.face_count(),
        )
    };
    for level in [7, 10] {
        let encode = || {
            let mut bytes = Vec::with_capacity(1024 + 16 * model.corners().len());
            // SAFETY: the mesh is alive, and the call fills as many bytes as it says, within the capacity.
            unsafe {
                let size = draco_encode(
                    mesh,
                    BITS as c_int,
                    level,
                    bytes.as_mut_ptr(),
                    bytes.capacity(),
                );
                bytes.set_len(size);
            }
            bytes
        };
        // SAFETY: the pointer and the length are one slice's.
        let decode =
            |bytes: &[u8]| assert_ne!(unsafe { draco_decode(bytes.as_ptr(), bytes.len()) }, 0);
        measure(group, &format!("draco {level}"), encode, decode);
    }
    // SAFETY: it came from `draco_mesh_new`, and is not used again.
    unsafe { draco_mesh_free(mesh) };
}

/// With the reordering that its codecs need, and with no general compressor after them.
fn meshoptimizer(group: &mut Group, model: &Model) {
    let bounds = model.bounds().unwrap();
    let scale = f64::from((1 << BITS) - 1) / bounds.sides().into_iter().fold(0.0, f64::max);
    let encode = || {
        let cell = |position: &[f64; 3]| {
            let [x, y, z] =
                [0, 1, 2].map(|axis| ((position[axis] - bounds.min[axis]) * scale + 0.5) as u16);
            [x, y, z, 0]
        };
        let cells: Vec<_> = model.positions().iter().map(cell).collect();
        let mut corners = meshopt::optimize_vertex_cache(model.corners(), cells.len());
        let cells = meshopt::optimize_vertex_fetch(&mut corners, &cells);
        let indices = meshopt::encode_index_buffer(&corners, cells.len()).unwrap();
        let counts = [cells.len(), indices.len()].map(|count| (count as u32).to_le_bytes());
        [
            counts.as_flattened(),
            &indices,
            &meshopt::encode_vertex_buffer(&cells).unwrap(),
        ]
        .concat()
    };
    let decode = |bytes: &[u8]| {
        let [vertices, size] =
            [0, 1].map(|at| u32::from_le_bytes(bytes.as_chunks().0[at]) as usize);
        let (indices, cells) = bytes[8..].split_at(size);
        (
            meshopt::decode_index_buffer::<u32>(indices, model.corners().len()).unwrap(),
            meshopt::decode_vertex_buffer::<[u16; 4]>(cells, vertices).unwrap(),
        )
    };
    measure(group, "meshoptimizer", encode, decode);
}
