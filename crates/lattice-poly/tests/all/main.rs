//! The tests of `lattice-poly`, in one binary.

mod codec;
mod damage;
mod examples;
mod oracle;
mod polyhedra;
mod volumes;
