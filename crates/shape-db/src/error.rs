use crate::{HostError, LimitExceeded};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. One that fails has no effect.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name, value, condition or command is wrong.
    #[error("{0}")]
    Invalid(String),
    /// The file has no unit of this name.
    #[error("there is no stored unit {0:?}")]
    NoSuchUnit(String),
    /// A unit of this name exists.
    #[error("there is a unit {0:?} already")]
    UnitExists(String),
    /// The stored unit of this name is no longer the one that was loaded.
    #[error(
        "unit {0:?} was changed in the file meanwhile; \
         save this version under another name (restore as NAME), or discard it"
    )]
    Conflict(String),
    /// A page or the catalog is not as it was written.
    #[error("the database is damaged: {0}")]
    Damaged(String),
    /// The file has this format version, which is newer than the crate.
    #[error("the database has format version {0}, and only version 1 is known; upgrade shapepack")]
    NewerVersion(i64),
    /// A unit needs more memory than is allowed.
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    /// SQLite refused.
    #[error("{message}")]
    #[non_exhaustive]
    Sql {
        /// What it said.
        message: String,
        /// The byte of the statement that it blamed.
        offset: Option<usize>,
    },
    /// A session's [`Host`](crate::Host) failed.
    #[error("{0}")]
    Host(HostError),
}

impl Error {
    pub(crate) fn sql(error: rusqlite::Error) -> Self {
        let (message, offset) = match error {
            rusqlite::Error::SqlInputError { msg, offset, .. } => (msg, offset.try_into().ok()),
            other => (other.to_string(), None),
        };
        Self::Sql { message, offset }
    }

    pub(crate) fn at(self, place: Place) -> Fault {
        Fault { error: self, place }
    }
}

/// Takes SQLite's errors in, without making its binding a part of our interface as `From` would.
pub(crate) trait FromSqlite<T> {
    fn sql(self) -> Result<T>;
}

impl<T> FromSqlite<T> for rusqlite::Result<T> {
    fn sql(self) -> Result<T> {
        self.map_err(Error::sql)
    }
}

macro_rules! invalid {
    ($($format:tt)*) => { $crate::Error::Invalid(format!($($format)*)) };
}
pub(crate) use invalid;

/// A place in a statement, as the number of bytes from there to its end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place(pub usize);

impl Place {
    pub const START: Self = Self(usize::MAX);
}

/// An error, and the part of a statement that caused it.
#[derive(Debug)]
pub(crate) struct Fault {
    pub error: Error,
    pub place: Place,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        error.at(Place::START)
    }
}

/// Where and why a script stopped. The statements before that one have taken effect.
#[derive(Debug, thiserror::Error)]
#[error("line {line}, column {column}: {cause}")]
#[non_exhaustive]
pub struct ScriptError {
    /// The line, from 1.
    pub line: usize,
    /// The character of that line, from 1.
    pub column: usize,
    /// What went wrong.
    pub cause: Error,
}
