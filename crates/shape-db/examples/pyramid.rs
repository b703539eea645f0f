//! Builds the paper's pyramid with its command language, then walks it with the typed interface.

use shape_db::{Cursor, Database, Expression, Session};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut session = Session::new(Database::in_memory()?);
    session.run(include_str!("pyramid.txt"), &mut String::new())?;
    let unit = session.unit().ok_or("no unit")?;

    let edge = unit.schema().table("Edge").ok_or("no such table")?;
    let ends: Vec<_> = ["Sp", "Ep"]
        .iter()
        .filter_map(|name| unit.schema().reference(edge, name))
        .collect();
    let mut edges = Cursor::main(unit, edge, Some(&Expression::column("Sp").equals(2)))?;
    let mut vertices = Cursor::forward(unit, &ends, None)?;
    while let Some(edge) = edges.fetch(unit).and_then(|row| unit.get(row)) {
        println!("{}", edge.get(1));
        while let Some(vertex) = vertices
            .fetch_with(unit, &edges)
            .and_then(|row| unit.get(row))
        {
            println!(
                "  {} at {} {} {}",
                vertex.get(1),
                vertex.get(2),
                vertex.get(3),
                vertex.get(4)
            );
        }
    }
    Ok(())
}
