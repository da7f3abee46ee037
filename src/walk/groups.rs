//! Pulls along the lists of several nodes at once, as the mailman algorithm does (Liberty and Zucker 2009).
//!
//! In a dense network with communities, many nodes have nearly the same neighbours. Six such nodes form a *group*.
//! Each neighbour has a *pattern*, which says whose lists it is on. It is read once, and added to the sum of its
//! pattern. A node's own sum is then that of the patterns that it is in. Nothing is subtracted, so sums in f64 keep
//! a relative error.

use std::ops::{AddAssign, Range};

use super::Matrix;
use crate::simd::{lanes, ones, widest};

const MEMBERS: usize = 6;
const PATTERNS: usize = 1 << MEMBERS;
/// The members of a group are picked among so many consecutive rows.
const WINDOW: usize = 40 * MEMBERS;
/// The columns of one pattern are read so many at a time.
const AT_ONCE: usize = 4;
/// What a group costs beside its columns, in columns that are read.
const GROUP_COST: usize = 2 * PATTERNS;
/// Picking the members takes a bitset of each row, which is too dear where fewer than one in so many bits is set.
const BITS_AN_ENTRY: usize = 64;

#[cfg(test)]
thread_local! {
    /// The products that groups have taken on this thread.
    static PRODUCTS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

struct RowGroup {
    members: Vec<u32>,
    /// The columns of each pattern that has several, one pattern after another, and each of those with its count.
    columns: Vec<u16>,
    runs: Vec<(u8, u16)>,
    /// The columns that are left over, each with its pattern.
    singles: Vec<(u8, u16)>,
}

/// All rows of a matrix of ones, in groups.
pub(crate) struct RowGroups(Vec<RowGroup>);

impl RowGroups {
    /// The relative error that groups add to that of [`lanes::sum`]: half a unit in the last place for each further
    /// addition that a term passes through.
    pub const ERROR: f64 = (AT_ONCE + PATTERNS / 2) as f64 * f64::EPSILON / 2.0;

    /// `None` unless they save a third of the work, and fit in so many `bytes`. The matrix must be square.
    pub fn new<F>(matrix: Matrix<F>, bytes: usize) -> Option<Self> {
        let (rows, entries) = (matrix.starts.len() - 1, matrix.entries.len());
        let (words, list) = (rows.div_ceil(64), |row: u32| &matrix.entries[matrix.span(row)]);
        if rows > u16::MAX.into() || entries * BITS_AN_ENTRY < rows * rows {
            return None;
        }
        let mut bytes = bytes.checked_sub(rows + 8 * words * WINDOW)?;
        let (mut groups, mut cost, mut patterns) = (Vec::new(), 0, vec![0; rows]);
        for first in (0..rows).step_by(WINDOW) {
            let bitset = |row: usize| {
                let mut bits = vec![0u64; words];
                list(row as u32).iter().for_each(|&column| bits[column as usize / 64] |= 1 << (column % 64));
                (row as u32, bits)
            };
            let mut left: Vec<_> = (first..rows.min(first + WINDOW)).map(bitset).collect();
            while !left.is_empty() {
                let (members, union) = widest(
                    #[inline(always)]
                    || pick_members(&mut left),
                );
                for (member, &row) in members.iter().enumerate() {
                    list(row).iter().for_each(|&column| patterns[column as usize] |= 1 << member);
                }
                let group = RowGroup::new(members, &union, &mut patterns);
                cost += GROUP_COST + group.columns.len() + 2 * group.singles.len();
                bytes = bytes.checked_sub(group.bytes()).filter(|_| 3 * cost < 2 * entries)?;
                groups.push(group);
            }
        }
        Some(Self(groups))
    }

    /// Whether groups have taken a product on this thread since this was last asked.
    #[cfg(test)]
    pub fn were_used() -> bool {
        PRODUCTS.take() > 0
    }

    /// Sets the `sums` of some rows, each to that of the `values` that its list names.
    #[inline(always)]
    pub fn multiply<V: Copy + Default + AddAssign>(&self, values: &[V], rows: Range<u32>, sums: &mut [V]) {
        #[cfg(test)]
        PRODUCTS.set(PRODUCTS.get() + 1);
        let in_window = WINDOW / MEMBERS;
        let groups = self.0.iter().take((rows.end as usize).div_ceil(WINDOW) * in_window);
        let mut by_pattern = [V::default(); PATTERNS];
        for group in groups.skip(rows.start as usize / WINDOW * in_window) {
            let mut columns = &group.columns[..];
            for &(pattern, count) in &group.runs {
                let run;
                (run, columns) = columns.split_at(count.into());
                by_pattern[usize::from(pattern) % PATTERNS] = lanes::sum(values, run);
            }
            for &(pattern, column) in &group.singles {
                by_pattern[usize::from(pattern) % PATTERNS] += values[column as usize];
            }
            // The last member is in the upper half of the patterns. Without it, those equal the lower half.
            for (member, row) in group.members.iter().enumerate().rev() {
                let ((without, with), mut sum) = (by_pattern.split_at_mut(1 << member), V::default());
                for (without, with) in without.iter_mut().zip(with) {
                    let with = std::mem::take(with);
                    *without += with;
                    sum += with;
                }
                if rows.contains(row) {
                    sums[*row as usize] = sum;
                }
            }
            by_pattern[0] = V::default();
        }
    }
}

/// Takes the first row that is left, and then each time the one that brings the fewest new columns. Returns them
/// with all their columns.
#[inline(always)]
fn pick_members(left: &mut Vec<(u32, Vec<u64>)>) -> (Vec<u32>, Vec<u64>) {
    let (first, mut union) = left.remove(0);
    let mut members = vec![first];
    while members.len() < MEMBERS && !left.is_empty() {
        let mut best = (u32::MAX, 0);
        for (at, (_, bits)) in left.iter().enumerate() {
            best =
                best.min((bits.iter().zip(&union).map(|(own, known)| (own & !known).count_ones()).sum(), at));
        }
        let (row, bits) = left.remove(best.1);
        union.iter_mut().zip(bits).for_each(|(known, own)| *known |= own);
        members.push(row);
    }
    (members, union)
}

impl RowGroup {
    /// Takes the pattern of each column in the `union` of their lists, and leaves 0 in its place.
    fn new(members: Vec<u32>, union: &[u64], patterns: &mut [u8]) -> Self {
        let mut by_pattern: Vec<(u8, Vec<u16>)> = (0..PATTERNS as u8).map(|own| (own, Vec::new())).collect();
        for column in
            union.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| 64 * word + bit))
        {
            by_pattern[usize::from(std::mem::take(&mut patterns[column]))].1.push(column as u16);
        }
        // Runs of one length in a row let the processor foresee where each ends.
        by_pattern.sort_by_key(|(_, columns)| columns.len());
        let (mut columns, mut runs, mut singles) = (Vec::new(), Vec::new(), Vec::new());
        for (pattern, own) in by_pattern {
            let (run, rest) = own.split_at(own.len() / AT_ONCE * AT_ONCE);
            columns.extend(run);
            runs.extend((!run.is_empty()).then_some((pattern, run.len() as u16)));
            singles.extend(rest.iter().map(|&column| (pattern, column)));
        }
        columns.shrink_to_fit();
        singles.shrink_to_fit();
        Self { members, columns, runs, singles }
    }

    fn bytes(&self) -> usize {
        let pairs = self.runs.capacity() + self.singles.capacity();
        2 * size_of::<Self>()
            + size_of::<u16>() * self.columns.len()
            + size_of::<u32>() * (self.members.capacity() + pairs)
    }
}
