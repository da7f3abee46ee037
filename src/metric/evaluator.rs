//! Ranks one split's positives among its negatives, for any number of predictors.
//!
//! Each kind of numerator is counted in the cheapest way: all indices on common neighbours in one
//! pass, preferential attachment by classes of degree, and the pairs that score 0 as what is left over.

use std::cell::LazyCell;

use super::bin_edges::{BinEdges, Gaps};
use super::by_source::SourceRankings;
use super::first_places;
use super::histogram::{Bins, Group, Histogram, PairTotals, Top, Wants};
use super::overlaps::{self, Pass};
use super::pairs::Pairs;
use super::predictor::Predictor;
use super::rank_statistics::RankStatistics;
use super::scope::Scope;
use crate::engine::{Candidates, Consumer, Engine, Hit, ListedBy, Overlap, Runtime, Search, Sink};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::{Parallel, PerThread};
use crate::index::{Formula, Index, Numerator};

/// Given negatives that are scored at a time.
pub(super) const BATCH: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub runtime: &'a Runtime,
    /// The training graph and the positives together.
    pub whole: &'a Graph,
    /// An engine on the training graph.
    pub engine: &'a Engine<'a>,
    pub positives: &'a [Link],
    /// A fixed set of negatives, in place of all.
    pub negatives: Option<&'a [Link]>,
    /// It holds all those positives and negatives.
    pub scope: &'a Scope,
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
        let by_source = SourceRankings::NODE_BYTES * graph.sources().len()
            + SourceRankings::POSITIVE_BYTES * positives
            + first_places::bytes(graph);
        predictors as u64 * a_predictor
            + (scoring + whole_graph + usize::from(wants.node_tops) * by_source) as u64
            + workers as u64 * overlaps::bytes(pairs)
    }

    pub(super) fn pairs(&self) -> Pairs<'_> {
        Pairs { whole: self.whole, train: &self.engine.layout, scope: self.scope }
    }

    /// Hands `run` a search that serves these candidates, which lie within the scope.
    pub(super) fn with_search(
        &self,
        formula: Formula,
        candidates: Candidates,
        parallel: Parallel,
        run: impl FnOnce(&Search) -> Result<()>,
    ) -> Result<()> {
        if self.scope.is_rectangle_whole() || !formula.needs_only_neighbours() {
            return run(&self.engine.search(formula, parallel)?);
        }
        let engine = Engine::only_for(self.engine.graph(), formula, candidates, self.runtime, parallel)?;
        run(&engine.search(formula, parallel)?)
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
                each(at, &scores.of(pairs.iter().map(|&pair| self.whole.ordered(pair)))?);
            }
        }
        Ok(())
    }

    pub(super) fn scores_of(
        &self,
        pairs: &[Link],
        predictor: Predictor,
        parallel: Parallel,
    ) -> Result<Vec<f64>> {
        let mut scores = Vec::new();
        if !pairs.is_empty() {
            self.score(pairs, &[predictor], parallel, |_, found| scores.extend(found))?;
        }
        Ok(scores)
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
        let (pairs, two_step) =
            (self.pairs(), formulas.iter().filter(|formula| formula.is_two_step()).count());
        // A pass costs all pairs once, and a search for each index only the rectangle, from both its sides.
        let share = |marked: usize, all: usize| marked as f64 / all as f64;
        let narrowest = share(self.scope.rows(self.whole).count(), self.whole.sources().len())
            .min(share(self.scope.columns(self.whole).count(), self.whole.targets().len()));
        let is_narrow = self.scope.cuts_linked_nodes() && 2.0 * narrowest * (two_step as f64) < 1.0;
        let passes = if is_narrow { Vec::new() } else { Engine::passes(&formulas) };
        let count = if is_narrow { two_step } else { passes.len() }
            + formulas.iter().filter(|formula| !formula.needs_only_neighbours()).count();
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
        let unlinked = self.scope.unlinked(pairs.train.graph);
        let totals = LazyCell::new(|| PairTotals::of(&by_degrees));
        let finish = |((predictor, bins), counted): ((&Predictor, &Bins), Option<Histogram>)| {
            let is_counted = counted.is_some();
            let mut histogram = counted.unwrap_or_else(|| Histogram::new(bins));
            let mut add = |score: f64, group: Group| histogram.add_scored(bins, score, group);
            match *predictor {
                _ if is_counted => {}
                Predictor::Outside(scores) => {
                    scores.each(self, parallel, |(x, y), grade| add(grade, pairs.group(x, y)))?;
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
            gaps: (!bins.wants.any() && self.scope.is_all()).then(|| Gaps::new(&bins.edges)),
            histograms: PerThread::new(parallel, || Histogram::new(bins)),
        };
        let candidates = self.scope.candidates().listed_by(ListedBy::OneRow);
        self.with_search(formula, candidates, parallel, |search| {
            search.run(candidates, Consumer::Top(&sink), parallel)
        })?;
        let mut total = Histogram::new(bins);
        sink.histograms.into_values().for_each(|part| total.absorb(bins, part));
        Ok(total)
    }
}
