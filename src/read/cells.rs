//! The cells of a matrix without labels, as links.

use super::Source;
use super::builder::Builder;
use crate::error::Result;

/// Rows and columns count from 1. In a square matrix they are the same nodes; otherwise they are the
/// two sides of a two-mode network.
pub(super) struct Cells {
    pub rows: u64,
    pub columns: u64,
}

/// The label of a node on one side of a two-mode network whose sides are numbered apart.
pub(super) fn side_label(is_column: bool, id: impl std::fmt::Display) -> String {
    format!("{}{id}", if is_column { 'c' } else { 'r' })
}

pub(super) fn note_sides(source: &Source) {
    source.note("it is a two-mode network: its rows are the nodes r1, r2, … and its columns c1, c2, …");
}

impl Cells {
    pub fn new(rows: u64, columns: u64, line: Option<u64>, source: &Source) -> Result<Self> {
        Builder::check_declared(
            if rows == columns { rows } else { rows.saturating_add(columns) },
            line,
            source,
        )?;
        Ok(Self { rows, columns })
    }

    /// A cell of 0 is no link. A cell of 1 is one without a weight, unless weights are asked for.
    pub fn set(&self, row: u64, column: u64, value: f64, source: &Source, links: &mut Builder) -> Result<()> {
        if value == 0.0 || value.is_nan() {
            Ok(())
        } else if self.rows == self.columns {
            links.link(row as u32, column as u32, weight(value, source), source)
        } else {
            links.link_labels(
                &side_label(false, row),
                &side_label(true, column),
                weight(value, source),
                source,
            )
        }
    }

    /// Adds the nodes that have no link. It comes last, so that a broken file allocates nothing.
    pub fn finish(self, source: &Source, links: &mut Builder) {
        if self.rows == self.columns {
            return links.number_nodes(self.rows as u32);
        }
        note_sides(source);
        for (is_column, count) in [(false, self.rows), (true, self.columns)] {
            (1..=count).for_each(|id| _ = links.node(&side_label(is_column, id)));
        }
    }
}

/// A value as a weight. A plain 1 is not worth a note that weights were dropped.
pub(super) fn weight(value: f64, source: &Source) -> Option<f64> {
    (value != 1.0 || source.options.min_weight.is_some()).then_some(value)
}
