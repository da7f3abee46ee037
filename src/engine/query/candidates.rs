//! Which pairs are in question.
//!
//! They are a set of *rows* times a set of *columns*, less the links. Where a pair is wanted only once,
//! one of its ends *lists* it, and where rows and columns are all nodes that makes a triangle. Engines
//! use the shape to save work, and [`Candidates::lists`] has the last word. In a two-mode or directed
//! network the rows are sources and the columns targets, and a pair is always listed by its source.

use std::cmp::Reverse;

use crate::engine::layout::{Layout, Position};
use crate::graph::Graph;
use crate::learn::Shortlist;

/// All nodes, or those that are marked.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeSet<'a>(pub Option<&'a [bool]>);

impl NodeSet<'_> {
    #[inline]
    pub fn has(self, node: u32) -> bool {
        self.0.is_none_or(|marked| marked[node as usize])
    }

    #[inline]
    pub fn is_all(self) -> bool {
        self.0.is_none()
    }
}

/// The end in whose row a pair comes up. Shard files depend on this: see `Shard::rows`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ListedBy {
    /// Each end that is among the rows, so a pair may come up twice.
    #[default]
    EachRow,
    /// The end that is cheapest to search from. That is the one among the rows, or the first label if
    /// both are; and where the rows are all nodes, the end of lower degree.
    OneRow,
    /// The end with the first label, even if it is among the columns alone.
    FirstLabel,
}

/// The default is each node against all that it is not linked to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Candidates<'a> {
    pub rows: NodeSet<'a>,
    pub columns: NodeSet<'a>,
    pub listed_by: ListedBy,
    /// Whether linked pairs are in question too.
    pub with_links: bool,
    /// Pairs that are left out, as the links of a network on the same nodes.
    pub excluded: Option<&'a Graph>,
    /// Pairs without an end among these nodes are left out too. They must have no links, so that only `learned`
    /// scores any of the rest, and no search that stops early can miss one.
    pub ends: NodeSet<'a>,
    /// Only the pairs that these nodes list.
    pub shard: NodeSet<'a>,
    /// The same for a short list of nodes that are done at a time.
    pub batch: Option<&'a [u32]>,
    /// For `learned`, only the pairs on their row's shortlist.
    pub shortlist: Option<Shortlist>,
}

impl<'a> Candidates<'a> {
    /// Each unlinked pair once.
    pub fn unlinked() -> Self {
        Self { listed_by: ListedBy::OneRow, ..Self::default() }
    }

    pub fn listed_by(self, listed_by: ListedBy) -> Self {
        Self { listed_by, ..self }
    }

    /// The part that these nodes list. They must be among the [`listers`](Self::listers).
    pub fn of_batch(self, nodes: &'a [u32]) -> Self {
        Self { batch: Some(nodes), ..self }
    }

    /// Whether a row lists just the positions before its own.
    #[inline]
    pub fn is_triangle(&self) -> bool {
        self.listed_by == ListedBy::OneRow && self.rows.is_all() && self.columns.is_all()
    }

    /// Whether a row lists all nodes, links aside.
    #[inline]
    pub fn has_whole_rows(&self) -> bool {
        self.listed_by == ListedBy::EachRow && self.columns.is_all()
    }

    fn may_list(&self, graph: &Graph, node: u32) -> bool {
        let as_column = self.listed_by == ListedBy::FirstLabel && !graph.is_sided() && self.columns.has(node);
        self.shard.has(node) && (self.rows.has(node) || as_column)
    }

    /// The nodes that may list pairs, in label order.
    pub fn listers(&self, graph: &Graph) -> Vec<u32> {
        graph.sources().filter(|&node| self.may_list(graph, node)).collect()
    }

    /// The same as ascending positions, without the nodes that have no link and so score nothing.
    pub(super) fn lister_positions(&self, layout: &Layout) -> Vec<Position> {
        let linked = layout.rows();
        let Some(batch) = self.batch else {
            return linked.iter().filter(|&x| self.may_list(layout.graph, layout.node(x))).collect();
        };
        let mut positions: Vec<Position> =
            batch.iter().map(|&node| layout.row(node)).filter(|&x| x < linked.end).collect();
        positions.sort_unstable();
        positions
    }

    /// Whether node `x` lists node `y`, if the two are neither linked nor excluded.
    #[inline]
    pub fn lists(&self, graph: &Graph, x: u32, y: u32) -> bool {
        let spans = |row: u32, column: u32| self.rows.has(row) && self.columns.has(column);
        let place = |node: u32| (Reverse(graph.degree(node)), node);
        self.shard.has(x)
            && match self.listed_by {
                _ if graph.is_sided() => graph.is_pair(x, y) && spans(x, y),
                ListedBy::EachRow => x != y && spans(x, y),
                ListedBy::OneRow if self.is_triangle() => place(x) > place(y),
                ListedBy::OneRow => spans(x, y) && (x < y || !spans(y, x)),
                ListedBy::FirstLabel => x < y && (spans(x, y) || spans(y, x)),
            }
    }

    /// Whether some row lists the pair.
    pub fn holds(&self, graph: &Graph, x: u32, y: u32) -> bool {
        self.lists(graph, x, y) || (!graph.is_sided() && self.lists(graph, y, x))
    }

    #[inline]
    pub fn excludes(&self, x: u32, y: u32) -> bool {
        self.excluded.is_some_and(|excluded| excluded.has_link(x, y))
            || !(self.ends.has(x) || self.ends.has(y))
    }

    /// Whether neither a link nor an exclusion keeps the pair out.
    #[inline]
    pub fn is_open(&self, graph: &Graph, x: u32, y: u32) -> bool {
        (self.with_links || !graph.has_link(x, y)) && !self.excludes(x, y)
    }

    /// The nodes of an ascending list that are candidates in the row of `x`.
    pub fn partners_among(
        self,
        graph: &'a Graph,
        x: u32,
        nodes: impl Iterator<Item = u32>,
    ) -> impl Iterator<Item = u32> {
        let mut linked = graph.successors(x).iter().peekable();
        nodes.filter(move |&y| {
            while linked.next_if(|&&z| z < y).is_some() {}
            linked.peek() != Some(&&y) && self.lists(graph, x, y) && !self.excludes(x, y)
        })
    }
}
