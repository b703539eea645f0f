//! What it means for a model to come back. The fuzz target for round trips includes this file.

use topo_codec::{EdgeUse, Map, Model, Options, Positions};

/// Encodes and decodes `model`, checks it element by element, and returns the file and the result.
pub fn round_trip(model: &Model, options: &Options) -> Result<(Vec<u8>, Model), topo_codec::Error> {
    let (bytes, map) = topo_codec::encode_with_map(model, options)?;
    let decoded = topo_codec::decode(&bytes).expect("what was encoded decodes");
    let header = topo_codec::read_header(&bytes).expect("the header is whole");
    let counts = [
        model.vertex_count(),
        model.edges().len(),
        model.face_count(),
        model.corners().len(),
    ];
    assert_eq!(
        [header.vertices, header.edges, header.faces, header.corners],
        counts
    );
    assert_eq!(
        [
            decoded.vertex_count(),
            decoded.edges().len(),
            decoded.face_count(),
            decoded.corners().len()
        ],
        counts
    );
    for (numbers, count) in [&map.vertices, &map.edges, &map.faces, &map.corners]
        .into_iter()
        .zip(counts)
    {
        let mut sorted = numbers.clone();
        sorted.sort_unstable();
        assert!(
            sorted.into_iter().eq(0..count as u32),
            "the map is one to one"
        );
    }
    same_positions(model, &decoded, &map, header.positions);
    same_topology(model, &decoded, &map);
    Ok((bytes, decoded))
}

fn same_positions(model: &Model, decoded: &Model, map: &Map, positions: Positions) {
    for (old, &new) in model.positions().iter().zip(&map.vertices) {
        let new = decoded.positions()[new as usize];
        if let Positions::Quantised { step, .. } = positions {
            let bound = |old: f64| step * (0.5 + 1e-5) + old.abs() * 4.0 * f64::EPSILON;
            assert!(
                old.iter()
                    .zip(new)
                    .all(|(&old, new)| (old - new).abs() <= bound(old)),
                "{old:?} went to {new:?}"
            );
        } else {
            assert_eq!(
                old.map(f64::to_bits),
                new.map(f64::to_bits),
                "{old:?} went to {new:?}"
            );
            assert_eq!(model.precision(), decoded.precision());
        }
    }
}

fn same_topology(model: &Model, decoded: &Model, map: &Map) {
    let vertex = |old: u32| map.vertices[old as usize];
    for (old, &new) in model.edges().iter().zip(&map.edges) {
        assert_eq!(old.map(vertex), decoded.edges()[new as usize]);
    }
    assert_eq!(model.corner_edges().len(), decoded.corner_edges().len());
    for (old, &new) in model.corner_edges().iter().zip(&map.corners) {
        let renumbered = old
            .edge()
            .map(|edge| EdgeUse::new(map.edges[edge as usize], old.is_reversed()));
        assert_eq!(
            renumbered.unwrap_or(EdgeUse::NONE),
            decoded.corner_edges()[new as usize]
        );
    }
    for (old_loops, &face) in model.faces().iter().zip(&map.faces) {
        let new_loops = decoded.faces().range(face as usize);
        assert_eq!(old_loops.len(), new_loops.len());
        for at in old_loops.clone() {
            let old = model.loops().range(at);
            let first = map.corners[old.start] as usize;
            let new_loop = decoded.loops().row_of(first);
            assert!(new_loops.contains(&new_loop));
            assert_eq!(
                at == old_loops.start,
                new_loop == new_loops.start,
                "outer loops stay outer"
            );
            let new = decoded.loops().range(new_loop);
            assert_eq!(old.len(), new.len());
            for (old, new) in old.zip((first..new.end).chain(new.start..first)) {
                assert_eq!(map.corners[old] as usize, new);
                assert_eq!(vertex(model.corners()[old]), decoded.corners()[new]);
            }
        }
    }
}

/// Checks that encoding the `decoded` model again moves no vertex.
pub fn stays_put(decoded: &Model, options: &Options) {
    let (bytes, map) =
        topo_codec::encode_with_map(decoded, options).expect("a decoded model encodes");
    let again = topo_codec::decode(&bytes).expect("what was encoded decodes");
    for (old, &new) in decoded.positions().iter().zip(&map.vertices) {
        assert_eq!(*old, again.positions()[new as usize]);
    }
}
