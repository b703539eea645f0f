//! The keywords, strings, enumerations and other spellings that a block has met.

use std::collections::HashMap;
use std::rc::Rc;

/// Numbers distinct byte strings in the order of their first use.
#[derive(Default)]
pub(crate) struct Words {
    all: Vec<Rc<[u8]>>,
    /// Only the encoder looks words up.
    numbers: HashMap<Rc<[u8]>, u32>,
}

impl Words {
    pub(crate) fn len(&self) -> u32 {
        self.all.len() as u32
    }

    pub(crate) fn get(&self, number: u32) -> &[u8] {
        &self.all[number as usize]
    }

    /// The word's number, or the one it would get.
    pub(crate) fn number(&self, word: &[u8]) -> u32 {
        self.numbers.get(word).copied().unwrap_or(self.len())
    }

    pub(crate) fn push(&mut self, word: &[u8], findable: bool) {
        let word = Rc::<[u8]>::from(word);
        if findable {
            self.numbers.insert(word.clone(), self.len());
        }
        self.all.push(word);
    }
}
