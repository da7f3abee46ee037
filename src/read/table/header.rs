//! Finds a table's header, and with it the first row of data.

use itertools::Itertools;

use super::delimiter::TITLE_ROWS;
use super::fields::Fields;
use super::names::{has, named_ends, plain_name};
use super::sample::Sample;
use crate::read::source::Source;
use crate::read::values::{counts_from, is_missing_mark, is_numeric, is_sheet_error};

#[derive(Default)]
pub(super) struct Header {
    pub names: Option<Fields>,
    /// The first row of the sample that is data.
    pub first_row: usize,
    /// The last line that is not data.
    pub last_line: u64,
    /// Whether the header is a line of its own, and no comment.
    pub is_row: bool,
    /// Whether only its difference from the other rows gave it away.
    pub is_guess: bool,
}

/// Tells whether a label is a node of a network that has been read already.
pub(super) type IsNode<'a> = &'a dyn Fn(&str) -> bool;

impl Header {
    fn in_row(sample: &Sample, row: usize, is_guess: bool) -> Self {
        let (names, last_line) = (Some(sample.rows[row].fields.clone()), sample.rows[row].line);
        Self { names, first_row: row + 1, last_line, is_row: true, is_guess }
    }

    /// The header of a table that stores its columns' names apart from its rows.
    pub fn stored(names: Option<&[String]>) -> Self {
        Self { names: names.map(|names| names.iter().map(|name| name.trim()).collect()), ..Self::default() }
    }

    fn none(sample: &Sample, first_row: usize) -> Self {
        let last_line = first_row.checked_sub(1).map_or(0, |title| sample.rows[title].line);
        Self { names: None, first_row, last_line, is_row: false, is_guess: first_row > 0 }
    }

    pub fn find(sample: &Sample, source: &Source, is_node: IsNode) -> Self {
        let options = source.options;
        if options.header == Some(false) {
            return Self::none(sample, 0);
        }
        let asked = options.columns.iter().flatten().filter(|name| !is_numeric(name));
        let asked: Vec<String> = asked.map(|name| plain_name(name)).collect();
        let names_ends = |row: &Fields, below: usize| {
            if !asked.is_empty() {
                return asked.iter().all(|name| row.iter().any(|field| plain_name(field) == *name));
            }
            named_ends(row).is_some_and(|ends| {
                ends.is_sure
                    || !are_labels(sample, below, ends.columns.map(|column| row.get(column)), is_node)
            })
        };
        let titles = title_rows(sample, is_node);
        // Under rows that could be links, only the surest names make a header.
        let is_header = |&row: &usize| {
            let (fields, width) = (&sample.rows[row].fields, sample.width(row + 1));
            let is_sure = !asked.is_empty() || named_ends(fields).is_some_and(|ends| ends.is_sure);
            names_ends(fields, row + 1)
                && (is_sure || sample.from(0).take(row).all(|above| above.len() != width))
        };
        if let Some(row) = (0..sample.rows.len().min(titles + 1)).find(is_header) {
            return Self::in_row(sample, row, false);
        }
        for (line, comment) in sample.comments.iter().rev() {
            let names = Fields::of(comment.trim_start_matches(['#', '%']), sample.delimiter);
            let below = sample.rows.partition_point(|row| row.line < *line);
            let width = sample.width(below);
            let fits = names.len() == width
                || (names.len() > 4 && sample.from(below).all(|row| row.len() <= names.len()));
            let is_under_titles = below <= titles && sample.from(0).take(below).all(|row| row.len() != width);
            if fits && is_under_titles && names_ends(&names, below) {
                return Self { names: Some(names), first_row: below, last_line: *line, ..Self::default() };
            }
        }
        let width = sample.width(titles.min(sample.rows.len() / 2));
        let filled = |row: usize| sample.rows[row].fields.iter().filter(|field| !field.is_empty()).count();
        let first_full =
            (0..sample.rows.len().min(titles + 1)).find(|&row| filled(row) >= width.min(2)).unwrap_or(0);
        match (0..titles.min(sample.rows.len().saturating_sub(1))).rev().find(|&row| stands_out(sample, row))
        {
            Some(row) if sample.rows[row].fields.len().abs_diff(width) <= 1 && filled(row) > 1 => {
                Self::in_row(sample, row, options.header.is_none())
            }
            Some(row) => Self::none(sample, row + 1),
            None if options.header == Some(true) && !sample.rows.is_empty() => {
                Self::in_row(sample, first_full, false)
            }
            None if is_spelled_apart(sample, is_node) => Self::in_row(sample, 0, true),
            None => Self::none(sample, 0),
        }
    }
}

/// Whether these are labels after all: nodes, or like the labels of the rows from `below` on.
fn are_labels(sample: &Sample, below: usize, names: [&str; 2], is_node: IsNode) -> bool {
    let differs = names[0].char_indices().zip(names[1].chars()).find(|((_, a), b)| a != b);
    let stem = differs.map_or("", |((at, _), _)| &names[0][..at]);
    let is_sibling = |label: &str| {
        stem.len() > 1 && label.strip_prefix(stem).is_some_and(|rest| rest.len() <= 2 || is_numeric(rest))
    };
    names.iter().any(|name| is_node(name))
        || below >= sample.rows.len()
        || sample.from(below).flat_map(Fields::iter).any(|label| names.contains(&label) || is_sibling(label))
}

/// How many of the first rows could be titles or a header: those before the first that starts with
/// two numbers, with a known node, or with a label that comes again.
fn title_rows(sample: &Sample, is_node: IsNode) -> usize {
    let is_data = |&row: &usize| {
        let fields = &sample.rows[row].fields;
        let ends: Vec<&str> = fields.iter().filter(|field| !field.is_empty()).take(2).collect();
        let comes_again =
            |end: &&str| sample.from(row + 1).any(|later| later.iter().take(3).any(|field| field == *end));
        let is_link = fields.len() == sample.width(row + 1)
            && !fields.get(0).is_empty()
            && ends.iter().any(comes_again);
        (ends.iter().all(|end| is_numeric(end)) && !fields.get(0).is_empty())
            || ends.iter().any(|end| is_node(end))
            || is_link
    };
    let rows = sample.rows.len().min(TITLE_ROWS);
    (0..rows).find(is_data).unwrap_or(rows)
}

/// Whether the first row's labels never come again, and lack what all the labels under them have,
/// such as a digit or a capital. No list of names is complete, so this finds the other headers.
fn is_spelled_apart(sample: &Sample, is_node: IsNode) -> bool {
    const FEWEST_ROWS: usize = 5;
    let Some(first) = sample.from(0).next().filter(|first| first.len() == sample.width(1)) else {
        return false;
    };
    let names = [first.get(0), first.get(1)];
    let labels = || sample.column(1, 0).chain(sample.column(1, 1));
    let sets_apart = |has: &dyn Fn(&str) -> bool| labels().all(has) && !names.into_iter().any(has);
    let are_words = names.iter().all(|name| name.starts_with(char::is_alphabetic));
    // A data frame whose columns have no names numbers them.
    let counts_columns = counts_from(0, first.iter());
    sample.rows.len() > FEWEST_ROWS
        && first.len() > 1
        && !names.into_iter().any(is_node)
        && !labels().any(|label| names.contains(&label))
        && if are_words {
            let is_lower = names.iter().all(|name| name.contains(char::is_lowercase));
            is_lower
                && (sets_apart(&|label| label.contains(|c: char| c.is_ascii_digit()))
                    || sets_apart(&|label| label.contains(char::is_uppercase))
                    || sets_apart(&|label| !label.contains(char::is_lowercase)))
        } else {
            counts_columns && !labels().any(is_numeric)
        }
}

/// Whether a row that is empty in column `first` is a link without its first end: its other fields are
/// numbers that count no columns, and those under the gap repeat, as row numbers do not.
fn lacks_an_end(sample: &Sample, row: usize, first: usize) -> bool {
    let others = sample.rows[row].fields.iter().skip(first + 1);
    others.clone().all(is_numeric) && !counts_from(0, others) && !sample.column(row + 1, first).all_unique()
}

/// Whether a row has words where all the rows under it have numbers: in both of the first two
/// columns, or in a later one.
fn stands_out(sample: &Sample, row: usize) -> bool {
    let (fields, columns) = (&sample.rows[row].fields, sample.filled_columns(row + 1));
    let is_numbers = |column: usize| {
        let known =
            sample.column(row + 1, column).filter(|field| !is_missing_mark(field) && !is_sheet_error(field));
        known.map(is_numeric).all_equal_value() == Ok(true)
    };
    let is_word = |column: usize| {
        let field = fields.get(column);
        let is_blank = plain_name(field).is_empty() || has("na nan null none inf", field);
        !is_blank && !is_numeric(field) && !is_sheet_error(field)
    };
    let [first, second, ref later @ ..] = columns[..] else { return false };
    let are_ids = is_numbers(first) && is_numbers(second);
    let over_ids = are_ids && !is_numeric(fields.get(first)) && (is_word(first) || is_word(second));
    // A data frame's row numbers have no name, and its other names may be numbers too.
    let over_row_numbers = fields.get(first).is_empty()
        && is_numbers(first)
        && !later.is_empty()
        && !lacks_an_end(sample, row, first);
    over_row_numbers
        || (over_ids && (fields.len() != sample.width(row + 1) || !is_numeric(fields.get(second))))
        || later.iter().take(64).any(|&column| is_word(column) && is_numbers(column))
}
