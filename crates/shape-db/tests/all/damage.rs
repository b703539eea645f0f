use shape_db::{Database, Error, Session, Value};

use crate::units::curves;
use crate::{fail, pyramid, run};

#[test]
fn any_change_to_stored_pages_is_an_error() {
    for damage in [
        "update shapedb_page set data = cast(substr(data, 1, 30) || x'55' || substr(data, 32) as blob) where tab = 1",
        "update shapedb_page set data = substr(data, 2) where tab = 1",
        "update shapedb_page set data = x'' where tab = 1",
        "update shapedb_page set checksum = checksum + 1 where tab = 1",
        "update shapedb_page set number = 1 where tab = 1",
        "update shapedb_page set tab = 9 where tab = 1",
        "delete from shapedb_page where tab = 1",
        "create table Old as select * from shapedb_page; delete from Edge where Eid = 1; restore;
         replace into shapedb_page select * from Old",
    ] {
        let session = &mut pyramid();
        run(session, &format!("restore; {damage}"));
        for script in ["archive Pyramid", "select * from all_Edge"] {
            assert!(
                matches!(fail(session, script).cause, Error::Damaged(_)),
                "{damage}"
            );
        }
        assert_eq!(run(session, "scratch Pyramid; units"), "");
    }
}

/// A database whose unit `U` is this page of `T (id(id) i, x r, name c 4)`, with right checksums.
fn with_page(page: &[u8]) -> Session {
    let mut session = Session::new(Database::in_memory().unwrap());
    run(
        &mut session,
        "create table T (id(id) i, x r, name c 4); create unit U; restore",
    );
    let sum = crc32fast::hash(&[&[0; 12][..], b"irc", page].concat()).into();
    let db = session.database();
    db.execute(
        "insert into shapedb_page values (1, 0, 0, ?, ?)",
        &[sum, page.into()],
    )
    .unwrap();
    db.execute("update shapedb_unit set pages = 1, digest = ?", &[sum])
        .unwrap();
    session
}

/// The example of the specification.
const PAGE: &[u8] = b"\x02\x03\x05\x03\x01\x2c\x01\x00\x00\xc0\x3fV1\x02\x02\x00\x00\x00\xff";

#[test]
fn a_page_is_read_as_specified() {
    assert_eq!(
        run(&mut with_page(PAGE), "archive U; select * from T"),
        r"-1 \N \N|300 1.5 V1"
    );
}

#[test]
fn wrong_records_under_right_checksums_are_errors() {
    for page in [
        &b""[..],
        &PAGE[..PAGE.len() - 1],
        b"\x02\x00\x00\x00\x00",
        b"\x02\x0a\x00\x00\x00123456789",
        b"\x02\x02\x00\x00\xff\x01",
        b"\x02\x02\x05\x00\x00\x01\x00\x00\xc0\x7f",
        b"\x02\x02\x00\x02\x00\x01\xff",
        b"\x02\x02\x00\x06\x00\x01abcde",
        b"\x02\x02\x00\xff\x00\x01\xff\xff\xff\xff",
        b"\x02\x02\x00\x00\x00\x01\x02\x02\x00\x00\x01\x01",
        b"\x02\x02\x00\x00\x00\x01\x02\x02\x00\x00\x00\x02",
    ] {
        assert!(
            matches!(with_page(page).database().load("U"), Err(Error::Damaged(_))),
            "{page:?}"
        );
    }
}

#[test]
fn no_changed_byte_under_right_checksums_panics() {
    let mut loaded = 0;
    for (at, byte) in (0..PAGE.len()).flat_map(|at| [0, 1, 4, 9, 128, 255].map(|byte| (at, byte))) {
        let mut page = PAGE.to_vec();
        page[at] = byte;
        let session = &mut with_page(&page);
        if session.run("archive U", &mut String::new()).is_ok() {
            let rows = run(session, "update T set name = 'abcd'; select * from T");
            assert_eq!(run(session, "restore; discard; select * from T"), rows);
            loaded += 1;
        }
    }
    assert!((20..100).contains(&loaded), "{loaded}");
}

#[test]
fn a_changed_catalog_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for (at, damage) in [
        "update shapedb_meta set format = 2",
        "drop table shapedb_meta",
        "update shapedb_column set type = 'c' where place = 1",
        "update shapedb_column set type = 'q'",
        "delete from shapedb_column",
        "delete from shapedb_table",
        "insert into shapedb_refer values (0, 0, 7, 0)",
    ]
    .into_iter()
    .enumerate()
    {
        let path = folder.path().join(at.to_string());
        let db = &mut Database::open(&path).unwrap();
        let (table, mut unit) = curves(db, 1);
        unit.insert(table, &[1.into(), Value::Null]).unwrap();
        db.save(&mut unit).unwrap();
        db.execute(damage, &[]).unwrap();
        let outcome = Database::open(&path).and_then(|mut db| db.load("U"));
        assert!(
            matches!(outcome, Err(Error::Damaged(_) | Error::NewerVersion(2))),
            "{damage}: {outcome:?}"
        );
    }
}
