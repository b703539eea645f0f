//! The vertices that lack few polygons. Finishing them first keeps the region compact, which
//! avoids splits and gives new vertices more placed neighbours.

/// Vertices that lack at most this many polygons are queued.
const URGENT: usize = 2;
/// A full queue takes no more, and those vertices wait for their turn by age.
const CAPACITY: usize = 256;

/// A first-in first-out queue for each count, and one that takes all others and keeps none, so
/// that pushing needs no branch.
pub(super) struct Queues {
    vertices: [[u32; CAPACITY]; URGENT + 1],
    heads: [u8; URGENT + 1],
    tails: [u8; URGENT + 1],
}

impl Default for Queues {
    fn default() -> Self {
        Self {
            vertices: [[0; CAPACITY]; URGENT + 1],
            heads: [0; URGENT + 1],
            tails: [0; URGENT + 1],
        }
    }
}

impl Queues {
    #[inline(always)]
    pub fn push(&mut self, missing: u32, vertex: u32) {
        let queue = if missing as usize <= URGENT {
            missing as usize
        } else {
            0
        };
        let tail = self.tails[queue];
        self.vertices[queue][usize::from(tail)] = vertex;
        self.tails[queue] = tail.wrapping_add((tail.wrapping_add(1) != self.heads[queue]).into());
    }

    /// The oldest vertex of the first queue that has one.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        let queue = (1..=URGENT).find(|&queue| self.heads[queue] != self.tails[queue])?;
        let head = self.heads[queue];
        self.heads[queue] = head.wrapping_add(1);
        Some(self.vertices[queue][usize::from(head)])
    }
}
