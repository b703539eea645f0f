//! A set of numbers that can be counted through, and names its members from any number.

use shapepack_wire::fields::{unzigzag, zigzag};

use crate::{Error, Result};

/// A Fenwick tree.
pub(super) struct Ranks {
    sums: Vec<u32>,
    count: u32,
}

impl Ranks {
    pub fn empty(universe: usize) -> Self {
        Self {
            sums: vec![0; universe + 1],
            count: 0,
        }
    }

    pub fn full(universe: usize) -> Self {
        Self {
            sums: (0..=universe as u32)
                .map(|at| at & at.wrapping_neg())
                .collect(),
            count: universe as u32,
        }
    }

    /// Adds a number that is not a member, or removes one that is.
    pub fn set(&mut self, number: u32, member: bool) {
        let (mut at, change) = (number as usize + 1, if member { 1 } else { -1 });
        self.count = self.count.wrapping_add_signed(change);
        while let Some(sum) = self.sums.get_mut(at) {
            *sum = sum.wrapping_add_signed(change);
            at += at & at.wrapping_neg();
        }
    }

    /// The number of members below `number`.
    fn rank(&self, number: u32) -> i64 {
        let (mut at, mut rank) = ((number as usize).min(self.sums.len() - 1), 0);
        while at > 0 {
            rank += i64::from(self.sums[at]);
            at &= at - 1;
        }
        rank
    }

    /// The code of `member` as seen from `from`: 0 for the first member at or above it, 1 for the
    /// last below it, 2 for the second above, and so on.
    pub fn distance(&self, from: u32, member: u32) -> u64 {
        zigzag(self.rank(member) - self.rank(from))
    }

    /// The inverse of [`Self::distance`].
    pub fn member(&self, from: u32, distance: u64) -> Result<u32> {
        let rank = self.rank(from) + unzigzag(distance);
        Error::ensure(
            (0..self.count.into()).contains(&rank),
            "the order steps past its last element",
        )?;
        let (mut at, mut rest) = (0, rank as u32);
        for step in (0..=self.sums.len().ilog2()).rev() {
            if let Some(&sum) = self.sums.get(at + (1 << step)).filter(|&&sum| sum <= rest) {
                (at, rest) = (at + (1 << step), rest - sum);
            }
        }
        Ok(at as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_count_members_only() {
        let mut ranks = Ranks::full(9);
        [3, 4, 8]
            .into_iter()
            .for_each(|number| ranks.set(number, false));
        assert_eq!(
            [5, 2, 6, 0].map(|member| ranks.distance(3, member)),
            [0, 1, 2, 5]
        );
        assert_eq!(
            [0, 1, 2, 5].map(|distance| ranks.member(3, distance).unwrap()),
            [5, 2, 6, 0]
        );
        assert!(ranks.member(8, 0).is_err());
    }
}
