//! The id hash, and virtual records.
//!
//! Each id that a row has or refers to has an anchor, on which the chains of referring rows
//! hang. An anchor without a row is a virtual record. So a row that is referred to comes and
//! goes in constant time, however many rows refer to it.

use foldhash::HashMap;

use super::{NONE, some};
use crate::Value;

/// How far past its end an id may lie for the direct table to grow to it.
const REACH: u64 = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Ids {
    /// The anchors of ids that count up from about zero, which are their own hash.
    direct: Vec<u32>,
    integers: HashMap<i64, u32>,
    texts: HashMap<Box<str>, u32>,
    /// The row of each anchor.
    rows: Vec<u32>,
    /// The anchor of each row.
    anchors: Vec<u32>,
    spare: Vec<u32>,
}

impl Ids {
    pub fn with_capacity(rows: usize) -> Self {
        Self {
            direct: Vec::with_capacity(rows + 1),
            rows: Vec::with_capacity(rows),
            anchors: Vec::with_capacity(rows),
            ..Self::default()
        }
    }

    /// One more than the last anchor given out.
    pub fn end(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub fn find(&self, id: Value) -> Option<u32> {
        match id {
            Value::Integer(id) if (id as u64) < self.direct.len() as u64 => {
                some(self.direct[id as usize])
            }
            Value::Integer(id) => self.integers.get(&id).copied(),
            Value::Text(id) => self.texts.get(id).copied(),
            _ => None,
        }
    }

    /// The anchor of `id`, which begins as a virtual record. Null has none.
    #[inline(always)]
    pub fn find_or_add(&mut self, id: Value) -> Option<u32> {
        self.find(id).or_else(|| self.add(id))
    }

    fn add(&mut self, id: Value) -> Option<u32> {
        let anchor = self.spare.last().copied().unwrap_or(self.rows.len() as u32);
        match id {
            Value::Integer(id) if (id as u64) < self.direct.len() as u64 + REACH => {
                while self.direct.len() <= id as usize {
                    let passed = self.direct.len() as i64;
                    let hashed = (!self.integers.is_empty()).then(|| self.integers.remove(&passed));
                    self.direct.push(hashed.flatten().unwrap_or(NONE));
                }
                self.direct[id as usize] = anchor;
            }
            Value::Integer(id) => _ = self.integers.insert(id, anchor),
            Value::Text(id) => _ = self.texts.insert(id.into(), anchor),
            _ => return None,
        }
        if self.spare.pop().is_none() {
            self.rows.push(NONE);
        }
        Some(anchor)
    }

    /// Forgets the anchor of `id`, which has no row and no chain.
    pub fn remove(&mut self, id: Value) {
        self.spare.extend(self.find(id));
        match id {
            Value::Integer(id) if (id as u64) < self.direct.len() as u64 => {
                self.direct[id as usize] = NONE
            }
            Value::Integer(id) => _ = self.integers.remove(&id),
            Value::Text(id) => _ = self.texts.remove(id),
            _ => {}
        }
    }

    #[inline]
    pub fn row(&self, anchor: u32) -> Option<u32> {
        some(*self.rows.get(anchor as usize)?)
    }

    #[inline]
    pub fn anchor(&self, row: u32) -> Option<u32> {
        some(*self.anchors.get(row as usize)?)
    }

    /// Gives `row` the id `id`, unless another row has it; says whether it did.
    #[inline(always)]
    pub fn attach(&mut self, row: u32, id: Value) -> bool {
        let Some(anchor) = self
            .find_or_add(id)
            .filter(|&anchor| self.row(anchor).is_none())
        else {
            return false;
        };
        self.rows[anchor as usize] = row;
        while self.anchors.len() <= row as usize {
            self.anchors.push(NONE);
        }
        self.anchors[row as usize] = anchor;
        true
    }

    /// Takes `row` off its anchor, which it returns.
    pub fn detach(&mut self, row: u32) -> u32 {
        let anchor = std::mem::replace(&mut self.anchors[row as usize], NONE);
        self.rows[anchor as usize] = NONE;
        anchor
    }
}
