//! The numbers that a file gives its nodes or elements, which need not be consecutive.

use std::collections::HashMap;

use crate::{Context, Error};

/// What an entry of the table takes.
const ENTRY_BYTES: usize = 32;
/// Numbers are looked up in an array if they fill at least one part in so many of their range.
const SPARSEST: u64 = 8;
const NONE: u32 = u32::MAX;

/// Finds an item's place in the file by its number.
#[derive(Default)]
pub(super) struct Numbering {
    numbers: Vec<i64>,
    is_closed: bool,
    lowest: i64,
    /// The place of each number from the lowest on, if they are dense.
    places: Vec<u32>,
    sparse: HashMap<i64, u32>,
}

impl Numbering {
    #[inline]
    pub fn push(&mut self, number: i64, context: &mut Context) -> Result<(), Error> {
        context.push(&mut self.numbers, number)
    }

    /// Notes that the section has been read.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Makes the numbers pushed so far findable, unless that is done.
    pub fn index(&mut self, what: &str, context: &mut Context) -> Result<(), Error> {
        let numbers = std::mem::take(&mut self.numbers);
        let (Some(&lowest), Some(&highest)) = (numbers.iter().min(), numbers.iter().max()) else {
            return Ok(());
        };
        let span = highest.abs_diff(lowest);
        let is_dense = span / SPARSEST < numbers.len() as u64;
        if is_dense {
            self.lowest = lowest;
            self.places = context.allocate(span as usize + 1)?;
            self.places.resize(span as usize + 1, NONE);
        } else {
            context.charge(numbers.len(), ENTRY_BYTES)?;
        }
        for (place, number) in (0..NONE).zip(numbers) {
            let slot = match is_dense {
                true => &mut self.places[number.abs_diff(lowest) as usize],
                false => self.sparse.entry(number).or_insert(NONE),
            };
            if std::mem::replace(slot, place) != NONE {
                return Err(Error::malformed(format!(
                    "two {what} have the number {number}"
                )));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn find(&self, number: i64) -> Option<u32> {
        let offset = usize::try_from(number.checked_sub(self.lowest)?);
        match offset.ok().and_then(|offset| self.places.get(offset)) {
            Some(&place) => (place != NONE).then_some(place),
            None => self.sparse.get(&number).copied(),
        }
    }
}
