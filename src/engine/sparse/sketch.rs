//! A count-min sketch with one hash, for the short rows of a large network, whose totals would each be a
//! cache miss.
//!
//! The wedges are first added up in a small table, where partners with the same low bits share a
//! total. Sharing only adds, so a partner whose total falls short there falls short in truth.

use super::accumulator::Accumulator;
use crate::engine::layout::Position;

const TOTALS: usize = 1 << 12;
/// With more wedges than this, too many partners would share a total.
pub(super) const MOST_WEDGES: usize = TOTALS / 4;

pub(super) struct Sketch<C> {
    /// All zero between rows.
    totals: Box<[C; TOTALS]>,
    /// Each wedge's partner and weight.
    wedges: Vec<(Position, C)>,
}

impl<C: Accumulator> Sketch<C> {
    pub fn new() -> Self {
        Self { totals: Box::new([C::default(); TOTALS]), wedges: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, partners: impl Iterator<Item = Position>, weight: C) {
        self.wedges.extend(partners.map(|y| (y, weight)));
    }

    /// Ends the row, and calls `keep` on every wedge of the partners that may have `least`.
    #[inline]
    pub fn finish(&mut self, least: C, mut keep: impl FnMut(Position, C)) {
        let mut any = false;
        for &(y, weight) in &self.wedges {
            let total = &mut self.totals[y.index() % TOTALS];
            *total += weight;
            debug_assert!(*total >= weight, "sharing a total must only add");
            any |= *total >= least;
        }
        if any {
            let candidates = self.wedges.iter().filter(|&&(y, _)| self.totals[y.index() % TOTALS] >= least);
            candidates.for_each(|&(y, weight)| keep(y, weight));
        }
        self.wedges.drain(..).for_each(|(y, _)| self.totals[y.index() % TOTALS] = C::default());
    }
}
