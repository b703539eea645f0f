//! Work on blocks in parallel, but on only a few at a time, since each needs much memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use shapepack_wire::{Error, parallel};

/// With so many blocks at work, a file of 200 MB stays well under 1.5 GB.
pub(crate) const MAX_LANES: usize = 6;

/// The result of `work` for each item, or the error of the first that fails.
pub(crate) fn in_lanes<T: Sync, R: Send>(
    items: &[T],
    lanes: usize,
    work: impl Fn(&T) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let next = AtomicUsize::new(0);
    let lanes = parallel::map(0..lanes.min(items.len()), |_| {
        let mut done = Vec::new();
        loop {
            let at = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(at) else {
                return done;
            };
            done.push((
                at,
                work(item).inspect_err(|_| next.store(items.len(), Relaxed)),
            ));
        }
    });
    let mut done: Vec<_> = lanes.into_iter().flatten().collect();
    done.sort_by_key(|&(at, _)| at);
    done.into_iter().map(|(_, result)| result).collect()
}
