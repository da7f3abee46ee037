//! What the walks through each node count under a three-step index, and the bounds and costs that follow.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use bytemuck::{cast_slice, zeroed_vec};

use crate::engine::layout::{ByPosition, Csr, Layout, Position, Positions};
use crate::engine::query::{Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Numerator;
use crate::index::sums::WalkSums;
use crate::walk::{Input, Matrix, RowGroups, Step};

/// Bounds are raised by this, which is far more than the error of any sum in f64, and a score's rounding.
pub(super) const SAFETY: f64 = 1.0 + 1e-6;

/// Putting the rows in groups costs about as much as so many blocks, and so waits until that many have been taken.
const BLOCKS_BEFORE_GROUPS: usize = 16;

/// Sums over a node's neighbours.
#[derive(Clone, Copy, Default)]
pub(super) struct Around {
    /// Of their [`long`](Terms::long) values, a little raised. A node's three-step walks to any other count
    /// at most this times the other's [`first_steps`](Terms::first_steps), if all their neighbours are linked.
    pub long: f64,
    /// Of their degrees: the node's two-step walks.
    pub wedges: usize,
}

/// Columns whose degrees lie within a factor of 1.5, so that one bound serves them all.
pub(super) struct DegreeRange {
    pub positions: Positions,
    /// The highest and the lowest.
    pub degrees: [u32; 2],
    /// The most that [`Around::long`] is for each link of one of them.
    pub long_a_link: f64,
}

/// The number of a degree's range: two for each doubling.
#[inline(always)]
pub(super) fn range_of(degree: u32) -> usize {
    ((degree as f32).to_bits() >> 22).wrapping_sub(2 * 127) as usize % RANGES
}

pub(super) const RANGES: usize = 64;

pub(super) struct Terms<'a> {
    pub layout: &'a Layout<'a>,
    pub lists: &'a Csr,
    pub sums: WalkSums,
    /// What each node counts as an inner one of a three-step walk, exactly.
    pub steps: ByPosition<u64>,
    /// By degree: the same in f64, and the same in units of the numerator.
    rough_steps: Vec<[f64; 2]>,
    /// By degree, what the middle of a two-step walk counts, exactly and in units of the numerator.
    shorts: Vec<(u128, f64)>,
    pub around: ByPosition<Around>,
    /// For some hubs, the bits of an f32 that is at least the sum of the steps of the neighbours that the hub
    /// shares with any one other node. It is 0 until it is needed.
    pub most_shared: ByPosition<AtomicU32>,
    /// In the order of their positions.
    pub ranges: Vec<DegreeRange>,
    /// The blocks so far that have pulled along all lists, and the groups that serve the later ones.
    blocks: AtomicUsize,
    groups: OnceLock<Option<RowGroups>>,
}

impl<'a> Terms<'a> {
    pub const NODE_BYTES: usize = size_of::<u64>() + size_of::<AtomicU32>();

    pub fn new(layout: &'a Layout<'a>, numerator: Numerator, parallel: Parallel) -> Result<Self> {
        let Numerator::Walks(kind) = numerator else { unreachable!("only walks have terms") };
        let (lists, sums) = (layout.lists(parallel)?, WalkSums::new(kind, layout.top_degree()));
        let (short_unit, long_unit) = sums.units();
        let exact = layout.by_degree(|degree| sums.step(degree));
        let rough_steps: Vec<[f64; 2]> =
            exact.iter().map(|&step| [step as f64, step as f64 * long_unit]).collect();
        let shorts =
            layout.by_middle_degree(|degree| (sums.short(degree), sums.short(degree) as f64 * short_unit));
        let around = ByPosition(parallel.tabulate(layout.len(), |x| {
            let degrees = lists.of(Position(x as u32)).iter().map(|&u| layout.degrees[u] as usize);
            let (long, wedges) = degrees.fold((0.0, 0), |sum, k| (sum.0 + rough_steps[k][1], sum.1 + k));
            Around { long: long * SAFETY, wedges }
        })?);
        let classes = &layout.classes[layout.classes_in(layout.columns())];
        let ranges = classes.chunk_by(|a, b| range_of(a.degree) == range_of(b.degree)).map(|classes| {
            let (first, last) = (&classes[0], &classes[classes.len() - 1]);
            let positions = first.positions.hull(last.positions);
            let each = positions.iter().map(|y| around[y].long / f64::from(layout.degrees[y]));
            DegreeRange {
                positions,
                degrees: [first.degree, last.degree],
                long_a_link: each.fold(0.0, f64::max),
            }
        });
        let steps = ByPosition(layout.degrees.0.iter().map(|&degree| exact[degree as usize]).collect());
        let (ranges, most_shared) = (ranges.collect(), ByPosition(zeroed_vec(layout.len())));
        let (blocks, groups) = Default::default();
        Ok(Self {
            layout,
            lists,
            sums,
            steps,
            rough_steps,
            shorts,
            around,
            most_shared,
            ranges,
            blocks,
            groups,
        })
    }

    fn links(&self) -> Matrix<'_, u64> {
        Matrix { starts: self.lists.starts(), entries: cast_slice(&self.lists.entries), weights: &[] }
    }

    /// Notes that a block has pulled along all lists. After enough of those, it puts the lists in groups if that
    /// pays and takes at most so many `bytes`.
    pub fn count_block(&self, bytes: usize) {
        if self.blocks.fetch_add(1, Relaxed) == BLOCKS_BEFORE_GROUPS {
            self.groups.get_or_init(|| RowGroups::new(self.links(), bytes));
        }
    }

    pub fn groups(&self) -> Option<&RowGroups> {
        self.groups.get()?.as_ref()
    }

    /// The program for the first two products, x–u–v. The third is taken partner by partner.
    pub fn program(&self, may_pull: bool) -> [Step<'_, u64>; 1] {
        let (links, rows, groups) = (self.links(), self.layout.rows(), self.groups());
        let step = Step::new(Input::Start(links), &self.steps.0, [links; 2], 0);
        [Step {
            onto: rows.start.0..rows.end.0,
            // Groups about halve the cost of pulling.
            push_cost: if may_pull { step.push_cost << u8::from(groups.is_some()) } else { 0 },
            groups,
            ..step
        }]
    }

    /// The step of a node of this degree, in f64.
    #[inline(always)]
    pub fn step(&self, degree: usize) -> f64 {
        self.rough_steps[degree][0]
    }

    /// What turns the sum of the steps that lead to such a node into its part of a numerator.
    #[inline(always)]
    pub fn long(&self, degree: usize) -> f64 {
        self.rough_steps[degree][1]
    }

    /// What the middle of a two-step walk counts: exactly, and as its part of a numerator.
    #[inline(always)]
    pub fn short(&self, node: Position) -> (u128, f64) {
        self.shorts[self.layout.middle_degree(node) as usize]
    }

    /// The same as a number of steps that would lead to that node.
    #[inline(always)]
    pub fn short_in_steps(&self, node: Position) -> f64 {
        self.short(node).1 / self.long(self.layout.degrees[node] as usize)
    }

    /// A bound from above on the sum of the steps around a node.
    pub fn first_steps(&self, x: Position) -> f64 {
        self.around[x].long / self.sums.units().1
    }

    /// The partners of a row that can reach its threshold, even if all the neighbours of the two are linked.
    pub fn partners(&self, query: &Query, x: Position, memo: &mut Memo) -> Positions {
        let threshold = query.threshold(x);
        let partners = query.partners(x, threshold, memo);
        if threshold == 0.0 || partners.is_empty() {
            return partners;
        }
        let shorts = self.layout.walk_middles(self.lists, x).map(|z| self.short_in_steps(z));
        let (most, needed) =
            (self.first_steps(x) + shorts.fold(0.0, f64::max), query.min_overlap(x, threshold));
        let can_reach = |range: &&DegreeRange| {
            let most = |degree: u32| most * range.long_a_link * f64::from(degree) * SAFETY;
            range.degrees.iter().any(|&degree| most(degree) >= needed.of(query.tables.scorer.factor(degree)))
        };
        partners.before(self.ranges.iter().rfind(can_reach).map_or(Position(0), |range| range.positions.end))
    }

    /// Whether the second product of this row fits in 64 bits. It does for all but a few hubs.
    pub fn fits_a_lane(&self, x: Position) -> bool {
        self.first_steps(x) < u64::MAX as f64
    }

    /// The three-step walks from a node, counted until they are `enough`.
    pub fn has_walks(&self, x: Position, enough: usize) -> bool {
        let mut walks = 0;
        self.lists.of(x).iter().any(|&u| {
            walks += self.around[u].wedges;
            walks >= enough
        })
    }
}
