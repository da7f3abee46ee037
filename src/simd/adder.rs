//! One bit for each of 512 columns, and a full adder on such vectors for each instruction set.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

use crate::simd::kernel::{Instructions, Kernel};

pub(crate) const WORDS: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct BitVector(pub [u64; WORDS]);

impl BitVector {
    pub const ZERO: Self = Self([0; WORDS]);

    /// The first so many columns.
    #[inline]
    pub fn first(count: usize) -> Self {
        Self(from_fn(|word| !u64::MAX.unbounded_shl(count.saturating_sub(64 * word) as u32)))
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & other.0[word]))
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & !other.0[word]))
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub fn has(&self, column: usize) -> bool {
        self.0[column / 64 % WORDS] >> (column % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, column: usize) {
        self.0[column / 64 % WORDS] |= 1 << (column % 64);
    }

    #[inline]
    pub fn clear(&mut self, column: usize) {
        self.0[column / 64 % WORDS] &= !(1 << (column % 64));
    }
}

/// A full adder in each column: from three vectors, the sum and the carry.
pub(crate) trait Adder: Fn(BitVector, BitVector, BitVector) -> (BitVector, BitVector) + Copy {
    /// Adds two vectors to `sum`, and returns the carry.
    #[inline(always)]
    fn add(self, sum: &mut BitVector, a: BitVector, b: BitVector) -> BitVector {
        let carry;
        (*sum, carry) = self(*sum, a, b);
        carry
    }
}

impl<F: Fn(BitVector, BitVector, BitVector) -> (BitVector, BitVector) + Copy> Adder for F {}

/// Work that is compiled once for each instruction set. All that it calls must be inlined.
pub(crate) trait Adding {
    type Output;

    fn run(self, adder: impl Adder) -> Self::Output;
}

pub(crate) fn with_adder<W: Adding>(kernel: Kernel, work: W) -> W::Output {
    match kernel.instructions() {
        // SAFETY: a kernel exists only once its instructions, AVX-512F, POPCNT and BMI1 among them, were
        // detected.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx512 => unsafe { x86::with_avx512(work) },
        // SAFETY: the same holds for AVX2.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx2 => unsafe { x86::with_avx2(work) },
        // SAFETY: every 64-bit ARM processor has NEON.
        #[cfg(target_arch = "aarch64")]
        Instructions::Neon => unsafe { with_neon(work) },
        Instructions::Portable => work.run(|BitVector(a), BitVector(b), BitVector(c)| {
            let odd: [u64; WORDS] = from_fn(|at| a[at] ^ b[at]);
            (
                BitVector(from_fn(|at| odd[at] ^ c[at])),
                BitVector(from_fn(|at| a[at] & b[at] | odd[at] & c[at])),
            )
        }),
    }
}

/// The carry is `a` where `b` and `c` differ, and either of them elsewhere, which is one instruction.
/// The compiler would turn its intrinsic back into three.
#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn with_neon<W: Adding>(work: W) -> W::Output {
    use std::arch::aarch64::{uint64x2_t, veorq_u64};

    use bytemuck::cast;
    let quarter = |a: uint64x2_t, b, c: uint64x2_t| {
        let mut carry = veorq_u64(b, c);
        let sum = veorq_u64(a, carry);
        // SAFETY: it is a NEON instruction on registers alone.
        unsafe {
            std::arch::asm!(
                "bsl {0:v}.16b, {1:v}.16b, {2:v}.16b", inout(vreg) carry, in(vreg) a, in(vreg) c,
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        (sum, carry)
    };
    work.run(|a, b, c| {
        let [a, b, c]: [[uint64x2_t; 4]; 3] = [cast(a), cast(b), cast(c)];
        let at = |at: usize| quarter(a[at], b[at], c[at]);
        let (w, x, y, z) = (at(0), at(1), at(2), at(3));
        (cast([w.0, x.0, y.0, z.0]), cast([w.1, x.1, y.1, z.1]))
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::Adding;

    #[target_feature(enable = "avx512f,popcnt,bmi1")]
    pub fn with_avx512<W: Adding>(work: W) -> W::Output {
        const PARITY: i32 = 0x96;
        const MAJORITY: i32 = 0xe8;
        work.run(|a, b, c| {
            let (a, b, c) = (cast(a), cast(b), cast(c));
            (
                cast(_mm512_ternarylogic_epi64::<PARITY>(a, b, c)),
                cast(_mm512_ternarylogic_epi64::<MAJORITY>(a, b, c)),
            )
        })
    }

    #[target_feature(enable = "avx2,popcnt,bmi1")]
    pub fn with_avx2<W: Adding>(work: W) -> W::Output {
        let half = |a, b, c| {
            let odd = _mm256_xor_si256(b, c);
            (_mm256_xor_si256(a, odd), _mm256_or_si256(_mm256_and_si256(b, c), _mm256_and_si256(a, odd)))
        };
        work.run(|a, b, c| {
            let [a, b, c]: [[__m256i; 2]; 3] = [cast(a), cast(b), cast(c)];
            let (low, high) = (half(a[0], b[0], c[0]), half(a[1], b[1], c[1]));
            (cast([low.0, high.0]), cast([low.1, high.1]))
        })
    }
}
