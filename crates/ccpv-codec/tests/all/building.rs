//! Complexes from vertices, constraints and arrangements, against closed formulas.

use std::cmp::Ordering::{Equal, Greater, Less};

use ccpv_codec::{CcpvModel, CellComplex, CellShape, Cells, ComplexError, IncidenceGraph};
use shapepack_geometry::{orientation, side};
use shapepack_wire::random::Random;

use crate::shapes::{self, assert_near, f_vector, hull, hulls, volume};

fn choose(n: usize, k: usize) -> usize {
    (0..k).fold(1, |product, i| product * (n - i) / (i + 1))
}

/// Turns the points in the plane of each pair of neighbouring axes.
fn rotated(mut coordinates: Vec<f64>, dimension: usize) -> Vec<f64> {
    for point in coordinates.chunks_mut(dimension) {
        for axis in 1..dimension {
            let (x, y) = (point[axis - 1], point[axis]);
            (point[axis - 1], point[axis]) =
                ((5.0 * x - 12.0 * y) / 13.0, (12.0 * x + 5.0 * y) / 13.0);
        }
    }
    coordinates
}

#[test]
fn cubes_and_cross_polytopes_have_their_faces_in_every_dimension() {
    for d in 1..=8 {
        let cube = hull(d, rotated(shapes::cube_corners(d), d))
            .resolve()
            .unwrap()
            .into_owned();
        assert_eq!(
            f_vector(&cube),
            (0..=d).map(|k| choose(d, k) << (d - k)).collect::<Vec<_>>()
        );
        assert_near(volume(&cube), 1.0);
        let tips = shapes::walls(d)
            .chunks(d + 1)
            .flat_map(|row| row[..d].to_vec())
            .collect();
        let faces = (1..=d).map(|k| choose(d, k) << k).chain([1]);
        assert_eq!(
            f_vector(&hull(d, rotated(tips, d))),
            faces.collect::<Vec<_>>()
        );
    }
}

#[test]
fn facets_survive_rounding_and_scale() {
    let corners = || {
        rotated(shapes::cube_corners(3), 3)
            .into_iter()
            .map(|x| x + 0.123_456_789)
    };
    let forms: [fn(f64) -> f64; 6] = [
        |x| f64::from(x as f32),
        |x| format!("{x:.5e}").parse().unwrap(),
        |x| format!("{x:.7}").parse().unwrap(),
        |x| x * 1e300,
        |x| x * 1e-300,
        |x| x + 5e6,
    ];
    for form in forms {
        assert_eq!(
            f_vector(&hull(3, corners().map(form).collect())),
            [8, 12, 6, 1]
        );
    }
}

#[test]
fn vertices_may_hang_on_edges_and_faces() {
    let square = hull(2, vec![0., 0., 2., 2., 1., 0., 2., 0., 0., 2.]);
    assert_eq!((f_vector(&square), volume(&square)), (vec![5, 5, 1], 4.0));
    let hanging = [
        0.5, 0., 0., 0.25, 0., 0., 0.5, 0.5, 1., 0.25, 0.25, 1., 0.5, 0.2, 1.,
    ];
    let cube = hull(
        3,
        rotated([&shapes::cube_corners(3), &hanging[..]].concat(), 3),
    );
    let faces = f_vector(&cube);
    assert_eq!((faces[0], faces[0] + faces[2] - faces[1]), (13, 2));
    assert_near(volume(&cube), 1.0);
    cube.resolve().unwrap().check_convex().unwrap();
}

#[test]
fn a_flat_cell_is_a_sliver_among_tetrahedra_and_a_polygon_alone() {
    let points = [
        [0., 0., 0.],
        [1., 0., 0.],
        [1., 1., 0.],
        [0., 1., 0.],
        [0., 0., 1.],
    ];
    let shape = |cells: &[&[u32]]| {
        hulls(&points, cells)
            .resolve()
            .unwrap()
            .cells()
            .cell(0)
            .shape()
    };
    assert_eq!(shape(&[&[0, 2, 1, 3], &[0, 1, 2, 4]]), CellShape::Simplex);
    assert_eq!(shape(&[&[0, 2, 1, 3]]), CellShape::Polygon);
}

#[test]
fn simple_arrangements_have_bucks_numbers_of_bounded_faces() {
    for (d, n) in [(1, 6), (2, 20), (3, 10), (4, 8), (5, 8)] {
        let complex = shapes::arrangement(d, n, d as u64);
        let bounded = (0..=d).map(|k| (d + 1) * choose(d, k) * choose(n, d + 1) / (n - d + k));
        assert_eq!(f_vector(&complex), bounded.collect::<Vec<_>>());
        // Without the user's rows, facets must still find each other's planes.
        let unnamed = complex.with_hyperplanes(Vec::new()).unwrap();
        assert_eq!(CcpvModel::new(&unnamed).unwrap().hyperplane_count(), n);
    }
}

#[test]
fn parallel_repeated_and_concurrent_lines_make_no_slivers() {
    let mut rows = Vec::new();
    for step in 0..4 {
        let at = f64::from(step) * 0.1;
        rows.extend([1., 0., -at, 0., 1., -at, 3., 0., -3.0 * at]);
    }
    assert_eq!(
        f_vector(&CellComplex::from_arrangement(2, rows.clone()).unwrap()),
        [16, 24, 9]
    );
    rows.extend([1., 1., -0.3]);
    assert_eq!(
        f_vector(&CellComplex::from_arrangement(2, rows).unwrap()),
        [16, 27, 12]
    );
    assert!(
        CellComplex::from_arrangement(2, vec![1., 0., 0., 1., 0., 1.])
            .unwrap()
            .cells()
            .is_empty()
    );
}

#[test]
fn constraints_must_bound_something() {
    let build = |cell: &[_]| {
        CellComplex::from_constraints(2, [shapes::walls(2), vec![1., 0., 5.]].concat(), [cell])
    };
    assert_eq!(
        build(&[(0, Greater), (1, Greater), (2, Greater)]),
        Err(ComplexError::Unbounded(0))
    );
    assert_eq!(
        build(&[(0, Greater), (1, Greater)]),
        Err(ComplexError::Unbounded(0))
    );
    assert_eq!(
        build(&[(0, Greater), (4, Less)]),
        Err(ComplexError::Empty(0))
    );
    assert!(build(&[(5, Less)]).is_err());
    assert_eq!(
        f_vector(&build(&[(0, Equal), (2, Greater), (3, Greater), (4, Greater)]).unwrap()),
        [2, 1]
    );
    assert_near(volume(&shapes::bsp(3, 30, 1)), 8.0);
}

#[test]
fn ill_formed_arrays_are_refused() {
    let new = |dimension, coordinates: &[f64], cell: &[u32]| {
        let mut cells = Cells::new();
        cells.push_simplex(cell);
        CellComplex::new(dimension, coordinates.to_vec(), cells)
            .unwrap_err()
            .to_string()
    };
    assert!(new(9, &[0.0; 9], &[0]).contains("from 1 to 8"));
    assert!(new(2, &[0.0; 3], &[0]).contains("rows of 2"));
    assert!(new(1, &[0.0, f64::NAN], &[0]).contains("vertex 1"));
    assert!(new(1, &[0.0, 1.0], &[0, 2]).contains("uses vertex 2"));
    assert!(new(1, &[0.0, 1.0], &[1, 1]).contains("twice"));
    assert!(new(1, &[0.0, 1.0, 2.0], &[0, 1, 2]).contains("more dimensions"));
    assert_eq!(
        shapes::mixed().with_hyperplanes(vec![0., 0., 0., 1.]),
        Err(ComplexError::Hyperplane(0))
    );
}

/// Points are moved by one ulp off a hyperplane that they lie on exactly.
#[test]
fn predicates_are_exact_in_every_dimension() {
    let mut random = Random::new(7);
    for (d, scale) in
        (2..=8).flat_map(|d| [1.0, 2f64.powi(600), 2f64.powi(-600)].map(|scale| (d, scale)))
    {
        let mut on_plane = || {
            let free: Vec<f64> = (1..d)
                .map(|_| (1 + random.below(1 << 40)) as f64 * scale)
                .collect();
            [&free[..], &[free.iter().sum()]].concat()
        };
        let mut points: Vec<Vec<f64>> = (0..=d).map(|_| on_plane()).collect();
        let plane = [vec![-1.0; d - 1], vec![1.0, 0.0]].concat();
        let level = points[d][d - 1];
        let signs = [4.0 * level, level.next_up(), level, level.next_down()].map(|height| {
            points[d][d - 1] = height;
            (
                side(&plane, &points[d]),
                orientation(&points.iter().map(Vec::as_slice).collect::<Vec<_>>()),
            )
        });
        let above = signs[0].1;
        assert_eq!(
            signs,
            [
                (Greater, above),
                (Greater, above),
                (Equal, Equal),
                (Less, above.reverse())
            ]
        );
        assert!(above.is_ne());
    }
    assert_eq!(orientation(&[&[0., 0.], &[1., 0.], &[0., 1.]]), Greater);
    assert_eq!(
        orientation(&[
            &[0., 0., 0.],
            &[1e-99, 0., 0.],
            &[0., 1., 0.],
            &[0., 0., 1.]
        ]),
        Greater
    );
    assert_eq!(
        orientation(&[&[0., 0., 0.], &[1., 0., 0.], &[0., 1., 0.], &[0., 0., 1.]]),
        Greater
    );
}

/// Planes through three rounded vertices that are close together once split their facets.
#[test]
fn rounded_cells_keep_their_facets_and_always_close() {
    let exact = shapes::bsp(3, 60, 11);
    let mut cells = Cells::new();
    exact
        .cells()
        .iter()
        .for_each(|cell| cells.push_hull(cell.vertices()));
    let rounded = |digits: usize| {
        let round = |x: &f64| format!("{x:.digits$}").parse().unwrap();
        CellComplex::new(
            3,
            exact.coordinates().iter().map(round).collect(),
            cells.clone(),
        )
        .unwrap()
    };
    assert_eq!(f_vector(&rounded(8)), f_vector(&exact));
    for coarse in [
        rounded(4),
        rounded(5),
        rounded(12).with_tolerance(Some(0.01)),
    ] {
        assert!(
            coarse
                .resolve()
                .is_ok_and(|resolved| IncidenceGraph::new(&resolved).is_ok())
        );
    }
}
