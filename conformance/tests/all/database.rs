//! The content of a shape database, as `spec/vectors/README.md` defines it.

use std::path::Path;
use std::{fs, process};

use serde_json::{Value, json};
use shape_db::{Database, Unit};

use crate::content::{doubles, hex};

pub fn content(path: &Path) -> Value {
    // Opening is for writing too, and a vector must never change.
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}.sqlite", process::id()));
    fs::write(&copy, fs::read(path).unwrap()).unwrap();
    let mut database = Database::open(&copy).unwrap();
    let names = database.units().unwrap();
    let units: Value = names
        .iter()
        .map(|name| (name, tables(&database.load(name).unwrap())))
        .collect();
    drop(database);
    fs::remove_file(copy).unwrap();
    json!({"format": "db", "units": units})
}

fn tables(unit: &Unit) -> Value {
    let record = |row| -> Value { unit.get(row).unwrap().values().map(field).collect() };
    let rows = |table| -> Value { unit.rows(table).map(record).collect() };
    let schema = unit.schema();
    schema
        .tables()
        .map(|table| (schema.name(table), rows(table)))
        .collect()
}

fn field(value: shape_db::Value) -> Value {
    match value {
        shape_db::Value::Null => Value::Null,
        shape_db::Value::Integer(number) => hex(&number.to_le_bytes()).into(),
        shape_db::Value::Real(number) => doubles(&[number]).into(),
        shape_db::Value::Text(text) => text.into(),
        shape_db::Value::Bytes(bytes) => hex(bytes).into(),
        _ => panic!("a value of no known type"),
    }
}
