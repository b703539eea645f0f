//! Prints a STEP file's faults of syntax, its schemas, and how many instances each entity has.

use std::error::Error;

use shapepack_part21::{Form, Header, count_entities, statements};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: check FILE")?;
    let text = std::fs::read(path)?;
    for statement in statements(&text) {
        if let Form::Unparsed(error) = statement.form() {
            println!("{error}");
        }
    }
    println!("{:?}", Header::read(&text).schemas);
    for (entity, count) in count_entities(&text) {
        println!("{count:8} {entity}");
    }
    Ok(())
}
