//! What some rows ask of an engine, counted from their degrees alone. Each engine estimates its cost
//! from this.

use super::layout::{Layout, Position, Positions};
use super::query::Query;

/// Seconds of one core to set a neighbour's bit.
pub(super) const PACKED_ENTRY: f64 = 1.3e-9;

/// The pairs of a band that pass a threshold, for each that is kept in the end: while the threshold rises from
/// nothing, and once it has risen.
const EARLY_SURVIVORS: f64 = 10.0;
pub(super) const LATE_SURVIVORS: f64 = 2.0;

#[derive(Default, Clone, Copy)]
pub(super) struct Load {
    pub rows: f64,
    /// The sum of the rows' degrees.
    pub entries: f64,
    pub pairs: f64,
    /// The paths of two steps from the rows to their partners, were links laid at random.
    pub wedges: f64,
    /// Over the rows, the sum of the partners' degrees; and the largest such sum of one row.
    pub partner_entries: f64,
    pub most_partner_entries: f64,
}

impl Load {
    /// Adds `count` rows like `x`.
    pub fn add(&mut self, layout: &Layout, x: Position, partners: Positions, count: usize) {
        let (degree, count) = (f64::from(layout.degrees[x]), count as f64);
        let partner_entries = layout.entries(partners) as f64;
        self.rows += count;
        self.entries += count * degree;
        self.pairs += count * partners.len() as f64;
        self.wedges += count * degree * partner_entries * layout.wedge_share;
        self.partner_entries += count * partner_entries;
        self.most_partner_entries = self.most_partner_entries.max(partner_entries);
    }

    /// Adds rows as if nothing were pruned. Most come in long runs of one degree.
    pub fn add_unpruned(&mut self, query: &Query, rows: &[Position]) {
        let mut add = |x, count| self.add(query.layout, x, query.within_triangle(x, query.columns), count);
        for rows in rows.chunks(64) {
            if query.degree(rows[0]) == query.degree(rows[rows.len() - 1]) {
                add(rows[rows.len() / 2], rows.len());
            } else {
                rows.iter().for_each(|&x| add(x, 1));
            }
        }
    }

    /// The pairs that reach the consumer.
    pub fn survivors(self, query: &Query) -> f64 {
        let kept = query.limit(self.rows as usize) as f64;
        let has_risen = query.is_top_of_triangle() && self.rows > 0.0 && query.threshold(Position(0)) > 0.0;
        (kept * if has_risen { LATE_SURVIVORS } else { EARLY_SURVIVORS }).min(self.pairs)
    }

    /// The share of the pairs that need exact sums.
    pub fn summed_share(self, query: &Query) -> f64 {
        if query.weights().is_empty() { 0.0 } else { self.survivors(query) / self.pairs.max(1.0) }
    }
}
