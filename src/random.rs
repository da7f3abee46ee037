//! Seeded random numbers. The generator and every draw from it are fixed here, so that a seed
//! gives the same split in every release and on every platform.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::simd::{PREFETCHES, prefetch};

pub(crate) struct Random(Pcg64Mcg);

/// Keeps apart the streams that one seed feeds.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Generate = 1,
    Split = 2,
    Packet = 3,
    Comparisons = 4,
    Distances = 5,
    SpotCheck = 6,
    Sources = 7,
    Negatives = 8,
    Trees = 9,
}

/// The SplitMix64 finaliser: nearby inputs give unrelated outputs.
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Random {
    pub fn new(seed: u64, purpose: Purpose, stream: u64) -> Self {
        let high = mix(mix(seed) ^ purpose as u64);
        let low = mix(high ^ mix(stream));
        Self(Pcg64Mcg::new(u128::from(mix(low ^ seed)) << 64 | u128::from(low)))
    }

    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in `0..bound`, by Lemire's method.
    pub fn below(&mut self, bound: u64) -> u64 {
        loop {
            let product = u128::from(self.bits()) * u128::from(bound);
            if product as u64 >= bound || product as u64 >= bound.wrapping_neg() % bound {
                return (product >> 64) as u64;
            }
        }
    }

    pub fn index(&mut self, length: usize) -> usize {
        self.below(length as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.index(items.len())]
    }

    /// Two different nodes out of `nodes`.
    pub fn pair(&mut self, nodes: usize) -> (u32, u32) {
        let (first, second) = (self.index(nodes), self.index(nodes - 1));
        (first as u32, (second + usize::from(second >= first)) as u32)
    }

    /// Uniform in (0, 1].
    pub fn unit(&mut self) -> f64 {
        ((self.bits() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// Fisher and Yates's shuffle. A few places are drawn at a time, so that their cache misses overlap.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        let (mut places, mut end) = ([0; PREFETCHES], items.len());
        while end > 1 {
            let lasts = (end.saturating_sub(PREFETCHES).max(1)..end).rev();
            for (place, last) in places.iter_mut().zip(lasts.clone()) {
                *place = self.index(last + 1);
                prefetch(&items[*place]);
            }
            end -= lasts.len();
            lasts.zip(places).for_each(|(last, place)| items.swap(last, place));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffle_makes_one_draw_and_one_swap_for_each_place_from_the_last() {
        for count in (0..3 * PREFETCHES).chain([1000]) {
            let [mut random, mut plain] = [(); 2].map(|()| Random::new(7, Purpose::Split, count as u64));
            let [mut found, mut expected] = [(); 2].map(|()| (0..count).collect::<Vec<_>>());
            random.shuffle(&mut found);
            (1..count).rev().for_each(|last| expected.swap(last, plain.index(last + 1)));
            assert_eq!((found, random.bits()), (expected, plain.bits()));
        }
    }
}
