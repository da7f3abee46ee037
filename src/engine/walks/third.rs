//! The third product of one row, in floats: each term is added to its node's list, as far as a [`Cut`] says.

use std::mem::take;
use std::ops::AddAssign;

use bytemuck::{Pod, cast_slice_mut};

use super::cut::Cut;
use super::second::SecondProduct;
use super::terms::{DegreeRange, Terms};
use crate::engine::layout::{Position, Positions, from_start, scatter};
use crate::error::Result;
use crate::simd::{ones, widest, zeros_in_huge_pages};

/// A list is asked for so many terms before it is read.
const AHEAD: usize = 10;
/// Reading a sum by way of a list costs about as much as reading so many in a row.
const SCANNED_AN_ENTRY: usize = 12;
/// The sums that are read in a row under one bound.
const SCANNED: usize = 256;

/// What the sums are kept in. In f32 they only filter, and twice as many stay in the cache.
pub(super) trait Float: Pod + Default + PartialOrd + AddAssign + Into<f64> {
    /// The nearest one, but at least the smallest that is above 0.
    fn near(value: f64) -> Self;
}

impl Float for f32 {
    #[inline(always)]
    fn near(value: f64) -> Self {
        (value as f32).max(Self::MIN_POSITIVE)
    }
}

impl Float for f64 {
    #[inline(always)]
    fn near(value: f64) -> Self {
        value.max(Self::MIN_POSITIVE)
    }
}

pub(super) struct ThirdProduct<'a> {
    terms: &'a Terms<'a>,
    /// All zero between rows, with a cell to spare. It may be seen as f32.
    sums: Vec<f64>,
    /// For each stretch of the cut, the entries that it went to.
    added: Vec<usize>,
}

impl<'a> ThirdProduct<'a> {
    pub const NODE_BYTES: usize = size_of::<f64>();

    pub fn new(terms: &'a Terms<'a>) -> Self {
        Self { terms, sums: zeros_in_huge_pages(terms.layout.len() + 1), added: Vec::new() }
    }

    fn push<T: Float>(&mut self, second: &SecondProduct, cut: &Cut, partners: Positions) {
        let (lists, values) = (self.terms.lists, &second.frontier.values[..]);
        let nodes = &second.nodes[..cut.stretches.last().map_or(0, |(stretch, _)| stretch.end)];
        nodes.iter().take(AHEAD).for_each(|&v| lists.fetch(&lists.span(v), 2));
        self.added.clear();
        for (stretch, end) in &cut.stretches {
            let (sums, mut added) = (&mut cast_slice_mut::<_, T>(&mut self.sums)[..=end.index()], 0);
            // The last cell takes what goes past the end.
            let kept = sums[end.index()];
            for at in stretch.clone() {
                if let Some(&next) = nodes.get(at + AHEAD) {
                    lists.fetch(&lists.span(next), 2);
                }
                added += scatter(
                    sums,
                    from_start(lists.of(nodes[at]), partners),
                    T::near(values[nodes[at].index()]),
                );
            }
            sums[end.index()] = kept;
            self.added.push(added);
        }
        let sums = cast_slice_mut::<_, T>(&mut self.sums);
        cut.hub_parts(second, partners).for_each(|(y, part)| sums[y.index()] += T::near(part()));
    }

    /// Hands `found` each partner whose sum reaches the `least` for its range of degrees, and perhaps others.
    /// Partners that many terms went to are read in a row, and the others by their lists.
    #[inline(always)]
    pub fn sweep<T: Float, S>(
        &mut self,
        (second, cut, partners): (&SecondProduct, &Cut, Positions),
        state: &mut S,
        least: impl Fn(&S, &DegreeRange) -> f64,
        found: impl Fn(&mut S, Position, f64) -> Result<()>,
    ) -> Result<()> {
        self.push::<T>(second, cut, partners);
        let end_of = |at: usize| cut.stretches.get(at).map_or(partners.start, |&(_, end)| end);
        let cost = |&by_lists: &usize| {
            (end_of(by_lists).index() - partners.start.index())
                + SCANNED_AN_ENTRY * self.added[..by_lists].iter().sum::<usize>()
        };
        let by_lists = (0..=cut.stretches.len()).min_by_key(cost).unwrap_or(0);
        let (scanned, sums) = (partners.before(end_of(by_lists)), cast_slice_mut::<_, T>(&mut self.sums));
        let ranges = || self.terms.ranges.iter().take_while(|range| range.positions.start < end_of(0));
        for range in ranges() {
            let own = range.positions.not_before(scanned.start).before(scanned.end);
            for (first, sums) in own.iter().step_by(SCANNED).zip(sums[own.range()].chunks_mut(SCANNED)) {
                let marks = marks_at_least(sums, T::near(least(state, range)));
                for at in marks
                    .into_iter()
                    .enumerate()
                    .flat_map(|(word, bits)| ones(bits).map(move |bit| 64 * word + bit))
                {
                    found(state, Position(first.0 + at as u32), sums[at].into())?;
                }
                sums.fill(T::default());
            }
        }
        let lowest = |state: &S| {
            let leasts =
                ranges().filter(|range| range.positions.end > scanned.end).map(|range| least(state, range));
            T::near(leasts.fold(f64::INFINITY, f64::min))
        };
        // What is found raises the least, so that is looked up again now and then.
        let (mut least, mut count) = (lowest(state), 0usize);
        for (stretch, end) in &cut.stretches[..by_lists] {
            let sums = &mut sums[..end.index()];
            for &v in &second.nodes[stretch.clone()] {
                for &y in from_start(self.terms.lists.of(v), partners) {
                    let Some(sum) = sums.get_mut(y.index()).map(take) else { break };
                    if sum >= least {
                        found(state, y, sum.into())?;
                        count += 1;
                        if count.is_multiple_of(16) && (count < 256 || count.is_power_of_two()) {
                            least = lowest(state);
                        }
                    }
                }
            }
        }
        for (y, _) in cut.hub_parts(second, partners) {
            let sum = take(&mut sums[y.index()]);
            if sum > T::default() {
                found(state, y, sum.into())?;
            }
        }
        Ok(())
    }
}

/// A bit for each of a few sums that reaches a bound.
#[inline(always)]
fn marks_at_least<T: Float>(sums: &[T], least: T) -> [u64; SCANNED / 64] {
    let mut marks = [0; SCANNED / 64];
    widest(
        #[inline(always)]
        || {
            for (marks, sums) in marks.iter_mut().zip(sums.chunks(64)) {
                if sums.iter().fold(false, |any, &sum| any | (sum >= least)) {
                    *marks = sums.iter().rev().fold(0, |marks, &sum| marks << 1 | u64::from(sum >= least));
                }
            }
        },
    );
    marks
}
