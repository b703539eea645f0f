//! A graphics database on SQLite.

#![forbid(unsafe_code)]
