//! Hashing of vertex numbers.

use std::hash::{BuildHasher, Hasher, RandomState};

/// Spreads a number over 64 bits.
#[inline(always)]
pub(super) fn scatter(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// A fast hasher with a random seed, so that no file can be made to collide. No result depends
/// on the seed.
#[derive(Clone)]
pub(super) struct Scatter(u64);

impl Default for Scatter {
    fn default() -> Self {
        Self(RandomState::new().hash_one(0))
    }
}

impl BuildHasher for Scatter {
    type Hasher = Self;

    #[inline(always)]
    fn build_hasher(&self) -> Self {
        self.clone()
    }
}

impl Hasher for Scatter {
    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline(always)]
    fn write_u32(&mut self, value: u32) {
        self.write_u64(value.into());
    }

    #[inline(always)]
    fn write_u64(&mut self, value: u64) {
        self.0 = scatter(self.0 ^ value);
    }
}
