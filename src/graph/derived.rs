//! Networks that are made from another, and keep its kind, weights, times and attributes.

use std::sync::Arc;

use super::cache::Cache;
use super::{Attribute, Components, Form, Graph, Labels, Link, Lists, Side, label_order};
use crate::error::Result;
use crate::host::Parallel;

/// The number of a node that is left out.
const GONE: u32 = u32::MAX;

/// From the numbers of a network's nodes to those that they have in another. It keeps their order.
pub(crate) struct Renumbering(Vec<u32>);

impl Renumbering {
    /// Nothing if an end is left out.
    pub fn pair(&self, (x, y): Link) -> Option<Link> {
        Some((self.0[x as usize], self.0[y as usize])).filter(|&(x, y)| x != GONE && y != GONE)
    }

    pub fn pairs(&self, pairs: &[Link]) -> Vec<Link> {
        pairs.iter().filter_map(|&pair| self.pair(pair)).collect()
    }
}

impl Graph {
    /// The largest connected component; of several, the one with the first label. Arcs connect in
    /// either direction.
    #[must_use]
    pub fn giant(&self) -> Self {
        let mut components = Components::of(self);
        let giant = components.largest();
        self.among(|node| Some(components.root(node)) == giant).0
    }

    /// The nodes that are kept, and the links among them.
    pub(crate) fn among(&self, mut is_kept: impl FnMut(u32) -> bool) -> (Self, Renumbering) {
        let nodes: Vec<NewNode> =
            self.nodes().filter(|&node| is_kept(node)).map(|node| self.as_new(node)).collect();
        self.on_nodes(&nodes)
    }

    /// The same links, with more nodes. Labels that it has already are passed over.
    pub(crate) fn with_nodes<'a>(
        &'a self,
        labels: impl Iterator<Item = (&'a str, Side)>,
    ) -> (Self, Renumbering) {
        let side = |side: Side| if self.is_two_mode() { side } else { Side::First };
        let mut nodes: Vec<NewNode> = self.nodes().map(|node| self.as_new(node)).collect();
        nodes.extend(labels.map(|(label, own)| NewNode { side: side(own), label, old: None }));
        nodes.sort_by(|a, b| a.side.cmp(&b.side).then_with(|| label_order(a.label, b.label)));
        nodes.dedup_by_key(|node| (node.side, node.label));
        self.on_nodes(&nodes)
    }

    fn as_new(&self, node: u32) -> NewNode<'_> {
        let side = if self.sources().contains(&node) { Side::First } else { Side::Second };
        NewNode { side, label: self.label(node), old: Some(node) }
    }

    fn on_nodes(&self, nodes: &[NewNode]) -> (Self, Renumbering) {
        let mut numbers = Renumbering(vec![GONE; self.node_count()]);
        for (number, old) in (0..).zip(nodes).filter_map(|(number, node)| Some((number, node.old?))) {
            numbers.0[old as usize] = number;
        }
        let renumbered = |lists: &Lists| {
            let rows = nodes.iter().map(|node| {
                let list = node.old.map_or(&[][..], |old| lists.of(old));
                list.iter().map(|&y| numbers.0[y as usize]).filter(|&y| y != GONE)
            });
            Lists::from_rows(rows, lists.entries.len())
        };
        let sources = nodes.partition_point(|node| node.side == Side::First) as u32;
        let graph = Self {
            labels: Arc::new(nodes.iter().map(|node| node.label).collect::<Labels>()),
            form: if self.is_two_mode() { Form::TwoMode { sources } } else { self.form },
            lists: renumbered(&self.lists),
            arcs: self.arcs.as_ref().map(|arcs| arcs.each_ref().map(renumbered)),
            values: self.values.select(|| self.links().map(|link| numbers.pair(link).is_some())),
            attributes: self
                .attributes
                .iter()
                .map(|own| own.on_nodes(nodes.iter().map(|node| node.old)))
                .collect(),
            cache: Cache::default(),
        };
        (graph, numbers)
    }

    /// The same nodes, without some of the links. Those are as [`links`](Self::links) has them, and in order.
    pub(crate) fn without(&self, links: &[Link]) -> Self {
        let (forth, back) = (links.iter().copied(), links.iter().map(|&(x, y)| (y, x)));
        let arcs =
            self.arcs.as_ref().map(|[out, into]| [out.without(forth.clone()), into.without(back.clone())]);
        let lists = match &arcs {
            None => self.lists.without(forth.chain(back)),
            Some(arcs) => {
                // Two nodes stay neighbours while an arc either way is left.
                let is_lost = |&(x, y): &Link| arcs.iter().all(|lists| !lists.has(x, y));
                let lost: Vec<Link> = forth.chain(back).filter(is_lost).collect();
                self.lists.without(lost.iter().copied())
            }
        };
        Self {
            labels: Arc::clone(&self.labels),
            form: self.form,
            lists,
            values: self.values.select(|| self.links().map(|link| links.binary_search(&link).is_err())),
            attributes: Arc::clone(&self.attributes),
            cache: Cache::default(),
            arcs,
        }
    }

    /// The same network with other attributes.
    pub(crate) fn described(self, attributes: Vec<Attribute>) -> Self {
        Self { attributes: attributes.into(), cache: Cache::default(), ..self }
    }

    /// A two-mode network as one set of nodes, under the same numbers. Its labels cannot be looked up.
    pub(crate) fn as_one_mode(&self) -> Self {
        Self { form: Form::Undirected, ..self.clone() }
    }

    /// Some nodes of one side, numbered from 0 and without links, to look their labels up in.
    pub(crate) fn labels_alone(&self, nodes: std::ops::Range<u32>, parallel: Parallel) -> Result<Self> {
        Self::new(nodes.map(|node| self.label(node)).collect(), &[], parallel)
    }

    /// The same nodes with other links, which have no weights or times.
    pub(crate) fn with_links(&self, links: &[Link], parallel: Parallel) -> Result<Self> {
        Self::of_form(Arc::clone(&self.labels), self.form, links, parallel)
    }
}

struct NewNode<'a> {
    side: Side,
    label: &'a str,
    old: Option<u32>,
}
