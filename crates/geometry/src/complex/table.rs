//! Numbers for lists of vertices.

use std::hash::{BuildHasher, RandomState};

use super::cells::Lists;

const VACANT: u32 = u32::MAX;

/// Distinct lists, numbered in order of arrival.
#[derive(Clone, Debug)]
pub(crate) struct ListTable {
    pub(crate) lists: Lists,
    slots: Vec<u32>,
    /// Random, so that no file can be made to collide. No result depends on it.
    seed: u64,
}

impl Default for ListTable {
    fn default() -> Self {
        Self {
            lists: Lists::default(),
            slots: vec![VACANT; 16],
            seed: RandomState::new().hash_one(0),
        }
    }
}

impl ListTable {
    /// The number of `list`, if it is here.
    pub(crate) fn find(&self, list: &[u32]) -> Option<u32> {
        Some(self.slots[self.slot(list)]).filter(|&number| number != VACANT)
    }

    /// The number of `list`, and whether it is new.
    pub(crate) fn insert(&mut self, list: &[u32]) -> (u32, bool) {
        let slot = self.slot(list);
        if self.slots[slot] != VACANT {
            return (self.slots[slot], false);
        }
        let number = self.lists.len() as u32;
        self.slots[slot] = number;
        self.lists.push(list);
        if self.lists.len() * 2 > self.slots.len() {
            self.slots = vec![VACANT; self.slots.len() * 2];
            for known in 0..=number {
                let slot = self.slot(self.lists.get(known as usize));
                self.slots[slot] = known;
            }
        }
        (number, true)
    }

    fn slot(&self, list: &[u32]) -> usize {
        let hash = list.iter().copied().fold(self.seed, mix);
        let mask = self.slots.len() - 1;
        let mut slot = (hash >> 16) as usize & mask;
        while self.slots[slot] != VACANT && self.lists.get(self.slots[slot] as usize) != list {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

/// Stirs one more number into a hash.
#[inline]
pub(super) fn mix(hash: u64, item: u32) -> u64 {
    let product = u128::from(hash ^ u64::from(item)) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
