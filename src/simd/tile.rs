//! A tile of 64 × 64 pairs of bitsets, and the portable kernel that counts their shared bits.
//!
//! One word of a row is broadcast against the same word of 64 columns, so no sum runs across the
//! lanes of a register.

use bytemuck::{Pod, Zeroable};

/// Rows, and columns, of a tile.
pub(crate) const TILE: usize = 64;
/// Rows whose words lie side by side.
pub(crate) const QUAD: usize = 4;
pub(crate) const WORD_BITS: usize = 32;

/// One word of each column of a tile. A load that straddles cache lines would cost two.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct TileWords(pub [u32; TILE]);

/// The running totals of a quad of rows against a tile's columns.
#[derive(Clone, Copy, PartialEq, Debug)]
#[repr(align(64))]
pub(crate) struct QuadTotals(pub [[u32; TILE]; QUAD]);

impl QuadTotals {
    pub const ZERO: Self = Self([[0; TILE]; QUAD]);
}

/// Columns whose sums, for a quad of rows, fit in 16 registers of 128 bits.
const LANES: usize = 16;

/// Fixed-size lane loops with no sum across lanes, which compilers turn into vector code.
#[inline(always)]
fn count_lanes(sums: &mut [[u32; LANES]; QUAD], rows: &[u32; QUAD], columns: &[u32; LANES]) {
    for (sums, row) in sums.iter_mut().zip(rows) {
        for (sum, column) in sums.iter_mut().zip(columns) {
            *sum = sum.wrapping_add((row & column).count_ones());
        }
    }
}

pub(super) fn accumulate(
    rows: &[[u32; QUAD]],
    columns: &[TileWords],
    words: &[u32],
    weight: u32,
    totals: &mut QuadTotals,
) {
    for part in 0..TILE / LANES {
        let mut sums = [[0; LANES]; QUAD];
        for &word in words {
            count_lanes(&mut sums, &rows[word as usize], &columns[word as usize].0.as_chunks().0[part]);
        }
        for (totals, sums) in totals.0.iter_mut().zip(sums) {
            totals[part * LANES..].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum * weight);
        }
    }
}

pub(super) fn spin(rounds: u64) -> u64 {
    let (mut rows, columns, mut sums) = std::hint::black_box(([1; QUAD], [1; LANES], [[0; LANES]; QUAD]));
    for _ in 0..rounds {
        count_lanes(&mut sums, &rows, &columns);
        rows = rows.map(|row: u32| row.wrapping_add(1));
    }
    std::hint::black_box(sums);
    rounds * (QUAD * LANES * 32) as u64
}
