//! The pairs that an evaluation ranks, with what the metrics ask about each beside its score.

use super::histogram::Group;
use super::scope::Scope;
use crate::engine::Layout;
use crate::graph::{Graph, Side};

#[derive(Clone, Copy)]
pub(super) struct Pairs<'a> {
    /// The training graph and the positives together.
    pub whole: &'a Graph,
    pub train: &'a Layout<'a>,
    pub scope: &'a Scope,
}

/// A number of nodes, and the sum of their factors of a pair's popularity.
#[derive(Clone, Copy, Default)]
struct Ends(u64, u128);

/// The sources, or the targets, by their degree.
struct Classes {
    degrees: Vec<u32>,
    /// For each node, its class and its factor of a pair's popularity.
    of_node: Vec<(u32, u32)>,
}

impl Classes {
    fn new(train: &Graph, whole: &Graph, side: Side) -> Self {
        let degree = |graph: &Graph, node| <[u32; 2]>::from(graph.degrees((node, node)))[side as usize];
        let top = train.nodes().map(|node| degree(train, node)).max().unwrap_or(0);
        let (mut degrees, mut classes) = (Vec::new(), vec![None; top as usize + 1]);
        let mut of_node = vec![(0, 0); train.node_count()];
        for node in train.side(side) {
            let class = *classes[degree(train, node) as usize].get_or_insert_with(|| {
                degrees.push(degree(train, node));
                degrees.len() as u32 - 1
            });
            of_node[node as usize] = (class, degree(whole, node).saturating_sub(1));
        }
        Self { degrees, of_node }
    }

    fn count(&self, nodes: impl Iterator<Item = u32>) -> Vec<Ends> {
        let mut counts = vec![Ends::default(); self.degrees.len()];
        for (class, factor) in nodes.map(|node| self.of_node[node as usize]) {
            counts[class as usize].0 += 1;
            counts[class as usize].1 += u128::from(factor);
        }
        counts
    }
}

impl Pairs<'_> {
    #[inline]
    pub fn group(&self, x: u32, y: u32) -> Group {
        let (kx, ky) = self.train.graph.degrees((x, y));
        Group {
            pairs: 1,
            product: u64::from(kx) * u64::from(ky),
            popularity: self.whole.popularity((x, y)).into(),
        }
    }

    /// The unlinked pairs, counted for each two degrees without a visit.
    ///
    /// They are counted by row and in halves, since a pair that stands in two rows is a half in each.
    pub fn unlinked_by_degrees(&self) -> Vec<Group> {
        let (train, scope) = (self.train.graph, self.scope);
        let [sources, targets] = Side::BOTH.map(|side| Classes::new(train, self.whole, side));
        let (height, width) = (sources.degrees.len(), targets.degrees.len());
        // Without sides, the order of the two degrees means nothing.
        let cell = |a: usize, b: usize| match train.is_sided() {
            true => a * width + b,
            false => a.max(b) * (a.max(b) + 1) / 2 + a.min(b),
        };
        let cells = if train.is_sided() { height * width } else { cell(height, 0) };
        let mut groups = vec![Group { pairs: 0, product: 0, popularity: 0 }; cells];
        let (rows, columns) = (sources.count(scope.rows(train)), targets.count(scope.columns(train)));
        let both = || scope.rows(train).filter(|&x| scope.is_mutual(train, x, x));
        let (mutual_rows, mutual_columns) = (sources.count(both()), targets.count(both()));
        for (a, b) in (0..height).flat_map(|a| (0..width).map(move |b| (a, b))) {
            let group = &mut groups[cell(a, b)];
            group.product = u64::from(sources.degrees[a]) * u64::from(targets.degrees[b]);
            group.pairs += 2 * rows[a].0 * columns[b].0 - mutual_rows[a].0 * mutual_columns[b].0;
            group.popularity += 2 * rows[a].1 * columns[b].1 - mutual_rows[a].1 * mutual_columns[b].1;
        }
        for x in scope.rows(train) {
            let (a, first) = sources.of_node[x as usize];
            scope.closed(train, x).for_each(|y| {
                let (b, second) = targets.of_node[y as usize];
                let halves = 2 - u64::from(scope.is_mutual(train, x, y));
                let group = &mut groups[cell(a as usize, b as usize)];
                group.pairs -= halves;
                group.popularity -= u128::from(halves * u64::from(first) * u64::from(second));
            });
        }
        groups.retain_mut(|group| {
            (group.pairs, group.popularity) = (group.pairs / 2, group.popularity / 2);
            group.pairs > 0
        });
        groups
    }
}
