//! Compression of STEP files, byte for byte.

#![forbid(unsafe_code)]
