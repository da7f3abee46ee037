//! 512 counters side by side: a [`BitVector`] holds one bit of each.

use super::adder::{Adder, BitVector, WORDS};
use super::hints::prefetch;

/// The vectors that [`Planes::count`] takes at a time.
pub(crate) const BLOCK: usize = 16;
/// Lists are read in the order in which they are stored, so this far on is one that comes soon.
const AHEAD: usize = 2048;
/// More vectors than this outgrow the second-level cache. Each is then asked for so many blocks before it is added.
const CACHED_VECTORS: usize = 1 << 13;
const BLOCKS_AHEAD: usize = 2;

/// A number for each column, the lowest bit first.
pub(crate) struct Planes {
    vectors: [BitVector; 64],
    /// No number is above this, and the vectors past its length mean nothing.
    most: u64,
}

impl Planes {
    pub const ZERO: Self = Self { vectors: [BitVector::ZERO; 64], most: 0 };

    #[inline(always)]
    fn height(&self) -> usize {
        (u64::BITS - self.most.leading_zeros()) as usize
    }

    #[inline(always)]
    fn make_room(&mut self, more: u64) {
        let before = self.height();
        self.most += more;
        for at in before..self.height() {
            self.vectors[at] = BitVector::ZERO;
        }
    }

    pub fn clear(&mut self) {
        self.most = 0;
    }

    #[inline(always)]
    fn carry_on(&mut self, adder: impl Adder, from: usize, mut carry: BitVector) {
        for at in from..self.height() {
            carry = adder.add(&mut self.vectors[at], carry, BitVector::ZERO);
        }
    }

    /// Adds `times` the numbers of `other`.
    #[inline(always)]
    pub fn add(&mut self, adder: impl Adder, other: &Self, mut times: u64) {
        self.make_room(other.most * times);
        while times > 0 {
            let (shift, mut carry) = (times.trailing_zeros() as usize, BitVector::ZERO);
            for (own, vector) in self.vectors[shift..].iter_mut().zip(&other.vectors[..other.height()]) {
                carry = adder.add(own, *vector, carry);
            }
            self.carry_on(adder, shift + other.height(), carry);
            times &= times - 1;
        }
    }

    /// Counts the bits of the vectors that `blocks` name, by a tree of carry-save adders (Harley and
    /// Seal): 15 adders for 16 vectors, and one carry that goes on to the higher planes.
    #[inline(always)]
    pub fn count(&mut self, adder: impl Adder, vectors: &[BitVector], blocks: &[[u32; BLOCK]]) {
        // One check in vector code, which also brings the names into the cache, stands for all.
        assert!(
            (blocks.as_flattened().iter().fold(0, |last, &name| name.max(last)) as usize) < vectors.len()
        );
        // SAFETY: no name is past the last vector, as has just been checked.
        let vector = |name: u32| unsafe { *vectors.get_unchecked(name as usize) };
        self.make_room((BLOCK * blocks.len()) as u64);
        let [mut ones, mut twos, mut fours, mut eights, ..] = self.vectors;
        let later = blocks.get(BLOCKS_AHEAD..).filter(|_| vectors.len() > CACHED_VECTORS).unwrap_or_default();
        for (at, block) in blocks.iter().enumerate() {
            prefetch(block.as_ptr().wrapping_add(AHEAD));
            if let Some(names) = later.get(at) {
                names.iter().for_each(|&name| prefetch(vectors.as_ptr().wrapping_add(name as usize)));
            }
            let mut by_eight = [BitVector::ZERO; 2];
            for (by_eight, names) in by_eight.iter_mut().zip(block.as_chunks::<8>().0) {
                let mut by_four = [BitVector::ZERO; 2];
                for (by_four, &[a, b, c, d]) in by_four.iter_mut().zip(names.as_chunks::<4>().0) {
                    let first = adder.add(&mut ones, vector(a), vector(b));
                    let second = adder.add(&mut ones, vector(c), vector(d));
                    *by_four = adder.add(&mut twos, first, second);
                }
                *by_eight = adder.add(&mut fours, by_four[0], by_four[1]);
            }
            self.carry_on(adder, 4, adder.add(&mut eights, by_eight[0], by_eight[1]));
        }
        self.vectors[..4].copy_from_slice(&[ones, twos, fours, eights]);
    }

    /// The columns whose number is at least `least`: those where subtracting it borrows nothing.
    #[inline(always)]
    pub fn at_least(&self, adder: impl Adder, least: u64) -> BitVector {
        if least > self.most {
            return BitVector::ZERO;
        }
        let mut carry = BitVector([u64::MAX; WORDS]);
        for (at, &vector) in self.vectors[..self.height()].iter().enumerate() {
            carry = adder(vector, BitVector([(least >> at & 1).wrapping_sub(1); WORDS]), carry).1;
        }
        carry
    }

    /// Those of `among` with the largest numbers: at least `count` of them, and more only for ties. The
    /// least such number is found a bit at a time, from the top.
    #[inline(always)]
    pub fn largest(&self, among: BitVector, count: usize) -> BitVector {
        let (mut largest, mut tied) = (among, among);
        for &vector in self.vectors[..self.height()].iter().rev() {
            let lower = tied.without(vector);
            if largest.without(lower).count() >= count {
                (largest, tied) = (largest.without(lower), tied.without(lower));
            } else {
                tied = lower;
            }
        }
        largest
    }

    /// The numbers of 64 columns, which must fit in 16 bits.
    #[inline(always)]
    pub fn numbers_of_word(&self, word: usize) -> [u16; 64] {
        let mut numbers = [[0u16; 16]; 4];
        for vector in self.vectors[..self.height()].iter().rev() {
            let parts: [u16; 4] = std::array::from_fn(|part| (vector.0[word] >> (16 * part)) as u16);
            for (numbers, bits) in numbers.iter_mut().zip(parts) {
                for (lane, number) in numbers.iter_mut().enumerate() {
                    *number = (*number << 1) + u16::from(bits & 1 << lane != 0);
                }
            }
        }
        bytemuck::cast(numbers)
    }

    #[inline]
    pub fn number(&self, column: usize) -> u64 {
        self.vectors[..self.height()]
            .iter()
            .rev()
            .fold(0, |number, vector| number << 1 | u64::from(vector.has(column)))
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::super::adder::{Adding, with_adder};
    use super::*;
    use crate::simd::kernel::Kernel;

    /// Blocks to count, and how many times the counts are then added.
    type Addition = (Vec<[u32; BLOCK]>, u64);

    /// Some vectors, and rounds of steps.
    struct Check<'a>(&'a [BitVector], &'a [Vec<Addition>]);

    proptest! {
        #![proptest_config(crate::testing::seeded(4))]

        #[test]
        fn planes_count_multiply_and_compare_as_integers_do(
            vectors in vec(any::<[u64; WORDS]>(), 50),
            rounds in vec(vec((vec(prop::array::uniform16(0..50u32), 1..9), 0..300u64), 1..9), 3),
        ) {
            let mut vectors: Vec<BitVector> = vectors.into_iter().map(BitVector).collect();
            vectors.iter_mut().for_each(|vector| vector.set(511));
            Kernel::available().into_iter().for_each(|kernel| with_adder(kernel, Check(&vectors, &rounds)));
        }
    }

    impl Adding for Check<'_> {
        type Output = ();

        fn run(self, adder: impl Adder) {
            let (Self(vectors, rounds), mut counts, mut totals) = (self, Planes::ZERO, Planes::ZERO);
            for steps in rounds {
                let (mut counted, mut summed) = ([0; 512], [0; 512]);
                counts.clear();
                totals.clear();
                for &(ref blocks, times) in steps {
                    counts.count(adder, vectors, blocks);
                    totals.add(adder, &counts, times);
                    for column in 0..512 {
                        counted[column] +=
                            blocks.iter().flatten().filter(|&&z| vectors[z as usize].has(column)).count()
                                as u64;
                        summed[column] += times * counted[column];
                    }
                    assert_eq!(from_fn(|column| counts.number(column)), counted);
                    assert_eq!(from_fn(|column| totals.number(column)), summed);
                    assert_eq!(counts.numbers_of_word(7).map(u64::from), counted[448..]);
                    let mut ranked = summed[..300].to_vec();
                    ranked.sort_unstable();
                    let largest = totals.largest(BitVector::first(300), 10);
                    assert!((0..512).all(|at| largest.has(at) == (at < 300 && summed[at] >= ranked[290])));
                    for least in [0, summed[7], summed[7] + 1, summed[511], summed[511] + 1, u64::MAX] {
                        let passed = totals.at_least(adder, least);
                        assert_eq!(from_fn(|column| passed.has(column)), summed.map(|sum| sum >= least));
                    }
                }
            }
        }
    }
}
