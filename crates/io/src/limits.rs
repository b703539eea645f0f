//! Stands in for wire's limits.

#[derive(Default)]
pub struct Limits;

#[derive(Debug, thiserror::Error)]
#[error("the memory limit is passed")]
pub struct Error;

#[derive(Debug)]
pub struct Budget(u64);

impl Budget {
    pub fn new(_: &Limits) -> Self {
        Self(4 << 30)
    }
    pub fn remaining(&self) -> u64 {
        self.0
    }
    pub fn charge(&mut self, bytes: u64) -> Result<(), Error> {
        self.0 = self.0.checked_sub(bytes).ok_or(Error)?;
        Ok(())
    }
}
