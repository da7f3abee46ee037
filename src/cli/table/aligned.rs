//! Rows in columns that line up, with shortened numbers, for people to read.

use std::borrow::Cow;
use std::io::BufRead;

use console::{measure_text_width, truncate_str};

use super::cell::{Cell, Column};
use super::compress::Compressed;
use super::spool::{Spool, spool_error};
use crate::error::Result;
use crate::report::{printable, rounded};

/// The widths are taken from so many rows at a time, so that a long table streams.
const ROWS_AT_A_TIME: usize = 10_000;
const GAP: &str = "  ";
/// To fit a terminal, lists shrink to the first of these widths, and only then labels to the second.
const LEAST_LIST: usize = 5;
const LEAST_LABEL: usize = 6;

/// Appends a row as it waits: a line of cells, each with `>` before it if it is a number, and otherwise `<`.
pub(super) fn push_row<'a>(text: &mut String, cells: impl IntoIterator<Item = Cell<'a>>) {
    for cell in cells {
        match cell {
            Cell::Text(label) | Cell::Quoted(label) => text.extend(["<", &printable(label)]),
            Cell::Figure(figure) => text.extend([">", figure]),
            Cell::Number(value) => text.extend([">", &rounded(value, 6)]),
            Cell::Missing => text.push_str("<-"),
        }
        text.push('\t');
    }
    text.push('\n');
}

/// Each cell of such a line, with whether it is a number.
fn cells(line: &str) -> impl Iterator<Item = (&str, bool)> {
    line.trim_end_matches('\n').split_terminator('\t').map(|cell| (&cell[1..], cell.starts_with('>')))
}

/// As many of a list's first items as fit, and the count of the others.
fn shortened(list: &str, width: usize) -> String {
    let mut is_quoted = false;
    let commas = list.match_indices(|c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    let ends: Vec<usize> = commas.map(|(at, _)| at).collect();
    let with = |kept: usize| format!("{} +{} more", &list[..ends[kept - 1]], ends.len() + 1 - kept);
    let fitting = (1..=ends.len()).map(with).take_while(|text| measure_text_width(text) <= width).last();
    // Failing that, the start of the first item says more than a bare count.
    let rest = if ends.is_empty() { String::new() } else { format!(" +{}", ends.len()) };
    fitting.unwrap_or_else(|| match width.checked_sub(rest.len()) {
        Some(room @ LEAST_LIST..) => {
            truncate_str(&list[..ends.first().copied().unwrap_or(list.len())], room, "…").into_owned() + &rest
        }
        _ => format!("+{}", ends.len() + 1),
    })
}

pub(super) struct Aligner {
    waiting: Spool,
    count: usize,
    /// Columns only ever grow.
    widths: Vec<usize>,
    is_number: Vec<bool>,
    is_list: Vec<bool>,
    /// The least that each column can shrink to, which its name needs too.
    least: Vec<usize>,
    /// The terminal's width. Only a table that has lists is fitted to it.
    line_width: Option<usize>,
    pub has_cut: bool,
}

impl Aligner {
    pub fn new(columns: &[Column], line_width: Option<usize>, room: usize) -> Self {
        let is_list: Vec<bool> = columns.iter().map(|column| matches!(column, Column::List(_))).collect();
        let least = |column: &Column| match *column {
            Column::List(name) => name.len().max(LEAST_LIST),
            Column::Text(name) => name.len().max(LEAST_LABEL),
            _ => usize::MAX,
        };
        Self {
            waiting: Spool::new(room),
            count: 0,
            widths: Vec::new(),
            is_number: Vec::new(),
            least: columns.iter().map(least).collect(),
            line_width: line_width.filter(|_| is_list.contains(&true)),
            is_list,
            has_cut: false,
        }
    }

    /// Takes more rows, and writes those that are ready.
    pub fn extend(&mut self, rows: &str, file: &mut Compressed) -> Result<()> {
        let (mut start, mut end) = (0, 0);
        for line in rows.split_inclusive('\n') {
            for (column, (text, is_number)) in cells(line).enumerate() {
                self.widths.resize(self.widths.len().max(column + 1), 0);
                self.is_number.resize(self.widths.len(), false);
                self.widths[column] = self.widths[column].max(measure_text_width(text));
                self.is_number[column] |= is_number;
            }
            (self.count, end) = (self.count + 1, end + line.len());
            if self.count == ROWS_AT_A_TIME {
                self.waiting.push(&rows.as_bytes()[std::mem::replace(&mut start, end)..end])?;
                self.flush(file)?;
            }
        }
        self.waiting.push(&rows.as_bytes()[start..])
    }

    /// The columns' widths within the line's. The widest list gives way first.
    fn fitted_widths(&self) -> Vec<usize> {
        let Some(line) = self.line_width else { return self.widths.clone() };
        let mut widths: Vec<usize> = self.widths.iter().map(|&width| width.min(line)).collect();
        let all = widths.iter().sum::<usize>() + GAP.len() * widths.len().saturating_sub(1);
        for _ in line..all {
            let can_shrink = (0..widths.len()).filter(|&column| widths[column] > self.least[column]);
            let Some(column) = can_shrink.max_by_key(|&column| (self.is_list[column], widths[column])) else {
                break;
            };
            widths[column] -= 1;
        }
        widths
    }

    /// Writes all rows that wait. Numbers go to the right, and texts to the left.
    pub fn flush(&mut self, file: &mut Compressed) -> Result<()> {
        let (widths, mut line) = (self.fitted_widths(), String::new());
        for row in self.waiting.drain()?.lines() {
            line.clear();
            for (column, (text, _)) in cells(&row.map_err(spool_error)?).enumerate() {
                let width = widths[column];
                let text = match width < self.widths[column] && measure_text_width(text) > width {
                    true if self.is_list[column] => shortened(text, width).into(),
                    true => truncate_str(text, width, "…").into_owned().into(),
                    false => Cow::Borrowed(text),
                };
                self.has_cut |= matches!(text, Cow::Owned(_));
                let is_padded = self.is_number[column] || column + 1 < widths.len();
                let padding =
                    " ".repeat(if is_padded { width.saturating_sub(measure_text_width(&text)) } else { 0 });
                line.extend(if self.is_number[column] {
                    [&padding, &*text, GAP]
                } else {
                    [&*text, &padding, GAP]
                });
            }
            line.truncate(line.trim_end().len());
            line.push('\n');
            file.write(&line)?;
        }
        self.count = 0;
        self.is_number.fill(false);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::shortened;

    #[test]
    fn a_list_is_cut_between_its_items_and_counts_the_rest() {
        let list = "ann,\"bo, jr\",東京,di,eleonora";
        let cut = [5, 8, 11, 19, 20, 25].map(|width| shortened(list, width));
        assert_eq!(
            cut,
            [
                "+5",
                "ann +4",
                "ann +4 more",
                "ann +4 more",
                "ann,\"bo, jr\" +3 more",
                "ann,\"bo, jr\",東京 +2 more"
            ]
        );
    }
}
