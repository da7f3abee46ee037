//! Reads the features of some pairs off their block, one feature at a time.

use super::attributes::OfAttributes;
use super::features::{Feature, OfNode, Over, is_turned};
use super::logarithm::{Log, OF_ZERO, log, of_power};
use super::walks::{SourceBlock, Sum, View};
use crate::graph::Link;
use crate::simd::lanes::LANES;
use crate::walk::{LanePair, Q24, Vector};

/// The divisors of [`Over`].
const DIVISORS: usize = Over::Crowding as usize + 1;

/// Some pairs of a block, with what many of their features share.
#[derive(Default)]
pub(super) struct FeatureReader {
    pairs: Vec<LanePair>,
    /// The first end and the second, and whether those are the target and the source.
    ends: Vec<Link>,
    is_turned: Vec<bool>,
    divisors: Vec<[Log; DIVISORS]>,
    /// The bounds from below and above, and the landmarks' gap.
    distances: Vec<[u16; 3]>,
}

impl FeatureReader {
    #[inline(always)]
    pub fn set(&mut self, block: &SourceBlock, pairs: &[LanePair]) {
        let View { graph, nodes, reach } = block.view;
        pairs.clone_into(&mut self.pairs);
        self.ends.clear();
        self.is_turned.clear();
        self.divisors.clear();
        self.distances.clear();
        let sums = |sum: Sum| block.sum(sum).map_or(&[][..], |(sums, _)| sums);
        let (counts, walks): (_, Vec<_>) =
            (sums(Sum::Count2), (2..=reach.steps).map(|length| sums(Sum::Walks(length))).collect());
        for &(lane, y) in pairs {
            let x = block.sources[usize::from(lane)];
            let turned = is_turned(graph, (x, y));
            self.is_turned.push(turned);
            self.ends.push(if turned { (y, x) } else { (x, y) });

            let both = |of: OfNode, least: Log| [x, y].map(|end| nodes.log(end, of).max(least));
            let [kx, ky] = both(OfNode::Degree, 0);
            let returns = |of: OfNode| (kx + ky + both(of, -of_power(40)).iter().sum::<Log>()) / 2;
            let common = counts[y as usize].lane(lane.into()) >> Q24::BITS;
            let union = log((u64::from(graph.degree(x)) + u64::from(graph.degree(y)) - common).max(1));
            let [two, four] = [OfNode::TwoStepReturns, OfNode::FourStepReturns].map(returns);
            let [strengths, crowding] = [OfAttributes::Strength, OfAttributes::Crowding]
                .map(|of| nodes.likeness.as_ref().map_or(0, |own| own.root_of_both((x, y), of)));
            self.divisors.push([
                0,
                (kx + ky) / 2,
                kx + ky,
                kx.min(ky),
                union,
                two,
                four,
                strengths,
                crowding,
            ]);

            let [low, high, gap] = nodes.landmarks.bounds((x, y));
            let walked = walks.iter().position(|sums| sums[y as usize].lane(lane.into()) > 0);
            let [low, high] =
                match walked.map_or_else(|| block.distances.of(lane, y), |shorter| Ok(shorter as u8 + 2)) {
                    Ok(distance) => [distance.into(); 2],
                    Err(least) => [low, high].map(|bound| bound.max(least.max(reach.steps as u8 + 1).into())),
                };
            self.distances.push([low, high, gap]);
        }
    }

    /// Fills a column with one feature of the pairs, each `converted` from its logarithm.
    #[inline(always)]
    pub fn fill<T: Copy>(
        &self,
        block: &SourceBlock,
        feature: Feature,
        column: &mut [T],
        converted: impl Fn(Log) -> T,
    ) {
        let (View { graph, nodes, .. }, column) = (block.view, &mut column[..self.pairs.len()]);
        // A sum's logarithm for the pair at some place, and with `more` added to the sum.
        let reader = |sum: Sum| {
            let (sums, bits) = block.sum(sum)?;
            Some(move |at: usize, more: u64| {
                let (lane, y) = (usize::from(self.pairs[at].0) % LANES, self.pairs[at].1);
                log(sums[y as usize].lane(lane) + more) - of_power(bits[lane])
            })
        };
        macro_rules! each {
            ($at:ident => $log:expr) => {
                for ($at, slot) in column.iter_mut().enumerate() {
                    *slot = converted($log);
                }
            };
        }
        match feature {
            Feature::Walks(sum, over) => match reader(sum) {
                Some(read) => each!(at => read(at, 0) - self.divisors[at][over as usize]),
                None => column.fill(converted(OF_ZERO)),
            },
            Feature::Cold => {
                let (Some(read), Some((l3, _))) = (reader(Sum::Walks(2)), block.sum(Sum::Root3)) else {
                    return;
                };
                let tenth = |(lane, y): LanePair| l3[y as usize].lane(lane.into()) / 10;
                each!(at => read(at, tenth(self.pairs[at])) - self.divisors[at][Over::Product as usize]);
            }
            Feature::Similarity { of_second: is_second } | Feature::FromEnd { is_second, .. } => {
                let similarities = [Sum::SourceSimilarity, Sum::NodeSimilarity];
                let sums = if let Feature::FromEnd { sums, .. } = feature { sums } else { similarities };
                let [Some(source), Some(target)] = sums.map(reader) else {
                    return column.fill(converted(OF_ZERO));
                };
                each!(at => [&source, &target][usize::from(self.is_turned[at] != is_second)](at, 0));
            }
            Feature::Gap(slot) => match &nodes.likeness {
                Some(likeness) => each!(at => likeness.tokens.gap(slot.into(), self.ends[at])),
                None => column.fill(converted(OF_ZERO)),
            },
            Feature::AttributeEnd { of, is_second } => match &nodes.likeness {
                Some(own) => {
                    each!(at => own.log(if is_second { self.ends[at].1 } else { self.ends[at].0 }, of))
                }
                None => column.fill(converted(OF_ZERO)),
            },
            Feature::Distance { from_above } => {
                each!(at => log(self.distances[at][usize::from(from_above)].into()))
            }
            Feature::LandmarkGap => each!(at => log(self.distances[at][2].into())),
            Feature::Reciprocity => {
                each!(at => log((graph.is_directed() && graph.has_link(self.ends[at].1, self.ends[at].0)).into()))
            }
            Feature::Product(of) => {
                each!(at => nodes.log(self.ends[at].0, of) + nodes.log(self.ends[at].1, of))
            }
            Feature::End { of, is_second } => {
                each!(at => nodes.log(if is_second { self.ends[at].1 } else { self.ends[at].0 }, of))
            }
        }
    }
}
