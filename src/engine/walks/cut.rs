//! Which of a row's terms can be left out for which partners, as in MaxScore (Turtle and Flood 1995).
//!
//! A partner's numerator is the sum of a *term* for each of its neighbours. One of degree k gets at most the k
//! largest of the terms that are left out, which is its *slack*. So the lower its degree, the more of the
//! light terms it can do without. Lists are in descending order of degree, so each term goes to a prefix of its
//! node's list, and most of the lightest go nowhere.

use std::ops::Range;

use super::second::SecondProduct;
use super::terms::{DegreeRange, RANGES, SAFETY, Terms, range_of};
use crate::engine::layout::{Position, Positions};

/// Terms are sorted by the leading bits of their value, into four buckets for each halving.
const BUCKETS: usize = 64;
const IGNORED_BITS: u32 = 50;
/// The share of the numerator that a partner needs, which its slack may be. The more that is, the fewer
/// terms are added, and the more partners have to be looked at one by one.
const SLACK_SHARE: f64 = 0.55;
/// The same for the walks through a shared hub.
const HUB_SHARE: f64 = 0.15;

/// The leading bits of a term.
#[inline(always)]
pub(super) fn weight_of(term: f64) -> u16 {
    (term.to_bits() >> IGNORED_BITS) as u16
}

/// How many terms there are of each size.
pub(super) struct Buckets {
    heaviest: u16,
    /// The terms before each bucket, and a bound from above on their sum.
    starts: [usize; BUCKETS + 1],
    masses: [f64; BUCKETS + 1],
}

impl Buckets {
    pub fn new(weights: &[u16]) -> Self {
        let heaviest = weights.iter().copied().max().unwrap_or(0).max(BUCKETS as u16);
        let mut buckets = Self { heaviest, starts: [0; BUCKETS + 1], masses: [0.0; BUCKETS + 1] };
        // Equal weights come in runs, whose additions would wait for each other in a single table.
        let mut counts = [[0u32; BUCKETS]; 4];
        weights.iter().enumerate().for_each(|(at, &weight)| counts[at % 4][buckets.of(weight)] += 1);
        for bucket in 0..BUCKETS {
            let count: u32 = counts.iter().map(|counts| counts[bucket]).sum();
            buckets.starts[bucket + 1] = buckets.starts[bucket] + count as usize;
            buckets.masses[bucket + 1] = buckets.masses[bucket] + f64::from(count) * buckets.ceiling(bucket);
        }
        buckets
    }

    #[inline(always)]
    fn of(&self, weight: u16) -> usize {
        usize::from(self.heaviest - weight).min(BUCKETS - 1)
    }

    /// No term in this bucket or a later one is as large.
    fn ceiling(&self, bucket: usize) -> f64 {
        f64::from_bits((u64::from(self.heaviest) + 1 - bucket as u64) << IGNORED_BITS)
    }

    /// A counting sort of the terms' nodes, the heaviest first.
    pub fn sort(&self, nodes: &[Position], weights: &[u16], sorted: &mut Vec<Position>) {
        let mut next = self.starts;
        sorted.resize(nodes.len(), Position(0));
        for (&node, &weight) in nodes.iter().zip(weights) {
            let place = &mut next[self.of(weight)];
            sorted[*place] = node;
            *place += 1;
        }
    }

    /// The number of terms in the buckets that reach above `most`, and a bound on the others.
    pub fn above(&self, most: f64) -> (usize, f64) {
        let first = (0..BUCKETS).find(|&bucket| self.ceiling(bucket) <= most);
        first.map_or((self.starts[BUCKETS], 0.0), |bucket| (self.starts[bucket], self.ceiling(bucket)))
    }

    /// The most that the terms from a bucket on can add for a partner of at most this degree.
    fn slack(&self, bucket: usize, degree: u32) -> Slack {
        let end = (self.starts[bucket] + degree as usize).min(self.starts[BUCKETS]);
        let last = self.starts.partition_point(|&start| start <= end) - 1;
        let total =
            self.masses[last] - self.masses[bucket] + (end - self.starts[last]) as f64 * self.ceiling(last);
        // The difference of two sums loses digits in proportion to the larger.
        let total = if end == self.starts[bucket] { 0.0 } else { total + self.masses[last] * (SAFETY - 1.0) };
        Slack { a_link: self.ceiling(bucket), total, beyond: 0.0 }
    }
}

/// A bound on what was left out of the sums of one range of degrees.
#[derive(Clone, Copy, Default)]
struct Slack {
    /// Of the terms: for each link, and in all.
    a_link: f64,
    total: f64,
    /// For each link, of the walks that no term holds.
    beyond: f64,
}

/// The walks through some of a row's neighbours, which its terms lack. One of the two bounds on them is in use.
#[derive(Clone, Copy, Default)]
pub(super) struct Skipped {
    pub neighbours: usize,
    /// The sum of those neighbours' steps, which a partner's [`Around::long`](super::terms::Around) multiplies.
    pub steps: f64,
    /// What they add for any partner.
    pub most: f64,
}

pub(super) struct Cut {
    /// Stretches of the sorted terms, each with the end of the partners that it goes to. The ends descend.
    pub stretches: Vec<(Range<usize>, Position)>,
    /// How many partners get their part from a shared hub.
    from_hub: usize,
    slacks: [Slack; RANGES],
    /// What every partner has on top of its range's slack.
    common_slack: f64,
}

impl Cut {
    pub fn new() -> Self {
        Self { stretches: Vec::new(), from_hub: 0, slacks: [Slack::default(); RANGES], common_slack: 0.0 }
    }

    /// The first so many terms go to all partners, and so many get their part `from_hub`. Nothing counts as left out.
    pub fn take_first(&mut self, count: usize, from_hub: usize, partners: Positions) {
        self.stretches.clear();
        self.stretches.push((0..count, partners.end));
        (self.from_hub, self.slacks, self.common_slack) = (from_hub, [Slack::default(); RANGES], 0.0);
    }

    /// The partners that get their part from a shared hub, each with the way to find it.
    #[inline(always)]
    pub fn hub_parts<'a>(
        &self,
        second: &'a SecondProduct,
        partners: Positions,
    ) -> impl Iterator<Item = (Position, impl Fn() -> f64)> + 'a {
        let count = self.from_hub;
        let parts = second
            .hub()
            .into_iter()
            .flat_map(move |hub| hub.first(count).iter().map(move |&y| (y, move || hub.part(y))));
        parts.filter(move |(y, _)| partners.range().contains(&y.index()))
    }

    /// Leaves out what it can, given the numerator that is `needed` at each degree. What was
    /// `skipped` must be well short of lifting a partner high enough.
    pub fn plan(
        &mut self,
        (terms, second): (&Terms, &SecondProduct),
        partners: Positions,
        mut skipped: Skipped,
        needed: impl Fn(u32) -> f64,
    ) {
        let buckets = &second.buckets;
        if let Some(hub) = second.hub() {
            (self.from_hub, skipped.most) =
                hub.above(HUB_SHARE * needed(terms.layout.degrees[partners.start]));
        }
        let ranges = || {
            let ranges = terms.ranges.iter().skip_while(|range| range.positions.end <= partners.start);
            ranges.take_while(|range| range.positions.start < partners.end)
        };
        let (mut ends, mut kept) = ([Position(0); BUCKETS], 1);
        for range in ranges() {
            let beyond = skipped.steps * range.long_a_link;
            let room = range
                .degrees
                .map(|degree| needed(degree) / SAFETY - beyond * f64::from(degree) - skipped.most);
            debug_assert!(skipped.steps + skipped.most == 0.0 || room[0].min(room[1]) > 0.0);
            // Within a range the room is a line, and a slack the lower of two.
            let is_within = |bucket: usize, share: f64| {
                let slack = buckets.slack(bucket, range.degrees[0]);
                let by_links = |at: usize| slack.a_link * f64::from(range.degrees[at]) < share * room[at];
                slack.total < share * room[0].min(room[1]) || (by_links(0) && by_links(1))
            };
            if !is_within(0, 1.0) {
                // The next range mostly keeps about as many buckets.
                while kept > 1 && is_within(kept - 1, SLACK_SHARE) {
                    kept -= 1;
                }
                while kept < BUCKETS && !is_within(kept, SLACK_SHARE) {
                    kept += 1;
                }
                ends[kept - 1] = range.positions.end.min(partners.end);
            }
        }
        (1..BUCKETS).rev().for_each(|bucket| ends[bucket - 1] = ends[bucket - 1].max(ends[bucket]));
        for range in ranges() {
            let kept = ends.partition_point(|&end| end >= range.positions.end.min(partners.end));
            self.slacks[range_of(range.degrees[0])] =
                Slack { beyond: skipped.steps * range.long_a_link, ..buckets.slack(kept, range.degrees[0]) };
        }
        self.common_slack = skipped.most;
        self.stretches.clear();
        let mut first = 0;
        for alike in ends.chunk_by(|a, b| a == b).take_while(|alike| alike[0] > partners.start) {
            self.stretches.push((buckets.starts[first]..buckets.starts[first + alike.len()], alike[0]));
            first += alike.len();
        }
    }

    /// The most that was left out of the sum of a partner of this degree.
    #[inline(always)]
    pub fn slack(&self, degree: u32) -> f64 {
        let (Slack { a_link, total, beyond }, degree) = (self.slacks[range_of(degree)], f64::from(degree));
        (a_link * degree).min(total) + beyond * degree + self.common_slack
    }

    /// The least sum with which a partner in some range can have the numerator that is `needed`.
    #[inline(always)]
    pub fn least_sum(&self, range: &DegreeRange, needed: impl Fn(u32) -> f64) -> f64 {
        let Slack { a_link, total, beyond } = self.slacks[range_of(range.degrees[0])];
        let at_ends = |each: f64| {
            let [high, low] = range.degrees.map(|degree| needed(degree) - each * f64::from(degree));
            high.min(low)
        };
        at_ends(a_link + beyond).max(at_ends(beyond) - total) - self.common_slack
    }
}
