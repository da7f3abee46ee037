//! The best partners of a row whose wedges nearly all pass through hubs, by Fagin's threshold algorithm.
//!
//! Each hub's links are sorted by weight, and are read from the heaviest. A partner that has not come up yet
//! has at most the weights at which the reading stands, so it can stop once those cannot make the top. Around
//! one hub a row then costs the partners that it keeps, however many the hub has.

use std::sync::OnceLock;

use hashbrown::HashSet;

use crate::engine::layout::Position;
use crate::engine::query::{Hit, Place, Query, TopK};
use crate::graph::PreciseSum;
use crate::index::LinkTerms;

/// A hub has this many links for each partner that is kept.
const LINKS_A_PARTNER: usize = 16;
/// Scoring one pair by itself costs as much as this many wedges, and one more for each of the row's links.
const WEDGES_A_PAIR: usize = 16;

pub(super) struct SortedHubs<'a> {
    query: &'a Query<'a>,
    terms: &'a LinkTerms,
    /// For each of the first positions its links to columns, the heaviest first and then by label. They are
    /// sorted when first asked for.
    links: Vec<OnceLock<Vec<Place>>>,
}

/// A hub, the weight of the row's link to it, and its links that have not been read.
type Cursor<'a> = (u32, f64, &'a [Place]);

impl<'a> SortedHubs<'a> {
    pub fn new(query: &'a Query<'a>, terms: &'a LinkTerms) -> Self {
        let least = query.row_limit().saturating_mul(LINKS_A_PARTNER);
        let count = query.layout.degrees.0.partition_point(|&degree| degree as usize > least);
        Self { query, terms, links: vec![OnceLock::new(); count] }
    }

    fn links_of(&self, node: u32) -> Option<&[Place]> {
        let sort = || {
            let links = self.terms.links(self.query.layout.graph, node);
            let wanted = links.filter(|&(y, _)| self.query.asked.columns.has(y));
            let mut links: Vec<Place> = wanted.map(|(y, weight)| Place::new(weight, y)).collect();
            links.sort_unstable();
            links
        };
        Some(self.links.get(self.query.layout.row(node).index())?.get_or_init(sort))
    }

    /// The best hits of row `x`, unless walking all its wedges is less work.
    pub fn best(&self, x: Position) -> Option<Vec<Hit>> {
        let Self { query, terms, .. } = *self;
        let (graph, node, count) = (query.layout.graph, query.layout.node(x), query.row_limit());
        let is_hub = |z: u32| query.layout.row(z).index() < self.links.len();
        let pairs = |&z: &u32| if is_hub(z) { count } else { graph.degree(z) as usize };
        let mut budget = graph.reach(node) as usize / (WEDGES_A_PAIR + query.degree(x) as usize);
        if self.links.is_empty() || 2 * graph.neighbours(node).iter().map(pairs).sum::<usize>() >= budget {
            return None;
        }
        let cursor = |(z, weight)| Some((z, weight, self.links_of(z)?));
        let mut cursors: Vec<Cursor> = terms.links(graph, node).filter_map(cursor).collect();
        let others = graph.neighbours(node).iter().filter(|&&z| !is_hub(z));
        let mut partners: Vec<u32> = others.flat_map(|&z| graph.neighbours(z)).copied().collect();

        let (mut room, mut seen) = (bytemuck::zeroed_vec(3 * count), HashSet::new());
        let (mut top, threshold) = (TopK::new(&mut room, count), query.threshold(x));
        loop {
            for (_, _, unread) in &mut cursors {
                let next = unread.split_off(..count.min(unread.len())).unwrap_or_default();
                partners.extend(next.iter().map(|link| link.hit().node));
            }
            budget = budget.checked_sub(partners.len())?;
            for y in partners.drain(..).filter(|&y| seen.insert(y)) {
                if query.asked.lists(graph, node, y) && !graph.has_link(node, y) {
                    top.offer(Place::new(self.score(terms.sum(graph, (node, y))), y));
                }
            }
            top.tighten();
            cursors.retain(|(_, _, unread)| !unread.is_empty());
            if cursors.is_empty()
                || self.best_unread(&cursors) > top.bar().min(Place::new(threshold, u32::MAX))
            {
                let hits = top.sorted().iter().map(|place| place.hit());
                return Some(hits.filter(|hit| hit.score >= threshold && hit.score > 0.0).collect());
            }
        }
    }

    /// Degrees have no say in a weighted index.
    fn score(&self, numerator: f64) -> f64 {
        self.query.formula.score(numerator, 1, 1)
    }

    /// No partner that is yet to be read ranks ahead of this. One with just the weights at all cursors has a
    /// later label than each of them. One with a lighter link may still tie once it is rounded, and has any
    /// label.
    fn best_unread(&self, cursors: &[Cursor]) -> Place {
        let score_with_lighter = |lighter: Option<u32>| {
            let term = |&(hub, own, unread): &Cursor| {
                let is_skipped =
                    |link: &Place| lighter == Some(hub) && link.hit().score == unread[0].hit().score;
                Some(self.terms.term(own, hub, unread.get(unread.partition_point(is_skipped))?.hit().score))
            };
            self.score(PreciseSum::of(cursors.iter().filter_map(term)))
        };
        let label = cursors.iter().map(|(_, _, unread)| unread[0].hit().node).max().unwrap_or(0);
        let lighter = cursors.iter().map(|&(hub, ..)| Place::new(score_with_lighter(Some(hub)), 0));
        lighter.fold(Place::new(score_with_lighter(None), label), Place::min)
    }
}
