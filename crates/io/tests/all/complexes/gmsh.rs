use super::*;

const MESH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n900 0 0 0\n7 1 0 0\n50 0 1 0\n$EndNodes\n\
    $Elements\n2\n4 1 0 7 50\n2 2 2 5 6 900 7 50\n$EndElements\n$Periodic\n0\n$EndPeriodic\n\
    $NodeData\n1\n\"a b\"\n1\n0.5\n3\n2\n1\n1\n50 2.5\n$EndNodeData\n";

#[test]
fn text_and_binary_files_of_both_versions_agree() {
    // Version 2.2 lists an element once for each physical group that it is in.
    for (version, count) in [("2.2", 101), ("4.1", 53)] {
        let [text, binary, parametric] = ["text", "binary", "parametric"]
            .map(|kind| read(sample(&format!("gmsh/{kind}-{version}.msh"))));
        for other in [&binary, &parametric] {
            assert_eq!(text.cells(), other.cells());
            assert!(
                text.coordinates()
                    .iter()
                    .zip(other.coordinates())
                    .all(|(a, b)| (a - b).abs() < 1e-15)
            );
            assert_eq!(field(&text, "gmsh:physical"), field(other, "gmsh:physical"));
        }
        assert_eq!((text.cells().len(), text.top_cells().len()), (count, 48));
        assert_eq!(numbers(&binary, "left part"), [7.0, 3.0]);
        let xs = binary.coordinates().iter().step_by(3);
        assert_eq!(
            numbers(&binary, "temp"),
            xs.map(|x| x + 0.5).collect::<Vec<_>>()
        );
        assert_eq!(field(&text, "stress"), field(&binary, "stress"));
    }
}

#[test]
fn entities_give_their_elements_every_group() {
    let count = |complex, name, tag| {
        numbers(complex, name)
            .iter()
            .filter(|&&own| own == tag)
            .count()
    };
    let [whole, partitioned] =
        ["text-4.1", "partitioned"].map(|name| read(sample(&format!("gmsh/{name}.msh"))));
    for complex in [&whole, &partitioned] {
        assert_eq!(
            [3.0, 7.0, 8.0].map(|tag| count(complex, "gmsh:physical", tag)),
            [1, 28, 24]
        );
        assert_eq!(
            (
                count(complex, "gmsh:physical:2", 9.0),
                count(complex, "gmsh:geometrical", 2.0)
            ),
            (48, 24)
        );
    }
    assert_eq!(count(&partitioned, "gmsh:partition", 0.0), 0);
}

#[test]
fn numbers_may_be_sparse_and_fields_partial() {
    let (complex, warnings) = read_with_warnings(MESH);
    assert_eq!(cells(&complex), [&[1, 2][..], &[0, 1, 2]]);
    assert_eq!(numbers(&complex, "gmsh:physical"), [0.0, 5.0]);
    assert_eq!(
        (
            field(&complex, "a b:2").range_of(0),
            numbers(&complex, "a b:2")
        ),
        (None, vec![2.5])
    );
    assert_eq!(warnings, ["the section `$Periodic` is left out"]);
}

#[test]
fn faults_are_refused_by_name() {
    assert_refusals(
        MESH,
        Format::Gmsh,
        &[
            ("2.2 0", "4 0", "version `4` is not read"),
            (
                "2 2 2 5",
                "2 11 2 5",
                "higher-order elements (type 11, 10-node tetrahedron)",
            ),
            ("0 7 50", "0 8 50", "line 12: there is no node 8"),
            ("7 1 0 0", "50 1 0 0", "two nodes have the number 50"),
            ("$Nodes\n3", "$Nodes\n2", "expected `$EndNodes`"),
            ("$Nodes\n3", "$Nodes\n99999999999", "limit"),
            ("50 2.5", "51 2.5", "none of the nodes"),
            ("$EndPeriodic", "", "the file ends"),
        ],
    );
}
