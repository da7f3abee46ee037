//! How often an unlinked pair is drawn as an example.
//!
//! Nearly all unlinked pairs are far apart and teach nothing. So a pair is drawn at a rate that rises
//! with its *closeness*, the sum over its walks of two and three steps. Adding the rate's logarithm to the
//! trees' log-odds then undoes the sampling (Fithian and Hastie 2014), and gives them a sound start.

use super::attributes::Likeness;
use super::logarithm::{FRACTION_BITS, log, of_power};
use super::trees::LogOdds;
use super::walks::View;
use crate::graph::{Graph, Link};

/// The unlinked pairs that are drawn for each hidden link: evenly, and about as many by closeness.
const EVEN: f64 = 4.0;
const CLOSE: f64 = 4.0;
/// A class of degrees leans on the overall share as much as so many links would make it.
const PRIOR: f64 = 20.0;

/// Rates have 32 bits after the point.
pub(super) const CERTAIN: u64 = 1 << 32;
pub(super) const DEGREE_CLASSES: usize = 64;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Rates {
    /// That of any pair, which is above 0.
    pub even: u64,
    /// What a closeness of 1 adds, by the logarithm of the pair's degrees. It follows the share of such links
    /// that is hidden, so that a cold probe is set against cold pairs.
    pub by_degrees: [u64; DEGREE_CLASSES],
    /// Whether only links of new nodes are missing, so that closeness counts only where an end has no link.
    pub for_new_nodes: bool,
}

fn degree_class(kx: u32, ky: u32) -> usize {
    (u64::from(kx) * u64::from(ky)).max(1).ilog2() as usize
}

impl Rates {
    /// The `whole` network holds the links that the rounds hide.
    pub fn new(whole: &Graph, rounds: &[Vec<Link>]) -> Self {
        let class = |(x, y): Link| degree_class(whole.degree(x), whole.degree(y));
        let (mut links, mut hidden) = ([0.0; DEGREE_CLASSES], [0.0; DEGREE_CLASSES]);
        whole.links().for_each(|link| links[class(link)] += 1.0);
        rounds.iter().flatten().for_each(|&link| hidden[class(link)] += 1.0 / rounds.len() as f64);
        let count: f64 = hidden.iter().sum();
        let share = count / whole.link_count() as f64;
        let own = |at: usize| ((hidden[at] + PRIOR * share) / (links[at] + PRIOR)).max(share / 20.0);
        let unlinked = (whole.pair_count() - whole.link_count() as u64).max(1);
        let fixed = |rate: f64| ((rate * CERTAIN as f64) as u64).max(1);
        Self {
            even: fixed(EVEN * count / unlinked as f64),
            by_degrees: std::array::from_fn(|at| fixed(CLOSE * own(at))),
            for_new_nodes: false,
        }
    }

    /// The same where the rounds hide all links of a `share` of the nodes. Those are close to others only in the
    /// mixed network, and have just a part of all pairs, so both rates are higher.
    pub fn of_new_nodes(
        whole: &Graph,
        rounds: &[Vec<Link>],
        share: f64,
        likeness: Option<&Likeness>,
    ) -> Self {
        let count = rounds.iter().map(Vec::len).sum::<usize>() as f64 / rounds.len() as f64;
        let linked = whole.nodes().filter(|&node| whole.degree(node) > 0).count() as f64;
        let closeness =
            likeness.map_or(1.0, |own| own.own_strength * f64::from(own.share.0) / f64::from(1 << 24));
        let close = 2.0 * CLOSE * count / (share * linked * closeness);
        Self {
            even: Self::new(whole, rounds).even.saturating_mul(2).min(CERTAIN),
            by_degrees: [(close.min(1e6) * CERTAIN as f64) as u64; _],
            for_new_nodes: true,
        }
    }

    /// The part of a pair's rate that comes from its closeness, which is in the source's fixed point.
    #[inline(always)]
    pub fn by_closeness(&self, view: View, (x, y): Link, closeness: u64) -> u64 {
        // The degrees are those that the pair would have with its link.
        let (kx, ky) = (view.graph.degree(x), view.graph.degree(y));
        let each = if self.for_new_nodes && kx.min(ky) > 0 {
            0
        } else {
            self.by_degrees[degree_class(kx + 1, ky + 1)]
        };
        let closeness = closeness >> (view.fraction_bits(x) - 24);
        ((u128::from(each) * u128::from(closeness)) >> 24).min(CERTAIN.into()) as u64
    }

    #[inline(always)]
    pub fn of(&self, view: View, pair: Link, closeness: u64) -> u64 {
        self.even.saturating_add(self.by_closeness(view, pair, closeness))
    }
}

/// The natural logarithm of a rate.
#[inline(always)]
pub(super) fn log_odds_of(rate: u64) -> LogOdds {
    const LN_2: i64 = 45426;
    ((i64::from(log(rate) - of_power(32)) * LN_2) >> FRACTION_BITS) as LogOdds
}
