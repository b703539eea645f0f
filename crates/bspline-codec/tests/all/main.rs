//! Tests of the public face.

mod damage;
mod distance;
mod fields;
mod guarantee;
mod paper;
mod reading;
mod spline;
