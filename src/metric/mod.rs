//! How well a ranking finds the held-out links.
//!
//! The positives' scores are the bin edges of a histogram. Every other pair is only counted, on an edge
//! or between two, and each exact metric follows from those counts. No negative is stored or sorted.

mod bin_edges;
mod by_source;
mod curves;
mod discount;
mod evaluator;
mod first_places;
mod histogram;
mod outside;
mod overlaps;
mod pairs;
mod predictor;
mod rank_statistics;
mod sampled;
mod scope;
mod score_matrix;
#[cfg(test)]
mod tests;
mod waiting;

use std::fmt;
use std::str::FromStr;

pub use curves::Curves;
pub(crate) use evaluator::Evaluator;
pub(crate) use histogram::Wants;
pub(crate) use outside::{Graded, ScoreStore};
pub(crate) use predictor::Predictor;
pub(crate) use rank_statistics::RankStatistics;
pub(crate) use scope::Scope;
pub(crate) use score_matrix::ScoreMatrix;
pub use score_matrix::StoredMatrix;

use crate::error::{Error, Result, choose, excerpt, require};

/// More sampled comparisons than this would take far longer than the exact AUC.
const MAX_COMPARISONS: u64 = 1_000_000_000;

/// A measure of a ranking. Positives are the held-out links, and negatives the pairs that are no
/// link at all. Where a tie straddles a cut, a metric is the mean over the tie's orders.
///
/// It parses from, and prints as, its name: `"auc"`, `"precision@100"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Metric {
    /// The chance that a positive outscores a negative, with a tie as a half.
    #[default]
    Auc,
    /// The same, estimated from so many random comparisons.
    AucSampled(u64),
    /// AUC with each negative weighted by kx·ky.
    AucDegree,
    /// AUC with each positive against only the negatives of about its own kx·ky.
    AucMatched,
    /// The share of the top so many that are positives.
    Precision(u64),
    /// The share of the positives that are in the top so many.
    Recall(u64),
    /// The share of the positives that fewer than so many negatives match or beat.
    Hits(u64),
    /// Average precision.
    Ap,
    /// Normalised discounted cumulative gain.
    Ndcg,
    /// The mean popularity of the top so many.
    TopPopularity(u64),
    /// The popularity of the positives in the top so many, over that number.
    HitPopularity(u64),
    /// The mean popularity of the positives. It depends on no index.
    ProbePopularity,
    /// The mean reciprocal rank: each positive is ranked among the negatives that hold its source. In
    /// an undirected network each end is the source in turn.
    Mrr,
    /// The same with each positive ranked among all the negatives.
    PooledMrr,
    /// The share of a source's first so many pairs that are positives. It is the mean over the sources
    /// that have a positive, and in an undirected network each end is a source.
    NodePrecision(u64),
    /// The same for the share of a source's positives that are among its first so many pairs.
    NodeRecall(u64),
    /// The same for the NDCG of a source's first so many pairs.
    NodeNdcg(u64),
}

type MetricAt = fn(u64) -> Metric;

/// A name that ends in `@` takes a number.
const NAMES: [(&str, MetricAt); 17] = [
    ("auc", |_| Metric::Auc),
    ("auc-sampled@", Metric::AucSampled),
    ("auc-degree", |_| Metric::AucDegree),
    ("auc-matched", |_| Metric::AucMatched),
    ("precision@", Metric::Precision),
    ("recall@", Metric::Recall),
    ("hits@", Metric::Hits),
    ("ap", |_| Metric::Ap),
    ("ndcg", |_| Metric::Ndcg),
    ("mrr", |_| Metric::Mrr),
    ("pooled-mrr", |_| Metric::PooledMrr),
    ("node-precision@", Metric::NodePrecision),
    ("node-recall@", Metric::NodeRecall),
    ("node-ndcg@", Metric::NodeNdcg),
    ("top-popularity@", Metric::TopPopularity),
    ("hit-popularity@", Metric::HitPopularity),
    ("probe-popularity", |_| Metric::ProbePopularity),
];

impl Metric {
    fn number(self) -> Option<u64> {
        match self {
            Self::AucSampled(number)
            | Self::Precision(number)
            | Self::Recall(number)
            | Self::Hits(number)
            | Self::NodePrecision(number)
            | Self::NodeRecall(number)
            | Self::NodeNdcg(number)
            | Self::TopPopularity(number)
            | Self::HitPopularity(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn check(self) -> Result<()> {
        require!(self.number() != Some(0), "metric {self}: the number after @ must be at least 1");
        require!(
            !matches!(self, Self::AucSampled(draws) if draws > MAX_COMPARISONS),
            "metric {self}: at most {MAX_COMPARISONS} comparisons are drawn; auc is exact, and faster"
        );
        Ok(())
    }

    /// Whether it needs every negative counted in one ranking.
    pub(crate) fn is_exact(self) -> bool {
        !matches!(self, Self::AucSampled(_) | Self::ProbePopularity) && !self.is_by_source()
    }

    /// Whether each source has a ranking of its own.
    pub(crate) fn is_by_source(self) -> bool {
        matches!(self, Self::Mrr | Self::NodePrecision(_) | Self::NodeRecall(_) | Self::NodeNdcg(_))
    }

    /// Whether more is better. Popularities describe a ranking, and do not grade it.
    pub(crate) fn is_accuracy(self) -> bool {
        !matches!(self, Self::TopPopularity(_) | Self::HitPopularity(_) | Self::ProbePopularity)
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, number) = text.split_at(text.find('@').map_or(text.len(), |at| at + 1));
        let make = choose("metric", name, &NAMES, ", with a number after each @")?;
        if !name.ends_with('@') {
            return Ok(make(0));
        }
        let wrong = |_| Error::Invalid(format!("metric {}: a whole number must follow the @", excerpt(text)));
        let metric = make(number.trim().parse().map_err(wrong)?);
        metric.check().map(|()| metric)
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = NAMES
            .iter()
            .find(|(_, make)| make(self.number().unwrap_or(0)) == *self)
            .map_or("", |&(name, _)| name);
        write!(f, "{name}{}", self.number().map(|number| number.to_string()).unwrap_or_default())
    }
}
