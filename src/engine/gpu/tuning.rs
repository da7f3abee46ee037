//! The sizes that a GPU job is cut to, and what follows from them for a network. None needs an open
//! device, so the planner can ask before it has one.

use super::TileShape;
use super::block::{PairPlace, TILE};
#[cfg(test)]
use super::device::faults::{Fault, When};
use super::reducers::select;
use crate::engine::layout::Layout;
use crate::engine::query::{Consumer, Query};
use crate::simd::tile::WORD_BITS;

/// Sizes that follow from the memory budget or that tests shrink, and faults that tests inject.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct GpuTuning {
    /// The words of a row that one dispatch covers. Summing takes up to 34 loop passes a word, and
    /// lavapipe ends all loops of a shader after 65,535.
    pub chunk_words: usize,
    /// The most that the lists, and apart from them the bitset rows, take if they stay on the device.
    pub resident_bytes: usize,
    /// The most that a panel, or the totals of a block, take.
    pub panel_bytes: usize,
    /// The entries of the lists that one buffer holds.
    pub shard_entries: usize,
    /// The fewest rows that are given columns of their own.
    pub stripe_rows: usize,
    pub shape: Option<TileShape>,
    /// Whether the device times its shaders, if it can.
    pub timestamps: bool,
    /// Makes `auto` take any adapter for any work, without a trial.
    #[cfg(test)]
    pub always_pays: bool,
    #[cfg(test)]
    pub fault: Option<(Fault, When)>,
}

impl GpuTuning {
    /// An integrated GPU or a software adapter takes its buffers from the host's memory, so they follow
    /// the host's budget.
    pub fn within(budget: u64) -> Self {
        Self {
            chunk_words: 1024,
            resident_bytes: (budget / 8).min(1 << 30) as usize,
            panel_bytes: (budget / 16).min(128 << 20) as usize,
            shard_entries: (budget / 256).clamp(1 << 16, 1 << 22) as usize,
            stripe_rows: 256,
            shape: None,
            timestamps: false,
            #[cfg(test)]
            always_pays: false,
            #[cfg(test)]
            fault: None,
        }
    }

    /// The same with buffers of half the size, unless they are as small as is of any use.
    pub(super) fn halved(self) -> Option<Self> {
        let halved =
            Self { resident_bytes: self.resident_bytes / 2, panel_bytes: self.panel_bytes / 2, ..self };
        (halved.panel_bytes >= 1 << 18).then_some(halved)
    }

    /// The most that a frontier takes, or the cells of a batch of rows. A job holds some six of those.
    pub(super) fn frontier_bytes(&self) -> usize {
        self.panel_bytes / 3 * 2
    }

    /// About the most that a network takes on the device: its lists, its bitset rows and four panels or blocks.
    pub(in crate::engine) fn device_bytes(&self, nodes: usize, links: usize) -> usize {
        let pairs = nodes.saturating_mul(nodes);
        let resident = [Layout::LINK_BYTES * links, pairs / 8].map(|bytes| bytes.min(self.resident_bytes));
        resident[0] + resident[1] + 4 * self.panel_bytes.min(pairs.saturating_mul(size_of::<u128>()))
    }

    /// The most nodes that a panel with rows of so many words holds.
    pub(super) fn panel_nodes(&self, words: usize) -> usize {
        (self.panel_bytes / (4 * words) / TILE * TILE).clamp(TILE, PairPlace::PLACES)
    }

    pub(super) fn keeps_lists(&self, entries: usize) -> bool {
        size_of::<u32>() * entries <= self.resident_bytes
    }

    /// The panels that the bitset rows of the whole network take, if they can stay on the device.
    pub(in crate::engine) fn resident_panels(&self, layout: &Layout) -> Option<usize> {
        let (nodes, words) = (layout.columns().len(), layout.middles().len().div_ceil(WORD_BITS).max(1));
        (4 * nodes as u64 * words as u64 <= self.resident_bytes as u64)
            .then(|| nodes.div_ceil(self.panel_nodes(words)))
    }

    /// Whether each pair would be counted once for both of its rows. All nodes then act as rows, so it
    /// pays where most are asked for.
    pub(in crate::engine) fn mirrors(&self, query: &Query, rows: usize) -> bool {
        matches!(query.consumer, Consumer::PerRow(_))
            && query.layout.is_plain()
            && query.candidates.has_whole_rows()
            && query.candidates.rows.is_all()
            && 4 * rows >= 3 * query.columns.len()
            && query.columns.len() <= select::most_rows(query)
            && self.resident_panels(query.layout) == Some(1)
            && self.keeps_lists(2 * query.layout.link_count())
    }
}
