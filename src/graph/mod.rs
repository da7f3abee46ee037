//! The network: immutable and simple, with its nodes numbered in label order.
//!
//! Every kind of network has neighbour lists without direction, which serve components, walks and the
//! degree of a common neighbour. A *pair* is a source and a target: any two nodes, one of each side of
//! a two-mode network, or the tail and the head of a possible arc.

mod attributes;
mod cache;
mod components;
mod derived;
pub(crate) mod generate;
mod kind;
mod labels;
mod lists;
mod pairs;
pub(crate) mod stats;
mod values;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use attributes::{Attribute, AttributeKind};
pub(crate) use components::Components;
pub(crate) use derived::Renumbering;
pub use kind::NetworkKind;
pub(crate) use kind::{Form, Side};
pub(crate) use labels::{Labels, label_order};
pub(crate) use lists::Lists;
pub(crate) use pairs::{check_nodes, checked_pair, known_and_new, ordered_pairs};
pub(crate) use values::{LinkValues, PreciseSum, WeightedRow};

use crate::error::Result;
use crate::host::Parallel;
use crate::simd::room_in_huge_pages;

/// Two node numbers.
pub(crate) type Link = (u32, u32);

/// The most nodes that a network can have.
pub(crate) const MAX_NODES: u64 = 2_000_000_000;

/// A network without self-loops or repeated links. Unless it was read as another [`NetworkKind`], it
/// is undirected and has one set of nodes.
///
/// Nodes are numbered from 0 in label order: integers first, by value, then the other labels, by
/// bytes. So the numbers do not depend on the order of the lines in a file. A two-mode network has
/// all its [`sources`](Self::sources) in that order, and then all its [`targets`](Self::targets).
#[derive(Debug, Clone)]
pub struct Graph {
    labels: Arc<Labels>,
    form: Form,
    lists: Lists,
    /// For a directed network, where each node's arcs go to, and where they come from.
    arcs: Option<[Lists; 2]>,
    pub(crate) values: LinkValues,
    attributes: Arc<[Attribute]>,
    pub(crate) cache: cache::Cache,
}

impl Graph {
    /// An undirected network. `labels` are distinct and in label order; `links` hold no self-loop.
    pub(crate) fn new(labels: Labels, links: &[Link], parallel: Parallel) -> Result<Self> {
        Self::of_form(Arc::new(labels), Form::Undirected, links, parallel)
    }

    /// The same for any kind. The labels of a two-mode network are in order on each side.
    pub(crate) fn of_form(
        labels: Arc<Labels>,
        form: Form,
        links: &[Link],
        parallel: Parallel,
    ) -> Result<Self> {
        let arcs = (form == Form::Directed).then(|| Lists::of_arcs(labels.len(), links));
        let lists = Lists::from_links(labels.len(), links, parallel)?;
        let (values, attributes, cache) = Default::default();
        Ok(Self { labels, form, lists, arcs, values, attributes, cache })
    }

    /// Whether the network is undirected, two-mode or directed.
    pub fn kind(&self) -> NetworkKind {
        self.form.kind()
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.labels.len()
    }

    /// The number of links; of arcs, if the network is directed.
    pub fn link_count(&self) -> usize {
        self.arcs.as_ref().map_or(self.lists.link_count(), |[out, _]| out.entries.len())
    }

    /// The nodes that can be a pair's source: the first side of a two-mode network, and otherwise all.
    pub fn sources(&self) -> Range<u32> {
        if let Form::TwoMode { sources } = self.form { 0..sources } else { self.nodes() }
    }

    /// The nodes that can be a pair's target: the second side of a two-mode network, and otherwise all.
    pub fn targets(&self) -> Range<u32> {
        if let Form::TwoMode { sources } = self.form { sources..self.nodes().end } else { self.nodes() }
    }

    /// A node's label.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn label(&self, node: u32) -> &str {
        self.labels.get(node)
    }

    /// The node that has this label. If both sides of a two-mode network have it, this is the source.
    pub fn node(&self, label: &str) -> Option<u32> {
        self.node_on(Side::First, label).or_else(|| self.target(label))
    }

    /// The node among the [`targets`](Self::targets) that has this label.
    pub fn target(&self, label: &str) -> Option<u32> {
        self.node_on(Side::Second, label)
    }

    /// A node's neighbours, in ascending order. Arcs count in either direction.
    ///
    /// # Panics
    /// If there is no such node.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        self.lists.of(node)
    }

    /// Every link once, in ascending order: the smaller node first, or the tail of an arc.
    pub fn links(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        self.nodes().flat_map(|x| {
            let list = self.successors(x);
            let first = if self.is_directed() { 0 } else { list.partition_point(|&y| y < x) };
            list[first..].iter().map(move |&y| (x, y))
        })
    }

    /// The same in a vector.
    pub(crate) fn link_list(&self) -> Vec<Link> {
        let mut links = room_in_huge_pages(self.link_count());
        self.links().for_each(|link| links.push(link));
        links
    }

    pub(crate) fn nodes(&self) -> Range<u32> {
        0..self.node_count() as u32
    }

    pub(crate) fn side(&self, side: Side) -> Range<u32> {
        if side == Side::First { self.sources() } else { self.targets() }
    }

    pub(crate) fn node_on(&self, side: Side, label: &str) -> Option<u32> {
        self.labels.find(self.side(side), label)
    }

    #[inline]
    pub(crate) fn is_directed(&self) -> bool {
        self.arcs.is_some()
    }

    #[inline]
    pub(crate) fn is_two_mode(&self) -> bool {
        matches!(self.form, Form::TwoMode { .. })
    }

    /// Whether a pair's two ends have different parts to play.
    #[inline]
    pub(crate) fn is_sided(&self) -> bool {
        self.form != Form::Undirected
    }

    pub(crate) fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    /// They are shared with the networks that are made from it on the same nodes.
    pub(crate) fn attribute_bytes(&self) -> u64 {
        self.attributes.iter().map(Attribute::bytes).sum()
    }

    pub(crate) fn lists(&self) -> &Lists {
        &self.lists
    }

    /// Where each node's arcs go to, and where they come from, if the network is directed.
    pub(crate) fn arcs(&self) -> Option<&[Lists; 2]> {
        self.arcs.as_ref()
    }

    /// The targets that a source is linked to.
    #[inline]
    pub(crate) fn successors(&self, node: u32) -> &[u32] {
        self.arcs.as_ref().map_or(&self.lists, |[out, _]| out).of(node)
    }

    /// The sources that a target is linked to.
    #[inline]
    pub(crate) fn predecessors(&self, node: u32) -> &[u32] {
        self.arcs.as_ref().map_or(&self.lists, |[_, into]| into).of(node)
    }

    /// The number of a node's neighbours.
    #[inline]
    pub(crate) fn degree(&self, node: u32) -> u32 {
        self.lists.degree(node)
    }

    /// A pair's kx and ky. With direction, they are the source's out-degree and the target's in-degree.
    #[inline]
    pub(crate) fn degrees(&self, (x, y): Link) -> (u32, u32) {
        (self.successors(x).len() as u32, self.predecessors(y).len() as u32)
    }

    /// Whether these nodes, in this order, are a source and a target.
    #[inline]
    pub(crate) fn is_pair(&self, x: u32, y: u32) -> bool {
        if let Form::TwoMode { sources } = self.form { x < sources && y >= sources } else { x != y }
    }

    /// A pair as [`links`](Self::links) would have it.
    #[inline]
    pub(crate) fn ordered(&self, (x, y): Link) -> Link {
        if self.is_directed() { (x, y) } else { (x.min(y), x.max(y)) }
    }

    /// The number of pairs, linked or not.
    pub(crate) fn pair_count(&self) -> u64 {
        let cells = self.sources().len() as u64 * self.targets().len() as u64;
        match self.form {
            Form::Undirected => (cells - self.node_count() as u64) / 2,
            Form::TwoMode { .. } => cells,
            Form::Directed => cells - self.node_count() as u64,
        }
    }

    pub(crate) fn has_link(&self, x: u32, y: u32) -> bool {
        self.successors(x).binary_search(&y).is_ok()
    }

    /// The nodes z on the paths from x through z to y, in ascending order.
    pub(crate) fn common_neighbours(&self, x: u32, y: u32) -> impl Iterator<Item = u32> + '_ {
        lists::common(self.successors(x), self.predecessors(y))
    }

    /// The nodes that are linked to both of two targets, in ascending order.
    pub(crate) fn common_predecessors(&self, x: u32, y: u32) -> impl Iterator<Item = u32> + '_ {
        lists::common(self.predecessors(x), self.predecessors(y))
    }

    /// The number of two-step walks from a node, whatever the direction of their links.
    pub(crate) fn reach(&self, node: u32) -> u64 {
        self.neighbours(node).iter().map(|&z| u64::from(self.degree(z))).sum()
    }

    /// (kx − 1)(ky − 1), and 0 where a node has no link.
    pub(crate) fn popularity(&self, pair: Link) -> u64 {
        let (kx, ky) = self.degrees(pair);
        u64::from(kx.saturating_sub(1)) * u64::from(ky.saturating_sub(1))
    }

    /// For each entry of the neighbour lists, the place of its link among [`links`](Self::links). With
    /// direction, that is the arc to the neighbour, or else the one from it.
    pub(crate) fn link_of_entry(&self) -> Vec<usize> {
        if let Some([out, _]) = &self.arcs {
            let arc = move |x: u32, y: u32| out.entry(x, y).or_else(|| out.entry(y, x));
            return self
                .nodes()
                .flat_map(|x| self.neighbours(x).iter().filter_map(move |&y| arc(x, y)))
                .collect();
        }
        let (mut cursors, mut links) = (self.lists.starts.clone(), vec![0; self.lists.entries.len()]);
        // Links in ascending order reach each node's entries in ascending order too.
        for (link, (x, y)) in self.links().enumerate() {
            for end in [x as usize, y as usize] {
                links[cursors[end]] = link;
                cursors[end] += 1;
            }
        }
        links
    }

    pub(crate) fn bytes(&self) -> u64 {
        let lists = self.arcs.iter().flatten().chain([&self.lists]).map(Lists::bytes);
        self.labels.bytes() + lists.sum::<u64>() + self.values.bytes() + self.attribute_bytes()
    }

    /// Whether the nodes fall into two sides with every link between them.
    pub(crate) fn is_bipartite(&self) -> bool {
        let mut sides: Vec<Option<bool>> = vec![None; self.node_count()];
        let mut open = Vec::new();
        for start in self.nodes() {
            if sides[start as usize].is_none() {
                sides[start as usize] = Some(false);
                open.push((start, false));
            }
            while let Some((x, side)) = open.pop() {
                for &y in self.neighbours(x) {
                    match sides[y as usize].replace(!side) {
                        None => open.push((y, !side)),
                        Some(before) if before == side => return false,
                        Some(_) => {}
                    }
                }
            }
        }
        true
    }
}
