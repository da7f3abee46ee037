//! The fields of a row, quoted as in CSV, both ways.

use crate::error::Result;
use crate::read::text::Text;

/// A quoted field that runs on for more lines than this has lost its closing quote.
const MAX_QUOTED_LINES: u64 = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Delimiter {
    /// Any run of spaces and tabs.
    Space,
    Mark(u8),
}

pub(crate) fn push_quoted(text: &mut String, field: &str) {
    text.push('"');
    text.push_str(&field.replace('"', "\"\""));
    text.push('"');
}

/// Appends a field, in quotes if a reader could take it for something else.
pub(crate) fn push_field(text: &mut String, field: &str, delimiter: char) {
    // Nearly all labels end here, without being decoded.
    if !field.is_empty()
        && field.bytes().all(|byte| (b'-'..=b'~').contains(&byte) && char::from(byte) != delimiter)
    {
        return text.push_str(field);
    }
    let is_unsafe = field.is_empty()
        || field.starts_with(|c: char| matches!(c, '#' | '%' | '"' | '\u{feff}') || c.is_whitespace())
        || field.ends_with(|c: char| c.is_whitespace() || c == '\u{feff}')
        || field.contains([delimiter, '\n', '\r'])
        || (delimiter != '\t' && field.contains('"'));
    if is_unsafe { push_quoted(text, field) } else { text.push_str(field) }
}

#[derive(Default, Clone)]
pub(crate) struct Fields {
    text: String,
    ends: Vec<usize>,
}

impl Fields {
    /// The number of fields, up to the last that is not empty.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// A field; past the end, an empty one.
    pub fn get(&self, at: usize) -> &str {
        self.ends
            .get(at)
            .map_or("", |&end| &self.text[at.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|at| self.get(at))
    }

    /// Splits a row of TSV, and says whether all its quotes are closed.
    pub fn split_tabs(&mut self, row: &str) -> bool {
        self.split(row, Delimiter::Mark(b'\t'))
    }

    /// Splits a row, without padding, and says whether all its quotes are closed.
    pub(in crate::read) fn split(&mut self, row: &str, delimiter: Delimiter) -> bool {
        self.text.clear();
        self.ends.clear();
        let is_delimiter = |byte: u8| {
            if let Delimiter::Mark(mark) = delimiter { byte == mark } else { byte == b' ' || byte == b'\t' }
        };
        let is_padding = |c: char| {
            (c.is_whitespace() || c == '\u{feff}') && !(c == '\t' && delimiter == Delimiter::Mark(b'\t'))
        };
        let (mut rest, mut closed, mut filled) = (row, true, 0);
        while !rest.is_empty() {
            rest = rest.trim_start_matches(is_padding);
            let start = self.text.len();
            let quoted = rest.strip_prefix('"').map(closing_quote);
            let after = quoted.flatten().map(|end| &rest[end + 2..]).filter(|after| {
                let next = after.trim_start_matches(is_padding);
                next.is_empty() || is_delimiter(next.as_bytes()[0]) || is_delimiter(after.as_bytes()[0])
            });
            closed &= quoted != Some(None);
            if let Some(after) = after {
                self.text.push_str(&rest[1..rest.len() - after.len() - 1].replace("\"\"", "\""));
                rest = after;
            }
            let end = rest.bytes().position(is_delimiter).unwrap_or(rest.len());
            self.text.push_str(rest[..end].trim_end_matches(is_padding));
            self.ends.push(self.text.len());
            if self.text.len() > start {
                filled = self.ends.len();
            }
            rest = rest.get(end + 1..).unwrap_or("");
        }
        self.ends.truncate(filled);
        closed
    }

    /// Reads the next row that has a field, passing over the lines for which `is_comment`. Returns the
    /// number of its first line.
    pub(in crate::read) fn read(
        &mut self,
        text: &mut Text,
        delimiter: Delimiter,
        mut is_comment: impl FnMut(&str) -> bool,
    ) -> Result<Option<u64>> {
        while let Some((first, line)) = text.next_line()? {
            if is_comment(line.trim()) {
                continue;
            }
            if !self.split(line, delimiter) {
                let (mut row, source) = (line.to_owned(), text.source);
                while !self.split(&row, delimiter) {
                    let more = text.next_line()?.filter(|&(at, _)| at - first < MAX_QUOTED_LINES);
                    row += more.ok_or_else(|| source.error_at(first, "a quote is never closed"))?.1;
                }
            }
            if self.len() > 0 {
                return Ok(Some(first));
            }
        }
        Ok(None)
    }
}

/// Where the quote stands that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}
