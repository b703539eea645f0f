use crate::{fail, pyramid, run};

#[test]
fn a_follower_starts_again_when_its_leader_moves() {
    let script =
        "setup cursor E select Ep, Sp from Edge; setup cursor V with E select Vname from Vertex;
        open E; open V; fetch V; fetch E; fetch V; fetch E; fetch V; fetch V; fetch V";
    assert_eq!(
        run(&mut pyramid(), script),
        "V1|1 2|V2|1 3|V1|V3|record not found"
    );
}

#[test]
fn followers_chain_and_give_a_closed_edge_once() {
    let script = "insert into Edge values (10, 'ring', 1, 1);
        setup cursor A select * from Edge where Eid = 10; setup cursor V with A select Vid from Vertex;
        setup cursor B with V select Eid from Edge where Eid <> 2;
        open A; open V; open B; fetch V; fetch B; fetch B; fetch B; fetch B; fetch V; fetch B";
    assert_eq!(
        run(&mut pyramid(), script),
        "1|10|1|3|record not found|1|10"
    );
}

#[test]
fn rows_may_be_deleted_under_a_cursor() {
    let session = &mut pyramid();
    run(
        session,
        "setup cursor V select Vid from Vertex where Vid >= 2;
        setup cursor E with V select Eid from Edge via Sp; open V; open E",
    );
    assert_eq!(
        run(
            session,
            "fetch E; delete from Edge where Eid in (1, 4); select with E; fetch E"
        ),
        "1|record not found|5"
    );
    assert_eq!(
        run(
            session,
            "update with E set Sp = 3; fetch E; delete with E; fetch E"
        ),
        "7|record not found"
    );
    assert_eq!(run(session, "delete with V; fetch E"), "record not found");
    assert!(
        fail(session, "delete with V")
            .to_string()
            .ends_with("cursor V is on no row")
    );
    assert_eq!(
        run(session, "fetch V; fetch E; fetch E; fetch E"),
        "3|2|5|6"
    );
}

#[test]
fn an_insert_by_cursor_ties_the_row_to_the_leader() {
    let script = "setup cursor E select Eid from Edge where Eid = 9; setup cursor S with E select * from Sface;
        open E; open S; fetch S; insert with S (Sid, Sname) values (3, 'under'); fetch S";
    assert_eq!(run(&mut pyramid(), script), "record not found|3 under 9");
}

#[test]
fn a_table_that_refers_to_itself_needs_via() {
    let session = &mut pyramid();
    run(
        session,
        "create table Group (Name(id) c, Parent c); create refer Group from Parent of Group;
        insert into Group values ('car', null), ('axle', 'car'), ('hub', 'axle');
        setup cursor G select Name from Group where Name = 'axle'; open G",
    );
    assert!(
        fail(session, "setup cursor H with G select Name from Group")
            .to_string()
            .contains("via")
    );
    for (via, found) in [
        ("Parent", "hub"),
        ("Parent reverse", "hub"),
        ("Parent forward", "car"),
    ] {
        let script =
            format!("setup cursor H with G via {via} select Name from Group; open H; fetch H");
        assert_eq!(run(session, &script), found);
    }
    assert!(
        fail(
            session,
            "setup cursor G with H via Parent select Name from Group"
        )
        .to_string()
        .contains("itself")
    );
}

#[test]
fn another_unit_closes_the_cursors() {
    let session = &mut pyramid();
    run(
        session,
        "setup cursor E select Eid from Edge; open E; create unit Other",
    );
    assert!(
        fail(session, "fetch E")
            .to_string()
            .ends_with("cursor E is not open")
    );
    assert_eq!(run(session, "open E; fetch E"), "record not found");
}
