//! The distinct scores of the positives, and a fast way to place any other score among them.

use crate::index::MARGIN;

/// Rung `i` is bin `2i`, and the gap above it is bin `2i + 1`.
pub(super) type Bin = usize;

const BUCKETS_A_RUNG: usize = 8;

pub(super) struct Ladder {
    /// Ascending, and always from 0.
    scores: Vec<f64>,
    /// Just under each score, and then infinity.
    guards: Vec<f64>,
    /// For each stretch of f64 bits from `origin`, the guards at or under its start.
    buckets: Vec<u32>,
    origin: u64,
    shift: u32,
    /// The rung of each positive.
    pub rungs: Vec<u32>,
}

impl Ladder {
    pub fn new(positives: &[f64]) -> Self {
        let mut sorted: Vec<(u64, u32)> = positives.iter().map(|score| score.to_bits()).zip(0..).collect();
        sorted.sort_unstable_by_key(|&(bits, _)| bits);
        let (mut scores, mut rungs) = (vec![0.0], vec![0; positives.len()]);
        for (bits, positive) in sorted {
            if f64::from_bits(bits) > scores[scores.len() - 1] {
                scores.push(f64::from_bits(bits));
            }
            rungs[positive as usize] = scores.len() as u32 - 1;
        }
        let guards: Vec<f64> =
            scores.iter().map(|score| score * (1.0 - MARGIN)).chain([f64::INFINITY]).collect();
        let (origin, last) =
            (guards[1.min(scores.len() - 1)].to_bits().saturating_sub(1), guards[scores.len() - 1].to_bits());
        let shift = ((last - origin) / (BUCKETS_A_RUNG * scores.len()) as u64)
            .checked_ilog2()
            .map_or(0, |bits| bits + 1);
        let mut buckets = vec![0; ((last - origin) >> shift) as usize + 2];
        for guard in &guards[..scores.len()] {
            buckets[guard.to_bits().saturating_sub(origin).div_ceil(1 << shift) as usize] += 1;
        }
        let mut total = 0;
        for bucket in &mut buckets {
            total += *bucket;
            *bucket = total;
        }
        Self { scores, guards, buckets, origin, shift, rungs }
    }

    pub fn bins(&self) -> usize {
        2 * self.scores.len()
    }

    /// The bin of a score, from a close estimate. Only beside a rung is the rounded score needed.
    #[inline]
    pub fn bin(&self, estimate: f64, score: impl FnOnce() -> f64) -> Bin {
        let bucket = (estimate.to_bits().saturating_sub(self.origin) >> self.shift) as usize;
        let mut above = self.buckets[bucket.min(self.buckets.len() - 1)] as usize;
        above += usize::from(self.guards[above] <= estimate);
        while self.guards[above] <= estimate {
            // Scores can crowd into one bucket, so the search goes on in strides.
            let ahead = &self.guards[above..self.guards.len().min(above + 64)];
            above += if ahead[1] > estimate { 1 } else { ahead.partition_point(|&guard| guard <= estimate) };
        }
        let mut rung = above - 1;
        if estimate > self.scores[rung] * (1.0 + MARGIN) {
            return 2 * rung + 1;
        }
        let score = score();
        while self.scores[rung] > score {
            rung -= 1;
        }
        2 * rung + usize::from(self.scores[rung] < score)
    }
}
