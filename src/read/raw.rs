//! A table or a matrix as it stands in its file, for readers that give it a meaning of their own.

use std::path::Path;

use super::columns::Columnar;
use super::container::{Content, unpack_path};
use super::format::numpy;
use super::lists::as_table;
use super::options::ReadOptions;
use super::source::Source;
use super::table::{self, Table};
use super::values::{is_missing_mark, is_sheet_error};
use crate::error::{Error, Result};
use crate::graph::Labels;
use crate::host::Host;

pub(crate) use super::values::{number, whole_number};

#[derive(Debug, Clone)]
pub(crate) enum Raw {
    Table(RawTable),
    Matrix(RawMatrix),
}

/// Rows of text, which need not be equally long.
#[derive(Debug, Clone, Default)]
pub(crate) struct RawTable {
    /// The header, where the format keeps it apart from the rows.
    pub names: Option<Vec<String>>,
    /// The fields of the last comment above the rows, which may be a header.
    pub comment: Vec<String>,
    /// The columns whose type is not read, so that their cells are empty.
    pub unread: Vec<usize>,
    cells: Labels,
    /// For each row, where its cells end, and its line.
    rows: Vec<(u32, u64)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct RawMatrix {
    pub shape: [u64; 2],
    /// The row, column and value of the cells that are not 0. Those of one place add up.
    pub entries: Vec<(u32, u32, f32)>,
}

/// Whether a cell stands for no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    cell.is_empty() || is_missing_mark(cell) || is_sheet_error(cell)
}

impl RawTable {
    pub fn push_row<S: AsRef<str>>(&mut self, line: u64, cells: impl IntoIterator<Item = S>) -> Result<()> {
        cells.into_iter().for_each(|cell| self.cells.push(cell.as_ref()));
        let too_many = |_| Error::Infeasible("the table has more than 4 billion cells".to_owned());
        u32::try_from(self.cells.len()).map(|end| self.rows.push((end, line))).map_err(too_many)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> u64 {
        self.rows[row].1
    }

    fn start(&self, row: usize) -> u32 {
        row.checked_sub(1).map_or(0, |before| self.rows[before].0)
    }

    pub fn width(&self, row: usize) -> usize {
        (self.rows[row].0 - self.start(row)) as usize
    }

    /// Past the end of its row, a cell is empty.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        if column < self.width(row) { self.cells.get(self.start(row) + column as u32) } else { "" }
    }

    pub fn bytes(&self) -> u64 {
        self.cells.bytes() + size_of_val(&self.rows[..]) as u64
    }
}

impl RawMatrix {
    pub(super) fn add(&mut self, [row, column]: [u64; 2], value: f64, source: &Source) -> Result<()> {
        self.entries.extend((value != 0.0).then_some((row as u32, column as u32, value as f32)));
        source.reserve(2 * size_of_val(&self.entries[..]) as u64)
    }
}

/// The name of a file as messages have it, and its content.
pub(crate) fn read(path: &Path, host: &Host) -> Result<(String, Raw)> {
    let (options, mut found) = (ReadOptions::default(), None);
    let whole = Source::of_path(path, &options, host);
    unpack_path(path, &whole, &mut |content, source| match content {
        Content::Npy(bytes) => numpy::raw(&bytes, source).map(|matrix| found = Some(Raw::Matrix(matrix))),
        Content::Npz(zip) => numpy::raw_archive(zip, source).map(|matrix| found = Some(Raw::Matrix(matrix))),
        Content::Matlab(_) => Err(source.error("this must be a table, or a matrix as .npy or .npz")),
        content => as_table(content, source, &mut |table| {
            // The parts of a folder come one after another.
            let Raw::Table(rows) = found.get_or_insert_with(|| Raw::Table(RawTable::default())) else {
                return Err(source.error("it holds both tables and matrices"));
            };
            match table {
                Table::Text(text) => table::raw_rows(text, rows),
                Table::Stored(table, source) => stored_rows(table, source, rows),
            }
        }),
    })?;
    found.map(|raw| (whole.name.clone(), raw)).ok_or_else(|| whole.error("it holds no table"))
}

fn stored_rows(table: &mut dyn Columnar, source: &Source, rows: &mut RawTable) -> Result<()> {
    let outline = table.outline().clone();
    (rows.names, rows.unread) = (outline.names, outline.unread);
    table::stored::scan_rows(
        table,
        &Vec::from_iter(0..outline.width),
        usize::MAX,
        source,
        &mut |at, fields| {
            rows.push_row(rows.len() as u64 + 1, (0..outline.width).map(|column| fields.get(column)))?;
            source.reserve(2 * rows.bytes()).map(|()| at + 1)
        },
    )
}
