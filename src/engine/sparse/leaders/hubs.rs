//! The hubs' neighbours as bits, so that a few partners can be looked up where a long list would
//! have to be walked.

use std::sync::OnceLock;

use crate::engine::Order;
use crate::engine::lists::Lists;

/// A row of bits for each of the first positions, made when it is first asked for.
pub(super) struct Hubs {
    rows: Vec<OnceLock<Vec<u64>>>,
    words: usize,
}

impl Hubs {
    /// As many as fit in `bytes`, and in twice the space of the lists.
    pub fn new(order: &Order, bytes: usize) -> Self {
        let words = order.nodes.len().div_ceil(64).max(1);
        let count = bytes.min(16 * order.graph.link_count()) / (8 * words);
        Self { rows: vec![OnceLock::new(); count.min(order.count_from(2) as usize)], words }
    }

    #[inline]
    pub fn has(&self, position: u32) -> bool {
        (position as usize) < self.rows.len()
    }

    /// Tells whether a position is linked to this hub.
    #[inline]
    pub fn links(&self, hub: u32, lists: &Lists) -> impl Fn(u32) -> bool {
        let bits: &[u64] = self.rows[hub as usize].get_or_init(|| {
            let mut bits = vec![0; self.words];
            lists.of(hub).iter().for_each(|&y| bits[y as usize / 64] |= 1 << (y % 64));
            bits
        });
        move |y| bits[y as usize / 64] >> (y % 64) & 1 == 1
    }
}
