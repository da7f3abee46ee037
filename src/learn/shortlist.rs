//! The partners that a ranking of a large network scores for each source.
//!
//! The trees cost hundreds of times as much as a walk, and nearly all likely links are *close*: many walks of two
//! and three steps join their ends. So a source's shortlist holds its closest partners by three measures, which
//! differ in how much they hold a partner's degree against it, and the most popular nodes. It follows from the
//! source and the candidates alone.

use super::walks::{SourceBlock, View};
use crate::graph::Graph;
use crate::simd::lanes::{LANES, Lanes, reaching};
use crate::simd::{ones, widest};
use crate::walk::{LanePair, Vector};

/// Up to so many nodes, a ranking scores every pair.
pub(crate) const ALL_PAIRS_NODES: usize = 10_000;
/// The partners that each measure adds to a list, whatever is asked.
const LEAST: usize = 40;
pub(super) const MEASURES: usize = 3;

/// How long the lists are.
#[derive(Clone, Copy)]
pub(crate) struct Shortlist {
    /// The partners that are wanted of each source, and further ones for each of its links.
    pub each: usize,
    pub a_link: f64,
}

/// Keeps the best of a list, and returns the value of the last.
fn cut(list: &mut Vec<(u64, u32)>, length: usize) -> u64 {
    let last = *list.select_nth_unstable_by(length - 1, |a, b| b.cmp(a)).1;
    list.truncate(length);
    last.0
}

impl Shortlist {
    /// The partners that each measure adds.
    pub fn length(self, graph: &Graph, source: u32) -> usize {
        let by_links = (self.a_link * f64::from(graph.degree(source))) as usize;
        self.each.saturating_mul(3).saturating_add(by_links).min(graph.node_count()) + LEAST
    }

    /// A source's targets, some of them twice, from lists that hold its best by each measure.
    pub(super) fn of_closest(
        self,
        View { graph, nodes, .. }: View,
        source: u32,
        mut lists: [&mut Vec<(u64, u32)>; MEASURES],
        wanted: impl Fn(u32) -> bool,
    ) -> Vec<u32> {
        let length = self.length(graph, source);
        lists.iter_mut().filter(|list| list.len() > length).for_each(|list| _ = cut(list, length));
        // The most popular nodes also fill the list of a source that has few close partners.
        let popular = (length - lists[0].len()).max(length / 4);
        let popular = nodes.popular.iter().copied().filter(|&y| wanted(y)).take(popular);
        lists.iter().flat_map(|list| list.iter().map(|&(_, y)| y)).chain(popular).collect()
    }

    /// The listed pairs of a block, among those that are `wanted`, in the order of their targets.
    pub(super) fn pairs(self, block: &SourceBlock, wanted: impl Fn(u32, u32) -> bool) -> Vec<LanePair> {
        let (graph, nodes, sources) = (block.view.graph, block.view.nodes, &block.sources);
        let lengths: Vec<usize> = sources.iter().map(|&x| self.length(graph, x)).collect();
        // The best so far by each measure, with ties going to the later node, and the least value that can join.
        let mut lists: [[Vec<(u64, u32)>; LANES]; MEASURES] = Default::default();
        let mut bars = [Lanes([1; LANES]); MEASURES];
        widest(
            #[inline(always)]
            || {
                for y in block.near_nodes() {
                    let closeness = block.closeness(y);
                    let by_root = closeness.times(nodes.inverse_roots[y as usize]);
                    let by_degree = closeness.times(nodes.inverses[y as usize]);
                    for (measure, values) in [closeness, by_root, by_degree].into_iter().enumerate() {
                        for lane in ones(reaching(values, bars[measure]).into())
                            .filter(|&lane| wanted(sources[lane], y))
                        {
                            let list = &mut lists[measure][lane];
                            list.push((values.lane(lane), y));
                            if list.len() == 2 * lengths[lane] {
                                bars[measure].0[lane] = cut(list, lengths[lane]);
                            }
                        }
                    }
                }
            },
        );
        let mut pairs = Vec::new();
        for (lane, &x) in (0..).zip(sources) {
            let lists = lists.each_mut().map(|lists| &mut lists[usize::from(lane)]);
            pairs.extend(
                self.of_closest(block.view, x, lists, |y| wanted(x, y)).into_iter().map(|y| (lane, y)),
            );
        }
        pairs.sort_unstable_by_key(|&(lane, y)| (y, lane));
        pairs.dedup();
        pairs
    }
}
