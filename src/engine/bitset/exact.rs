//! Exact counts and sums from packed bits, a pair at a time.

use bytemuck::Zeroable;

use super::band::{PackedBand, Strip};
use crate::engine::query::Overlap;
use crate::index::{Weight, sums};
use crate::simd::tile::WORD_BITS;
use crate::simd::widest;

/// A weight in fixed point has at most 97 bits, so each of its two limbs has at most this many.
const LIMB_BITS: u32 = 49;
/// The words whose limbs add up without overflow.
const WORDS_AT_A_TIME: usize = (1 << (u64::BITS - LIMB_BITS)) / WORD_BITS;

/// The weights of a word's bits: the low limbs, then the high ones.
#[derive(Clone, Copy, Zeroable)]
#[repr(align(64))]
struct Limbs([[u64; WORD_BITS]; 2]);

pub(in crate::engine) struct ExactSums(Vec<Vec<Limbs>>);

impl ExactSums {
    pub fn new(band: &PackedBand, weights: &[Weight]) -> Self {
        Self(weights.iter().map(|&weight| split(band.bit_weights(weight), band.words)).collect())
    }

    pub fn overlap(&self, band: &PackedBand, row: usize, strip: &Strip, column: usize) -> Overlap {
        let mut overlap = Overlap { partner: strip.columns[column], ..Overlap::default() };
        widest(
            #[inline(always)]
            || {
                if self.0.is_empty() {
                    overlap.count = band.common(row, strip, column).map(|(_, bits)| bits.count_ones()).sum();
                }
                for (at, limbs) in self.0.iter().enumerate() {
                    let (count, sum) = add_up(limbs, band.common(row, strip, column));
                    (overlap.count, overlap.sums[at]) = (count, sums::narrow(sum));
                }
            },
        );
        overlap
    }
}

fn split(weights: impl Iterator<Item = u128>, words: usize) -> Vec<Limbs> {
    let mut limbs = vec![Limbs::zeroed(); words];
    for (bit, weight) in weights.enumerate() {
        let Limbs([low, high]) = &mut limbs[bit / WORD_BITS];
        low[bit % WORD_BITS] = weight as u64 % (1 << LIMB_BITS);
        high[bit % WORD_BITS] = (weight >> LIMB_BITS) as u64;
    }
    limbs
}

/// The number of these bits, and the sum of their weights. A word's weights are added under a mask.
#[inline(always)]
fn add_up(limbs: &[Limbs], mut words: impl ExactSizeIterator<Item = (usize, u32)>) -> (u32, u128) {
    let (mut count, mut sum) = (0, 0);
    while words.len() > 0 {
        let mut lanes = [[0u64; WORD_BITS]; 2];
        for (word, bits) in words.by_ref().take(WORDS_AT_A_TIME) {
            if bits != 0 {
                count += bits.count_ones();
                let Limbs([low, high]) = &limbs[word];
                for bit in 0..WORD_BITS {
                    let mask = if u64::from(bits) & 1 << bit == 0 { 0 } else { u64::MAX };
                    lanes[0][bit] += low[bit] & mask;
                    lanes[1][bit] += high[bit] & mask;
                }
            }
        }
        sum += u128::from(lanes[0].iter().sum::<u64>())
            + (u128::from(lanes[1].iter().sum::<u64>()) << LIMB_BITS);
    }
    (count, sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;

    const WORDS: usize = 3 * WORDS_AT_A_TIME + 1;

    proptest! {
        #![proptest_config(crate::testing::seeded(12))]

        #[test]
        fn limbs_add_up_as_wide_integers_do(
            weights in prop_oneof![Just(vec![(1 << 97) - 1]), vec(0..1u128 << 97, 1..100)],
            bits in prop_oneof![Just(vec![u32::MAX; WORDS]), vec(prop_oneof![Just(0), any::<u32>()], WORDS)],
        ) {
            let weights = weights.iter().copied().cycle().take(WORDS * WORD_BITS);
            let is_set = |&(bit, _): &(usize, u128)| bits[bit / WORD_BITS] >> (bit % WORD_BITS) & 1 == 1;
            let set = weights.clone().enumerate().filter(is_set).map(|(_, weight)| weight);
            let found = add_up(&split(weights, WORDS), bits.iter().copied().enumerate());
            prop_assert_eq!(found, (set.clone().count() as u32, set.sum()));
        }
    }
}
