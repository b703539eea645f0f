//! Readers and writers of common mesh, volume and cell formats.

#![forbid(unsafe_code)]
