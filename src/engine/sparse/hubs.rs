//! Hub skipping. Hubs make most of a row's wedges and little of its numerators, so where the threshold
//! is high their lists are not walked.
//!
//! The *slack* is what the skipped hubs could add to a partner. Skipping is safe while that is less
//! than the minimum overlap: a partner must then share some other neighbour too, so the walk finds it.
//! Those that come within the slack are *completed*, by looking up their links to the hubs.

use std::sync::OnceLock;

use super::accumulator::Accumulator;
use crate::engine::layout::{Csr, Layout, Position};

/// The largest slack that is worth having. More would leave too many partners to complete.
#[inline]
pub(super) fn most_slack(min_overlap: f64) -> f64 {
    0.6 * min_overlap
}

/// A bitset of neighbours for each of the first positions, made when it is first asked for.
#[derive(Default)]
pub(super) struct Hubs {
    bitsets: Vec<OnceLock<Vec<u64>>>,
    words: usize,
}

impl Hubs {
    /// As many bitsets as fit in `bytes`, and in twice the space of the lists.
    pub fn new(layout: &Layout, bytes: usize) -> Self {
        let words = layout.len().div_ceil(64).max(1);
        let count = bytes.min(2 * Layout::LINK_BYTES * layout.link_count()) / (8 * words);
        Self { bitsets: vec![OnceLock::new(); count.min(layout.middles().len())], words }
    }

    #[inline]
    pub fn has_bitset(&self, hub: Position) -> bool {
        hub.index() < self.bitsets.len()
    }

    /// Adds each skipped hub's weight to the partners that are linked to it. `totals` is all zeros
    /// before and after.
    pub fn complete<C: Accumulator>(
        &self,
        lists: &Csr,
        skipped: &[Position],
        weights: &[C],
        totals: &mut [C],
        partners: &mut [(Position, C)],
    ) {
        let Some(&last) = skipped.last() else { return };
        let weighted = skipped.iter().map(|&hub| (hub, weights[lists.degree(hub, &lists.span(hub))]));
        if self.has_bitset(last) {
            for (hub, weight) in weighted.rev() {
                let bits = self.bitset(hub, lists);
                let is_linked = |y: Position| bits[y.index() / 64] >> (y.0 % 64) & 1 == 1;
                partners.iter_mut().for_each(|(y, total)| *total += weight.times(is_linked(*y)));
            }
        } else {
            // Hubs come first in every list, so only the start of a partner's is read.
            weighted.for_each(|(hub, weight)| totals[hub.index()] = weight);
            let marked = &totals[..=last.index()];
            for (y, total) in partners {
                lists.of(*y).iter().map_while(|z| marked.get(z.index())).for_each(|&weight| *total += weight);
            }
            skipped.iter().for_each(|hub| totals[hub.index()] = C::default());
        }
    }

    #[inline]
    fn bitset(&self, hub: Position, lists: &Csr) -> &[u64] {
        self.bitsets[hub.index()].get_or_init(|| {
            let mut bits = vec![0; self.words];
            lists.of(hub).iter().for_each(|y| bits[y.index() / 64] |= 1 << (y.0 % 64));
            bits
        })
    }
}
