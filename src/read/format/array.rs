//! A full array of MATLAB or NumPy, which is a list of links or an adjacency matrix.
//!
//! It is a list if one side is short and its first two rows or columns are ids. A matrix that is so
//! narrow would hold little but 0 and 1.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::columns::{Column, Columnar, Outline, Value, in_memory};
use crate::read::numbers::{Numbers, word};
use crate::read::options::InputFormat;
use crate::read::source::{Source, Weights, fault};
use crate::read::table::{self, Table};

#[derive(Clone, Copy)]
pub(super) enum Items<'a> {
    Real(Numbers<'a>),
    /// The real and the imaginary parts, and the step from one number to the next in both.
    Complex(Numbers<'a>, Numbers<'a>, u64),
    /// Strings of one length, padded with zeros. Their characters are UTF-32, or the bytes of UTF-8.
    Strings {
        characters: Numbers<'a>,
        length: u64,
    },
}

impl Items<'_> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Real(numbers) => numbers.len(),
            Self::Complex(real, imaginary, step) => real.len().min(imaginary.len()).div_ceil(*step),
            Self::Strings { characters, length } => characters.len() / length,
        }
    }

    /// A complex number counts by its size.
    pub fn number(&self, at: u64) -> Option<f64> {
        match self {
            Self::Real(numbers) => numbers.number(at),
            Self::Complex(real, imaginary, step) => {
                Some(real.number(at * step)?.hypot(imaginary.number(at * step)?))
            }
            Self::Strings { .. } => None,
        }
    }

    /// A number that counts something, and so is not negative.
    pub fn count(&self, at: u64) -> Option<u64> {
        self.number(at).filter(|&number| number >= 0.0).map(|number| number as u64)
    }

    pub fn push(&self, at: u64, column: &mut Column) {
        match self {
            Self::Real(numbers) => column.push(numbers.value(at).unwrap_or(Value::Missing)),
            Self::Complex(..) => column.push(self.number(at).map_or(Value::Missing, Value::Float)),
            Self::Strings { .. } => column.push(Value::Text(&self.string(at).unwrap_or_default())),
        }
    }

    pub fn string(&self, at: u64) -> Option<String> {
        let Self::Strings { characters: Numbers { bytes, width, big_endian, .. }, length } = *self else {
            return None;
        };
        let bytes = bytes.chunks_exact(length as usize * width).nth(at as usize)?;
        let text: String = match width {
            1 => String::from_utf8_lossy(bytes).into_owned(),
            _ => {
                bytes.chunks(width).filter_map(|unit| char::from_u32(word(unit, big_endian) as u32)).collect()
            }
        };
        Some(text.trim_end_matches('\0').to_owned())
    }
}

pub(super) fn damaged() -> Error {
    fault!("the sparse matrix is cut off or damaged: its arrays disagree")
}

/// Goes through a sparse matrix that is compressed by rows, or by columns. `visit` gets such a line,
/// a place along it, and the place of their value.
pub(super) fn each_compressed(
    [starts, indices]: [Items; 2],
    [lines, length]: [u64; 2],
    mut visit: impl FnMut(u64, u64, u64) -> Result<()>,
) -> Result<()> {
    (0..lines).try_for_each(|line| {
        let span = starts.count(line).zip(starts.count(line + 1)).filter(|(start, end)| start <= end);
        span.map(|(start, end)| start..end).ok_or_else(damaged)?.try_for_each(|at| {
            visit(line, indices.count(at).filter(|&index| index < length).ok_or_else(damaged)?, at)
        })
    })
}

/// Its items are at least as many as its shape needs.
#[derive(Clone, Copy)]
pub(in crate::read) struct Array<'a> {
    pub(super) title: &'static str,
    pub(super) items: Items<'a>,
    pub(super) shape: [u64; 2],
    /// Whether it is stored a column at a time.
    pub(super) by_columns: bool,
    /// The label of a matrix's first row.
    pub(super) origin: u32,
}

impl<'a> Array<'a> {
    fn place(&self, row: u64, column: u64) -> u64 {
        if self.by_columns { column * self.shape[0] + row } else { row * self.shape[1] + column }
    }

    /// The array with a link on each row, if its shape allows that. PyTorch Geometric and others
    /// keep a link in each column of two rows.
    fn upright(self) -> Self {
        let [rows, columns] = self.shape;
        let is_flat = rows < columns && (rows == 2 || (rows == 3 && columns > 4));
        if is_flat { Self { shape: [columns, rows], by_columns: !self.by_columns, ..self } } else { self }
    }

    pub fn as_table(self) -> Box<dyn Columnar + 'a> {
        let array @ Self { title, shape: [rows, width], .. } = self.upright();
        let outline = Outline { title, width: width as usize, rows: Some(rows), ..Outline::default() };
        in_memory(outline, move |row, at, column| {
            array.items.push(array.place(row as u64, at as u64), column);
            Ok(())
        })
    }

    /// `None` where it could be a list or a matrix.
    fn is_list(&self) -> Option<bool> {
        let [rows, columns] = self.shape;
        let ids = (0..rows).flat_map(|row| [0, 1].map(|column| self.items.number(self.place(row, column))));
        let is_whole = |id: Option<f64>| id.is_some_and(|id| id.fract() == 0.0);
        let are_ids = || ids.clone().all(is_whole) && ids.clone().any(|id| id > Some(1.0));
        let cell = |row, column| self.items.number(self.place(row, column));
        let has_flat_diagonal = || (0..rows).all(|row| cell(row, row) == cell(0, 0));
        match columns {
            _ if matches!(self.items, Items::Strings { .. }) => Some(true),
            _ if rows == columns => (rows > 3 || !are_ids() || has_flat_diagonal()).then_some(false),
            2 | 3 => Some(are_ids()),
            4 if rows > 8 && are_ids() => None,
            _ => Some(false),
        }
    }

    pub fn read(self, source: &Source, links: &mut Builder) -> Result<()> {
        let is_list = match source.options.format {
            Some(InputFormat::EdgeList) => true,
            Some(InputFormat::Matrix) => false,
            _ if source.options.columns.is_some() => true,
            _ => self.upright().is_list().unwrap_or_else(|| {
                source.warn("it was read as a matrix, but may hold a link on each row: pass `input_format=edgelist` or `input_format=matrix`");
                false
            }),
        };
        if is_list {
            return table::read(Table::Stored(&mut *self.as_table(), source), links);
        }
        let [rows, columns] = self.shape;
        let title = format!("{} that holds a {rows} × {columns} matrix", self.title);
        source.open_as(&title, Weights::Unnamed)?;
        let cells = Cells::new(self.shape, self.origin, 0, source, links)?;
        // The cells are taken in the order in which they are stored.
        let [outer, inner] = if self.by_columns { [columns, rows] } else { [rows, columns] };
        for (at, (x, y)) in (0..).zip((0..outer).cartesian_product(0..inner)) {
            let value =
                self.items.number(at).ok_or_else(|| fault!("the cells of a matrix must be numbers"))?;
            let (row, column) = if self.by_columns { (y, x) } else { (x, y) };
            cells.set(row, column, value, source, links)?;
        }
        cells.finish(links);
        Ok(())
    }
}
