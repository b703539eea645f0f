//! The program, run as its users run it.

#![cfg(feature = "default")]

mod files;
mod formats;
mod room;
