//! A model at work on one thread: the probabilities of the pairs of a block of sources, and their reasons.

use super::applied::AppliedModel;
use super::attributes::Schema;
use super::columns::FeatureReader;
use super::features::{FEATURES, Feature};
use super::logarithm::{Level, level, value};
use super::model::Parameters;
use super::rates::log_odds_of;
use super::recount::Recount;
use super::shortlist::Shortlist;
use super::trees::{LogOdds, RUN, add_trees};
use super::walks::{SourceBlock, View};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::simd::widest;
use crate::walk::{LanePair, Vector};

/// The features that an explanation names.
const REASONS: usize = 3;

pub(crate) struct ModelScorer<'a> {
    model: &'a Parameters,
    /// The columns that the trees ask about.
    used: Vec<usize>,
    block: SourceBlock<'a>,
    columns: FeatureReader,
    levels: Vec<[Level; RUN]>,
    /// Whether features are recounted and each pair goes down each tree by itself, as the second opinion of `verify`.
    is_plain: bool,
    recount: Option<Recount<'a>>,
}

impl<'a> ModelScorer<'a> {
    pub fn new(applied: &'a AppliedModel, graph: &'a Graph, is_plain: bool) -> Self {
        let (model, block) = (applied.model.parameters(), SourceBlock::new(applied.view(graph)));
        let (used, levels) = (model.used_columns(), vec![[0; RUN]; FEATURES]);
        Self { model, used, block, columns: FeatureReader::default(), levels, is_plain, recount: None }
    }

    fn pair(&self, (lane, y): LanePair) -> Link {
        (self.block.sources[usize::from(lane)], y)
    }

    /// The log-odds of at most a run of pairs.
    fn log_odds(&mut self, pairs: &[LanePair]) -> [LogOdds; RUN] {
        let (model, view, mut sums) = (self.model, self.block.view, [0; RUN]);
        if self.is_plain {
            for (sum, &pair) in sums.iter_mut().zip(pairs) {
                let (x, y) = self.pair(pair);
                self.recount.take_if(|recount| recount.source != x);
                let recount = self.recount.get_or_insert_with(|| Recount::new(view, x));
                let (levels, start) =
                    (recount.levels(y), log_odds_of(model.rates.of(view, (x, y), recount.closeness(y))));
                *sum = model
                    .trees
                    .iter()
                    .fold(start, |sum, tree| sum.wrapping_add(tree.follow(&levels, |_, _| {})));
            }
            return sums;
        }
        widest(
            #[inline(always)]
            || {
                self.columns.set(&self.block, pairs);
                for &column in &self.used {
                    self.columns.fill(&self.block, Feature::at(column), &mut self.levels[column], level);
                }
                for (sum, &(lane, y)) in sums.iter_mut().zip(pairs) {
                    let closeness = self.block.closeness(y).lane(lane.into());
                    *sum = log_odds_of(model.rates.of(view, self.pair((lane, y)), closeness));
                }
            },
        );
        add_trees(&model.trees, &self.levels, &mut sums);
        sums
    }

    /// Hands `take` the pairs of a block of sources that are `wanted`, are on the `shortlist` if there is one, and
    /// reach their source's `threshold`, a few at a time: the source, and its targets with their probabilities.
    pub fn rows(
        &mut self,
        (sources, shortlist): (&[u32], Option<Shortlist>),
        wanted: impl Fn(u32, u32) -> bool,
        threshold: impl Fn(u32) -> f64,
        mut take: impl FnMut(u32, &[(u32, f64)]) -> Result<()>,
    ) -> Result<()> {
        self.block.start_from(sources);
        let listed = shortlist.map(|shortlist| shortlist.pairs(&self.block, &wanted));
        self.block.finish(listed.as_deref());
        let (graph, calibration) = (self.block.view.graph, self.model.calibration);
        let mut found = vec![Vec::new(); sources.len()];
        let mut score = |pairs: &[LanePair]| {
            let least: Vec<LogOdds> =
                sources.iter().map(|&x| calibration.least_log_odds(threshold(x))).collect();
            for pairs in pairs.chunks(RUN) {
                for (&(lane, y), odds) in pairs.iter().zip(self.log_odds(pairs)) {
                    if odds >= least[usize::from(lane)] {
                        found[usize::from(lane)].push((y, calibration.probability(odds)));
                    }
                }
            }
            sources.iter().zip(&mut found).try_for_each(|(&x, found)| take(x, found).map(|()| found.clear()))
        };
        if let Some(listed) = listed {
            return listed.chunks(4 * RUN).try_for_each(score);
        }
        let (targets, mut pairs) = (graph.targets(), Vec::new());
        for first in targets.clone().step_by(8 * RUN) {
            pairs.clear();
            for y in first..targets.end.min(first + 8 * RUN as u32) {
                pairs.extend((0..).zip(sources).filter(|&(_, &x)| wanted(x, y)).map(|(lane, _)| (lane, y)));
            }
            score(&pairs)?;
        }
        Ok(())
    }

    /// An `answer` for each of some pairs of a block, from its place in its run and its log-odds.
    pub(super) fn answers<T>(
        &mut self,
        (sources, pairs): (&[u32], &[LanePair]),
        answer: impl Fn(&Self, (usize, LanePair), LogOdds) -> T,
    ) -> Vec<T> {
        self.block.start_from(sources);
        self.block.finish(Some(pairs));
        let mut answers = Vec::with_capacity(pairs.len());
        for pairs in pairs.chunks(RUN) {
            let scored = pairs.iter().copied().enumerate().zip(self.log_odds(pairs));
            answers.extend(scored.map(|(place, log_odds)| answer(self, place, log_odds)));
        }
        answers
    }

    /// These features of some pairs of a block, as numbers.
    pub(super) fn features(
        &mut self,
        (sources, pairs): (&[u32], &[LanePair]),
        wanted: &[usize],
    ) -> Vec<Vec<f64>> {
        self.block.start_from(sources);
        self.block.finish(Some(pairs));
        self.columns.set(&self.block, pairs);
        let (mut rows, mut column) = (vec![Vec::new(); pairs.len()], vec![0.0; pairs.len()]);
        for &at in wanted {
            self.columns.fill(&self.block, Feature::at(at), &mut column, value);
            rows.iter_mut().zip(&column).for_each(|(row, &value)| row.push(value));
        }
        rows
    }

    /// The columns of the features that raised a pair of the last run, those that raised it most first.
    pub(super) fn reasons(&self, (at, (lane, y)): (usize, LanePair)) -> Vec<usize> {
        let (model, mut credits) = (self.model, [0; FEATURES]);
        let levels: Vec<Level> = self.levels.iter().map(|column| column[at]).collect();
        model
            .trees
            .iter()
            .for_each(|tree| _ = tree.follow(&levels, |feature, change| credits[feature] += change));
        // The start goes by three kinds of walk, and the largest sum has the credit.
        let [two, three, mixed] = self.block.near_walks(y).map(|sums| sums.lane(lane.into()));
        let start =
            |closeness: u64| log_odds_of(model.rates.of(self.block.view, self.pair((lane, y)), closeness));
        let name = if mixed > two.max(three) {
            "mixed2"
        } else if three > two {
            "ra3"
        } else {
            "ra"
        };
        if let Some(column) = Feature::column_of(name) {
            credits[column] += i64::from(start(two + three + mixed) - start(0));
        }
        let mut order: Vec<usize> = (0..FEATURES).filter(|&column| credits[column] > 0).collect();
        order.sort_by_key(|&column| -credits[column]);
        order
    }
}

/// The first few different names of a pair's reasons, and then the attributes that its ends share.
pub(super) fn reasons_in_words(columns: Vec<usize>, view: View, schema: &Schema, pair: Link) -> Vec<String> {
    let mut names = Vec::new();
    for name in columns.into_iter().map(|column| Feature::in_words(column, (view.graph, schema), pair)) {
        names.extend((names.len() < REASONS && !names.contains(&name)).then_some(name));
    }
    let shared = view.nodes.likeness.iter().flat_map(|likeness| likeness.tokens.shared(pair));
    names.extend(shared.map(|token| format!("both have {token}")));
    names
}
