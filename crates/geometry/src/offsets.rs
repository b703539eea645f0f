use std::ops::Range;

/// Cuts a flat array into consecutive rows. Rows of one length take no memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Offsets {
    rows: u32,
    /// The length of every row while `starts` is empty.
    width: u32,
    /// Empty, or `rows + 1` ascending offsets from 0 of rows that differ in length.
    starts: Vec<u32>,
}

impl Offsets {
    /// The most rows, and the most items in all rows together.
    pub const MAX: usize = u32::MAX as usize - 1;

    /// No rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// `rows` rows of `width` items each.
    ///
    /// # Panics
    /// If there would be more than [`Self::MAX`] rows or items.
    pub fn uniform(rows: usize, width: usize) -> Self {
        assert!(
            rows <= Self::MAX && rows.saturating_mul(width) <= Self::MAX,
            "too many items"
        );
        let width = if rows == 0 { 0 } else { width as u32 };
        Self {
            rows: rows as u32,
            width,
            starts: Vec::new(),
        }
    }

    /// Takes the offset of each row and then the total, or `None` unless they ascend from 0.
    pub fn from_starts(starts: Vec<u32>) -> Option<Self> {
        let rows = starts.len().checked_sub(1)?;
        if starts[0] != 0 || !starts.is_sorted() || rows.max(starts[rows] as usize) > Self::MAX {
            return None;
        }
        let width = starts.get(1).copied().unwrap_or(0);
        let uniform = starts.windows(2).all(|pair| pair[1] - pair[0] == width);
        Some(if uniform {
            Self::uniform(rows, width as usize)
        } else {
            Self {
                rows: rows as u32,
                width: 0,
                starts,
            }
        })
    }

    /// Adds a row of `length` items.
    ///
    /// # Panics
    /// If there would be more than [`Self::MAX`] rows or items.
    #[inline]
    pub fn push(&mut self, length: usize) {
        assert!(self.try_push(length), "too many items");
    }

    /// Adds a row of `length` items, unless that passes [`Self::MAX`]; says whether it did.
    #[inline]
    #[must_use]
    pub fn try_push(&mut self, length: usize) -> bool {
        let end = self.total().saturating_add(length);
        if end > Self::MAX || self.len() == Self::MAX {
            return false;
        }
        if self.rows == 0 {
            self.width = length as u32;
        } else if !self.starts.is_empty() {
            self.starts.push(end as u32);
        } else if length != self.width as usize {
            self.starts = self.to_starts();
            self.starts.push(end as u32);
            self.width = 0;
        }
        self.rows += 1;
        true
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.rows as usize
    }

    /// Whether there is no row.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The number of items in all rows.
    #[inline]
    pub fn total(&self) -> usize {
        self.start(self.len())
    }

    /// The length that all rows share, if they do (0 when there is no row).
    #[inline]
    pub fn width(&self) -> Option<usize> {
        self.starts.is_empty().then_some(self.width as usize)
    }

    /// The first item of `row`; for `row == len()`, the total.
    #[inline]
    pub fn start(&self, row: usize) -> usize {
        debug_assert!(row <= self.len());
        if self.starts.is_empty() {
            row * self.width as usize
        } else {
            self.starts[row] as usize
        }
    }

    /// The items of `row`.
    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.start(row)..self.start(row + 1)
    }

    /// The items of each row.
    #[inline]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + DoubleEndedIterator + Clone + '_ {
        (0..self.len()).map(|row| self.range(row))
    }

    /// The row that holds `item`, which must be below the total. Takes logarithmic time at most.
    #[inline]
    pub fn row_of(&self, item: usize) -> usize {
        match self.width() {
            Some(width) => item / width,
            None => self.starts.partition_point(|&start| start as usize <= item) - 1,
        }
    }

    /// The offset of each row, and then the total.
    pub fn to_starts(&self) -> Vec<u32> {
        (0..=self.len()).map(|row| self.start(row) as u32).collect()
    }
}

/// Collects the lengths of rows.
impl FromIterator<usize> for Offsets {
    fn from_iter<I: IntoIterator<Item = usize>>(lengths: I) -> Self {
        let mut offsets = Self::new();
        lengths.into_iter().for_each(|length| offsets.push(length));
        offsets
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_rows_compare_equal_however_they_were_made() {
        let pushed: Offsets = [3, 3].into_iter().collect();
        assert_eq!(pushed, Offsets::uniform(2, 3));
        assert_eq!(Some(pushed), Offsets::from_starts(vec![0, 3, 6]));
        assert_eq!(Offsets::uniform(0, 3), Offsets::new());
        let mixed: Offsets = [3, 3, 0, 4].into_iter().collect();
        assert_eq!(
            Some(&mixed),
            Offsets::from_starts(vec![0, 3, 6, 6, 10]).as_ref()
        );
        assert_eq!(
            (mixed.width(), mixed.range(3), mixed.row_of(6)),
            (None, 6..10, 3)
        );
    }

    #[test]
    fn bad_offsets_are_refused() {
        for starts in [vec![], vec![1, 2], vec![0, 2, 1], vec![0, u32::MAX]] {
            assert_eq!(Offsets::from_starts(starts), None);
        }
        assert!(!Offsets::uniform(1, Offsets::MAX).try_push(1));
    }
}
