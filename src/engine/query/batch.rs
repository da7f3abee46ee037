//! Scores a row's partners a few hundred at a time, for the jobs in which most pairs are wanted.
//!
//! Scaling and rounding then run as vector code, at a few cycles a pair. The numerators may be
//! estimates: a pair whose rounding depends on their error goes back to the engine to be settled.

use super::{Consumer, Hit, Query, ROUGH};
use crate::engine::layout::Position;
use crate::error::Result;

/// A batch is full at this many partners, and has room for as many again.
const FULL: usize = 256;

pub(in crate::engine) struct Batch {
    len: usize,
    partners: [Position; 2 * FULL],
    numerators: [f64; 2 * FULL],
    scores: [f64; 2 * FULL],
    /// The places of those whose estimates the consumer did not take.
    left: [u16; 2 * FULL],
    hits: Vec<Hit>,
}

impl Batch {
    pub fn new() -> Box<Self> {
        let (partners, zeros) = ([Position(0); 2 * FULL], [0.0; 2 * FULL]);
        Box::new(Self {
            len: 0,
            partners,
            numerators: zeros,
            scores: zeros,
            left: [0; 2 * FULL],
            hits: Vec::new(),
        })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len >= FULL
    }

    /// The first partner and its numerator.
    pub fn first(&self) -> Option<(Position, f64)> {
        (self.len > 0).then(|| (self.partners[0], self.numerators[0]))
    }

    /// Adds partners with their numerators, which are above 0. They must not be more than fill a batch.
    #[inline(always)]
    pub fn extend(&mut self, partners: impl IntoIterator<Item = (Position, f64)>) {
        self.extend_where(partners.into_iter().map(|(y, numerator)| (y, numerator, true)));
    }

    /// The same for those that are marked, without a branch on each.
    #[inline(always)]
    pub fn extend_where(&mut self, partners: impl Iterator<Item = (Position, f64, bool)>) {
        let mut len = self.len;
        for (y, numerator, is_marked) in partners {
            (self.partners[len % (2 * FULL)], self.numerators[len % (2 * FULL)]) = (y, numerator);
            len += usize::from(is_marked);
        }
        self.len = len;
    }

    /// Hands the partners of row `x` to the consumer. Their numerators have the relative `error`, and
    /// `settle` gives the score of one that is in doubt.
    #[inline]
    pub fn flush(
        &mut self,
        query: &Query,
        x: Position,
        error: f64,
        mut settle: impl FnMut(Position, f64) -> f64,
    ) -> Result<()> {
        let mut len = std::mem::take(&mut self.len);
        let (degrees, nodes) = (&query.layout.degrees.0[..], &query.layout.nodes.0[..]);
        let (degrees, scorer) =
            (self.partners[..len].iter().map(|y| degrees[y.index()]), &query.tables.scorer);
        scorer.estimate_all(&self.numerators[..len], query.degree(x), degrees, &mut self.scores[..len]);
        if let Consumer::Top(sink) = query.consumer
            && query.is_exact()
            && error < ROUGH / 2.0
            && let Some(left) = sink.take_estimates(&self.scores[..len], &mut self.left)
        {
            for (to, from) in self.left[..left].iter().map(|&from| usize::from(from)).enumerate() {
                (self.partners[to], self.numerators[to]) = (self.partners[from], self.numerators[from]);
                self.scores[to] = self.scores[from];
            }
            len = left;
        }
        let (partners, numerators, scores) =
            (&self.partners[..len], &self.numerators[..len], &mut self.scores[..len]);
        scorer.round_all(scores, error);
        if scores.iter().fold(false, |any, score| any | score.is_nan()) {
            let doubtful =
                scores.iter_mut().zip(partners.iter().zip(numerators)).filter(|(score, _)| score.is_nan());
            doubtful.for_each(|(score, (&y, &numerator))| *score = settle(y, numerator));
        }
        self.hits
            .extend(partners.iter().zip(&*scores).map(|(y, &score)| Hit { node: nodes[y.index()], score }));
        let threshold = query.threshold(x);
        if threshold > 0.0 {
            self.hits.retain(|hit| hit.score >= threshold);
        }
        query.offer(x, &mut self.hits)
    }
}
