//! The second opinion of `verify`: a pair's features straight from their definitions, one source at a time.
//!
//! It shares no walking and no reading of features with the blocks. It does share the tables of [`Nodes`], which
//! hold each node's own features, its landmarks, its similar nodes and its rows of tokens.
//!
//! [`Nodes`]: super::nodes::Nodes

use super::attributes::{Likeness, OfAttributes, Profile, WeightedRows};
use super::features::{FEATURES, Feature, OfNode, Over, is_turned};
use super::logarithm::{Level, Log, OF_ZERO, level, log, of_power};
use super::walks::{Sum, View};
use crate::graph::Lists;
use crate::walk::{Factor, Q24};

/// One source's sums to every node, each with its bits after the point, and its distances.
pub(super) struct Recount<'a> {
    view: View<'a>,
    pub source: u32,
    sums: Vec<(Sum, Vec<u64>, u32)>,
    distances: Vec<u16>,
}

/// Each node's value, times its `scale`, passed on along its list.
fn spread(values: &[u64], scale: &[Q24], lists: &Lists, weights: &[Q24]) -> Vec<u64> {
    let times = |value: u64, factor: Option<&Q24>| {
        factor.map_or(value, |factor| ((u128::from(value) * u128::from(factor.0)) >> Q24::BITS) as u64)
    };
    let mut sums = vec![0; values.len()];
    for (node, &value) in (0..).zip(values).filter(|&(_, &value)| value > 0) {
        let value = times(value, scale.get(node as usize));
        lists
            .span(node)
            .for_each(|entry| sums[lists.entries[entry] as usize] += times(value, weights.get(entry)));
    }
    sums
}

impl<'a> Recount<'a> {
    pub fn new(view @ View { graph, nodes, reach }: View<'a>, source: u32) -> Self {
        let (links, inverses, roots, fine) =
            (graph.lists(), &nodes.inverses, &nodes.inverse_roots, view.fraction_bits(source));
        let (similar, mut sums) = ((&nodes.similar.lists, &nodes.similar.weights[..]), Vec::new());
        let mut add = |sum: Sum, bits: u32, scale: &[Q24], path: &[(&Lists, &[Q24])]| {
            let mut values = vec![0; graph.node_count()];
            values[source as usize] = 1 << bits;
            for (step, &(lists, weights)) in path.iter().enumerate() {
                values = spread(&values, if step == 0 { &[] } else { scale }, lists, weights);
            }
            sums.push((sum, values, bits));
        };
        let link = (links, &[][..]);
        add(Sum::Walks(2), fine, inverses, &[link; 2]);
        add(Sum::Root3, fine, roots, &[link; 3]);
        add(Sum::Count2, Q24::BITS, &[], &[link; 2]);
        add(Sum::Count3, Q24::BITS, &[], &[link; 3]);
        add(Sum::NodeSimilarity, Q24::BITS, &[], &[link, similar]);
        add(Sum::SourceSimilarity, Q24::BITS, &[], &[similar, link]);
        if let Some(weights) = &nodes.recency {
            add(Sum::Recent, fine, inverses, &[(links, &weights[..]); 2]);
        }
        if let Some([out, into]) = graph.arcs() {
            let arc = |is_forth: bool| (if is_forth { out } else { into }, &[][..]);
            add(Sum::BiFans, fine, roots, &[true, false, true].map(arc));
            for ways in (0..4).map(|bits| [bits & 1 == 0, bits & 2 == 0]) {
                add(Sum::Arcs(ways), fine, inverses, &ways.map(arc));
            }
        }
        if let Some(likeness) = &nodes.likeness {
            let [votes, voted_by, mixed] = [&likeness.votes[0], &likeness.votes[1], &likeness.mixed]
                .map(|rows| (&rows.lists, &rows.weights[..]));
            add(Sum::SourceVotes(1), fine, &[], &[votes, link]);
            add(Sum::NodeVotes(1), fine, &[], &[link, voted_by]);
            for length in 2..=reach.mixed_steps() {
                add(Sum::Mixed(length), fine, &likeness.inverses, &vec![mixed; length]);
            }
        }
        if let Some(Likeness { votes: [_, voted_by], .. }) = &nodes.likeness {
            let of = |sum: Sum| sums.iter().find(|own| own.0 == sum).map_or(&[][..], |own| &own.1);
            let from_source = spread(of(Sum::SourceVotes(1)), inverses, links, &[]);
            let from_node = spread(of(Sum::Walks(2)), &[], &voted_by.lists, &voted_by.weights);
            sums.extend([(Sum::SourceVotes(2), from_source, fine), (Sum::NodeVotes(2), from_node, fine)]);
        }
        let mut shorter = 0;
        for length in 3..=reach.steps {
            sums.push((Sum::Walks(length), spread(&sums[shorter].1, inverses, links, &[]), fine));
            shorter = sums.len() - 1;
        }
        let (mut distances, mut queue) = (vec![u16::MAX; graph.node_count()], vec![source]);
        distances[source as usize] = 0;
        for at in (0..graph.node_count()).filter(|_| reach.searches) {
            let Some(&x) = queue.get(at) else { break };
            for &y in graph.neighbours(x) {
                if distances[y as usize] == u16::MAX {
                    distances[y as usize] = distances[x as usize].saturating_add(1).min(u16::MAX - 1);
                    queue.push(y);
                }
            }
        }
        Self { view, source, sums, distances }
    }

    /// A sum to a node, and the logarithm of its 1.
    fn sum(&self, sum: Sum, y: u32) -> (u64, Log) {
        if let (Sum::Tokens(profiles), Some(likeness)) = (sum, &self.view.nodes.likeness) {
            let [own, other] = profiles.map(|profile: Profile| likeness.profile(profile));
            let weight = |rows: &WeightedRows, node: u32, token: u32| {
                rows.lists.entry(node, token).map_or(0, |at| u64::from(rows.weights[at].0))
            };
            let products = other
                .lists
                .of(y)
                .iter()
                .map(|&token| weight(own, self.source, token) * weight(other, y, token));
            return (products.sum(), of_power(2 * Q24::BITS));
        }
        let found = self.sums.iter().find(|own| own.0 == sum);
        found.map_or((0, 0), |(_, values, bits)| (values[y as usize], of_power(*bits)))
    }

    pub fn closeness(&self, y: u32) -> u64 {
        let mixed =
            self.view.nodes.likeness.as_ref().map_or(0, |own| own.share.apply(self.sum(Sum::Mixed(2), y).0));
        self.sum(Sum::Walks(2), y).0 + self.sum(Sum::Walks(3), y).0 + mixed
    }

    pub fn levels(&self, y: u32) -> [Level; FEATURES] {
        let (View { graph, nodes, reach }, x) = (self.view, self.source);
        let (first, second) = if is_turned(graph, (x, y)) { (y, x) } else { (x, y) };
        let logarithm = |sum: Sum| log(self.sum(sum, y).0) - self.sum(sum, y).1;
        let [kx, ky] = [x, y].map(|end| log(graph.degree(end).max(1).into()));
        let returns = |of: OfNode| {
            (kx + ky + nodes.log(x, of).max(-of_power(40)) + nodes.log(y, of).max(-of_power(40))) / 2
        };
        let union = graph.degree(x) + graph.degree(y) - graph.lists().common(x, y).count() as u32;
        let likeness = nodes.likeness.as_ref();
        let root = |of: OfAttributes| likeness.map_or(0, |own| own.root_of_both((x, y), of));
        let divisor = |over: Over| match over {
            Over::One => 0,
            Over::Root => (kx + ky) / 2,
            Over::Product => kx + ky,
            Over::Smaller => kx.min(ky),
            Over::Union => log(union.max(1).into()),
            Over::TwoStepReturns => returns(OfNode::TwoStepReturns),
            Over::FourStepReturns => returns(OfNode::FourStepReturns),
            Over::Strengths => root(OfAttributes::Strength),
            Over::Crowding => root(OfAttributes::Crowding),
        };
        let (bounds, deepest) = (nodes.landmarks.bounds((x, y)), u16::from(super::distances::DEPTH));
        let walked = (2..=reach.steps)
            .find(|&length| self.sum(Sum::Walks(length), y).0 > 0)
            .map(|length| length as u16);
        let known = walked.or(Some(self.distances[y as usize]).filter(|&distance| distance <= deepest));
        let least = 1 + if reach.searches { deepest } else { reach.steps as u16 };
        std::array::from_fn(|column| {
            level(match Feature::at(column) {
                Feature::Walks(sum, over) => logarithm(sum) - divisor(over),
                Feature::Cold => {
                    let ((ra, one), (l3, _)) = (self.sum(Sum::Walks(2), y), self.sum(Sum::Root3, y));
                    log(ra + l3 / 10) - one - kx - ky
                }
                Feature::Similarity { of_second } if of_second == (second == y) => {
                    logarithm(Sum::NodeSimilarity)
                }
                Feature::Similarity { .. } => logarithm(Sum::SourceSimilarity),
                Feature::Distance { from_above } => {
                    log(known.unwrap_or(bounds[usize::from(from_above)].max(least)).into())
                }
                Feature::LandmarkGap => log(bounds[2].into()),
                Feature::Reciprocity if graph.is_directed() && graph.has_link(y, x) => 0,
                Feature::Reciprocity => OF_ZERO,
                Feature::Product(of) => nodes.log(x, of) + nodes.log(y, of),
                Feature::End { of, is_second } => nodes.log(if is_second { second } else { first }, of),
                Feature::FromEnd { sums, is_second } => {
                    logarithm(sums[usize::from(is_second == (second == y))])
                }
                Feature::Gap(slot) => likeness.map_or(OF_ZERO, |own| own.tokens.gap(slot.into(), (x, y))),
                Feature::AttributeEnd { of, is_second } => {
                    likeness.map_or(OF_ZERO, |own| own.log(if is_second { second } else { first }, of))
                }
            })
        })
    }
}
