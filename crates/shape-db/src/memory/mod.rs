//! A unit in memory: section 5 of Kimura et al., "図形データベースの特性と管理方式の考察" (1985).
//!
//! A row's number is its address and its rank in the table. It is never given out again while
//! the unit is in memory, so a cursor can hold one whatever is deleted.

mod chains;
mod content;
mod ids;
mod page;
pub(crate) mod record;
mod records;

pub(crate) use content::Content;
pub(crate) use page::Page;
pub use record::Record;
pub(crate) use records::{Loader, Records};

/// No row, anchor or page.
const NONE: u32 = u32::MAX;

#[inline]
fn some(number: u32) -> Option<u32> {
    (number != NONE).then_some(number)
}
