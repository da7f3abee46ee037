//! A row's totals, and the two ways to filter them: all in place, or gathered from the lists walked.

use std::mem::take;

use super::prefilter::{Cutoff, Factors, Prefilter, Stretch};
use super::row::NodeRow;
use crate::engine::layout::Position;
use crate::engine::sparse::accumulator::{Accumulator, LANES, add_to_all};
use crate::simd::widest;

/// Filtering all totals beats gathering them once there is a wedge for this many bytes of them.
const BYTES_A_WEDGE: usize = 40;
/// The totals that a look for a floor reads, for each partner kept.
const SAMPLE: usize = 16;

#[derive(Default)]
pub(super) struct Accumulators<C> {
    /// By position; all zero between rows.
    pub all: Vec<C>,
    gathered: Packed<C>,
    lanes: Vec<[f32; LANES]>,
}

impl<C: Accumulator> Accumulators<C> {
    /// A width of total that no row uses takes no memory.
    pub fn prepare(&mut self, row: NodeRow) {
        self.all.resize(row.tables.totals, C::default());
    }

    #[inline(always)]
    pub fn add(&mut self, partners: &[Position], weight: C) {
        add_to_all(&mut self.all, partners, weight);
    }

    #[inline]
    pub fn is_zero(&self, y: Position) -> bool {
        self.all[y.index()] == C::default()
    }

    #[inline]
    pub fn set(&mut self, y: Position, value: C) {
        self.all[y.index()] = value;
    }

    /// Sets the totals of those that cannot be partners.
    #[inline]
    pub fn set_linked(&mut self, row: NodeRow, value: C) {
        self.set(row.x, value);
        row.lists.of(row.x).iter().for_each(|&y| self.set(y, value));
    }

    /// A floor from the partners in the shortest of the lists walked, which tend to be the best.
    pub fn look(&mut self, row: NodeRow, walked: &[Position]) -> f32 {
        self.set_linked(row, C::default());
        let (gathered, count) = (&mut self.gathered, row.query.row_limit());
        gathered.partners.clear();
        for &z in walked.iter().rev() {
            let (list, room) = (row.through(z), SAMPLE * count - gathered.partners.len());
            gathered.partners.extend(&list[..list.len().min(room)]);
            if list.len() >= room {
                break;
            }
        }
        gathered.take_from(&mut self.all, &row.tables.factors);
        gathered.partners.iter().zip(&gathered.totals).for_each(|(&y, &total)| self.all[y.index()] += total);
        gathered.prefilter(row).floor(count, &mut self.lanes)
    }

    /// Clears the totals, and replaces `found` with those that may be among the best and can pass `bar`. Returns
    /// the floor that they were held to.
    pub fn filter(
        &mut self,
        row: NodeRow,
        walked: &[Position],
        wedges: usize,
        mut bar: Cutoff,
        found: &mut Vec<(Position, C)>,
    ) -> f32 {
        self.set_linked(row, C::default());
        found.clear();
        let (Self { all, gathered, lanes }, factors) = (self, &row.tables.factors);
        let count = row.query.row_limit();
        let columns = row.query.columns.range();
        if wedges * BYTES_A_WEDGE > size_of::<C>() * columns.len() {
            let prefilter = row.prefilter(all, &factors.values, &factors.stretches);
            bar.floor = bar.floor.max(prefilter.floor(count, lanes));
            prefilter.filter(bar, |at| Position(at as u32), found);
            all[columns].fill(C::default());
        } else {
            gathered.partners.clear();
            walked.iter().for_each(|&z| gathered.partners.extend(row.through(z)));
            gathered.take_from(all, factors);
            bar.floor = bar.floor.max(gathered.prefilter(row).floor(count, lanes));
            gathered.prefilter(row).filter(bar, |at| gathered.partners[at], found);
        }
        bar.floor
    }
}

/// Totals taken out of a row, side by side. Where a partner comes again, its total is 0.
#[derive(Default)]
struct Packed<C> {
    partners: Vec<Position>,
    /// These two only grow, and may be longer than `partners`.
    totals: Vec<C>,
    factors: Vec<f32>,
    stretch: [Stretch; 1],
}

impl<C: Accumulator> Packed<C> {
    /// Takes the totals of `self.partners`, and leaves 0.
    fn take_from(&mut self, all: &mut [C], factors: &Factors) {
        let (padded, factors) = (self.partners.len().next_multiple_of(LANES), &factors.values[..]);
        self.partners.resize(padded, Position(all.len() as u32 - 1));
        if self.totals.len() < padded {
            self.totals.resize(padded, C::default());
            self.factors.resize(if factors.is_empty() { 0 } else { padded }, 0.0);
        }
        self.stretch = [Stretch { blocks: 0..padded / LANES, factor: factors.is_empty().then_some(1.0) }];
        for (&partners, totals) in
            self.partners.as_chunks::<8>().0.iter().zip(self.totals.as_chunks_mut::<8>().0)
        {
            for (total, y) in totals.iter_mut().zip(partners) {
                *total = take(&mut all[y.index()]);
            }
        }
        let blocks = self.partners.as_chunks::<LANES>().0.iter().zip(self.factors.as_chunks_mut::<LANES>().0);
        widest(
            #[inline(always)]
            || {
                for (partners, own) in blocks {
                    // Factors are monotone in the position, and a long list has many of one degree.
                    let (first, last) = partners
                        .iter()
                        .fold((u32::MAX, 0), |(first, last), &y| (first.min(y.0), last.max(y.0)));
                    if factors[first as usize] == factors[last as usize] {
                        *own = [factors[first as usize]; LANES];
                    } else {
                        own.iter_mut().zip(partners).for_each(|(own, &y)| *own = factors[y.index()]);
                    }
                }
            },
        );
    }

    fn prefilter(&self, row: NodeRow) -> Prefilter<'_, C> {
        row.prefilter(&self.totals[..self.partners.len()], &self.factors, &self.stretch)
    }
}
