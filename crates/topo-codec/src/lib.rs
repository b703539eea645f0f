//! Compression of meshes, wireframes and B-rep topology of any kind.

#![forbid(unsafe_code)]
