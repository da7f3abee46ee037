//! Ranks one split's positives among its negatives, for any number of predictors.
//!
//! Each kind of numerator is counted in the cheapest way: all indices on common neighbours in one
//! pass, preferential attachment by classes of degree, and the pairs that score 0 as what is left over.

use std::cell::LazyCell;

use super::bin_edges::{BinEdges, Gaps};
use super::histogram::{Bins, Group, Histogram, Top, Totals, Wants};
use super::overlaps::{self, Pass};
use super::pairs::Pairs;
use super::predictor::Predictor;
use super::rank_statistics::RankStatistics;
use crate::engine::{Candidates, Consumer, Engine, Hit, Overlap, Sink};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::{Parallel, PerThread};
use crate::index::{Formula, Index, Numerator};

/// Given negatives that are scored at a time.
const BATCH: usize = 1 << 16;

pub(crate) struct Evaluator<'a> {
    /// The training graph and the positives together.
    pub whole: &'a Graph,
    /// An engine on the training graph.
    pub engine: &'a Engine<'a>,
    pub positives: &'a [Link],
    /// A fixed set of negatives, in place of all.
    pub negatives: Option<&'a [Link]>,
}

/// Counts a row's hits as they come.
struct Streamed<'a> {
    pairs: Pairs<'a>,
    bins: &'a Bins,
    /// Where the metrics ask nothing about a pair but its bin.
    gaps: Option<Gaps>,
    histograms: PerThread<Histogram>,
}

impl Sink for Streamed<'_> {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        let (score, group) = (|hit: &Hit| hit.score, |hit: &Hit| self.pairs.group(node, hit.node));
        self.histograms.borrow().add_all(self.bins, hits, |_| 1, score, score, group);
        Ok(())
    }

    fn take_estimates(&self, estimates: &[f64], left: &mut [u16]) -> Option<usize> {
        Some(self.gaps.as_ref()?.count(estimates, &mut self.histograms.borrow().counts, left))
    }
}

impl Evaluator<'_> {
    /// The most bytes that evaluating takes beside the engine.
    pub fn bytes(graph: &Graph, positives: usize, predictors: usize, wants: Wants, workers: usize) -> u64 {
        let pairs = graph.pair_count();
        let a_positive = BinEdges::POSITIVE_BYTES
            + RankStatistics::POSITIVE_BYTES
            + Histogram::edge_bytes(wants) * workers;
        let a_predictor =
            (positives * a_positive) as u64 + (Top::SCORE_BYTES * workers) as u64 * wants.top.min(pairs);
        let scoring = (size_of::<Group>()
            + Gaps::POSITIVE_BYTES.max(2 * size_of::<Overlap>() + 2 * size_of::<Link>()))
            * positives;
        let whole_graph = 2 * size_of::<Link>() * graph.link_count();
        predictors as u64 * a_predictor
            + (scoring + whole_graph) as u64
            + workers as u64 * overlaps::bytes(pairs)
    }

    pub(super) fn pairs(&self) -> Pairs<'_> {
        Pairs { whole: self.whole, train: &self.engine.layout }
    }

    pub fn probe_popularity(&self) -> f64 {
        self.positives.iter().map(|&link| u128::from(self.whole.popularity(link))).sum::<u128>() as f64
            / self.positives.len() as f64
    }

    /// Calls `each` with every predictor's place and its scores for the pairs.
    pub(super) fn score(
        &self,
        pairs: &[Link],
        predictors: &[Predictor],
        parallel: Parallel,
        mut each: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let (places, formulas): (Vec<usize>, Vec<Formula>) = predictors
            .iter()
            .enumerate()
            .filter_map(|(at, predictor)| Some((at, predictor.formula()?)))
            .unzip();
        self.engine.score(pairs, &formulas, parallel.silent(), |at, scores| each(places[at], &scores))?;
        for (at, predictor) in predictors.iter().enumerate() {
            if let Predictor::Outside(scores) = predictor {
                each(at, &pairs.iter().map(|&pair| scores.of(self.whole.ordered(pair))).collect::<Vec<_>>());
            }
        }
        Ok(())
    }

    /// Where the positives stand under each predictor.
    pub fn rank_statistics(
        &self,
        entrants: &[(Predictor, Wants)],
        parallel: Parallel,
    ) -> Result<Vec<RankStatistics>> {
        let predictors: Vec<Predictor> = entrants.iter().map(|&(predictor, _)| predictor).collect();
        let positives: Vec<Group> = self.positives.iter().map(|&(x, y)| self.pairs().group(x, y)).collect();
        let mut all_bins = Vec::new();
        self.score(self.positives, &predictors, parallel, |at, scores| {
            all_bins.push((at, Bins::new(scores, &positives, entrants[at].1)))
        })?;
        all_bins.sort_by_key(|&(at, _)| at);
        let all_bins: Vec<Bins> = all_bins.into_iter().map(|(_, bins)| bins).collect();
        let histograms = match self.negatives {
            Some(negatives) => self.count_given(negatives, &predictors, &all_bins, parallel)?,
            None => self.count_all(&predictors, &all_bins, parallel)?,
        };
        Ok(all_bins
            .into_iter()
            .zip(histograms)
            .map(|(bins, histogram)| RankStatistics::new(&bins, histogram, &positives))
            .collect())
    }

    fn count_given(
        &self,
        negatives: &[Link],
        predictors: &[Predictor],
        all_bins: &[Bins],
        parallel: Parallel,
    ) -> Result<Vec<Histogram>> {
        let mut histograms: Vec<Histogram> = all_bins.iter().map(Histogram::new).collect();
        for pairs in negatives.chunks(BATCH).chain(self.positives.chunks(BATCH)) {
            self.score(pairs, predictors, parallel, |at, scores| {
                pairs.iter().zip(scores).for_each(|(&(x, y), &score)| {
                    histograms[at].add_scored(&all_bins[at], score, self.pairs().group(x, y))
                });
            })?;
        }
        Ok(histograms)
    }

    /// Counts every pair that the training graph does not link.
    fn count_all(
        &self,
        predictors: &[Predictor],
        all_bins: &[Bins],
        parallel: Parallel,
    ) -> Result<Vec<Histogram>> {
        let formulas: Vec<Formula> = predictors.iter().filter_map(Predictor::formula).collect();
        let (pairs, passes) = (self.pairs(), Engine::passes(&formulas));
        let count = passes.len() + formulas.iter().filter(|formula| !formula.suits_a_gpu()).count();
        let mut steps = (0..).map(|step| parallel.step(step, count));
        let mut histograms: Vec<Option<Histogram>> = predictors.iter().map(|_| None).collect();
        for (weights, parallel) in passes.iter().zip(&mut steps) {
            let is_served = |formula: &Formula| {
                formula.is_two_step() && formula.weights().iter().all(|weight| weights.contains(weight))
            };
            let open = predictors.iter().enumerate().filter(|&(at, _)| histograms[at].is_none());
            let served: Vec<(usize, Formula)> = open
                .filter_map(|(at, predictor)| Some((at, predictor.formula().filter(is_served)?)))
                .collect();
            let indices = served.iter().map(|&(at, formula)| (pairs.train.scorer(formula), &all_bins[at]));
            let pass = Pass::new(pairs, weights, indices.collect(), parallel);
            let search = self.engine.search(Index::Cn.formula(), parallel)?;
            search.run(Candidates::unlinked(), Consumer::Histograms(&pass), parallel)?;
            served
                .iter()
                .zip(pass.finish())
                .for_each(|(&(at, _), histogram)| histograms[at] = Some(histogram));
        }

        // This takes a pass over the links, which most metrics and indices can do without.
        let by_degrees = LazyCell::new(|| pairs.unlinked_by_degrees());
        let unlinked = pairs.train.graph.pair_count() - pairs.train.graph.link_count() as u64;
        let totals = LazyCell::new(|| Totals::of(&by_degrees));
        let finish = |((predictor, bins), counted): ((&Predictor, &Bins), Option<Histogram>)| {
            let is_counted = counted.is_some();
            let mut histogram = counted.unwrap_or_else(|| Histogram::new(bins));
            let mut add = |score: f64, group: Group| histogram.add_scored(bins, score, group);
            match *predictor {
                _ if is_counted => {}
                Predictor::Outside(scores) => {
                    let unlinked = scores.0.iter().filter(|&&((x, y), _)| !pairs.train.graph.has_link(x, y));
                    unlinked.for_each(|&((x, y), rank)| add(rank, pairs.group(x, y)));
                }
                Predictor::Index(formula) => {
                    let by_class = || by_degrees.iter().for_each(|&group| add(group.product as f64, group));
                    if formula.numerator != Numerator::One || self.engine.by_degrees(by_class).is_none() {
                        histogram = self.stream(formula, bins, steps.next().unwrap_or(parallel))?;
                    }
                }
            }
            histogram.fill_with_zeros(bins, unlinked, || &totals);
            Ok(histogram)
        };
        predictors.iter().zip(all_bins).zip(histograms).map(finish).collect()
    }

    fn stream(&self, formula: Formula, bins: &Bins, parallel: Parallel) -> Result<Histogram> {
        let sink = Streamed {
            pairs: self.pairs(),
            bins,
            gaps: (!bins.wants.any()).then(|| Gaps::new(&bins.edges)),
            histograms: PerThread::new(parallel, || Histogram::new(bins)),
        };
        self.engine.search(formula, parallel)?.run(Candidates::unlinked(), Consumer::Top(&sink), parallel)?;
        let mut total = Histogram::new(bins);
        sink.histograms.into_values().for_each(|part| total.absorb(bins, part));
        Ok(total)
    }
}
