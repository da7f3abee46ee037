//! The kernel for AVX-512 and AVX2. Loads go through `bytemuck`, so nothing here reads raw memory.
//!
//! A closure here has the features of its function, so `array::map`, which has none, cannot inline it.

use std::arch::asm;
use std::arch::x86_64::*;
use std::hint::black_box;

use bytemuck::cast;

use super::hints::prefetch;
use super::tile::{QUAD, QuadTotals, TILE, TileWords};

/// Sixteen accumulators, so that eight loads feed 48 arithmetic instructions.
#[target_feature(enable = "avx512f,avx512vpopcntdq")]
pub(super) fn accumulate_avx512(
    rows: &[[u32; QUAD]],
    columns: &[TileWords],
    words: &[u32],
    weight: u32,
    totals: &mut QuadTotals,
) {
    let mut counts = [[_mm512_setzero_si512(); 4]; QUAD];
    for &word in words {
        // The next quad of the band follows this one, and comes from farther than the strip.
        prefetch(rows.as_ptr().wrapping_add(rows.len() + word as usize));
        let columns: [__m512i; 4] = cast(columns[word as usize]);
        for (counts, &row) in counts.iter_mut().zip(&rows[word as usize]) {
            let row = _mm512_set1_epi32(row as i32);
            for (count, column) in counts.iter_mut().zip(columns) {
                *count = _mm512_add_epi32(*count, _mm512_popcnt_epi32(_mm512_and_si512(row, column)));
            }
        }
    }
    let weight = _mm512_set1_epi32(weight as i32);
    for (totals, counts) in totals.0.iter_mut().zip(counts) {
        for (total, count) in totals.as_chunks_mut::<16>().0.iter_mut().zip(counts) {
            *total = cast(_mm512_add_epi32(cast(*total), _mm512_mullo_epi32(count, weight)));
        }
    }
}

#[target_feature(enable = "avx512f")]
pub(super) fn at_least_avx512(totals: &[u32; TILE], least: u32) -> u64 {
    let least = _mm512_set1_epi32(least as i32);
    let mut passed = [0; 4];
    for (passed, totals) in passed.iter_mut().zip(cast::<_, [__m512i; 4]>(*totals)) {
        *passed = _mm512_cmpge_epu32_mask(totals, least);
    }
    cast(passed)
}

/// The popcount of each byte, from its nibbles already apart.
#[target_feature(enable = "avx2")]
#[inline]
fn count_nibbles(low: __m256i, high: __m256i) -> __m256i {
    let table: __m256i = cast([[0u8, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4]; 2]);
    _mm256_add_epi8(_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high))
}

/// AVX2 has no popcount, so nibbles are looked up in a table and summed as bytes.
#[target_feature(enable = "avx2")]
pub(super) fn accumulate_avx2(
    rows: &[[u32; QUAD]],
    columns: &[TileWords],
    words: &[u32],
    weight: u32,
    totals: &mut QuadTotals,
) {
    /// A byte gains at most 8 a word.
    const WORDS_IN_A_BYTE: usize = 31;
    let weight = _mm256_set1_epi32(weight as i32);
    for words in words.chunks(WORDS_IN_A_BYTE) {
        let mut nibbles = [[[0u32; QUAD]; 2]; WORDS_IN_A_BYTE];
        for (nibbles, &word) in nibbles.iter_mut().zip(words) {
            let (rows, mask) = (cast(rows[word as usize]), _mm_set1_epi8(0x0f));
            *nibbles = cast([_mm_and_si128(rows, mask), _mm_and_si128(_mm_srli_epi32::<4>(rows), mask)]);
        }
        for quarter in 0..TILE / 16 {
            let mut bytes = [[_mm256_setzero_si256(); 2]; QUAD];
            for (&word, [low, high]) in words.iter().zip(&nibbles) {
                let columns: [__m256i; 2] = cast(columns[word as usize].0.as_chunks::<16>().0[quarter]);
                let shifted = [_mm256_srli_epi32::<4>(columns[0]), _mm256_srli_epi32::<4>(columns[1])];
                for row in 0..QUAD {
                    let (low, high) =
                        (_mm256_set1_epi32(low[row] as i32), _mm256_set1_epi32(high[row] as i32));
                    for part in 0..2 {
                        let counts = count_nibbles(
                            _mm256_and_si256(low, columns[part]),
                            _mm256_and_si256(high, shifted[part]),
                        );
                        bytes[row][part] = _mm256_add_epi8(bytes[row][part], counts);
                    }
                }
            }
            for (totals, bytes) in totals.0.iter_mut().zip(bytes) {
                for (total, bytes) in totals.as_chunks_mut::<8>().0[2 * quarter..].iter_mut().zip(bytes) {
                    let count = _mm256_madd_epi16(
                        _mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1)),
                        _mm256_set1_epi16(1),
                    );
                    *total = cast(_mm256_add_epi32(cast(*total), _mm256_mullo_epi32(count, weight)));
                }
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512vpopcntdq")]
pub(super) fn spin_avx512(rounds: u64) -> u64 {
    let (mut rows, columns, mut sums): ([__m512i; 4], [__m512i; 4], [[__m512i; 4]; 4]) =
        black_box(bytemuck::Zeroable::zeroed());
    for _ in 0..rounds {
        for (row, sums) in rows.iter_mut().zip(&mut sums) {
            // SAFETY: the assembly is empty. It only stops the compiler from hoisting the work.
            unsafe { asm!("/* {0} */", inout(zmm_reg) * row, options(nomem, nostack, preserves_flags)) };
            for (sum, column) in sums.iter_mut().zip(columns) {
                *sum = _mm512_add_epi32(*sum, _mm512_popcnt_epi32(_mm512_and_si512(*row, column)));
            }
        }
    }
    black_box(sums);
    rounds * 16 * 512
}

#[target_feature(enable = "avx2")]
pub(super) fn spin_avx2(rounds: u64) -> u64 {
    let (mut row, columns, mut sums): ([__m256i; 2], [[__m256i; 2]; 3], [__m256i; 3]) =
        black_box(bytemuck::Zeroable::zeroed());
    for _ in 0..rounds {
        let [low, high] = &mut row;
        // SAFETY: the assembly is empty. It only stops the compiler from hoisting the work.
        unsafe {
            asm!(
                "/* {0} {1} */",
                inout(ymm_reg) * low,
                inout(ymm_reg) * high,
                options(nomem, nostack, preserves_flags)
            )
        };
        for (sum, column) in sums.iter_mut().zip(columns) {
            *sum = _mm256_add_epi8(
                *sum,
                count_nibbles(_mm256_and_si256(*low, column[0]), _mm256_and_si256(*high, column[1])),
            );
        }
    }
    black_box(sums);
    rounds * 3 * 256
}

#[target_feature(enable = "popcnt")]
pub(super) fn count_popcnt(a: &[u64], b: &[u64]) -> u64 {
    a.iter().zip(b).map(|(&a, &b)| _popcnt64((a & b) as i64) as u64).sum()
}
