//! Some rows of a table, set out in its format. Blocks do not depend on each other, so any thread
//! can fill one.

use super::aligned::push_row;
use super::cell::{Cell, Column};
use super::format::Format;
use super::lines::Lines;
use super::parquet::Values;

/// A block ends at each multiple of so many rows, where a row group of Parquet may end. A block of wide
/// rows also ends in between, which shows in no file.
pub(super) const BLOCK_ROWS: usize = 1 << 13;

#[derive(Clone)]
pub(super) enum Rows {
    Lines(Lines),
    Aligned(String),
    Columns(Vec<Values>),
}

#[derive(Clone)]
pub(crate) struct Block {
    pub(super) rows: Rows,
    pub(super) count: usize,
}

impl Block {
    pub(super) fn new(format: Format, columns: &[Column], is_terminal: bool) -> Self {
        let rows = match format {
            Format::Table => Rows::Aligned(String::new()),
            Format::Parquet => Rows::Columns(vec![Values::default(); columns.len()]),
            _ => Rows::Lines(Lines::new(format, columns, is_terminal)),
        };
        Self { rows, count: 0 }
    }

    pub(super) fn bytes(&self) -> usize {
        match &self.rows {
            Rows::Lines(Lines { text, .. }) | Rows::Aligned(text) => text.len(),
            Rows::Columns(columns) => columns.iter().map(Values::bytes).sum(),
        }
    }

    #[inline]
    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        self.count += 1;
        match &mut self.rows {
            Rows::Lines(lines) => lines.row(cells),
            Rows::Aligned(rows) => push_row(rows, cells),
            Rows::Columns(columns) => {
                columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell))
            }
        }
    }
}
