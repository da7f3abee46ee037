//! The sum of NDCG's discounts over a tie, which can span billions of ranks.

use std::f64::consts::LN_2;
use std::ops::Range;

/// From this rank on, the closed form is good to about 1e-13.
const SMOOTH_FROM: u64 = 1024;

/// Three-point Gauss–Legendre nodes on [−1, 1], and their weights.
const GAUSS: [(f64, f64); 3] =
    [(-0.774_596_669_241_483_4, 5.0 / 9.0), (0.0, 8.0 / 9.0), (0.774_596_669_241_483_4, 5.0 / 9.0)];

fn discount(rank: f64) -> f64 {
    LN_2 / libm::log(rank + 2.0)
}

/// Σ 1 / log2(rank + 2), with ranks counted from 0.
pub(super) fn discounts(ranks: Range<u64>) -> f64 {
    let smooth = ranks.start.saturating_add(8).max(SMOOTH_FROM).min(ranks.end);
    let mut sum: f64 = (ranks.start..smooth).map(|rank| discount(rank as f64)).sum();
    // Euler–Maclaurin for midpoints: the integral, less a twenty-fourth of the change in slope.
    let slope = |rank: f64| -discount(rank).powi(2) / (LN_2 * (rank + 2.0));
    let (mut from, to) = (smooth as f64 - 0.5, ranks.end as f64 - 0.5);
    sum -= (slope(to) - slope(from)) / 24.0;
    while from < to {
        let next = to.min(1.05 * from);
        let half = (next - from) / 2.0;
        sum += half
            * GAUSS.iter().map(|(node, weight)| weight * discount(from + half * (1.0 + node))).sum::<f64>();
        from = next;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_form_agrees_with_the_sum() {
        for ranks in [0..1, 0..1030, 3..2_000_000, 5000..5009, 10_000_000_000..10_000_300_000] {
            let sum: f64 = ranks.clone().map(|rank| 1.0 / (rank as f64 + 2.0).log2()).sum();
            assert!((discounts(ranks.clone()) / sum - 1.0).abs() < 1e-11, "{ranks:?}");
        }
    }
}
