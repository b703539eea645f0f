//! The vector instructions that the hot loops use, chosen when the program runs.

use fearless_simd::Level;

#[cfg(test)]
thread_local! {
    /// Lets a test show that the choice changes no byte.
    pub(crate) static FORCED: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

pub(crate) fn level() -> Level {
    #[cfg(test)]
    if let Some(level) = FORCED.get() {
        return level;
    }
    Level::new()
}
