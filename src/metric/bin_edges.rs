//! The bin edges of a histogram are the distinct scores of the positives. There is a bin on each edge
//! and one between each two, so the counts tell every positive's exact rank.
//!
//! Billions of scores are placed among the edges, so that is done by a table of buckets, and from an
//! estimate of the score that needs no rounding.

use crate::engine::ROUGH;
use crate::index::{MARGIN, rounding_interval};
use crate::simd::prefetch;

/// Edge `i` is bin `2i`, and the gap above it is bin `2i + 1`.
pub(super) type Bin = usize;

const BUCKETS_AN_EDGE: usize = 8;
/// [`Gaps`] cuts each of those in half so many times.
const FINER: u32 = 2;
/// Buckets of so many bits are wider than the error of a rough estimate.
const NARROWEST: u32 = 26;
/// The tables of more edges than this outgrow the cache.
const CACHED_EDGES: usize = 1 << 14;
/// The share of a rounding interval, at each end, in which an estimate's error could matter.
const DOUBT: f64 = 0.01;

/// Estimates near an edge. Between the first two they surely round to it; past the third, surely not.
#[derive(Clone, Copy)]
struct Zone([f64; 3]);

pub(super) struct BinEdges {
    /// Ascending, and always from 0.
    scores: Vec<f64>,
    zones: Vec<Zone>,
    /// Under these an estimate is surely below the edge. Infinities follow.
    guards: Vec<f64>,
    /// For each stretch of f64 bits from `origin`, the guards at or under its start.
    buckets: Vec<u32>,
    origin: u64,
    shift: u32,
    /// The edge of each positive.
    pub of_positives: Vec<u32>,
}

/// The buckets that lie wholly between two edges. Most negatives fall in these, so one look places them.
pub(super) struct Gaps {
    /// By bucket. Bin 0, which is an edge, stands for those that are near one.
    bins: Vec<u32>,
    origin: u64,
    shift: u32,
}

impl Gaps {
    pub const POSITIVE_BYTES: usize = (BUCKETS_AN_EDGE << FINER) * size_of::<u32>();

    pub fn new(edges: &BinEdges) -> Self {
        // The first bucket and the last reach out without end, so each gets a neighbour to spare.
        let coarse = edges.shift.max(NARROWEST);
        let (shift, origin) = (coarse - FINER, edges.origin.saturating_sub(2 << coarse));
        let mut gaps = Self { bins: vec![0; (edges.buckets.len() + 4) << FINER], origin, shift };
        let mut start = 0;
        for (edge, &score) in edges.scores.iter().enumerate().skip(1) {
            let end = gaps.bucket(score * (1.0 - 2.0 * ROUGH));
            gaps.bins[start.min(end)..end].fill(2 * edge as u32 - 1);
            start = gaps.bucket(score * (1.0 + 2.0 * ROUGH)) + 1;
        }
        gaps.bins[start..].fill(edges.bin_count() as u32 - 1);
        gaps
    }

    #[inline(always)]
    fn bucket(&self, estimate: f64) -> usize {
        ((estimate.to_bits().saturating_sub(self.origin) >> self.shift) as usize).min(self.bins.len() - 1)
    }

    /// Counts the estimates that are in a gap. They are above 0. Writes the places of the others to `left`,
    /// and returns their number.
    #[inline]
    pub fn count(&self, estimates: &[f64], counts: &mut [u64], left: &mut [u16]) -> usize {
        let mut count = 0;
        for (at, &estimate) in (0..).zip(estimates) {
            let bin = self.bins[self.bucket(estimate)] as usize;
            counts[bin] += 1;
            left[count] = at;
            count += usize::from(bin == 0);
        }
        counts[0] -= count as u64;
        count
    }
}

/// An edge's guard and zone.
fn surroundings(score: f64) -> (f64, Zone) {
    match rounding_interval(score) {
        Some((low, high)) => {
            let doubt = DOUBT * (high - low);
            (low - doubt, Zone([low + doubt, high - doubt, high + doubt]))
        }
        None => (score * (1.0 - MARGIN), Zone([score, score, score * (1.0 + MARGIN)])),
    }
}

impl BinEdges {
    /// For each positive: its edge and that edge's score, guard, zone and buckets.
    pub const POSITIVE_BYTES: usize =
        2 * size_of::<f64>() + size_of::<Zone>() + (1 + BUCKETS_AN_EDGE) * size_of::<u32>();

    pub fn new(positives: &[f64]) -> Self {
        let mut sorted: Vec<(u64, u32)> = positives.iter().map(|score| score.to_bits()).zip(0..).collect();
        sorted.sort_unstable_by_key(|&(bits, _)| bits);
        let (mut scores, mut of_positives) = (vec![0.0], vec![0; positives.len()]);
        for (bits, positive) in sorted {
            if f64::from_bits(bits) > scores[scores.len() - 1] {
                scores.push(f64::from_bits(bits));
            }
            of_positives[positive as usize] = scores.len() as u32 - 1;
        }
        let (mut guards, zones): (Vec<f64>, Vec<Zone>) =
            scores.iter().map(|&score| surroundings(score)).unzip();
        for edge in (1..guards.len()).rev() {
            guards[edge - 1] = guards[edge - 1].min(guards[edge]);
        }
        let (origin, last) =
            (guards[1.min(guards.len() - 1)].to_bits().saturating_sub(1), guards[guards.len() - 1].to_bits());
        let shift = ((last - origin) / (BUCKETS_AN_EDGE * scores.len()) as u64)
            .checked_ilog2()
            .map_or(0, |bits| bits + 1);
        let mut buckets = vec![0; ((last - origin) >> shift) as usize + 2];
        for guard in &guards {
            buckets[guard.to_bits().saturating_sub(origin).div_ceil(1 << shift) as usize] += 1;
        }
        let mut total = 0;
        for bucket in &mut buckets {
            total += *bucket;
            *bucket = total;
        }
        guards.extend([f64::INFINITY; 3]);
        Self { scores, zones, guards, buckets, origin, shift, of_positives }
    }

    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    pub fn bin_count(&self) -> usize {
        2 * self.scores.len()
    }

    pub fn buckets(&self) -> &[u32] {
        &self.buckets
    }

    #[inline(always)]
    pub fn bucket_of(&self, estimate: f64) -> usize {
        ((estimate.to_bits().saturating_sub(self.origin) >> self.shift) as usize).min(self.buckets.len() - 1)
    }

    #[inline(always)]
    fn bucket(&self, estimate: f64) -> &u32 {
        &self.buckets[self.bucket_of(estimate)]
    }

    /// Starts the cache misses of placing some estimates and counting them, so that they all overlap.
    #[inline(always)]
    pub fn fetch(&self, estimates: &[f64], counts: &[u64]) {
        if self.scores.len() > CACHED_EDGES {
            estimates.iter().for_each(|&estimate| prefetch(self.bucket(estimate)));
            for start in estimates.iter().map(|&estimate| *self.bucket(estimate) as usize) {
                prefetch(self.guards.as_ptr().wrapping_add(start + 1));
                prefetch(self.zones.as_ptr().wrapping_add(start).wrapping_sub(1));
                prefetch(counts.as_ptr().wrapping_add(2 * start));
            }
        }
    }

    /// The bin of a score, from an estimate that is a few units in the last place off at most.
    /// Hardly ever is the rounded score itself needed.
    #[inline(always)]
    pub fn bin(&self, estimate: f64, score: impl FnOnce() -> f64) -> Bin {
        let start = *self.bucket(estimate) as usize;
        let next = &self.guards[start..start + 3];
        let mut edge = start - 1 + usize::from(next[0] <= estimate) + usize::from(next[1] <= estimate);
        if next[2] <= estimate {
            edge = self.search_from(edge, estimate);
        }
        let Zone([low, high, outer]) = self.zones[edge];
        // Ties and gaps come in no order, so they are told apart without a branch.
        let passed =
            usize::from(estimate >= low) + usize::from(estimate > high) + usize::from(estimate > outer);
        if passed % 2 == 1 { 2 * edge + passed / 2 } else { self.settle(edge, score()) }
    }

    /// The last edge whose guard an estimate has passed, where scores crowd into one bucket.
    #[inline(never)]
    fn search_from(&self, edge: usize, estimate: f64) -> usize {
        let beyond = |&stride: &usize| self.guards.get(edge + stride).is_none_or(|&guard| guard > estimate);
        let stride = (2..).map(|power| 1 << power).find(beyond).unwrap_or(self.guards.len());
        edge + self.guards[edge..self.guards.len().min(edge + stride)]
            .partition_point(|&guard| guard <= estimate)
            - 1
    }

    #[cold]
    fn settle(&self, highest: usize, score: f64) -> Bin {
        let edge = self.scores[..=highest].partition_point(|&edge| edge <= score) - 1;
        2 * edge + usize::from(self.scores[edge] < score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round(value: f64) -> f64 {
        format!("{value:.11e}").parse().unwrap()
    }

    #[test]
    fn estimates_land_where_their_rounded_scores_do() {
        let edges =
            [1e-200, 0.3, 0.999999999999, 1.0, 1.00000000001, 1.00000000003, 99999999999.0, 1e11, 3e15];
        let bins = BinEdges::new(&edges);
        for (edge, step) in edges.into_iter().flat_map(|edge| (-3000..3000).map(move |step| (edge, step))) {
            let raw = edge * (1.0 + f64::from(step) * 1e-14);
            let expected = 1 + edges
                .iter()
                .map(|&edge| usize::from(edge < round(raw)) + usize::from(edge <= round(raw)))
                .sum::<usize>();
            for estimate in [raw * (1.0 - 2e-15), raw * (1.0 + 2e-15)] {
                assert_eq!(bins.bin(estimate, || round(raw)), expected, "{raw:e}");
            }
        }
        assert_eq!(bins.bin(0.0, || 0.0), 0);
    }

    #[test]
    fn gaps_take_only_estimates_whose_bin_is_sure() {
        let many: Vec<f64> = (1..200).map(|at| round(1.0 / f64::from(at))).collect();
        for edges in [&[0.0][..], &[0.5], &[1.0, 1.00000000001], &[1e-200, 3e15], &many] {
            let (bins, mut taken) = (BinEdges::new(edges), 0);
            let (gaps, scores) =
                (Gaps::new(&bins), edges.iter().chain(&[1e-300, 1e300]).filter(|&&edge| edge > 0.0));
            for score in scores
                .flat_map(|edge| [0.3, 0.99, 1.0 - 1e-10, 1.0, 1.0 + 1e-10, 1.01].map(|by| round(edge * by)))
            {
                for estimate in [score * (1.0 - ROUGH), score, score * (1.0 + ROUGH)] {
                    let mut counts = vec![0; bins.bin_count()];
                    let here = 1 - gaps.count(&[estimate], &mut counts, &mut [0]) as u64;
                    assert_eq!(
                        (counts[bins.bin(score, || score)], counts.iter().sum()),
                        (here, here),
                        "{score:e}"
                    );
                    taken += here;
                }
            }
            assert!(taken > 0);
        }
    }
}
