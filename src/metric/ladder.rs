//! The distinct scores of the positives, and a fast way to place any other score among them.

use crate::index::{MARGIN, rounding_interval};

/// Rung `i` is bin `2i`, and the gap above it is bin `2i + 1`.
pub(super) type Bin = usize;

const BUCKETS_A_RUNG: usize = 8;
/// The share of a rounding interval, at each end, in which an estimate's error could matter.
const DOUBT: f64 = 0.01;

/// Estimates near a rung. Between the first two they surely round to it; past the third, surely not.
#[derive(Clone, Copy)]
struct Zone([f64; 3]);

pub(super) struct Ladder {
    /// Ascending, and always from 0.
    scores: Vec<f64>,
    zones: Vec<Zone>,
    /// Under these an estimate is surely below the rung. Infinities follow.
    guards: Vec<f64>,
    /// For each stretch of f64 bits from `origin`, the guards at or under its start.
    buckets: Vec<u32>,
    origin: u64,
    shift: u32,
    /// The rung of each positive.
    pub rungs: Vec<u32>,
}

/// A rung's guard and zone.
fn surroundings(score: f64) -> (f64, Zone) {
    match rounding_interval(score) {
        Some((low, high)) => {
            let doubt = DOUBT * (high - low);
            (low - doubt, Zone([low + doubt, high - doubt, high + doubt]))
        }
        None => (score * (1.0 - MARGIN), Zone([score, score, score * (1.0 + MARGIN)])),
    }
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
        let (mut guards, zones): (Vec<f64>, Vec<Zone>) =
            scores.iter().map(|&score| surroundings(score)).unzip();
        for rung in (1..guards.len()).rev() {
            guards[rung - 1] = guards[rung - 1].min(guards[rung]);
        }
        let (origin, last) =
            (guards[1.min(guards.len() - 1)].to_bits().saturating_sub(1), guards[guards.len() - 1].to_bits());
        let shift = ((last - origin) / (BUCKETS_A_RUNG * scores.len()) as u64)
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
        Self { scores, zones, guards, buckets, origin, shift, rungs }
    }

    pub fn bins(&self) -> usize {
        2 * self.scores.len()
    }

    /// The bin of a score, from an estimate that is a few units in the last place off at most.
    /// Hardly ever is the rounded score itself needed.
    #[inline(always)]
    pub fn bin(&self, estimate: f64, score: impl FnOnce() -> f64) -> Bin {
        let bucket = (estimate.to_bits().saturating_sub(self.origin) >> self.shift) as usize;
        let start = self.buckets[bucket.min(self.buckets.len() - 1)] as usize;
        let next = &self.guards[start..start + 3];
        let mut rung = start - 1 + usize::from(next[0] <= estimate) + usize::from(next[1] <= estimate);
        if next[2] <= estimate {
            rung = self.search_from(rung, estimate);
        }
        let Zone([low, high, outer]) = self.zones[rung];
        // Ties and gaps come in no order, so they are told apart without a branch.
        let passed =
            usize::from(estimate >= low) + usize::from(estimate > high) + usize::from(estimate > outer);
        if passed % 2 == 1 { 2 * rung + passed / 2 } else { self.settle(rung, score()) }
    }

    /// The last rung whose guard an estimate has passed, where scores crowd into one bucket.
    #[inline(never)]
    fn search_from(&self, rung: usize, estimate: f64) -> usize {
        let beyond = |&stride: &usize| self.guards.get(rung + stride).is_none_or(|&guard| guard > estimate);
        let stride = (2..).map(|power| 1 << power).find(beyond).unwrap_or(self.guards.len());
        rung + self.guards[rung..self.guards.len().min(rung + stride)]
            .partition_point(|&guard| guard <= estimate)
            - 1
    }

    #[cold]
    fn settle(&self, highest: usize, score: f64) -> Bin {
        let rung = self.scores[..=highest].partition_point(|&rung| rung <= score) - 1;
        2 * rung + usize::from(self.scores[rung] < score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::round;

    #[test]
    fn estimates_land_where_their_rounded_scores_do() {
        let rungs =
            [1e-200, 0.3, 0.999999999999, 1.0, 1.00000000001, 1.00000000003, 99999999999.0, 1e11, 3e15];
        let ladder = Ladder::new(&rungs);
        for (rung, step) in rungs.into_iter().flat_map(|rung| (-3000..3000).map(move |step| (rung, step))) {
            let raw = rung * (1.0 + f64::from(step) * 1e-14);
            let expected = 1 + rungs
                .iter()
                .map(|&rung| usize::from(rung < round(raw)) + usize::from(rung <= round(raw)))
                .sum::<usize>();
            for estimate in [raw * (1.0 - 2e-15), raw * (1.0 + 2e-15)] {
                assert_eq!(ladder.bin(estimate, || round(raw)), expected, "{raw:e}");
            }
        }
        assert_eq!(ladder.bin(0.0, || 0.0), 0);
    }
}
