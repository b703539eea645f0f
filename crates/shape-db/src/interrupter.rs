//! Stopping SQL from another thread.

use std::fmt;

/// Stops the SQL that a [`Database`](crate::Database) is running.
pub struct Interrupter(pub(crate) rusqlite::InterruptHandle);

impl Interrupter {
    /// Makes the running statement, if there is one, fail. Units in memory stay as they were. If the
    /// statement writes within a transaction, SQLite rolls all of that back.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }
}

impl fmt::Debug for Interrupter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interrupter").finish_non_exhaustive()
    }
}
