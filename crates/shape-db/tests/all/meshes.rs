use shape_db::{Database, Model, Session};
use shapepack_geometry::{Attribute, Domain, EdgeUse, ModelParts, Precision, Role, ScalarType};

use crate::run;

/// A face with a hole and a lone vertex, a triangle with a listed edge, a wire, and attributes.
fn sample() -> Model {
    let mut parts = ModelParts::default();
    parts.positions = (0..8)
        .map(|at| [f64::from(at) / 10.0, -0.0, 1e30])
        .collect();
    parts.precision = Precision::Single;
    parts.push_face_with_holes([&[0, 1, 2][..], &[3, 4], &[5]]);
    parts.push_face(&[2, 1, 6]);
    parts.edges = vec![[7, 7], [6, 1]];
    parts.corner_edges = vec![EdgeUse::NONE; 9];
    parts.corner_edges[7] = EdgeUse::new(1, true);
    let none = Attribute::NONE;
    let uv = Attribute::new(
        "uv",
        Domain::Corner,
        Role::TexCoord,
        2,
        vec![0.5_f32, f32::NAN, 1.0, 2.0, 3.0, 4.0],
    )
    .unwrap();
    let lists = Attribute::from_rows(
        "n",
        Domain::Face,
        Role::Generic,
        [0, 2].into_iter().collect(),
        vec![-1_i16, 7],
    )
    .unwrap();
    parts.attributes = vec![
        uv.with_labels(["s", "t"])
            .with_index(vec![2, 2, none, 0, 0, 0, 2, none, 0])
            .unwrap(),
        lists.with_length_type(Some(ScalarType::U8)),
        Attribute::from_texts("material", Domain::Face, ["oak", "steel"]),
        Attribute::from_bytes("curve", Domain::Edge, [&[][..], &[255; 70_000]]),
        Attribute::new(
            "weight",
            Domain::Vertex,
            Role::Generic,
            1,
            vec![u64::MAX; 8],
        )
        .unwrap(),
        Attribute::from_texts("", Domain::Whole, ["a\0b", ""])
            .with_index(vec![1, none, 0, none])
            .unwrap(),
    ];
    Model::new(parts).unwrap()
}

fn imported() -> Session {
    let mut session = Session::new(Database::in_memory().unwrap());
    session.database().import("M", &sample()).unwrap();
    run(&mut session, "archive M");
    session
}

#[test]
fn a_model_comes_back_whole() {
    let db = &mut Database::in_memory().unwrap();
    for (name, model) in [("sample", sample()), ("empty", Model::default())] {
        db.import(name, &model).unwrap();
        assert_eq!(db.load(name).unwrap().to_model().unwrap(), model);
    }
}

#[test]
fn faces_share_their_implied_edges() {
    let shared =
        "select v1, v2, group_concat(face) from mesh_edge e join mesh_corner c on c.edge = e.id
        join mesh_loop l on l.id = c.loop group by e.id having count(distinct face) = 2";
    assert_eq!(run(&mut imported(), shared), "2 3 1,2");
}

#[test]
fn attributes_follow_edits() {
    let session = &mut imported();
    run(session, "delete from mesh_face where id = 1");
    assert!(
        session
            .unit()
            .unwrap()
            .to_model()
            .unwrap_err()
            .to_string()
            .contains("mesh_face 1")
    );
    run(
        session,
        "delete from mesh_loop where face = 1; delete from mesh_corner where loop < 4;
        delete from mesh_vertex where id = 1; insert into mesh_vertex values (20, 0.1, 0, 0)",
    );
    let model = session.unit().unwrap().to_model().unwrap();
    assert_eq!(model.corners(), [1, 0, 5]);
    assert_eq!(
        model
            .attribute(Domain::Face, "material")
            .unwrap()
            .text_of(0),
        Some("steel")
    );
    assert_eq!(
        model.attribute(Domain::Vertex, "weight").unwrap().row_of(7),
        None
    );
    assert_eq!(model.positions()[7], [0.1, 0.0, 0.0]);
}
