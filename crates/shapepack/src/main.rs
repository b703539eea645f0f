//! The shapepack program.

fn main() {}
