use super::*;

/// The shell of a connected surface, and its number of vertices with the added ones.
fn shell_of(faces: &[&[&[u32]]]) -> (Shell, usize) {
    let loops = faces.iter().flat_map(|face| face.iter());
    let corners: Vec<u32> = loops
        .clone()
        .flat_map(|corners| corners.iter().copied())
        .collect();
    let surface = Surface::glue(loops.map(|corners| corners.len()).collect(), &corners, 16);
    let mut mesh = Mesh::joined(&surface, &faces.iter().map(|face| face.len()).collect());
    let mut parents = Vec::new();
    let sides = mesh.cut(0, &mut parents).unwrap();
    (
        runs::shell(&mut mesh, &sides, &bounding_loop(&parents, 0)).0,
        parents.len(),
    )
}

fn triangles(shell: &Shell) -> usize {
    shell.branches.len() + shell.marches.len()
}

#[test]
fn the_loop_around_the_papers_tree_passes_each_edge_twice() {
    let parents = [NONE, 0, 1, 2, 3, 4, 5, 6, 7, 8, 3, 2];
    let expected = [
        0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 8, 7, 6, 5, 4, 3, 10, 3, 2, 11, 2, 1, 0,
    ];
    assert_eq!(bounding_loop(&parents, 0), expected);
}

#[test]
fn a_polygon_is_one_run_at_a_bit_a_triangle() {
    let (shell, _) = shell_of(&[&[&[0, 1, 2, 3, 4, 5]]]);
    assert_eq!(
        (shell.branches.len(), shell.free.len(), shell.marches.len()),
        (0, 1, 4)
    );
    assert!(shell.added.len() == 3 && shell.twins.is_empty());
}

#[test]
fn a_triangle_with_no_side_on_the_tree_is_three_sorted_indices() {
    let (shell, _) = shell_of(&[&[&[0, 1, 2]], &[&[2, 3, 4]], &[&[4, 5, 0]], &[&[0, 2, 4]]]);
    assert_eq!(triangles(&shell), 4);
    assert!(matches!(shell.branches[..], [[a, b, c]] if a < b && b < c));
}

#[test]
fn euler_operations_join_loops_and_fill_short_faces() {
    // One edge joins the hole, and seven more cut the ten-sided loop.
    let (holed, vertices) = shell_of(&[&[&[0, 1, 2, 3], &[7, 6, 5, 4]]]);
    assert_eq!((triangles(&holed), holed.added.len(), vertices), (8, 8, 8));
    for (corners, expected) in [(&[0][..], (1, 1, 2)), (&[0, 1], (2, 2, 3))] {
        let (short, vertices) = shell_of(&[&[corners]]);
        assert_eq!((triangles(&short), short.added.len(), vertices), expected);
    }
}
