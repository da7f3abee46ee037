//! The partners of one row that can still reach its threshold, and the scoring of those that do.

use super::bar::Bar;
use super::cut::Cut;
use super::rounding::Pending;
use super::second::SecondProduct;
use super::terms::{SAFETY, Terms};
use super::two_steps::TwoSteps;
use crate::engine::layout::{ByPosition, Position};
use crate::engine::query::Query;
use crate::error::Result;
use crate::index::MinOverlap;
use crate::simd::lanes;

/// The most that wait at a time.
const MANY: usize = 1 << 12;
/// A survivor's list is asked for so many survivors before it is read.
const AHEAD: usize = 16;
/// The roundings of a numerator beside those of its two sums: in a term, and in the exact one.
const ROUNDINGS: f64 = 16.0;

pub(super) struct Survivor {
    pub position: Position,
    /// Its numerator, if nothing was left out of its sum.
    pub whole: Option<f64>,
    /// The most that its score can be.
    pub most: f64,
}

pub(super) struct Survivors<'a> {
    terms: &'a Terms<'a>,
    query: &'a Query<'a>,
    x: Position,
    /// Whether the third product is in f32. That pays where few partners survive, as each is then added up again.
    pub is_narrow: bool,
    pub found: Vec<Survivor>,
    /// For each node, the number of the last row that was linked to it or has scored it.
    closed_in: ByPosition<u32>,
    row: u32,
    /// What partners must reach, by those that have been scored and by those that have been found.
    pub scored: Bar,
    bar: Bar,
    /// The numerator that it takes to reach `bar`.
    needed: MinOverlap,
    pending: Pending,
    exact: Option<TwoSteps<'a, u128>>,
}

impl<'a> Survivors<'a> {
    pub const NODE_BYTES: usize = TwoSteps::<u128>::NODE_BYTES + size_of::<u32>();

    pub fn new(terms: &'a Terms<'a>, query: &'a Query<'a>) -> Self {
        let (x, found, row, scored, bar, exact) = Default::default();
        let (closed_in, needed) = (ByPosition(vec![0; terms.layout.len()]), query.min_overlap(x, 0.0));
        Self {
            terms,
            query,
            x,
            is_narrow: false,
            found,
            closed_in,
            row,
            scored,
            bar,
            needed,
            pending: Pending::new(),
            exact,
        }
    }

    pub fn start_from(&mut self, x: Position) {
        (self.x, self.row) = (x, self.row + 1);
        let links = if self.query.candidates.with_links { &[] } else { self.terms.lists.of(x) };
        links.iter().chain([&x]).for_each(|&y| self.closed_in[y] = self.row);
        self.scored.reset(self.query.threshold(x), self.query.limit(1));
    }

    /// Starts a search for those that reach the bar of the scored ones.
    pub fn start_search(&mut self) {
        self.bar.clone_from(&self.scored);
        self.needed = self.query.min_overlap(self.x, self.bar.score / SAFETY);
    }

    /// The numerator that a partner of this degree needs.
    #[inline(always)]
    pub fn needed(&self, degree: u32) -> f64 {
        self.needed.of(self.query.tables.scorer.factor(degree))
    }

    /// The relative error of a sum that only filters. Each of a partner's terms is rounded to f32 and added, which
    /// is off by half a unit in the last place each time, and so is the bound that the sum is compared with.
    #[inline(always)]
    pub fn doubt(&self, degree: u32) -> f64 {
        if self.is_narrow { f64::from(degree + 2) * f64::from(f32::EPSILON) } else { 0.0 }
    }

    /// Whether the third product can be in f32: few partners are wanted, and no sum is so long as to blur.
    pub fn may_be_narrow(&self) -> bool {
        self.scored.count > 0 && self.terms.layout.top_degree() < 1 << 18
    }

    pub fn are_many(&self) -> bool {
        self.found.len() >= MANY
    }

    /// Keeps a partner if its sum and its slack reach the bar.
    #[inline(always)]
    pub fn consider(&mut self, cut: &Cut, y: Position, sum: f64) {
        let (query, x) = (self.query, self.x);
        let (ky, slack) = (query.degree(y), cut.slack(query.degree(y)));
        let (low, high) = (sum * (1.0 - self.doubt(ky)), sum * (1.0 + self.doubt(ky)) + slack);
        if high < self.needed(ky)
            || self.closed_in[y] == self.row
            || !query.is_wanted(x, y)
            || self.are_many()
        {
            return;
        }
        let unit = query.tables.scorer.estimate(1.0, query.degree(x), ky);
        self.found.push(Survivor {
            position: y,
            whole: (slack == 0.0 && !self.is_narrow).then_some(sum),
            most: high * unit * SAFETY,
        });
        if low * unit > self.bar.score {
            self.bar.raise(low * unit / SAFETY);
            self.needed = query.min_overlap(x, self.bar.score / SAFETY);
        }
    }

    /// Gives those that were found their whole sums, the most promising first, and scores the good ones.
    pub fn verify(&mut self, second: &SecondProduct) -> Result<()> {
        let (query, mut found) = (self.query, std::mem::take(&mut self.found));
        found.retain(|survivor| survivor.most >= self.bar.score);
        found.sort_unstable_by(|a, b| b.most.total_cmp(&a.most));
        let lists = self.terms.lists;
        let fetch = |survivor: &Survivor| lists.fetch(&lists.span(survivor.position), 2);
        found.iter().take(AHEAD).filter(|survivor| survivor.whole.is_none()).for_each(fetch);
        for (at, &Survivor { position: y, whole, most }) in found.iter().enumerate() {
            found.get(at + AHEAD).into_iter().for_each(fetch);
            if most < self.scored.score {
                break;
            }
            let numerator = whole.unwrap_or_else(|| second.gather(y));
            let score = query.tables.scorer.estimate(numerator, query.degree(self.x), query.degree(y));
            debug_assert!(score <= most);
            if score * SAFETY >= self.scored.score {
                self.scored.raise(score / SAFETY);
                self.score(y, numerator)?;
            }
            self.closed_in[y] = self.row;
        }
        found.clear();
        self.found = found;
        Ok(())
    }

    /// Scores a partner by its whole sum.
    #[inline(always)]
    pub fn score(&mut self, y: Position, numerator: f64) -> Result<()> {
        if self.closed_in[y] != self.row {
            self.pending.push(y, self.query.degree(y), numerator);
        }
        if self.pending.batch.is_full() { self.flush() } else { Ok(()) }
    }

    /// Each of the two sums has at most as many terms as its end has links, and each addition is off by
    /// half a unit in the last place. A sum that was gathered has shorter chains of them.
    pub fn flush(&mut self) -> Result<()> {
        let (x, kx) = (self.x, f64::from(self.query.degree(self.x)));
        let is_gathered = self.is_narrow;
        let error = |ky: u32| {
            let in_a_row = if is_gathered { 0.0 } else { f64::from(ky) };
            (kx + in_a_row + ROUNDINGS) * f64::EPSILON / 2.0 + lanes::sum_error(ky as usize)
        };
        self.pending.flush(self.query, x, error, |y| {
            let exact = self.exact.get_or_insert_with(|| TwoSteps::new(self.terms));
            exact.start_from(&[x]);
            exact.numerator(0, y)
        })
    }
}
