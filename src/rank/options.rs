//! What a ranking lists.

use super::share::Shard;
use super::within::Within;
use crate::engine::Candidates;
use crate::error::{Result, require};
use crate::graph::Graph;
use crate::host::Host;
use crate::index::Index;
use crate::learn::{ALL_PAIRS_NODES, Shortlist, Training};
use crate::note::{Note, NoteKind};

/// Which pairs a ranking lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The best so many.
    Top(usize),
    /// The best so many of each node, with the nodes in label order.
    PerNode(usize),
    /// All, the best first.
    All,
}

/// The options of [`rank`](crate::rank()). The default is the top 100 under RA.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RankOptions {
    /// How pairs are scored. A two-mode network needs one such as [`Index::default_for`] gives.
    pub index: Index,
    /// What [`Index::Learned`] is trained to find.
    pub training: Training,
    /// Which pairs are listed.
    pub selection: Selection,
    /// Only pairs with an end among these nodes; under [`Selection::PerNode`], the nodes asked about.
    /// In a two-mode or directed network they are sources.
    pub nodes: Option<Vec<u32>>,
    /// Only pairs whose other end is among these nodes.
    pub targets: Option<Vec<u32>>,
    /// The pairs inside this side of a two-mode network, in place of those across. `nodes`, `targets` and
    /// `exclude` are then of that side.
    pub within: Option<Within>,
    /// Pairs that are known to be no links, and are left out.
    pub exclude: Option<Vec<(u32, u32)>>,
    /// Only pairs that score at least this.
    pub min_score: Option<f64>,
    /// List the pairs that score 0 too.
    pub zeros: bool,
    /// Do only this share of the work. The shares' rankings together hold the whole ranking.
    pub shard: Option<Shard>,
    /// With [`Selection::All`], give the pairs in label order, which needs no sort.
    pub(crate) unsorted: bool,
}

impl Default for RankOptions {
    fn default() -> Self {
        Self {
            index: Index::default(),
            training: Training::default(),
            selection: Selection::Top(100),
            nodes: None,
            targets: None,
            within: None,
            exclude: None,
            min_score: None,
            zeros: false,
            shard: None,
            unsorted: false,
        }
    }
}

impl RankOptions {
    /// The rows of chosen nodes hold pairs out of label order, so those are sorted after all.
    pub(crate) fn in_label_order(&self) -> bool {
        self.unsorted && self.selection == Selection::All && self.nodes.is_none()
    }

    /// The most pairs that the ranking can have.
    pub(crate) fn most_pairs(&self, graph: &Graph) -> u64 {
        let count = |list: &Option<Vec<u32>>, all: usize| list.as_ref().map_or(all, Vec::len).min(all) as u64;
        let side = self.within.map(|within| within.nodes(graph).len());
        let rows = count(&self.nodes, side.unwrap_or(graph.sources().len()));
        let columns = count(&self.targets, side.unwrap_or(graph.targets().len()));
        let inside = side.map(|nodes| nodes as u64 * (nodes as u64).saturating_sub(1) / 2);
        let mut unlinked = inside.unwrap_or(graph.pair_count() - graph.link_count() as u64);
        if self.index.formula().is_two_step() && !self.zeros {
            let wedges = graph.nodes().map(|node| u64::from(graph.degree(node)).pow(2));
            unlinked =
                unlinked.min(wedges.fold(0, u64::saturating_add) / if graph.is_directed() { 1 } else { 2 });
        }
        match self.selection {
            Selection::Top(count) => unlinked.min(rows * columns).min(count as u64),
            Selection::PerNode(count) => (2 * unlinked).min(rows * columns.min(count as u64)),
            Selection::All => unlinked.min(rows * columns),
        }
    }

    /// Whether it is known beforehand to have [that many](Self::most_pairs).
    pub(crate) fn lists_all_it_may(&self) -> bool {
        let is_narrowed = self.nodes.is_some() || self.targets.is_some() || self.exclude.is_some();
        let is_pooled = !matches!(self.selection, Selection::PerNode(_));
        self.zeros && is_pooled && !is_narrowed && self.min_score.is_none() && self.shard.is_none()
    }

    /// The name of the probe that the scores are chances under, if they are chances.
    pub(crate) fn train_probe(&self) -> Option<String> {
        (self.index == Index::Learned).then(|| self.training.trained_for())
    }

    /// The pairs that are worth a model's while, where there are too many to score them all.
    pub(super) fn shortlist(&self, graph: &Graph, candidates: Candidates, host: &Host) -> Option<Shortlist> {
        if self.index != Index::Learned
            || graph.node_count() <= self.training.all_pairs_nodes.unwrap_or(ALL_PAIRS_NODES)
        {
            return None;
        }
        // A node's probabilities add up to about a tenth of its degree, which bounds how many are high.
        let shortlist = match self.selection {
            Selection::PerNode(each) => Shortlist { each, a_link: 0.25 },
            Selection::Top(count) => {
                Shortlist { each: count.div_ceil(candidates.listers(graph).len().max(1)), a_link: 1.0 }
            }
            Selection::All => {
                Shortlist { each: 0, a_link: 0.2 / self.min_score.filter(|&score| score > 0.0)? }
            }
        };
        let message = format!(
            "past {ALL_PAIRS_NODES} nodes, learned ranks a shortlist of each node's closest and most popular partners, which may miss a few of its best"
        );
        host.tell_once(Note::new(NoteKind::Ranking, message));
        Some(shortlist)
    }

    pub(crate) fn check(&self) -> Result<()> {
        require!(self.selection != Selection::Top(0), "`top` must be at least 1");
        require!(self.selection != Selection::PerNode(0), "`per_node` must be at least 1");
        if let Some(score) = self.min_score {
            require!(score.is_finite(), "`min_score` must be a finite number, not {score}");
        }
        self.training.check()
    }
}
