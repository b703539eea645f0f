//! Compression of convex cell complexes of any dimension.

#![forbid(unsafe_code)]
