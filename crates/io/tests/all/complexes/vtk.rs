use super::*;

const START: &str = "# vtk DataFile Version 3.0\n\nASCII\n";
const CUBE: &str = "POINTS 8 float\n0 0 0 1 0 0 0 1 0 1 1 0 0 0 1 1 0 1 0 1 1 1 1 1\n";

/// Checks what every sample that VTK saved holds.
pub(super) fn assert_sample(complex: &CellComplex) {
    let expected: [&[u32]; 6] = [
        &[0, 1, 2, 3, 4, 5, 6, 7],
        &[4, 5, 6, 7, 8],
        &[4, 5, 8],
        &[3, 2, 1, 0, 9],
        &[1, 10, 2, 5, 11, 6],
        &[4, 5, 8, 12],
    ];
    assert_eq!(
        (cells(complex), complex.point(12)),
        (expected.to_vec(), &[0.5, -1.0, 1.5][..])
    );
    let faces: Vec<usize> = complex
        .cells()
        .iter()
        .map(|cell| cell.facets().len())
        .collect();
    assert_eq!(faces, [6, 5, 3, 5, 5, 4]);
    for (name, count) in [
        ("mat id", 6),
        ("rgb<&", 18),
        ("u", 39),
        ("id", 13),
        ("long", 13),
        ("TimeValue", 1),
    ] {
        assert_eq!(
            numbers(complex, name),
            (0..count).map(f64::from).collect::<Vec<_>>(),
            "{name}"
        );
    }
    assert_eq!(numbers(complex, "bit")[9..], [1.0, 0.0, 0.0, 1.0]);
    assert_eq!(field(complex, "u").labels(), ["ux", "", ""]);
    assert_eq!(
        [0, 5].map(|cell| field(complex, "s").text_of(cell)),
        [Some(""), Some("a b5")]
    );
}

#[test]
fn vtks_own_files_are_read() {
    for name in ["text-42", "text-51", "binary-42", "binary-51"] {
        assert_sample(&read(sample(&format!("vtk/{name}.vtk"))));
    }
}

#[test]
fn strips_and_polylines_share_their_data_among_their_parts() {
    let complex = read(format!(
        "{START}DATASET POLYDATA\n{CUBE}TRIANGLE_STRIPS 1 5\n4 0 1 2 3\nLINES 1 4\n3 4 5 7\nCELL_DATA 2\nSCALARS a int\nLOOKUP_TABLE default\n8 9\n"
    ));
    assert_eq!(
        cells(&complex),
        [&[4, 5][..], &[5, 7], &[0, 1, 2], &[2, 1, 3]]
    );
    assert_eq!(numbers(&complex, "a"), [8.0, 8.0, 9.0, 9.0]);
}

#[test]
fn voxels_and_structured_grids_become_hexahedra() {
    let voxel = read(format!(
        "{START}DATASET UNSTRUCTURED_GRID\n{CUBE}CELLS 1 9\n8 0 1 2 3 4 5 6 7\nCELL_TYPES 1\n11\n"
    ));
    assert_eq!(cells(&voxel), [[0, 1, 3, 2, 4, 5, 7, 6]]);
    assert_eq!(
        read(format!(
            "{START}DATASET STRUCTURED_GRID\nDIMENSIONS 2 2 2\n{CUBE}"
        )),
        voxel
    );
    let sheet = read(format!(
        "{START}DATASET STRUCTURED_GRID\nDIMENSIONS 2 1 4\n{CUBE}"
    ));
    assert_eq!(cells(&sheet), [[0, 1, 3, 2], [2, 3, 5, 4], [4, 5, 7, 6]]);
}

#[test]
fn faults_are_refused_by_name() {
    let good = format!(
        "{START}DATASET UNSTRUCTURED_GRID\n{CUBE}CELLS 1 5\n4 0 1 2 4\nCELL_TYPES 1\n10\nCELL_DATA 1\nVECTORS v float\n1 2 3\n"
    );
    assert_refusals(
        &good,
        Format::Vtk,
        &[
            (
                "\n10\n",
                "\n24\n",
                "higher-order elements (type 24, quadratic tetra)",
            ),
            ("\n10\n", "\n71\n", "Lagrange tetrahedron"),
            ("\n10\n", "\n12\n", "has 4 nodes, not 8"),
            ("\n10\n", "\n42\n", "polyhedron"),
            ("2 4\n", "2 8\n", "uses vertex 8"),
            ("4 0 1", "3 0 1", "do not add up"),
            ("POINTS 8", "POINTS 7", "line 6: expected a keyword"),
            ("POINTS 8", "POINTS 99999999999", "limit"),
            (
                "1\nVECTORS v float\n",
                "2\nVECTORS v float\n1 2 3 ",
                "the field `v` has 6 values",
            ),
            (
                "UNSTRUCTURED_GRID",
                "STRUCTURED_POINTS",
                "`STRUCTURED_POINTS` is not read",
            ),
        ],
    );
}
