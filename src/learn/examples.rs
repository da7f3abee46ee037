//! The examples to learn from: links that were hidden, and a sample of the pairs that are no link.

use super::columns::FeatureReader;
use super::features::{FEATURES, Feature};
use super::logarithm::{Level, level};
use super::rates::{CERTAIN, Rates};
use super::walks::{SourceBlock, View};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::random::{Purpose, Random};
use crate::simd::lanes::{Lanes, reaching};
use crate::simd::{ones, widest};
use crate::walk::{LanePair, Vector, in_blocks};

/// The features of a pair, and whether it is a hidden link.
pub(super) struct Example {
    pub levels: [Level; FEATURES],
    pub is_link: bool,
    /// How often an unlinked pair like it is drawn.
    pub rate: u64,
}

/// One hiding of links.
pub(super) struct Round<'a> {
    pub whole: &'a Graph,
    /// The network without the hidden links.
    pub view: View<'a>,
    pub hidden: &'a [Link],
    /// Whether nodes without a link take no part, since nothing could have been known of them yet.
    pub is_in_time: bool,
    pub rates: &'a Rates,
    pub seed: u64,
}

impl Round<'_> {
    /// The examples among the pairs that these sources come first in.
    pub fn examples(&self, sources: &mut [u32], parallel: Parallel) -> Result<Vec<Example>> {
        let blocks: Vec<&[u32]> = in_blocks(self.view.graph, sources).collect();
        let mut found: Vec<Vec<Example>> = blocks.iter().map(|_| Vec::new()).collect();
        let mut states =
            parallel.at_most(blocks.len()).states(|| (SourceBlock::new(self.view), FeatureReader::default()));
        parallel.each(
            &mut states,
            blocks.into_iter().zip(&mut found),
            |(block, columns), (sources, found)| {
                block.start_from(sources);
                let (pairs, links) = widest(
                    #[inline(always)]
                    || self.draw(block),
                );
                block.finish(Some(&pairs));
                found.extend(pairs.iter().enumerate().map(|(at, &(lane, y))| {
                    let rate = self.rates.of(
                        self.view,
                        (sources[usize::from(lane)], y),
                        block.closeness(y).lane(lane.into()),
                    );
                    Example { levels: [0; FEATURES], is_link: at < links, rate }
                }));
                let mut column = vec![0; pairs.len()];
                widest(
                    #[inline(always)]
                    || {
                        columns.set(block, &pairs);
                        for at in 0..self.view.feature_count() {
                            columns.fill(block, Feature::at(at), &mut column, level);
                            found
                                .iter_mut()
                                .zip(&column)
                                .for_each(|(example, &level)| example.levels[at] = level);
                        }
                    },
                );
                Ok(())
            },
        )?;
        Ok(found.into_iter().flatten().collect())
    }

    /// A block's hidden links and then its sample of unlinked pairs, and the number of the former.
    #[inline(always)]
    fn draw(&self, block: &SourceBlock) -> (Vec<LanePair>, usize) {
        let (graph, lanes) = (self.view.graph, || (0..).zip(&block.sources));
        // The links of the nodes that really are new are unknown, so their pairs are no examples of anything.
        let known =
            Some(graph).filter(|_| self.is_in_time).or(self.rates.for_new_nodes.then_some(self.whole));
        let takes_part = |x: u32, y: u32| known.is_none_or(|known| known.degree(x).min(known.degree(y)) > 0);
        let mut pairs = Vec::new();
        for (lane, &x) in lanes() {
            let own = self.hidden[self.hidden.partition_point(|link| link.0 < x)..]
                .iter()
                .take_while(|link| link.0 == x);
            pairs.extend(own.filter(|&&(x, y)| takes_part(x, y)).map(|&(_, y)| (lane, y)));
        }
        let links = pairs.len();
        let mut keep = |lane: u8, x: u32, y: u32| {
            let is_own = graph.is_pair(x, y) && graph.ordered((x, y)) == (x, y) && takes_part(x, y);
            pairs.extend((is_own && !self.whole.has_link(x, y)).then_some((lane, y)));
        };
        let Some(&first) = block.sources.first() else { return (pairs, links) };
        let (mut random, targets) =
            (Random::new(self.seed, Purpose::Negatives, first.into()), graph.targets());
        for (lane, &x) in lanes() {
            let draws = self.rates.even as f64 / CERTAIN as f64 * targets.len() as f64 + 1.0 - random.unit();
            (0..draws as usize)
                .for_each(|_| keep(lane, x, targets.start + random.index(targets.len()) as u32));
        }

        // Systematic sampling at the highest rate of any degrees: a pair comes up each time that the running sum
        // of the closeness passes a stride. It is then kept in proportion to its own rate.
        let highest = self.rates.by_degrees.iter().copied().max().unwrap_or(1) as f64 / CERTAIN as f64;
        let stride = |x: u32| {
            ((1u64 << self.view.fraction_bits(x)) as f64 / highest / 256.0).min(2f64.powi(62)) as u64
        };
        let strides = Lanes::from_fn(|lane| block.sources.get(lane).map_or(1, |&x| stride(x).max(1)));
        let mut running = Lanes::from_fn(|lane| random.below(strides.lane(lane)));
        for y in block.near_nodes() {
            let closeness = block.closeness(y);
            running += Lanes(closeness.0.map(|closeness| closeness / 256));
            for lane in ones(reaching(running, strides).into()) {
                let (x, closeness) = (block.sources[lane], closeness.lane(lane));
                running.0[lane] %= strides.lane(lane);
                let came_up = ((closeness / 256) as f64 / strides.lane(lane) as f64).min(1.0);
                if random.unit() * came_up
                    <= self.rates.by_closeness(self.view, (x, y), closeness) as f64 / CERTAIN as f64
                {
                    keep(lane as u8, x, y);
                }
            }
        }
        (pairs, links)
    }
}
