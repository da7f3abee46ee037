//! What one node shares with each column of a panel, in bit slices.

use std::array::from_fn;

use super::weights::RoundedWeights;
use crate::engine::layout::Position;
use crate::simd::adder::{Adder, BitVector, WORDS};
use crate::simd::planes::{BLOCK, Planes};
use crate::simd::widest;

/// The columns whose sums one pass over the middles gives, side by side in vector code.
pub(super) const AT_ONCE: usize = 8;

pub(super) struct SlicedTotals {
    counts: Planes,
    /// For a weighted sum, a bound from above on each.
    totals: Planes,
}

impl SlicedTotals {
    pub const ZERO: Self = Self { counts: Planes::ZERO, totals: Planes::ZERO };

    /// Each column's numerator in the weights' units, or a little more.
    #[inline(always)]
    pub fn upper_bounds(&self, weights: &RoundedWeights) -> &Planes {
        if weights.rounded.is_empty() { &self.counts } else { &self.totals }
    }

    /// A block of vectors has the weight of its last, the heaviest. From the end of the list, the counts
    /// so far are added to the totals once for each unit by which the weight then falls.
    #[inline(always)]
    pub fn add_up(
        &mut self,
        adder: impl Adder,
        weights: &RoundedWeights,
        vectors: &[BitVector],
        middles: &[Position],
    ) {
        let Self { counts, totals } = self;
        let weight_of =
            |list: &[u32]| list.last().and_then(|&z| weights.rounded.get(z as usize)).copied().unwrap_or(0);
        let names: &[u32] = bytemuck::cast_slice(middles);
        let (rest, mut blocks) = names.as_rchunks::<BLOCK>();
        let mut weight = weight_of(names);
        counts.clear();
        totals.clear();
        while !blocks.is_empty() {
            let lighter =
                if weight == 0 { None } else { blocks.iter().rposition(|block| weight_of(block) < weight) };
            let run;
            (blocks, run) = blocks.split_at(lighter.map_or(0, |at| at + 1));
            counts.count(adder, vectors, run);
            let next = weight_of(&names[..rest.len() + BLOCK * blocks.len()]);
            totals.add(adder, counts, weight - next);
            weight = next;
        }
        if !rest.is_empty() {
            let mut padded = [vectors.len() as u32 - 1; BLOCK];
            padded[..rest.len()].copy_from_slice(rest);
            counts.count(adder, vectors, &[padded]);
            totals.add(adder, counts, weight);
        }
    }

    /// The counts of some columns of one word, or their sums in f64. Each column is given as its bit.
    #[inline]
    pub fn numerators(
        &self,
        weights: &RoundedWeights,
        vectors: &[BitVector],
        middles: &[Position],
        (word, bits): (usize, &[u64]),
    ) -> [f64; AT_ONCE] {
        let (exact, mut sums) = (&weights.exact[..], [0.0; AT_ONCE]);
        let column = |bit: u64| 64 * word + bit.trailing_zeros() as usize;
        if exact.is_empty() {
            sums.iter_mut().zip(bits).for_each(|(sum, &bit)| *sum = self.counts.number(column(bit)) as f64);
            return sums;
        }
        let padded: [u64; AT_ONCE] = from_fn(|lane| bits.get(lane).copied().unwrap_or(0));
        let sums = widest(
            #[inline(always)]
            move || {
                let ((pairs, rest), mut sums) = (middles.as_chunks::<2>(), [0.0; AT_ONCE]);
                let terms = |z: Position| {
                    let (links, weight) = (vectors[z.index()].0[word % WORDS], exact[z.index()].to_bits());
                    padded.map(|bit| f64::from_bits(weight & u64::from(links & bit == 0).wrapping_sub(1)))
                };
                rest.iter().for_each(|&z| sums = terms(z));
                for &[first, second] in pairs {
                    let (first, second) = (terms(first), terms(second));
                    for lane in 0..AT_ONCE {
                        sums[lane] += first[lane] + second[lane];
                    }
                }
                sums
            },
        );
        let is_bounded = |(sum, &bit): (&f64, &u64)| {
            sum * weights.unit <= self.totals.number(column(bit)) as f64 * (1.0 + 1e-9)
        };
        debug_assert!(sums.iter().zip(bits).all(is_bounded));
        sums
    }
}
