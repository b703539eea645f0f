//! A splay tree (Sleator and Tarjan, 1985) that keeps the sweep's regions in order from left to
//! right. It holds no keys, so input that has no consistent order cannot break it.

use super::NONE;

#[derive(Clone, Copy, Debug)]
struct Node {
    parent: u32,
    children: [u32; 2],
}

/// Items are numbered in the order of their insertion.
#[derive(Debug, Default)]
pub struct Sequence {
    nodes: Vec<Node>,
    root: Option<u32>,
}

impl Sequence {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.root = None;
    }

    /// Adds an item after those that it `follows`, and returns the one just before it.
    pub fn insert(&mut self, follows: impl Fn(u32) -> bool) -> Option<u32> {
        let (mut parent, mut side, mut before) = (NONE, 0, None);
        let mut at = self.root.unwrap_or(NONE);
        while at != NONE {
            (parent, side) = (at, usize::from(follows(at)));
            before = if side == 1 { Some(at) } else { before };
            at = self.node(at).children[side];
        }
        let item = self.nodes.len() as u32;
        self.nodes.push(Node {
            parent: NONE,
            children: [NONE; 2],
        });
        self.attach(parent, side, item);
        self.splay(item);
        before
    }

    pub fn remove(&mut self, item: u32) {
        self.splay(item);
        let [left, right] = self.node(item).children;
        if left == NONE {
            self.attach(NONE, 0, right);
            self.root = (right != NONE).then_some(right);
            return;
        }
        self.attach(NONE, 0, left);
        let mut last = left;
        while self.node(last).children[1] != NONE {
            last = self.node(last).children[1];
        }
        self.splay(last);
        self.attach(last, 1, right);
    }

    fn node(&self, item: u32) -> Node {
        self.nodes[item as usize]
    }

    fn attach(&mut self, parent: u32, side: usize, child: u32) {
        if parent != NONE {
            self.nodes[parent as usize].children[side] = child;
        }
        if child != NONE {
            self.nodes[child as usize].parent = parent;
        }
    }

    /// Which child of its parent the item is.
    fn side(&self, item: u32) -> usize {
        let parent = self.node(item).parent;
        usize::from(parent != NONE && self.node(parent).children[1] == item)
    }

    fn rotate_up(&mut self, item: u32) {
        let (parent, side) = (self.node(item).parent, self.side(item));
        self.attach(self.node(parent).parent, self.side(parent), item);
        self.attach(parent, side, self.node(item).children[1 - side]);
        self.attach(item, 1 - side, parent);
    }

    fn splay(&mut self, item: u32) {
        while self.node(item).parent != NONE {
            let parent = self.node(item).parent;
            if self.node(parent).parent != NONE {
                self.rotate_up(if self.side(item) == self.side(parent) {
                    parent
                } else {
                    item
                });
            }
            self.rotate_up(item);
        }
        self.root = Some(item);
    }
}
