//! The examples of sections 4.3 and 5.2.

use crate::{pyramid, run};

#[test]
fn example_1_finds_the_ends_of_an_edge() {
    let script = r#"setup cursor E select Sp,Ep from
        edge where Ename="E1";
        setup cursor V with E select X,Y,Z from Vertex;
        open E; open V; fetch V; fetch V; fetch V; close V; close E"#;
    assert_eq!(
        run(&mut pyramid(), script),
        "0 50 0|25 25 55|record not found"
    );
}

#[test]
fn example_2_finds_the_faces_of_an_edge() {
    let script = r#"setup cursor E select Eid from Edge where Ename="E1";
        setup cursor S with E select Sname from Sface;
        open E; open S; fetch S; fetch S; fetch S"#;
    assert_eq!(run(&mut pyramid(), script), "left|back|record not found");
}

#[test]
fn example_3_renames_an_edge_either_way() {
    for rename in [
        r#"update Edge set Ename="E2" where Ename="E1""#,
        r#"setup cursor E select Eid from Edge where Ename="E1"; open E; update with E set Ename="E2""#,
    ] {
        let script = format!(r#"{rename}; select Eid from Edge where Ename="E2""#);
        assert_eq!(run(&mut pyramid(), &script), "1|2");
    }
}

#[test]
fn the_queries_of_figure_5_1() {
    let session = &mut pyramid();
    let starting = "setup cursor V select Vid from Vertex where Vname = 'V2';
        setup cursor E with V via Sp select Ename from Edge;
        open V; open E; fetch E; fetch E; fetch E; fetch E; fetch E";
    assert_eq!(run(session, starting), "E1|E4|E5|E7|record not found");
    let start = "setup cursor A select Sp from Edge where Ename = 'E9';
        setup cursor B with A select Vname from Vertex; open A; open B; fetch B; fetch B";
    assert_eq!(run(session, start), "V5|record not found");
}

#[test]
fn virtual_records_come_and_go_in_all_four_ways() {
    let session = &mut pyramid();
    assert_eq!(
        run(session, "check; delete from Vertex where Vid = 5; check"),
        "Vertex 5 3"
    );
    assert_eq!(
        run(
            session,
            "restore; discard; check; select count(*) from Vertex"
        ),
        "Vertex 5 3|4"
    );
    assert_eq!(
        run(session, "insert into Vertex (Vid) values (5); check"),
        ""
    );
    assert_eq!(
        run(
            session,
            "insert into Edge values (10, 'a', 8, 8), (11, 'b', 1, 8); check"
        ),
        "Vertex 8 2"
    );
    assert_eq!(
        run(session, "delete from Edge where Eid = 10; check"),
        "Vertex 8 1"
    );
    assert_eq!(run(session, "delete from Edge where Eid = 11; check"), "");
}
