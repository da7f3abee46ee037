//! The second product of one row, in f64.
//!
//! It gives a *term* for each node v: what the walks through v add to the numerator of each of its neighbours.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::cast_slice;

use super::cut::{Buckets, weight_of};
use super::hub::SharedHub;
use super::terms::{SAFETY, Terms};
use crate::engine::layout::Position;
use crate::simd::{PREFETCHES, lanes};
use crate::walk::Frontier;

/// A node with fewer links is no hub.
const HUB: usize = 16;

pub(super) struct SecondProduct<'a> {
    terms: &'a Terms<'a>,
    pub frontier: Frontier<f64>,
    /// The nodes that have a term, and how many have one of each size.
    pub nodes: Vec<Position>,
    pub buckets: Buckets,
    /// Until the nodes are sorted, the leading bits of each term; and room to sort them.
    weights: Vec<u16>,
    sorted: Vec<Position>,
    /// The last hub whose walks were shared, and whether they stand in for those of the row's first neighbour.
    hub: Option<SharedHub<'a>>,
    shares_hub: bool,
}

impl<'a> SecondProduct<'a> {
    pub const NODE_BYTES: usize = Frontier::<f64>::NODE_BYTES + 2 * size_of::<Position>() + size_of::<u16>();

    pub fn new(terms: &'a Terms<'a>) -> Self {
        let (nodes, weights, sorted) = Default::default();
        Self {
            terms,
            frontier: Frontier::new(terms.layout.len()),
            nodes,
            buckets: Buckets::new(&[]),
            weights,
            sorted,
            hub: None,
            shares_hub: false,
        }
    }

    /// Finds a row's terms, but for the three-step walks through its first `skipped` neighbours. Returns the
    /// entries of their nodes' lists.
    pub fn start_from(&mut self, x: Position, skipped: usize, with_links: bool) -> usize {
        let terms @ &Terms { layout, lists, .. } = self.terms;
        self.shares_hub = false;
        self.frontier.clear();
        let firsts = &lists.of(x)[skipped..];
        firsts.iter().rev().take(PREFETCHES).for_each(|&u| lists.fetch(&lists.span(u), 2));
        for list in firsts.iter().map(|&u| lists.of(u)) {
            self.frontier.add(cast_slice(list), terms.step(list.len()));
        }
        layout.walk_middles(lists, x).for_each(|z| self.frontier.add(&[z.0], terms.short_in_steps(z)));

        // A walk that returns to its row, or comes to a leaf, goes on to linked partners only.
        let own = if with_links { u32::MAX } else { x.0 };
        let least_degree = if with_links || layout.graph.is_directed() { 1 } else { 2 };
        let (reached, values) = self.frontier.reached_mut();
        self.nodes.resize(reached.len(), Position(0));
        self.weights.resize(reached.len(), 0);
        let (nodes, weights, degrees) = (&mut self.nodes[..], &mut self.weights[..], &layout.degrees.0[..]);
        let (mut count, mut entries) = (0, 0);
        for &v in reached {
            let degree = degrees[v as usize] as usize;
            let goes_on = (degree >= least_degree) & (v != own);
            let term = values[v as usize] * terms.long(degree);
            values[v as usize] = term;
            (nodes[count], weights[count]) = (Position(v), weight_of(term));
            (count, entries) = (count + usize::from(goes_on), entries + usize::from(goes_on) * degree);
        }
        self.nodes.truncate(count);
        self.weights.truncate(count);
        self.buckets = Buckets::new(&self.weights);
        entries
    }

    /// The same with the walks through its largest hub apart, which are kept for the next rows.
    pub fn start_beside_hub(&mut self, x: Position) -> usize {
        let (terms, entries) = (self.terms, self.start_from(x, 1, false));
        self.hub.get_or_insert_with(|| SharedHub::new(terms)).start_from(terms, terms.lists.of(x)[0]);
        self.shares_hub = true;
        entries
    }

    #[inline(always)]
    pub fn hub(&self) -> Option<&SharedHub<'a>> {
        self.hub.as_ref().filter(|_| self.shares_hub)
    }

    /// The most that the walks x–u–v–y through this u add to the numerator of a pair that is not linked. Then y is
    /// not u, so for a hub that is far less than all its walks. This spoils the terms.
    pub fn most_through(&mut self, u: Position) -> f64 {
        let terms @ &Terms { lists, .. } = self.terms;
        let (degree, known) = (lists.of(u).len(), &terms.most_shared[u]);
        // Finding out costs a hub's wedges once, and may save each of its neighbours a pass over its list.
        if degree < HUB || terms.around[u].wedges > 2 * degree * degree {
            return terms.step(degree) * terms.around[u].long;
        }
        if known.load(Relaxed) == 0 {
            self.frontier.clear();
            for list in lists.of(u).iter().map(|&v| lists.of(v)) {
                self.frontier.add(cast_slice(list), terms.step(list.len()));
            }
            let others = self.frontier.reached().iter().filter(|&&y| y != u.0);
            let most = others.map(|&y| self.frontier.values[y as usize]).fold(0.0, f64::max);
            known.store(((most * SAFETY) as f32).next_up().to_bits(), Relaxed);
        }
        terms.long(degree) * f64::from(f32::from_bits(known.load(Relaxed)))
    }

    /// Puts the heaviest terms first, unless they are already.
    pub fn sort(&mut self) {
        if !self.weights.is_empty() {
            self.buckets.sort(&self.nodes, &self.weights, &mut self.sorted);
            std::mem::swap(&mut self.nodes, &mut self.sorted);
            self.weights.clear();
        }
    }

    /// A partner's whole sum.
    pub fn gather(&self, y: Position) -> f64 {
        lanes::sum(&self.frontier.values, cast_slice::<_, u32>(self.terms.lists.of(y)))
            + self.hub().map_or(0.0, |hub| hub.part(y))
    }
}
