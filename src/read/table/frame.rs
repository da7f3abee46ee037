//! Where a table would have its names and cells if it were a matrix, and whether it is one.

use foldhash::HashSet;
use itertools::Itertools;

use super::delimiter::TITLE_ROWS;
use super::fields::Fields;
use super::sample::Sample;
use crate::read::values::{is_numeric, is_one_of, is_sheet_error, number};

/// Where the names and the cells of a matrix stand.
#[derive(Default)]
pub(super) struct Frame {
    pub column_names: Option<Vec<String>>,
    pub name_column: Option<usize>,
    pub first_cell: usize,
    /// The first row of the sample that holds cells, and the last line before it.
    pub first_row: usize,
    pub last_line: u64,
}

/// A cell's value, which is 0 where it is missing; `None` for a word.
pub(super) fn cell(field: &str) -> Option<f64> {
    let is = |words: &[&str]| is_one_of(field, words);
    let is_missing = || is(&["", "na", "nan", "n/a", "null", "-", ".", "false"]) || is_sheet_error(field);
    number(field).or_else(|| is_missing().then_some(0.0)).or_else(|| is(&["true"]).then_some(1.0))
}

impl Frame {
    /// Where a matrix would have its names, if the table is one.
    pub fn find(sample: &Sample, has_header: Option<bool>) -> Self {
        if let Some(frame) = Self::inside_headings(sample).filter(|_| has_header != Some(false)) {
            return frame;
        }
        let body = TITLE_ROWS.min(sample.rows.len() / 2);
        let (width, margin) = (sample.width(body), sample.filled_columns(body).first().copied().unwrap_or(0));
        let is_title =
            |row: &Fields| row.len() + 1 < width || (row.len() > width + 1 && !row.iter().any(is_numeric));
        let is_above = |row: &&Fields| is_title(row) && cell(row.get(margin)).is_none();
        let top = sample.from(0).take(TITLE_ROWS).take_while(is_above).count();
        let Some(first) = sample.from(top).next() else { return Self::default() };
        let is_word = |field: &str| cell(field).is_none();
        let is_short = first.len() + 1 == width && sample.from(top + 1).all(|row| row.len() == width);
        let has_corner =
            first.get(margin).is_empty() && sample.from(top + 1).all(|row| !row.get(margin).is_empty());
        let counts_up = sample.from(top + 1).map(|row| row.get(margin)).eq(first.iter().skip(margin + 1))
            && width > margin + 3
            && is_word(first.get(margin));
        let header = has_header
            .unwrap_or(first.iter().skip(margin + 1).any(is_word) || has_corner || is_short || counts_up);
        let first_row = top + usize::from(header);
        // A data frame in memory has an index, so its first column must prove that it names the rows.
        let are_names = || {
            sample.is_unique(first_row, margin)
                && sample.column(first_row, margin).all(|name| first.iter().skip(1).contains(&name))
        };
        let is_square = sample.length.unwrap_or(sample.from(first_row).count()) + margin + 1 == width
            && (sample.length.is_none() || are_names());
        let row_names = sample.from(first_row).any(|row| is_word(row.get(margin)))
            || (header && (has_corner || is_short || counts_up || is_square));
        let first_cell = margin + usize::from(row_names);
        let first_name = if is_short && !has_corner { margin } else { first_cell };
        let column_names = header.then(|| first.iter().skip(first_name).map(str::to_owned).collect());
        let last_line = first_row.checked_sub(1).map_or(0, |row| sample.rows[row].line);
        Self { column_names, name_column: row_names.then_some(margin), first_cell, first_row, last_line }
    }

    /// A matrix whose names stand further in, behind headings for their groups. Its corner is where a
    /// row and a column start with the same names.
    fn inside_headings(sample: &Sample) -> Option<Self> {
        (0..TITLE_ROWS.min(sample.rows.len())).cartesian_product(1..5).find_map(|(row, column)| {
            let names = sample.rows[row].fields.iter().skip(column + 1);
            let down = sample.from(row + 1).map(|row| row.get(column)).filter(|name| cell(name).is_none());
            let is_cell = cell(sample.from(row + 1).next()?.get(column + 1)).is_some();
            (is_cell && names.clone().nth(2).is_some() && down.take(3).eq(names.clone().take(3))).then(|| {
                Self {
                    column_names: Some(names.map(str::to_owned).collect()),
                    name_column: Some(column),
                    first_cell: column + 1,
                    first_row: row + 1,
                    last_line: sample.rows[row].line,
                }
            })
        })
    }

    /// Whether every cell of the sample is 0 or 1, in three columns or more.
    pub fn is_binary(&self, sample: &Sample) -> bool {
        let mut cells = sample.from(self.first_row).flat_map(|row| row.iter().skip(self.first_cell));
        sample.width(self.first_row) > self.first_cell + 2
            && cells.all(|field| matches!(cell(field), Some(0.0 | 1.0)))
    }

    /// Whether the rows go by the names of the columns.
    pub fn repeats_its_names(&self, sample: &Sample) -> bool {
        self.column_names.as_ref().zip(self.name_column).is_some_and(|(names, column)| {
            let names: HashSet<&str> = names.iter().map(String::as_str).collect();
            let known = sample.from(self.first_row).filter(|row| names.contains(row.get(column))).count();
            known >= 2 && 2 * known > sample.from(self.first_row).count()
        })
    }
}

pub(super) fn is_surely_matrix(sample: &Sample) -> bool {
    is_matrix(sample, &Frame::find(sample, None)) == Some(true)
}

/// `None` where the table could be either.
pub(super) fn is_matrix(sample: &Sample, frame: &Frame) -> Option<bool> {
    let rows: Vec<Vec<Option<f64>>> = sample
        .from(frame.first_row)
        .map(|row| row.iter().skip(frame.first_cell).map(cell).collect())
        .collect();
    let columns = frame.column_names.as_ref().map_or(rows.iter().map(Vec::len).max().unwrap_or(0), Vec::len);
    let words = rows.iter().flatten().filter(|cell| cell.is_none()).count();
    if rows.len() < 2 || columns < 2 {
        return Some(false);
    }
    // One bad cell in a wide table, or among names that repeat, is reported as a broken matrix.
    if words > usize::from(columns > 4 || frame.repeats_its_names(sample)) {
        // A matrix with a column of remarks has zeros where an edge list has its ends.
        let zeros = rows.iter().flat_map(|row| row.iter().take(2)).filter(|&&cell| cell == Some(0.0)).count();
        return (columns <= 4 || frame.column_names.is_none() || zeros < rows.len()).then_some(false);
    }
    if frame.repeats_its_names(sample) && (columns > 3 || rows.len() <= columns) {
        return Some(true);
    }
    let at = |row: usize, column: usize| rows[row].get(column).copied().flatten().unwrap_or(0.0);
    let length = sample.length.or(sample.is_whole.then_some(rows.len()));
    let is_square = length == Some(columns);
    let is_binary = rows.iter().flatten().flatten().all(|&value| value == 0.0 || value == 1.0);
    let first_two = || (0..rows.len()).map(|row| [at(row, 0), at(row, 1)]);
    let are_ids = first_two().flatten().all(|id| id.fract() == 0.0 && id >= 0.0) && !is_binary;
    let are_links = are_ids && 4 * first_two().filter(|[x, y]| x == y).count() < rows.len();
    let with_zero = first_two().filter(|ends| ends.contains(&0.0)).count();
    // Most of the cells are 0, also where a list would have its ends.
    let is_sparse = columns > 3
        && 2 * rows.iter().flatten().filter(|&&cell| cell != Some(0.0)).count() < rows.len() * columns
        && 4 * with_zero >= rows.len();
    if is_sparse && sample.has_two_sides {
        return Some(true);
    }
    let in_doubt = (is_sparse || (is_binary && columns > 3)).then_some(true);
    if let Some(column) = frame.name_column {
        let names = || sample.from(frame.first_row).map(|row| row.get(column));
        let has_corner = || sample.rows[frame.first_row - 1].fields.get(column).is_empty();
        // The cells of a matrix are of one kind, but a weight or a time is unlike the ends before it.
        let largest = |column| (0..rows.len()).map(|row| at(row, column)).fold(0.0, f64::max);
        let is_unlike = |column| !(0.25..4.0).contains(&(largest(column) / largest(0).max(largest(1))));
        let has_measure =
            || are_links && rows.len() > (8 * with_zero).max(2 * columns) && (2..columns).any(is_unlike);
        // A data frame's row numbers, and then the two ends. In memory, any frame has such a corner.
        let is_index =
            sample.length.is_some() || ((columns <= 4 || has_measure()) && names().all(is_numeric));
        return match frame.column_names {
            _ if !names().all_unique() => Some(false),
            Some(_) if is_index && are_ids && !is_sparse => Some(false),
            Some(_) if has_corner() || (is_binary && columns > 2) => Some(true),
            None if is_square && columns > 2 && (is_binary || columns > 4) => Some(true),
            _ if columns <= 2 || (columns <= 4 && first_two().all(|[x, _]| x.fract() == 0.0)) => Some(false),
            _ => in_doubt,
        };
    }
    let has_flat_diagonal = || is_square && (0..rows.len()).map(|row| at(row, row)).all_equal();
    let is_symmetric =
        || is_square && (0..rows.len()).tuple_combinations().all(|(x, y)| at(x, y) == at(y, x));
    match columns {
        2 => Some(false),
        3 | 4 if is_square && !are_ids => Some(true),
        4 if is_symmetric() || (has_flat_diagonal() && at(0, 0) == 0.0) => Some(true),
        3 if has_flat_diagonal() && (is_symmetric() || at(0, 0) == 0.0) => None,
        3 | 4 => (!is_binary || rows.len() < 3).then_some(false).or(in_doubt),
        _ if is_square && are_links && sample.length.is_some() && !has_flat_diagonal() && !is_symmetric() => {
            None
        }
        _ if is_square || (columns > rows.len() && length.is_none()) => Some(true),
        _ if are_links && rows.iter().any(|row| row.len() != columns) => Some(false),
        _ => (are_links && (columns < 16 || length.unwrap_or(rows.len()) > 2 * columns))
            .then_some(false)
            .or(in_doubt),
    }
}
