//! Prints how many instances of each entity a STEP file holds.

use std::collections::BTreeMap;
use std::error::Error;

use shapepack_part21::{Form, statements};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os()
        .nth(1)
        .ok_or("usage: count_entities FILE")?;
    let text = std::fs::read(path)?;
    let mut counts = BTreeMap::new();
    for statement in statements(&text) {
        match statement.form() {
            Form::Instance(_) => {
                for record in statement.records() {
                    *counts.entry(record.keyword.unbroken()).or_insert(0u64) += 1;
                }
            }
            Form::Unparsed(error) => eprintln!("{error}"),
            _ => {}
        }
    }
    for (keyword, count) in counts {
        println!("{count:8} {}", keyword.escape_ascii());
    }
    Ok(())
}
