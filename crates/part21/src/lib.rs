//! A parser for STEP files (ISO 10303-21) that keeps every gap and spelling.

#![forbid(unsafe_code)]
