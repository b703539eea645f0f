//! Compression of implicit surfaces, with a bound on the surface's error.

#![forbid(unsafe_code)]
