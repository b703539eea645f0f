//! Tests of the crate's public face.

mod carried;
mod check;
mod round_trip;
