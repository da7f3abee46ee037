//! The examples to learn from: links that were hidden, and a sample of the pairs that are no link.

use super::columns::FeatureReader;
use super::features::Feature;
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

/// Some pairs with their features.
#[derive(Default)]
pub(super) struct Examples {
    /// The features of each, and their levels pair by pair.
    pub width: usize,
    levels: Vec<Level>,
    pub are_links: Vec<bool>,
    /// How often an unlinked pair like each is drawn.
    pub rates: Vec<u64>,
}

impl Examples {
    pub fn joined(parts: Vec<Self>) -> Self {
        let mut all = Self::default();
        all.levels.reserve_exact(parts.iter().map(|part| part.levels.len()).sum());
        for part in parts {
            all.width = all.width.max(part.width);
            all.levels.extend(part.levels);
            all.are_links.extend(part.are_links);
            all.rates.extend(part.rates);
        }
        all
    }

    pub fn len(&self) -> usize {
        self.rates.len()
    }

    pub fn link_count(&self) -> usize {
        self.are_links.iter().filter(|&&is_link| is_link).count()
    }

    #[inline(always)]
    pub fn levels(&self, at: usize) -> &[Level] {
        &self.levels[at * self.width..][..self.width]
    }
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
    pub fn examples(&self, sources: &mut [u32], parallel: Parallel) -> Result<Examples> {
        let blocks: Vec<&[u32]> = in_blocks(self.view.graph, sources).collect();
        let width = self.view.feature_count();
        let mut found: Vec<Examples> = blocks.iter().map(|_| Examples::default()).collect();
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
                let rate = |&(lane, y): &LanePair| {
                    self.rates.of(
                        self.view,
                        (sources[usize::from(lane)], y),
                        block.closeness(y).lane(lane.into()),
                    )
                };
                *found = Examples {
                    width,
                    levels: vec![0; width * pairs.len()],
                    are_links: (0..pairs.len()).map(|at| at < links).collect(),
                    rates: pairs.iter().map(rate).collect(),
                };
                let mut column = vec![0; pairs.len()];
                widest(
                    #[inline(always)]
                    || {
                        columns.set(block, &pairs);
                        for at in 0..width {
                            columns.fill(block, Feature::at(at), &mut column, level);
                            found
                                .levels
                                .chunks_mut(width)
                                .zip(&column)
                                .for_each(|(levels, &level)| levels[at] = level);
                        }
                    },
                );
                Ok(())
            },
        )?;
        Ok(Examples::joined(found))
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
