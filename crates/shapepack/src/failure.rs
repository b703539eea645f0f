//! What each kind of failure prints, and its exit status.

use std::{fmt, io};

use crate::terminal::Terminal;

/// A fault of the command line, not of the input.
#[derive(Debug)]
struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// An error that ends the program with status 2.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

/// Prints `error` and returns its exit status.
pub fn report(terminal: &Terminal, error: &anyhow::Error) -> u8 {
    // A reader that has seen enough, as `head` has, needs no message.
    if error
        .downcast_ref::<io::Error>()
        .is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe)
    {
        terminal.complain(&format!("error: {error:#}"));
    }
    let bad_option = matches!(
        error.downcast_ref(),
        Some(shapepack_wire::Error::InvalidOption(_))
    );
    if bad_option || error.is::<Usage>() {
        2
    } else {
        1
    }
}
