//! Which row of a table is its header, which column holds the labels, and which columns belong together.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::Attributes;
use crate::error::{Error, Result, counted, excerpt};
use crate::graph::{Labels, MAX_NODES};
use crate::read::raw::{self, Raw, RawMatrix, RawTable, number};

/// From so many columns of numbers on, they are taken together as a matrix.
const MATRIX_COLUMNS: usize = 16;
/// The rows from which the column of the labels is told.
const SAMPLED_ROWS: usize = 2000;
/// The rows at the top in which a header is sought.
const HEADING_ROWS: usize = 10;
/// The usual names of that column, in lower case and without their marks.
const LABEL_NAMES: [&str; 8] = ["node", "nodeid", "nodes", "vertex", "id", "indexlevel0", "name", "label"];

/// Attributes with a label for each row.
pub(super) struct Layout<'a> {
    pub labels: Labels,
    /// The name of the column that they stand in.
    pub label_column: Option<String>,
    pub columns: Vec<Column<'a>>,
    /// The names of the columns whose type is not read.
    pub unread: Vec<String>,
}

pub(super) struct Column<'a> {
    pub name: String,
    pub content: Content<'a>,
}

pub(super) enum Content<'a> {
    /// Each with its row. None is missing.
    Cells(Vec<(u32, &'a str)>),
    /// The names of its columns, and its entries.
    Matrix(Labels, Cow<'a, [(u32, u32, f32)]>),
}

impl<'a> Layout<'a> {
    pub fn of(attributes: &'a Attributes, is_node: &dyn Fn(&str) -> bool) -> Result<Self> {
        match &attributes.raw {
            Raw::Table(table) => Table::new(table, &attributes.name, is_node)?.layout(),
            Raw::Matrix(RawMatrix { shape: [rows, columns], entries }) => {
                if *rows.max(columns) > MAX_NODES || *rows.min(columns) == 0 {
                    return Err(Error::input(
                        &attributes.name,
                        None,
                        format!("the matrix is {rows} × {columns}"),
                    ));
                }
                let labels = match &attributes.labels {
                    Some(labels) => labels.iter().collect(),
                    None => Labels::numbered(0..*rows as u32),
                };
                let columns = vec![matrix(Labels::numbered(0..*columns as u32), entries.into())];
                Ok(Self { labels, label_column: None, columns, unread: Vec::new() })
            }
        }
    }
}

/// A model finds it again by its name, which therefore does not depend on the file's.
fn matrix<'a>(names: Labels, entries: Cow<'a, [(u32, u32, f32)]>) -> Column<'a> {
    Column { name: counted(names.len(), "number"), content: Content::Matrix(names, entries) }
}

struct Table<'a> {
    raw: &'a RawTable,
    file: &'a str,
    header: Option<Vec<String>>,
    /// The first row of data.
    first: usize,
    label_column: usize,
}

impl<'a> Table<'a> {
    fn new(raw: &'a RawTable, file: &'a str, is_node: &dyn Fn(&str) -> bool) -> Result<Self> {
        if raw.len() == 0 {
            return Err(Error::input(file, None, "it holds no rows"));
        }
        // word2vec and its kin start with the numbers of rows and of dimensions.
        let is_count = |column: usize, count: usize| raw.cell(0, column).parse() == Ok(count);
        let has_sizes =
            raw.len() > 1 && raw.width(0) == 2 && raw.width(1) > 2 && is_count(1, raw.width(1) - 1);
        let first = if raw.names.is_some() { 0 } else { Self::headings(raw, is_node).max(has_sizes.into()) };
        let mut table = Self { raw, file, header: raw.names.clone(), first, label_column: 0 };
        let top: Vec<String> = (0..raw.width(first)).map(|at| raw.cell(first, at).to_owned()).collect();
        // R leaves the column of the row names out of the header.
        let is_short = raw.len() > first + 2
            && !has_sizes
            && (first + 1..raw.len()).all(|row| raw.width(row) == top.len() + 1);
        let top = [Vec::from_iter(is_short.then(String::new)), top].concat();
        table.label_column = table.find_labels(raw.names.as_ref().unwrap_or(&top), is_node);
        if table.header.is_none() && !has_sizes {
            if table.is_header(&top, is_node) {
                (table.header, table.first) = (Some(top), first + 1);
            } else if raw.comment.len() == top.len() {
                table.header = Some(raw.comment.clone());
            }
        }
        Ok(table)
    }

    /// The rows above the header: titles, and headings for groups of columns. They name no node, and have fewer cells
    /// than the last row that names none.
    fn headings(raw: &RawTable, is_node: &dyn Fn(&str) -> bool) -> usize {
        let cells =
            |row: usize| (0..raw.width(row)).map(move |at| raw.cell(row, at)).filter(|cell| !cell.is_empty());
        let above =
            (0..raw.len().min(HEADING_ROWS)).take_while(|&row| !cells(row).take(2).any(is_node)).count();
        let is_header = |&row: &usize| {
            let is_fullest = (0..row).all(|before| cells(before).count() < cells(row).count());
            let is_titled = (0..row).all(|before| cells(before).count() == 1) && cells(row).count() > 2;
            let is_named = cells(row).any(|cell| LABEL_NAMES.contains(&plain(cell).as_str()));
            is_fullest && (is_titled || is_named) && cells(row).all(|cell| number(cell).is_none())
        };
        (1..above).find(is_header).unwrap_or(0)
    }

    fn rows(&self) -> std::ops::Range<usize> {
        self.first..self.raw.len()
    }

    fn width(&self) -> usize {
        self.header
            .as_ref()
            .map_or_else(|| self.rows().map(|row| self.raw.width(row)).max().unwrap_or(0), Vec::len)
    }

    /// The column that names the most nodes. Numbers and row counts may name many by chance, so of those that come
    /// near, it is the one that is called so, or else the first that is called anything.
    fn find_labels(&self, names: &[String], is_node: &dyn Fn(&str) -> bool) -> usize {
        let named = |column: usize| {
            let cells = self
                .rows()
                .step_by(self.raw.len().div_ceil(SAMPLED_ROWS))
                .map(|row| self.raw.cell(row, column));
            cells.filter(|cell| is_node(cell)).collect::<HashSet<_>>().len()
        };
        let counts: Vec<usize> = (0..self.width()).map(named).collect();
        let most = counts.iter().copied().max().unwrap_or(0);
        let reaching = |tenths: usize| {
            (0..).zip(&counts).filter(move |&(_, count)| 10 * count >= tenths * most).map(|(at, _)| at)
        };
        let name = |at: usize| names.get(at).map_or_else(String::new, |name| plain(name));
        (LABEL_NAMES.iter().find_map(|&usual| reaching(5).find(|&at| name(at) == usual)))
            .or_else(|| reaching(7).find(|&at| !name(at).is_empty()))
            .or_else(|| reaching(7).next())
            .unwrap_or(0)
    }

    /// The first row may also be a node that the network lacks. Then its cells are like those below them.
    fn is_header(&self, top: &[String], is_node: &dyn Fn(&str) -> bool) -> bool {
        let label = top.get(self.label_column).map_or("", String::as_str);
        if is_node(label) || number(label).is_some() {
            return false;
        }
        let below = |column: usize| self.rows().skip(1).map(move |row| self.raw.cell(row, column));
        let others = || top.iter().enumerate().filter(|&(column, _)| column != self.label_column);
        let is_number = |cell: &str| number(cell).is_some();
        let heads_numbers = |(column, name): (usize, &String)| {
            !is_missing(name)
                && !is_number(name)
                && below(column).all(|cell| is_missing(cell) || is_number(cell))
        };
        let is_like_data = |(column, name): (usize, &String)| {
            name.contains('|')
                || (is_number(name) && name.contains('.'))
                || below(column).any(|cell| cell == name)
        };
        label.is_empty()
            || LABEL_NAMES.contains(&plain(label).as_str())
            || others().any(heads_numbers)
            || !(others().any(is_like_data) || below(self.label_column).any(|cell| cell == label))
    }

    fn name(&self, column: usize) -> String {
        let name = self.header.as_ref().map(|header| header[column].trim()).filter(|name| !name.is_empty());
        name.map_or_else(|| format!("column {}", column + 1), str::to_owned)
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = (u32, &'a str)> + use<'a> {
        let raw = self.raw;
        (0..)
            .zip(self.rows())
            .map(move |(at, row)| (at, raw.cell(row, column)))
            .filter(|(_, cell)| !is_missing(cell))
    }

    fn layout(&self) -> Result<Layout<'a>> {
        let (raw, width) = (self.raw, self.width());
        let wrong = |row: usize, cause: String| Err(Error::input(self.file, Some(raw.line(row)), cause));
        for row in self.rows() {
            if let Some(extra) =
                (width..raw.width(row)).map(|at| raw.cell(row, at)).find(|cell| !cell.is_empty())
            {
                let cause = format!("{} is past the header's {}", excerpt(extra), counted(width, "column"));
                return wrong(row, format!("{cause}: put a cell that holds the separator in quotes"));
            }
            if raw.cell(row, self.label_column).is_empty() {
                return wrong(
                    row,
                    format!("the row names no node in {}", excerpt(&self.name(self.label_column))),
                );
            }
        }
        if width < 2 {
            return Err(Error::input(
                self.file,
                None,
                "it needs a column of nodes, and at least one of attributes",
            ));
        }
        // A data frame's row count has no name, and is no attribute.
        let is_count = |column: usize| {
            self.header.as_ref().is_some_and(|header| header[column].is_empty())
                && self
                    .cells(column)
                    .zip(1..)
                    .all(|((at, cell), next)| [at, next].map(Ok).contains(&cell.parse::<u32>()))
        };
        let is_other = |&column: &usize| {
            column != self.label_column && !raw.unread.contains(&column) && !is_count(column)
        };
        let others = Vec::from_iter((0..width).filter(is_other)).into_iter();
        let is_numeric = |&column: &usize| self.cells(column).all(|(_, cell)| number(cell).is_some());
        let (mut numeric, mut single): (Vec<usize>, Vec<usize>) = others.clone().partition(is_numeric);
        if numeric.len() < MATRIX_COLUMNS {
            (numeric, single) = (Vec::new(), others.clone().collect());
        }
        let column =
            |at: usize| Column { name: self.name(at), content: Content::Cells(self.cells(at).collect()) };
        let mut widths = HashMap::<usize, usize>::default();
        self.rows().for_each(|row| *widths.entry(raw.width(row)).or_default() += 1);
        let is_ragged = self.header.is_none() && widths.len() > 2 && 2 * widths[&width] < self.rows().len();
        let columns = if is_ragged {
            // Each row lists a node's terms, however many.
            let cells = others.flat_map(|column| self.cells(column)).collect();
            vec![Column { name: "terms".to_owned(), content: Content::Cells(cells) }]
        } else {
            single
                .into_iter()
                .map(column)
                .chain((!numeric.is_empty()).then(|| self.matrix(numeric)))
                .collect()
        };
        Ok(Layout {
            labels: self.rows().map(|row| raw.cell(row, self.label_column)).collect(),
            label_column: Some(self.name(self.label_column)),
            columns,
            unread: raw.unread.iter().map(|&column| self.name(column)).collect(),
        })
    }

    fn matrix(&self, columns: Vec<usize>) -> Column<'a> {
        let mut entries = Vec::new();
        for (at, row) in (0..).zip(self.rows()) {
            let value =
                |column: usize| number(self.raw.cell(row, column)).map_or(f32::NAN, |value| value as f32);
            let values = (0..).zip(&columns).map(|(place, &column)| (at, place, value(column)));
            entries.extend(values.filter(|entry| entry.2 != 0.0));
        }
        matrix(columns.iter().map(|&column| self.name(column)).collect(), entries.into())
    }
}

fn is_missing(cell: &str) -> bool {
    raw::is_missing(cell) || matches!(cell, "?" | "-" | ".")
}

fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
