//! What the formats share that number their nodes: the cells of a matrix, and counts that must hold.

use super::builder::{Builder, Prefix};
use super::source::{Source, fault};
use crate::error::{Result, counted, excerpt};
use crate::graph::Side;

/// In a square matrix the rows and the columns are the same nodes; otherwise they are the two sides
/// of a two-mode network.
pub(super) struct Cells {
    rows: u64,
    columns: u64,
    /// The label of the first row and column.
    origin: u32,
}

impl Cells {
    pub fn new(
        [rows, columns]: [u64; 2],
        origin: u32,
        line: u64,
        source: &Source,
        links: &mut Builder,
    ) -> Result<Self> {
        let is_two_mode = rows != columns || source.options.two_mode == Some(true);
        Builder::check_declared(if is_two_mode { rows.saturating_add(columns) } else { rows }, line, source)?;
        if is_two_mode {
            links.keep_sides_apart(Prefix::Always);
        }
        Ok(Self { rows, columns, origin })
    }

    /// Rows and columns count from 0 here. A cell of 0 is no link.
    pub fn set(&self, row: u64, column: u64, value: f64, source: &Source, links: &mut Builder) -> Result<()> {
        if value == 0.0 || value.is_nan() {
            return Ok(());
        }
        links.link(self.origin + row as u32, self.origin + column as u32, weight(value, source), source)
    }

    /// Adds the nodes that have no link. It comes last, so that a broken file allocates nothing.
    pub fn finish(self, links: &mut Builder) {
        links.number_nodes(Side::First, self.origin, self.rows as u32);
        links.number_nodes(Side::Second, self.origin, self.columns as u32);
    }
}

/// A value as a weight. A plain 1 is not worth a note that weights were dropped.
pub(super) fn weight(value: f64, source: &Source) -> Option<f64> {
    (value != 1.0 || source.options.min_weight.is_some()).then_some(value)
}

/// A node of a file that declares the nodes 1 to `count`.
pub(super) fn numbered(word: Option<&str>, count: u64) -> Result<u32> {
    let word = word.ok_or_else(|| fault!("the row is short: a link needs two nodes"))?;
    let node = word.parse().ok().filter(|&node| (1..=count).contains(&u64::from(node)));
    node.ok_or_else(|| fault!("{} is no node: the file declares 1 to {count}", excerpt(word)))
}

/// Tells that a line declares another number of links than were `found`: an error if the file `is_short`.
pub(super) fn miscounted(
    line: u64,
    declared: u64,
    found: &str,
    is_short: bool,
    source: &Source,
) -> Result<()> {
    let cause = format!("declares {}, but {found}", counted(declared, "link"));
    if is_short {
        return Err(source.error_at(line, format!("it {cause}: the file is cut off")));
    }
    source.warn(format!("line {line} {cause}"));
    Ok(())
}
