//! Any pages with right checksums are refused, or give a unit that can be edited and saved.

#![no_main]

use shape_db::{Database, Error, Session, Value};
use shapepack_fuzz::{limits, units};

const SCHEMA: &str = "
    create table A (id(id) i, x r); create table B (a i, c c); create table C (name(id) c 8, up c, data b);
    create refer A from a of B; create refer C from c of B; create refer C from up of C;
    create unit U; restore";
const TYPES: [&str; 3] = ["ir", "ic", "ccb"];
const EDITS: [&str; 4] = [
    "delete from A where id < 0",
    "update B set a = a / 2, c = 'a longer name than before'",
    "update C set up = name, data = null",
    "insert into B values (1, 'a')",
];

// The input is a list of pages, each after a byte for its table and two for its length.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut session = Session::new(Database::in_memory().unwrap().with_limits(limits()));
    session.run(SCHEMA, &mut String::new()).unwrap();
    let (db, mut rest) = (session.database(), data);
    for number in 0..8_i64 {
        let [table, low, high, after @ ..] = rest else {
            break;
        };
        let (table, length) = (
            u32::from(table % 3),
            usize::from(u16::from_le_bytes([*low, *high])),
        );
        let page;
        (page, rest) = after.split_at(length.min(after.len()));
        let covered = [
            &table.to_le_bytes()[..],
            &number.to_le_bytes(),
            TYPES[table as usize].as_bytes(),
            page,
        ];
        let row = [
            table.into(),
            number.into(),
            crc32fast::hash(&covered.concat()).into(),
            Value::Bytes(page),
        ];
        db.execute("insert into shapedb_page values (1, ?, ?, ?, ?)", &row)
            .unwrap();
        db.execute(
            "update shapedb_unit set pages = pages + 1, digest = digest + ?",
            &row[2..3],
        )
        .unwrap();
    }
    let _ = db.execute("select * from all_A left join all_B on a = id", &[]);
    if let Err(error) = session.run("archive U", &mut String::new()) {
        return assert!(matches!(error.cause, Error::Damaged(_) | Error::Limit(_)));
    }
    for edit in EDITS {
        units::check(session.unit().unwrap());
        let _ = session.run(edit, &mut String::new());
    }
    let before = units::rows(session.unit().unwrap());
    session.run("restore; discard", &mut String::new()).unwrap();
    assert_eq!(units::rows(session.unit().unwrap()), before);
});
