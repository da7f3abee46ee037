//! What is asked of an engine: the [`Candidates`], the formula, and the [`Consumer`] of their scores.
//!
//! A [`Query`] also answers the two questions that all pruning rests on: which partners of a row can
//! still reach the threshold, and how much must they share to do so? Both answers are exact bounds, so
//! pruning never changes a result.

mod batch;
mod candidates;
mod consumer;
mod row_scorer;
mod summary;
mod top_k;
mod upper_bounds;

pub(super) use batch::Batch;
pub(crate) use candidates::{Candidates, ListedBy, NodeSet};
pub(crate) use consumer::{Consumer, Overlap, ROUGH, RowSink, ScoreRows, Sink, Tally};
pub(super) use row_scorer::{RowScorer, total_error};
pub(crate) use summary::{BinCounts, Binning, STRATA, Step, Summary, Triple, stratum};
pub(crate) use top_k::{Hit, Place, TopK};
pub(super) use upper_bounds::Tables;

use super::layout::{Layout, Position, Positions, Shape};
use crate::error::Result;
use crate::graph::Graph;
use crate::index::{Formula, MinOverlap, Numerator, Weight, sums};

/// A numerator this close to the minimum may tie with the threshold, which only its exact score tells.
const NEAR: f64 = 1.0 + 1e-9;

pub(super) struct Query<'a> {
    pub layout: &'a Layout<'a>,
    /// The shape that the engines work on. A layout with parts holds the rectangle itself, so there this
    /// is all its rows against all its columns.
    pub candidates: Candidates<'a>,
    /// The pairs that were asked for, by their nodes.
    pub asked: Candidates<'a>,
    /// Whether that shape has pairs that were not asked for, exclusions aside.
    is_loose: bool,
    /// Whether a triangle's rows take the positions after their own, and not those before.
    pub is_mirrored: bool,
    /// The most exclusions of one row.
    most_excluded: usize,
    pub formula: Formula,
    pub consumer: Consumer<'a>,
    pub tables: &'a Tables,
    /// The columns that have links. No other scores above 0.
    pub columns: Positions,
}

/// The last answer of [`Query::partners`], which holds for all rows of one degree.
#[derive(Default)]
pub(super) struct Memo {
    question: Option<(u32, f64)>,
    answer: Positions,
}

impl<'a> Query<'a> {
    pub fn new(
        layout: &'a Layout,
        tables: &'a Tables,
        asked: Candidates<'a>,
        consumer: Consumer<'a>,
    ) -> Self {
        let (formula, columns, graph) = (tables.scorer.formula, layout.columns(), layout.graph);
        let listed_by =
            if asked.listed_by == ListedBy::OneRow { ListedBy::OneRow } else { ListedBy::EachRow };
        let whole = Candidates { listed_by, with_links: asked.with_links, ..Candidates::default() };
        let (candidates, is_loose) = match layout.shape {
            Shape::Plain => {
                (Candidates { excluded: None, ..asked }, !asked.is_triangle() && !asked.has_whole_rows())
            }
            Shape::Bipartite => (whole, graph.is_directed() || !asked.columns.is_all()),
            Shape::Layered => {
                (whole, asked.with_links || (!graph.is_sided() && asked.listed_by != ListedBy::EachRow))
            }
        };
        let most_excluded = asked.excluded.map_or(0, |excluded| {
            let count = |node: u32| excluded.successors(node).len();
            let of_batch = asked.batch.map(|batch| batch.iter().copied().map(count).max());
            of_batch.unwrap_or_else(|| excluded.nodes().map(count).max()).unwrap_or(0)
        });
        Self {
            layout,
            candidates,
            asked,
            is_loose,
            is_mirrored: false,
            most_excluded,
            formula,
            consumer,
            tables,
            columns,
        }
    }

    /// Lists each pair from its end of higher degree, if every score of a whole triangle is wanted.
    /// A shard keeps to the half that its file promises.
    pub fn mirror(&mut self) {
        let is_whole = self.asked.shard.is_all() && self.asked.batch.is_none();
        self.is_mirrored =
            self.layout.is_plain() && self.candidates.is_triangle() && is_whole && self.wants_every_score();
    }

    /// Whether each pair that an engine finds is one that was asked for.
    #[inline]
    pub fn is_exact(&self) -> bool {
        !self.is_loose && self.asked.excluded.is_none() && self.asked.ends.is_all()
    }

    /// Whether the query is a triangle under one threshold, which may rise.
    pub fn is_top_of_triangle(&self) -> bool {
        self.candidates.is_triangle() && matches!(self.consumer, Consumer::Top(_))
    }

    /// Whether the consumer wants the score of every candidate, so that nothing can be pruned.
    pub fn wants_every_score(&self) -> bool {
        match self.consumer {
            Consumer::Top(sink) => sink.limit() == usize::MAX && sink.threshold() == 0.0,
            Consumer::InPlace(_) => true,
            Consumer::PerRow(_) | Consumer::Histograms(_) => false,
        }
    }

    /// How many of a row's best pairs are needed at most. Some of them may turn out to be excluded.
    #[inline]
    pub fn row_limit(&self) -> usize {
        if let Consumer::PerRow(tops) = self.consumer {
            tops.limit() + self.most_excluded
        } else {
            usize::MAX
        }
    }

    /// The same for so many rows. A pair with both ends in both lists of a rectangle comes up twice.
    pub fn limit(&self, rows: usize) -> usize {
        let Consumer::Top(sink) = self.consumer else { return self.row_limit().saturating_mul(rows) };
        let times = if self.is_loose && !self.layout.is_plain() { 2 } else { 1 };
        sink.limit().saturating_add(self.asked.excluded.map_or(0, Graph::link_count)).saturating_mul(times)
    }

    /// The weights whose exact sums the consumer needs.
    #[inline]
    pub fn weights(&self) -> &[Weight] {
        if let Consumer::Histograms(tally) = self.consumer { tally.weights() } else { self.formula.weights() }
    }

    /// The rows. Under one threshold the most promising come first, so that it rises early.
    pub fn rows(&self) -> Vec<Position> {
        let mut rows =
            if self.columns.is_empty() { Vec::new() } else { self.asked.lister_positions(self.layout) };
        if self.candidates.is_triangle() && !self.formula.favours_hubs() {
            rows.reverse();
        }
        rows
    }

    /// `0..count`, from the end of the degree order where the best pairs are likely to be.
    pub fn promising_first(&self, count: usize) -> impl ExactSizeIterator<Item = usize> + Send + use<> {
        let forward = self.formula.favours_hubs();
        (0..count).map(move |step| if forward { step } else { count - 1 - step })
    }

    #[inline]
    pub fn degree(&self, position: Position) -> u32 {
        self.layout.degrees[position]
    }

    #[inline]
    pub fn factor(&self, position: Position) -> f64 {
        self.tables.scorer.factor(self.degree(position))
    }

    /// The score of a pair with this exact numerator.
    #[inline(always)]
    pub fn score(&self, numerator: f64, x: Position, y: Position) -> f64 {
        debug_assert!(numerator <= self.upper_bound(x, self.degree(y)));
        self.tables.scorer.score(numerator, self.degree(x), self.degree(y))
    }

    /// The score of a pair under a weighted sum, which is added up in fixed point.
    #[cold]
    pub fn score_exact_sum(&self, x: Position, y: Position) -> f64 {
        let (layout, weights) = (self.layout, &self.tables.wide_weights);
        let common = layout.adjacency.common(layout.nodes[x], layout.nodes[y]);
        self.score(sums::narrow(common.map(|z| weights[layout.degree_of(z) as usize]).sum()), x, y)
    }

    /// Whether the engines' shape has this pair, links aside.
    pub fn lists(&self, x: Position, y: Position) -> bool {
        let (layout, shape) = (self.layout, Candidates { shard: NodeSet(None), ..self.candidates });
        !layout.is_plain() || shape.lists(layout.graph, layout.nodes[x], layout.nodes[y])
    }

    /// The lowest score that is still wanted in row `x`.
    #[inline]
    pub fn threshold(&self, x: Position) -> f64 {
        self.consumer.threshold(|| self.layout.node(x))
    }

    /// The largest numerator that row `x` has with a candidate of degree `ky`.
    #[inline]
    pub fn upper_bound(&self, x: Position, ky: u32) -> f64 {
        match self.formula.numerator {
            Numerator::One | Numerator::Learned => 1.0,
            Numerator::Count => f64::from(self.degree(x).min(ky)),
            Numerator::Series(_) => f64::INFINITY,
            // The tabled bound leaves out the walks that only linked pairs have.
            Numerator::Walks(_) if self.candidates.with_links => f64::from(u32::MAX),
            Numerator::Sum(_) | Numerator::Walks(_) | Numerator::Links(_) => self.tables.upper_bounds[x],
        }
    }

    /// The positions that can score above 0 and at least `threshold` in row `x`.
    #[inline]
    pub fn partners(&self, x: Position, threshold: f64, memo: &mut Memo) -> Positions {
        let kx = self.degree(x);
        let partners = if self.tables.upper_bounds.0.is_empty() {
            if memo.question != Some((kx, threshold)) {
                *memo = Memo { question: Some((kx, threshold)), answer: self.search_partners(x, threshold) };
            }
            memo.answer
        } else if self.formula.is_plain() && self.upper_bound(x, kx) * NEAR < threshold {
            // Most rows of a large network end here.
            return Positions::default();
        } else {
            self.search_partners(x, threshold)
        };
        self.within_triangle(x, partners)
    }

    /// Those of some partners that row `x` lists, if the pairs are a triangle; or else all.
    #[inline]
    pub fn within_triangle(&self, x: Position, partners: Positions) -> Positions {
        match self.candidates.is_triangle() {
            true if self.is_mirrored => partners.not_before(Position(x.0 + 1)),
            true => partners.before(x),
            false => partners,
        }
    }

    /// The score of the upper bound rises and then falls with the partner's degree, with its peak at
    /// an end or at the row's own degree. So the degrees that reach the threshold are a range.
    fn search_partners(&self, x: Position, threshold: f64) -> Positions {
        let (kx, degrees) = (self.degree(x), &self.layout.degrees.0[self.columns.range()]);
        let reaches = |&ky: &u32| {
            let most = self.upper_bound(x, ky);
            most > 0.0 && (threshold == 0.0 || self.tables.scorer.score(most, kx, ky) >= threshold)
        };
        if threshold == 0.0 || (self.formula.is_plain() && self.formula.numerator != Numerator::Count) {
            return if reaches(&kx) { self.columns } else { Positions::default() };
        }
        let first = self.columns.start.index();
        let own = self.layout.column_like(x).index() - first;
        let peak =
            [own, own.saturating_sub(1), 0, degrees.len() - 1].into_iter().find(|&y| reaches(&degrees[y]));
        let range = peak.map_or(0..0, |peak| {
            degrees[..peak].partition_point(|ky| !reaches(ky))
                ..peak + degrees[peak..].partition_point(reaches)
        });
        let mut sample = (0..degrees.len()).step_by(degrees.len().div_ceil(8));
        debug_assert!(sample.all(|y| range.contains(&y) == reaches(&degrees[y])));
        Positions::new(first + range.start..first + range.end)
    }

    #[inline]
    pub fn min_overlap(&self, x: Position, threshold: f64) -> MinOverlap {
        self.formula.min_overlap(threshold, self.factor(x))
    }

    /// The least numerator with which one of `partners` can reach `threshold` in row `x`, or `None` if
    /// none can have that much. The minimum overlap is monotone in the degree, so the ends decide.
    #[inline]
    pub fn min_overlap_among(&self, x: Position, threshold: f64, partners: Positions) -> Option<f64> {
        let (line, first, last) = (self.min_overlap(x, threshold), partners.start, partners.last());
        let (at_first, at_last) = (line.of(self.factor(first)), line.of(self.factor(last)));
        let (least, easiest) = if at_first < at_last { (at_first, first) } else { (at_last, last) };
        let most = self.upper_bound(x, self.degree(first));
        if least > most {
            return None;
        }
        let score = |numerator: f64, y| self.tables.scorer.score(numerator, self.degree(x), self.degree(y));
        debug_assert!(least == 0.0 || [first, last].iter().all(|&y| score(least, y) < threshold));
        let falls_short = |numerator: f64| numerator < least * NEAR && score(numerator, easiest) < threshold;
        if matches!(self.formula.numerator, Numerator::Count) {
            let count = f64::from(ceiling(least).max(1));
            Some(count + f64::from(falls_short(count))).filter(|&count| count <= most)
        } else {
            (most > 0.0 && !falls_short(most)).then_some(least.max(f64::MIN_POSITIVE))
        }
    }

    /// The hit for partner `y`, if its score reaches `threshold`.
    #[inline]
    pub fn hit(&self, y: Position, score: f64, threshold: f64) -> Option<Hit> {
        (score >= threshold && score > 0.0).then(|| Hit { node: self.layout.nodes[y], score })
    }

    /// Whether a pair of the engines' shape was asked for.
    #[inline]
    pub fn is_wanted(&self, x: Position, y: Position) -> bool {
        self.is_exact() || self.wants_nodes(self.layout.node(x), self.layout.node(y))
    }

    #[inline]
    fn wants_nodes(&self, x: u32, y: u32) -> bool {
        (!self.is_loose || self.asked.lists(self.layout.graph, x, y)) && !self.asked.excludes(x, y)
    }

    /// Hands over, and empties, the hits of row `x`. The engine has left out the row itself, the links
    /// and the other half of a triangle; whatever else is no candidate is dropped here.
    pub fn offer(&self, x: Position, hits: &mut Vec<Hit>) -> Result<()> {
        let (layout, node) = (self.layout, self.layout.node(x));
        if !layout.is_plain() {
            hits.iter_mut().for_each(|hit| hit.node = layout.origin(hit.node));
            if x < layout.all_rows().start {
                // Under one threshold an engine may let the columns pass by the rows.
                let mut wanted = hits.drain(..).filter(|hit| self.wants_nodes(hit.node, node));
                return wanted.try_for_each(|hit| self.consumer.take(hit.node, &[Hit { node, ..hit }]));
            }
        }
        if !self.is_exact() {
            hits.retain(|hit| self.wants_nodes(node, hit.node));
        }
        if !hits.is_empty() {
            self.consumer.take(node, hits)?;
        }
        hits.clear();
        Ok(())
    }

    /// Hands over exact overlaps of row `x`. `hits` is scratch space.
    pub fn deliver(&self, x: Position, overlaps: &[Overlap], hits: &mut Vec<Hit>) -> Result<()> {
        if let Consumer::Histograms(tally) = self.consumer {
            debug_assert!(self.candidates.is_triangle());
            tally.add_overlaps(x, overlaps);
            return Ok(());
        }
        let (threshold, numerator) =
            (self.threshold(x), Overlap::reader(self.formula.numerator, self.weights()));
        let hit = |overlap: &Overlap| {
            self.hit(overlap.partner, self.score(numerator(overlap), x, overlap.partner), threshold)
        };
        hits.extend(overlaps.iter().filter_map(hit));
        self.offer(x, hits)
    }
}

/// Rounds up, saturating. Without SSE4.1 `f64::ceil` is a function call.
#[inline]
pub(super) fn ceiling(value: f64) -> u32 {
    let floor = value as u32;
    floor.saturating_add(u32::from(f64::from(floor) < value))
}
