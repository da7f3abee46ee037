//! The weights of a sum as small integers, which bit slices can add.

use crate::engine::query::Query;

/// The significant bits of a rounded weight. Fewer let more pairs through; more take more additions.
const WEIGHT_BITS: u32 = 6;

/// By position, the weights of a sum. They are empty for counts.
#[derive(Default)]
pub(super) struct RoundedWeights {
    pub exact: Vec<f64>,
    /// In units, and rounded up so that a total is never too low. They ascend with the position.
    pub rounded: Vec<u64>,
    /// The units in 1.
    pub unit: f64,
}

impl RoundedWeights {
    pub fn new(query: &Query) -> Self {
        let Some(&weight) = query.weights().first() else { return Self { unit: 1.0, ..Self::default() } };
        let unit = f64::from(1 << (WEIGHT_BITS - 1)) / weight.of(query.layout.top_degree().max(2));
        let mut weights = Self { unit, ..Self::default() };
        for class in &query.layout.classes[query.layout.classes_in(query.layout.middles())] {
            let (exact, end) = (weight.of(class.degree), class.positions.end.index());
            let units = (exact * unit).ceil() as u64;
            weights.exact.resize(end, exact);
            weights
                .rounded
                .resize(end, units.next_multiple_of(1 << (units.ilog2() + 1).saturating_sub(WEIGHT_BITS)));
        }
        weights
    }
}
