//! The kernels for 64-bit ARM, where every processor has NEON. Loads go through `bytemuck`, so nothing here
//! reads raw memory.

use std::arch::aarch64::*;
use std::arch::asm;
use std::hint::black_box;

use bytemuck::cast;

use super::tile::{QUAD, QuadTotals, TILE, TileWords};

/// NEON counts the bits of bytes, so the counts are summed as bytes and widened only now and then.
#[target_feature(enable = "neon")]
pub(super) fn accumulate(
    rows: &[[u32; QUAD]],
    columns: &[TileWords],
    words: &[u32],
    weight: u32,
    totals: &mut QuadTotals,
) {
    /// A byte gains at most 8 a word.
    const WORDS_IN_A_BYTE: usize = 31;
    for words in words.chunks(WORDS_IN_A_BYTE) {
        for quarter in 0..TILE / 16 {
            let mut bytes = [[vdupq_n_u8(0); 4]; QUAD];
            for &word in words {
                let columns: [uint8x16_t; 4] = cast(columns[word as usize].0.as_chunks::<16>().0[quarter]);
                for (bytes, &row) in bytes.iter_mut().zip(&rows[word as usize]) {
                    let row = vreinterpretq_u8_u32(vdupq_n_u32(row));
                    for (bytes, column) in bytes.iter_mut().zip(columns) {
                        *bytes = vaddq_u8(*bytes, vcntq_u8(vandq_u8(row, column)));
                    }
                }
            }
            for (totals, bytes) in totals.0.iter_mut().zip(bytes) {
                for (total, bytes) in totals.as_chunks_mut::<4>().0[4 * quarter..].iter_mut().zip(bytes) {
                    *total = cast(vmlaq_n_u32(cast(*total), vpaddlq_u16(vpaddlq_u8(bytes)), weight));
                }
            }
        }
    }
}

/// A bit for each of 64 bytes that is all ones. The others are all zeros. NEON has no instruction for it,
/// so each byte keeps the bit of its place, and neighbours are added three times over.
#[target_feature(enable = "neon")]
#[inline]
fn bits_of([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let places: uint8x16_t = cast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
    let pairs = |a, b| vpaddq_u8(vandq_u8(a, places), vandq_u8(b, places));
    let fours = vpaddq_u8(pairs(a, b), pairs(c, d));
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn at_least(totals: &[u32; TILE], least: u32) -> u64 {
    let (least, mut passed) = (vdupq_n_u32(least), [vdupq_n_u8(0); 4]);
    for (passed, [a, b, c, d]) in passed.iter_mut().zip(cast::<_, [[uint32x4_t; 4]; 4]>(*totals)) {
        let eight = |a, b| vuzp1q_u16(cast(vcgeq_u32(a, least)), cast(vcgeq_u32(b, least)));
        *passed = vuzp1q_u8(cast(eight(a, b)), cast(eight(c, d)));
    }
    bits_of(passed)
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn lanes_at_least(values: [f64; 8], least: [f64; 8]) -> u8 {
    let [values, least]: [[float64x2_t; 4]; 2] = cast([values, least]);
    let two = |at: usize| vreinterpretq_u32_u64(vcgeq_f64(values[at], least[at]));
    let four = |at: usize| vreinterpretq_u16_u32(vuzp1q_u32(two(at), two(at + 1)));
    vaddvq_u16(vandq_u16(vuzp1q_u16(four(0), four(2)), cast([1u16, 2, 4, 8, 16, 32, 64, 128]))) as u8
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn top_bits(bytes: [u8; 32]) -> u32 {
    let [low, high]: [int8x16_t; 2] = cast(bytes);
    let (low, high) = (vcltzq_s8(low), vcltzq_s8(high));
    bits_of([low, high, low, high]) as u32
}

#[target_feature(enable = "neon")]
pub(super) fn spin(rounds: u64) -> u64 {
    let (mut rows, columns, mut sums): ([uint8x16_t; 4], [uint8x16_t; 4], [[uint8x16_t; 4]; 4]) =
        black_box(bytemuck::Zeroable::zeroed());
    for _ in 0..rounds {
        for (row, sums) in rows.iter_mut().zip(&mut sums) {
            // SAFETY: the assembly is empty. It only stops the compiler from hoisting the work.
            unsafe { asm!("/* {0:v} */", inout(vreg) * row, options(nomem, nostack, preserves_flags)) };
            for (sum, column) in sums.iter_mut().zip(columns) {
                *sum = vaddq_u8(*sum, vcntq_u8(vandq_u8(*row, column)));
            }
        }
    }
    black_box(sums);
    rounds * 16 * 128
}
