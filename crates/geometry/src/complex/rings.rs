//! Which top cells share each facet.

use super::CellComplex;
use super::cells::Lists;
use super::table::ListTable;
use crate::Offsets;

impl CellComplex {
    /// For each of the [sorted facets](super::Cell::sorted_facets) of each top cell, the next top
    /// cell of its dimension that has a facet of the same vertices. After the last comes the
    /// first, so a boundary facet names its own cell. An element has one entry, its host.
    ///
    /// # Panics
    /// If there are more than [`Offsets::MAX`] entries.
    #[doc(hidden)]
    pub fn facet_rings(&self) -> (Offsets, Vec<u32>) {
        let (mut table, mut rings) = (ListTable::default(), Lists::default());
        let mut last_entry = Vec::new();
        for (cell, host) in self.cells.iter().zip(self.hosts()) {
            let is_top = host as usize == cell.index();
            for mut key in if is_top {
                cell.sorted_facets()
            } else {
                Vec::new()
            } {
                key.push(cell.dimension().unwrap_or(0) as u32);
                let (facet, entry) = (table.insert(&key).0 as usize, rings.items.len());
                rings.items.push(host);
                match last_entry.get_mut(facet) {
                    Some(last) => rings.items.swap(std::mem::replace(last, entry), entry),
                    None => last_entry.push(entry),
                }
            }
            rings.items.extend((!is_top).then_some(host));
            rings.close();
        }
        (rings.iter().map(<[u32]>::len).collect(), rings.items)
    }
}
