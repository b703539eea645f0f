//! Compression of label volumes, and their exact digital polyhedra.

#![forbid(unsafe_code)]
