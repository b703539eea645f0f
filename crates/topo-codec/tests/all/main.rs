//! Tests of the crate's public face.

mod carried;
mod check;
mod damage;
mod forms;
mod positions;
mod round_trip;
mod shapes;
