//! The crate as its users see it.

mod building;
mod convexity;
mod damage;
mod paper;
mod queries;
mod round_trip;
mod shapes;
