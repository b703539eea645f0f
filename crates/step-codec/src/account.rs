//! The working memory of one block, charged as it grows and given back at the end.

use std::cell::Cell;

use shapepack_wire::{Budget, Error};

/// Threads share the budget, so it is drawn on in amounts of this size.
const DRAW: usize = 1 << 16;

pub(crate) struct Account<'a> {
    budget: &'a Budget,
    spent: Cell<usize>,
    drawn: Cell<usize>,
}

impl<'a> Account<'a> {
    pub(crate) fn new(budget: &'a Budget) -> Self {
        Self {
            budget,
            spent: Cell::new(0),
            drawn: Cell::new(0),
        }
    }

    #[inline]
    pub(crate) fn spend(&self, bytes: usize) -> Result<(), Error> {
        let spent = self.spent.get() + bytes;
        if spent > self.drawn.get() {
            self.budget
                .charge((spent + DRAW - self.drawn.get()) as u64)?;
            self.drawn.set(spent + DRAW);
        }
        self.spent.set(spent);
        Ok(())
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        self.budget.release(self.drawn.get() as u64);
    }
}
