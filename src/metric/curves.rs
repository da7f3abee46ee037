//! The ROC and precision-recall curves, thinned to a size that a table and a figure can hold.

/// Points are dropped from stretches of a curve whose rates change by at most this in all. Such a
/// stretch is within STEP²/8 of its chord in area, so the whole ROC curve is within STEP/4 of the AUC.
const STEP: f64 = 0.002;

/// The curves of one predictor in one run, each of at most about 2,000 points.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curves {
    /// The false and the true positive rate, from (0, 0) to (1, 1). A straight line crosses each tie, and
    /// the area under the lines is within 0.001 of `auc`.
    pub roc: Vec<(f64, f64)>,
    /// The recall and the precision, from a recall of 0 to 1. A precision holds from the recall before it.
    pub precision_recall: Vec<(f64, f64)>,
    /// That run's exact AUC.
    pub auc: f64,
    /// That run's exact average precision.
    pub ap: f64,
}

/// Drops the points whose neighbours are close enough by `progress`, which never falls along the curve.
pub(super) fn thinned(
    points: impl Iterator<Item = (f64, f64)>,
    progress: impl Fn((f64, f64)) -> f64,
) -> Vec<(f64, f64)> {
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for point in points {
        match kept[..] {
            [.., last] if last == point => continue,
            [.., before, _] if progress(point) - progress(before) <= STEP => _ = kept.pop(),
            _ => {}
        }
        kept.push(point);
    }
    kept
}
