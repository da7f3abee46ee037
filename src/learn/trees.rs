//! Small decision trees whose leaves add up to a pair's log-odds.
//!
//! A tree is its splits in the order in which they were made: each sends some pairs of one leaf to a
//! new leaf. So many pairs go through a tree together in vector code, without a branch. The leaves are
//! integers, so the order of the trees changes no bit.

use std::ops::{BitAnd, BitOr, Not};

use crate::simd::widest;

pub(super) const LEAVES: usize = 16;
/// The pairs that go through a tree together.
pub(super) const RUN: usize = 64;

/// Natural log-odds in fixed point.
pub(super) type LogOdds = i32;
pub(super) const UNIT_ODDS: f32 = 65536.0;

/// The pairs of `leaf` whose `feature` is above `threshold` leave for the next new leaf.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct TreeSplit<T> {
    pub leaf: u8,
    pub feature: u8,
    pub threshold: T,
    /// What those that stay are worth, and those that leave.
    pub values: [LogOdds; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Tree<T> {
    /// What all pairs are worth before the first split.
    pub root: LogOdds,
    pub splits: Vec<TreeSplit<T>>,
    pub leaves: [LogOdds; LEAVES],
}

/// A feature's values as trees compare them: levels, or their bins while the trees are fitted.
pub(super) trait Compared:
    Copy
    + Default
    + Ord
    + From<i8>
    + Into<i32>
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
{
}

impl Compared for i8 {}
impl Compared for i16 {}

impl<T: Compared> Tree<T> {
    /// Each split is of a leaf that is there by then, and there are fewer than [`LEAVES`].
    pub fn new(root: LogOdds, splits: Vec<TreeSplit<T>>) -> Self {
        let mut leaves = [root; LEAVES];
        for (new, split) in (1..).zip(&splits) {
            [leaves[usize::from(split.leaf)], leaves[new]] = split.values;
        }
        Self { root, splits, leaves }
    }

    /// Adds the tree's value to each of a run of pairs, whose features come by column.
    #[inline(always)]
    fn add_to(&self, columns: &[[T; RUN]], sums: &mut [LogOdds; RUN]) {
        let mut leaves = [T::default(); RUN];
        for (new, split) in (1i8..).zip(&self.splits) {
            let (column, old, new) =
                (&columns[usize::from(split.feature)], T::from(split.leaf as i8), T::from(new));
            for (leaf, &level) in leaves.iter_mut().zip(column) {
                let leaves = T::from(-i8::from((*leaf == old) & (level > split.threshold)));
                *leaf = (*leaf & !leaves) | (new & leaves);
            }
        }
        for (sum, leaf) in sums.iter_mut().zip(leaves) {
            *sum = sum.wrapping_add(self.leaves[leaf.into() as usize % LEAVES]);
        }
    }

    /// Follows one pair down, and tells `credit` how much each feature on the way changed its value.
    pub fn follow(&self, levels: &[T], mut credit: impl FnMut(usize, i64)) -> LogOdds {
        let (mut leaf, mut value) = (0, self.root);
        for (new, split) in (1..).zip(&self.splits) {
            if split.leaf == leaf {
                let leaves = levels[usize::from(split.feature)] > split.threshold;
                let before = std::mem::replace(&mut value, split.values[usize::from(leaves)]);
                credit(split.feature.into(), i64::from(value) - i64::from(before));
                leaf = if leaves { new } else { leaf };
            }
        }
        value
    }
}

/// Adds the values of all trees to each of a run of pairs.
pub(super) fn add_trees<T: Compared>(trees: &[Tree<T>], columns: &[[T; RUN]], sums: &mut [LogOdds; RUN]) {
    widest(
        #[inline(always)]
        || {
            for tree in trees {
                tree.add_to(columns, sums);
            }
        },
    );
    #[cfg(test)]
    crate::testing::flip("trees", &mut sums[0]);
}
