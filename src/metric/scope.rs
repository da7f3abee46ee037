//! The pairs that take part in an evaluation. One outside the scope is neither a positive nor a negative.
//!
//! As in a ranking, they are some *rows* times some *columns*, less the excluded pairs. In an undirected
//! one-mode network either end of a pair may be its row.

use std::sync::Arc;

use crate::engine::{Candidates, NodeSet};
use crate::graph::{Graph, Link};

pub(crate) struct Scope {
    rows: Option<Vec<bool>>,
    columns: Option<Vec<bool>>,
    excluded: Option<Arc<Graph>>,
    /// The nodes among which a pair must have an end.
    ends: Option<Vec<bool>>,
    /// Whether a pair of two nodes that have links may be outside it. No other has a common neighbour.
    cuts_linked_nodes: bool,
}

impl Scope {
    pub fn all() -> &'static Self {
        static ALL: Scope =
            Scope { rows: None, columns: None, excluded: None, ends: None, cuts_linked_nodes: false };
        &ALL
    }

    /// The `excluded` pairs are the links of a network on the same nodes.
    pub fn new(train: &Graph, [rows, columns]: [Option<Vec<u32>>; 2], excluded: Option<Arc<Graph>>) -> Self {
        let cuts_linked_nodes = rows.is_some() || columns.is_some() || excluded.is_some();
        let marks = |nodes: Vec<u32>| {
            let mut marked = vec![false; train.node_count()];
            nodes.into_iter().for_each(|node| marked[node as usize] = true);
            marked
        };
        Self { rows: rows.map(marks), columns: columns.map(marks), excluded, ends: None, cuts_linked_nodes }
    }

    /// The same without the nodes that have no link in the training graph.
    pub fn among_known_nodes(mut self, train: &Graph) -> Self {
        for node in train.nodes().filter(|&node| train.degree(node) == 0) {
            for marks in [&mut self.rows, &mut self.columns] {
                marks.get_or_insert_with(|| vec![true; train.node_count()])[node as usize] = false;
            }
        }
        self
    }

    /// The same without the pairs that have no end among some nodes, which have no link in the training graph.
    /// Where it can, it makes those the rows, so that they alone rank their partners.
    pub fn with_an_end_among(mut self, train: &Graph, nodes: &[u32]) -> Self {
        let mut marked = vec![false; train.node_count()];
        nodes.iter().for_each(|&node| marked[node as usize] = true);
        *if self.is_rectangle_whole() && !train.is_sided() { &mut self.rows } else { &mut self.ends } =
            Some(marked);
        Self { cuts_linked_nodes: true, ..self }
    }

    pub fn is_all(&self) -> bool {
        self.is_rectangle_whole() && self.excluded.is_none() && self.ends.is_none()
    }

    pub(super) fn is_rectangle_whole(&self) -> bool {
        self.rows.is_none() && self.columns.is_none()
    }

    pub(super) fn cuts_linked_nodes(&self) -> bool {
        self.cuts_linked_nodes
    }

    /// Each row against all its columns.
    pub(super) fn candidates(&self) -> Candidates<'_> {
        Candidates {
            rows: NodeSet(self.rows.as_deref()),
            columns: NodeSet(self.columns.as_deref()),
            excluded: self.excluded.as_deref(),
            ends: NodeSet(self.ends.as_deref()),
            ..Candidates::default()
        }
    }

    pub(super) fn rows(&self, graph: &Graph) -> impl Iterator<Item = u32> {
        graph.sources().filter(|&node| NodeSet(self.rows.as_deref()).has(node))
    }

    pub(super) fn columns(&self, graph: &Graph) -> impl Iterator<Item = u32> {
        graph.targets().filter(|&node| NodeSet(self.columns.as_deref()).has(node))
    }

    /// Whether `x` is a row and `y` a column.
    #[inline]
    pub(super) fn spans(&self, x: u32, y: u32) -> bool {
        NodeSet(self.rows.as_deref()).has(x) && NodeSet(self.columns.as_deref()).has(y)
    }

    /// Whether a pair stands in the rows of both its ends, given that it stands in that of `x`.
    #[inline]
    pub(super) fn is_mutual(&self, graph: &Graph, x: u32, y: u32) -> bool {
        !graph.is_sided() && self.spans(y, x)
    }

    /// The ends in whose rows a pair stands.
    pub(super) fn rows_of(&self, graph: &Graph, (x, y): Link) -> impl Iterator<Item = u32> + use<> {
        self.spans(x, y).then_some(x).into_iter().chain(self.is_mutual(graph, x, y).then_some(y))
    }

    #[inline]
    pub fn has(&self, graph: &Graph, (x, y): Link) -> bool {
        (self.spans(x, y) || self.is_mutual(graph, x, y)) && !self.candidates().excludes(x, y)
    }

    /// The columns that are no partners of a row, each once: those that are `taken`, and where neither is among the
    /// ends, all.
    pub(super) fn closed<'a>(&'a self, graph: &'a Graph, x: u32) -> impl Iterator<Item = u32> + 'a {
        let is_end = |node: u32| NodeSet(self.ends.as_deref()).has(node);
        let others = (!is_end(x)).then(|| self.columns(graph)).into_iter().flatten();
        self.taken(graph, x)
            .filter(move |&y| is_end(x) || is_end(y))
            .chain(others.filter(move |&y| !is_end(y)))
    }

    /// A row's linked and excluded columns, and itself, each once.
    pub(super) fn taken<'a>(&'a self, graph: &'a Graph, x: u32) -> impl Iterator<Item = u32> + 'a {
        let excluded = self.excluded.iter().flat_map(move |excluded| excluded.successors(x));
        let others = graph.successors(x).iter().chain(excluded.filter(move |&&y| !graph.has_link(x, y)));
        let closed = others.copied().chain((!graph.is_two_mode()).then_some(x));
        closed.filter(|&y| NodeSet(self.columns.as_deref()).has(y))
    }

    /// The number of its pairs that a graph does not link.
    pub fn unlinked(&self, graph: &Graph) -> u64 {
        if self.is_all() {
            return graph.pair_count() - graph.link_count() as u64;
        }
        // Counted by row, in halves: a pair that stands in two rows is a half in each.
        let (rows, columns) = (self.rows(graph).count() as u64, self.columns(graph).count() as u64);
        let both = self.rows(graph).filter(|&x| self.is_mutual(graph, x, x)).count() as u64;
        let closed = self
            .rows(graph)
            .flat_map(|x| self.closed(graph, x).map(move |y| 2 - u64::from(self.is_mutual(graph, x, y))));
        (2 * rows * columns - both * both - closed.sum::<u64>()) / 2
    }
}
