//! A row's *accumulator* has a total for each partner, in which the wedges to that partner add up. These are
//! the loops over totals.

use std::ops::{AddAssign, Range};

use bytemuck::{Pod, cast};

use crate::engine::layout::{Csr, Position};
use crate::engine::query::{Query, ceiling};
use crate::error::Result;
use crate::simd::{counted_ones, top_bits, widest};

/// The totals of a block, which vector code takes at once.
pub(super) const LANES: usize = 32;
/// Sweeping all totals beats going through the lists again once there is a wedge for this many totals.
const TOTALS_A_WEDGE: usize = 8;
/// The totals that are collected at a time, in a sweep and from a list.
pub(super) const SWEPT_BLOCK: usize = 256;
const LISTED_BLOCK: usize = 64;

/// What an accumulator holds: counts, or sums of weights.
pub(super) trait Accumulator:
    Copy + Default + PartialOrd + AddAssign + Into<f64> + Send + Sync
{
    /// A table from degree to the value of one wedge.
    fn weights(query: &Query) -> Vec<Self>;

    /// The least total value that is at least `numerator` and above 0, or else the largest.
    fn at_least(numerator: f64) -> Self;

    fn rough(self) -> f32;

    /// Itself or 0, without a branch.
    fn times(self, one: bool) -> Self;
}

macro_rules! counting_total {
    ($($integer:ty),*) => {$(
        impl Accumulator for $integer {
            fn weights(query: &Query) -> Vec<Self> {
                query.layout.by_degree(|degree| Self::from(degree >= 2))
            }

            #[inline]
            fn at_least(numerator: f64) -> Self {
                ceiling(numerator).clamp(1, Self::MAX.into()) as Self
            }

            /// Counts are under 2^31, and only the signed conversion is one instruction everywhere.
            #[inline(always)]
            fn rough(self) -> f32 {
                self as i32 as f32
            }

            #[inline(always)]
            fn times(self, one: bool) -> Self {
                self * Self::from(one)
            }
        }
    )*};
}

counting_total!(u16, u32);

impl Accumulator for f64 {
    fn weights(query: &Query) -> Vec<Self> {
        query.layout.by_degree(|degree| query.weights()[0].of(degree))
    }

    #[inline]
    fn at_least(numerator: f64) -> Self {
        if numerator > 0.0 { numerator } else { f64::MIN_POSITIVE }
    }

    #[inline(always)]
    fn rough(self) -> f32 {
        self as f32
    }

    #[inline(always)]
    fn times(self, one: bool) -> Self {
        Self::from_bits(std::hint::select_unpredictable(one, self.to_bits(), 0))
    }
}

/// Adds `weight` to all the totals that a list names.
#[inline(always)]
pub(super) fn add_to_all<C: Copy + AddAssign>(totals: &mut [C], list: &[Position], weight: C) {
    let (eights, rest) = list.as_chunks::<8>();
    for &places in eights {
        places.into_iter().for_each(|y| totals[y.index()] += weight);
    }
    rest.iter().for_each(|&y| totals[y.index()] += weight);
}

/// Zeroes the totals of row `x` that the query does not ask about, and the one at `end` that `scatter` spoils.
#[inline]
pub(super) fn clear_unwanted<C: Default>(
    totals: &mut [C],
    query: &Query,
    lists: &Csr,
    x: Position,
    end: Position,
) {
    (totals[x.index()], totals[end.index()]) = Default::default();
    if !query.candidates.with_links {
        lists.of(x).iter().take_while(|&&y| y < end).for_each(|y| totals[y.index()] = C::default());
    }
}

/// Zeroes the totals of a row, and appends to `found` those that are large enough, a block at a time. The
/// partners are positions or nodes, and the row has walked these `lists` of them. Before each block,
/// `least_in` gets its first and last partner and gives the least total that is wanted, above 0. It may also
/// empty `found`.
///
/// A row with many wedges sweeps all its totals in vector code. One with few goes through its lists a second
/// time, so it costs its wedges and never the number of nodes.
#[inline(always)]
pub(super) fn collect<'a, P: Pod, C: Copy + Default + PartialOrd>(
    totals: &mut [C],
    partners: Range<usize>,
    lists: impl DoubleEndedIterator<Item = &'a [P]> + Clone,
    found: &mut Vec<(P, C)>,
    mut least_in: impl FnMut([P; 2], &mut Vec<(P, C)>) -> Result<C>,
) -> Result<()> {
    if lists.clone().map(<[P]>::len).sum::<usize>() * TOTALS_A_WEDGE > partners.len() {
        for (first, block) in
            (partners.start as u32..).step_by(SWEPT_BLOCK).zip(totals[partners].chunks_mut(SWEPT_BLOCK))
        {
            let least = least_in([first, first + block.len() as u32 - 1].map(cast), found)?;
            sweep(block, first, least, found);
        }
    } else {
        // The short lists come last in a row. Their partners score best, and raise the threshold.
        for list in lists.rev() {
            for block in list.chunks(LISTED_BLOCK) {
                let least = least_in([block[0], block[block.len() - 1]], found)?;
                revisit(totals, block, least, found);
            }
        }
    }
    Ok(())
}

/// Zeroes the totals that a list names, and appends those that were at least `least`.
#[inline(always)]
pub(super) fn revisit<P: Pod, C: Copy + Default + PartialOrd>(
    totals: &mut [C],
    list: &[P],
    least: C,
    found: &mut Vec<(P, C)>,
) {
    let mut visit = |y: P| {
        let total = std::mem::take(&mut totals[cast::<P, u32>(y) as usize]);
        if total >= least {
            found.push((y, total));
        }
    };
    let (fours, rest) = list.as_chunks::<4>();
    fours.iter().for_each(|&four| four.into_iter().for_each(&mut visit));
    rest.iter().for_each(|&y| visit(y));
}

/// The same for the totals of all partners from `first` on.
#[inline]
fn sweep<P: Pod, C: Copy + Default + PartialOrd>(
    totals: &mut [C],
    mut first: u32,
    least: C,
    found: &mut Vec<(P, C)>,
) {
    widest(
        #[inline(always)]
        || {
            let (blocks, rest) = totals.as_chunks_mut::<LANES>();
            for block in blocks {
                keep(|lane| cast(first + lane as u32), block, |lane| block[lane] >= least, found);
                *block = [C::default(); LANES];
                first += LANES as u32;
            }
            let rest = (first..).map(cast).zip(rest.iter_mut().map(std::mem::take));
            found.extend(rest.filter(|&(_, total)| total >= least));
        },
    );
}

/// Appends the totals of a block whose lane `passes`, each with its `partner`.
#[inline(always)]
pub(super) fn keep<P, C: Copy>(
    partner: impl Fn(usize) -> P,
    totals: &[C; LANES],
    passes: impl Fn(usize) -> bool,
    found: &mut Vec<(P, C)>,
) {
    let mut marks = [0u8; LANES];
    for (lane, mark) in marks.iter_mut().enumerate() {
        *mark = if passes(lane) { u8::MAX } else { 0 };
    }
    if let bits @ 1.. = top_bits(marks) {
        found.extend(counted_ones(bits.into()).map(|lane| (partner(lane), totals[lane])));
    }
}
