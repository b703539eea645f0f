//! Coding a permutation by ranks among the numbers that are left.

use shapepack_wire::Error;
use shapepack_wire::range::{Coder, Integer};

/// The numbers not yet taken, as a Fenwick tree of counts.
pub(super) struct Unused(Vec<u32>);

impl Unused {
    pub(super) fn new(count: usize) -> Self {
        Self((1..=count).map(|node| 1 << node.trailing_zeros()).collect())
    }

    /// Codes and takes a number, by how many unused ones lie between it and `near`.
    pub(super) fn code(
        &mut self,
        coder: &mut impl Coder,
        model: &mut Integer,
        near: u32,
        wanted: u32,
    ) -> Result<u32, Error> {
        let base = self.below(near) as i64;
        let rank = base.wrapping_add(model.code_signed(coder, self.below(wanted) as i64 - base));
        let left = self.below(self.0.len() as u32);
        Error::ensure(
            (rank as u64) < left as u64,
            "a number of the order is out of range",
        )?;
        coder.check()?;
        Ok(self.take(rank as usize))
    }

    /// How many are less than `number`.
    pub(super) fn below(&self, number: u32) -> usize {
        let (mut node, mut count) = (number as usize, 0);
        while node > 0 {
            count += self.0[node - 1] as usize;
            node &= node - 1;
        }
        count
    }

    /// Takes the number that has `rank` others below it.
    pub(super) fn take(&mut self, mut rank: usize) -> u32 {
        let mut number = 0;
        for level in (0..=self.0.len().ilog2()).rev() {
            match self.0.get_mut(number + (1 << level) - 1) {
                Some(&mut count) if count as usize <= rank => {
                    rank -= count as usize;
                    number += 1 << level;
                }
                Some(count) => *count -= 1,
                None => {}
            }
        }
        number as u32
    }
}
