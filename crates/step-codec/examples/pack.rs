//! Compresses a STEP file in memory, and prints the sizes.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: pack FILE")?;
    let step = std::fs::read(path)?;
    let packed = step_codec::encode(&step, &step_codec::Options::default())?;
    let header = step_codec::read_header(&packed)?;
    println!(
        "{} bytes in {} instances became {} bytes",
        header.length,
        header.instances,
        packed.len()
    );
    Ok(())
}
