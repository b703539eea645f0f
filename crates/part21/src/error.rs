use std::fmt;

/// Where and why a statement breaks the syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The offset in the input of the first byte that does not fit.
    pub offset: usize,
    /// What should have stood there, such as "a comma or a closing parenthesis".
    pub expected: &'static str,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "expected {} at byte {}", self.expected, self.offset)
    }
}

impl std::error::Error for Error {}
