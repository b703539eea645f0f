//! Decisions whose odds are the sum of several contexts' votes.
//!
//! This is logistic regression on one-hot features. Unlike mixed counters it needs no mixer, and
//! each context learns only what the others leave unexplained.

use shapepack_wire::mix::squash;
use shapepack_wire::range::Coder;

/// The rate of learning, in 32768ths, at which an old vote settles.
const LEAST_RATE: i32 = 1500;

/// One context's share of a logit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vote {
    /// In 4096ths.
    weight: i16,
    /// How far the rate of learning lies above the least. Surprises wear it down.
    youth: u16,
}

impl Vote {
    pub const fn new(weight: i16) -> Self {
        Self {
            weight,
            youth: 14000,
        }
    }
}

#[inline(always)]
pub(super) fn decide<const N: usize>(
    coder: &mut impl Coder,
    votes: [&mut Vote; N],
    bit: bool,
) -> bool {
    let sum: i32 = votes.iter().map(|vote| i32::from(vote.weight)).sum();
    let probability = squash(sum >> 4);
    let bit = coder.fixed(probability, bit);
    let error = (i32::from(bit) << 16) - probability as i32;
    if error.abs() >= 64 {
        let wear = (error >> 4).pow(2) >> 10;
        for vote in votes {
            let youth = i32::from(vote.youth);
            let step = (error * (youth + LEAST_RATE) + (1 << 18)) >> 19;
            vote.weight = vote.weight.saturating_add(step as i16);
            vote.youth = (youth - ((youth * wear) >> 16)) as u16;
        }
    }
    bit
}
