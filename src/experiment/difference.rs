//! The paired difference between two predictors that saw the same splits.

use std::f64::consts::FRAC_PI_2;

use super::Estimate;

const CONFIDENCE: f64 = 0.95;

/// How far one predictor is ahead of another, run by run. Its interval tells the noise of splitting one
/// network, and not how the lead would vary between networks.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The mean over the runs.
    pub mean: f64,
    /// The ends of its 95% interval, by Student's t. A single run gives none.
    pub interval: Option<(f64, f64)>,
}

impl Difference {
    pub(super) fn of(differences: Vec<f64>) -> Option<Self> {
        let Estimate { mean, sem, values } = Estimate::of(differences)?;
        let reach = (values.len() > 1).then(|| sem * critical_t(values.len() - 1));
        Some(Self { mean, interval: reach.map(|reach| (mean - reach, mean + reach)) })
    }
}

/// The chance that Student's |t| is under √freedom · tan(angle). For whole degrees of freedom that is a
/// finite series in the angle's cosine.
fn chance_within(angle: f64, freedom: usize) -> f64 {
    let (sine, cosine) = libm::sincos(angle);
    let is_odd = freedom % 2 == 1;
    let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
    for power in (freedom % 2..freedom).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}

fn critical_t(freedom: usize) -> f64 {
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..64 {
        let middle = f64::midpoint(low, high);
        if chance_within(middle, freedom) < CONFIDENCE { low = middle } else { high = middle }
    }
    (freedom as f64).sqrt() * libm::tan(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_are_those_of_scipy() {
        for (freedom, expected) in [
            (1, 12.70620473617),
            (2, 4.30265272975),
            (3, 3.18244630528),
            (4, 2.77644510520),
            (9, 2.26215716280),
            (99, 1.98421695159),
            (10000, 1.96020123989),
        ] {
            assert!((critical_t(freedom) / expected - 1.0).abs() < 1e-9, "{freedom}");
        }
    }
}
