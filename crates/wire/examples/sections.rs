//! Checks a shapepack file of any format and lists its sections: `sections FILE`.

use shapepack_wire::frame::Frame;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: sections FILE")?;
    let bytes = std::fs::read(path)?;
    let frame = Frame::parse_any(&bytes)?;
    println!(
        ".{}, version {}",
        frame.format().extension(),
        frame.version()
    );
    for section in frame.sections() {
        println!("section {}: {} bytes", section.kind.number(), section.size);
    }
    Ok(())
}
