//! Tests of the crate's public face.

mod check;
mod round_trip;
