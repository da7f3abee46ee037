//! The fields of a row, quoted as in CSV, both ways.

use itertools::Itertools;

use crate::error::Result;
use crate::read::text::Text;
use crate::read::values::{is_integer, is_sheet_error, whole_number};

/// Whether a label needs quotes in an edge list of CSV, where it could pass for a missing value.
pub(crate) use crate::read::values::is_missing_mark as is_like_missing;

/// A quoted field that runs on for more lines than this has lost its closing quote.
const MAX_QUOTED_LINES: u64 = 100;
/// What a byte of a row can take once it is split, if each is a delimiter.
const FIELD_BYTES: u64 = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(in crate::read) enum Delimiter {
    /// Any run of spaces and tabs.
    #[default]
    Space,
    Mark(u8),
    /// `::`, as in MovieLens.
    Colons,
}

impl Delimiter {
    pub const TAB: Self = Self::Mark(b'\t');

    /// The length of the delimiter, if the text starts with it.
    #[inline]
    fn at(self, text: &[u8]) -> Option<usize> {
        match (self, text) {
            (Self::Space, [b' ' | b'\t', ..]) => Some(1),
            (Self::Mark(mark), [first, ..]) if *first == mark => Some(1),
            (Self::Colons, [b':', b':', ..]) => Some(2),
            _ => None,
        }
    }

    /// Where an unquoted field ends. Python's tuples and a closing dictionary, as NetworkX writes
    /// them, hold spaces and commas; tabs and colons always separate.
    fn end_of_field(self, text: &str) -> usize {
        let (bytes, mut at) = (text.as_bytes(), 0);
        let keeps_python_whole = !matches!(self, Self::TAB | Self::Colons);
        if keeps_python_whole && text.starts_with("{'") && text.trim_end().ends_with('}') {
            return text.len();
        }
        // A web server's log has a space inside its times: [10/Oct/2000:13:55:36 -0700].
        if let (Self::Space, Some([b'[', _, _, b'/', .., b' ', b'+' | b'-', _, _, _, _, b']'])) =
            (self, bytes.get(..28))
        {
            return 28;
        }
        while at < bytes.len() && self.at(&bytes[at..]).is_none() {
            let opens = bytes[at] == b'(' && keeps_python_whole && (at == 0 || bytes[at - 1] == b' ');
            at += if opens { tuple_length(&bytes[at..]).unwrap_or(1) } else { 1 };
        }
        at
    }
}

/// The length of the tuple, such as `(0, 'a')`, that a text starts with.
fn tuple_length(text: &[u8]) -> Option<usize> {
    const LONGEST: usize = 200;
    let mut depth = 0;
    let end = text.iter().take(LONGEST).position(|byte| {
        depth += i32::from(*byte == b'(') - i32::from(*byte == b')');
        depth == 0
    })?;
    memchr::memmem::find(&text[..end], b", ").map(|_| end + 1)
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
        || field.starts_with("// ")
        || field.ends_with(|c: char| c.is_whitespace() || c == '\u{feff}')
        || field.contains([delimiter, '\n', '\r'])
        || (delimiter != '\t' && field.contains('"'));
    if is_unsafe { push_quoted(text, field) } else { text.push_str(field) }
}

/// Whether a spreadsheet would run this text, so that CSV gives it a leading `'`. A signed number is harmless.
pub(crate) fn is_formula(text: &str) -> bool {
    let is_number = || text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit());
    (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])) && !is_number()
}

/// The formula that this field stands for in CSV, if it can stand for one.
pub(crate) fn shielded_formula(field: &str) -> Option<&str> {
    field.strip_prefix('\'').filter(|text| is_formula(text))
}

/// Why no quoting lets a field be read back, if that is so. `line_ends` counts those of its row.
#[inline]
pub(crate) fn unreadable(field: &str, delimiter: char, line_ends: &mut usize) -> Option<&'static str> {
    match field {
        _ if delimiter == ',' && shielded_formula(field).is_some() => {
            Some("its leading ' would be taken for the one that CSV puts before a formula")
        }
        _ if field.bytes().all(|byte| byte >= b' ') => None,
        _ if field.contains('\0') => Some("a text file cannot hold its NUL character"),
        _ => {
            *line_ends += field.matches(['\n', '\r']).count() - field.matches("\r\n").count();
            (*line_ends as u64 >= MAX_QUOTED_LINES).then_some("its row would run over too many lines")
        }
    }
}

/// A label that an edge list of these would not keep, unless it is a saved split: an id that is spelled as
/// a float among integers, or a spreadsheet's error.
pub(crate) fn respelled_label<'a>(mut labels: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
    let floats: Option<Vec<(&str, String)>> = (labels.clone().filter(|label| !is_integer(label)))
        .map(|label| Some((label, whole_number(label)?)))
        .collect();
    let floats = floats.unwrap_or_default();
    let distinct = floats.iter().map(|(_, plain)| plain).unique().count();
    let float = floats.first().filter(|_| distinct < labels.clone().count()).map(|&(label, _)| label);
    float.or_else(|| labels.find(|label| is_sheet_error(label)))
}

#[derive(Default, Clone)]
pub(crate) struct Fields {
    text: String,
    ends: Vec<usize>,
    /// The number of fields, with the empty ones at the end.
    written: usize,
    /// A bit for each of the first fields that stood in quotes.
    quoted: u64,
}

impl<S: AsRef<str>> FromIterator<S> for Fields {
    fn from_iter<I: IntoIterator<Item = S>>(texts: I) -> Self {
        let mut fields = Self::default();
        texts.into_iter().enumerate().for_each(|(at, text)| fields.set(at, text.as_ref()));
        fields
    }
}

impl Fields {
    pub(in crate::read) fn of(row: &str, delimiter: Delimiter) -> Self {
        let mut fields = Self::default();
        fields.split(row, delimiter);
        fields
    }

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

    /// Whether the row has this field, though it may be empty.
    pub(in crate::read) fn has(&self, at: usize) -> bool {
        at < self.written
    }

    pub(in crate::read) fn is_quoted(&self, at: usize) -> bool {
        at < 64 && self.quoted >> at & 1 == 1
    }

    pub(in crate::read) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        (self.written, self.quoted) = (0, 0);
    }

    /// Puts a field that needs no parsing at a place after all others.
    pub(in crate::read) fn set(&mut self, at: usize, field: &str) {
        self.written = at + 1;
        if !field.is_empty() {
            self.ends.resize(at, self.text.len());
            self.text.push_str(field);
            self.ends.push(self.text.len());
        }
    }

    /// Splits a row of TSV, and says whether all its quotes are closed.
    pub fn split_tabs(&mut self, row: &str) -> bool {
        self.split(row, Delimiter::TAB)
    }

    /// Splits a row, without padding, and says whether all its quotes are closed.
    pub(in crate::read) fn split(&mut self, row: &str, delimiter: Delimiter) -> bool {
        self.clear();
        let is_delimited = |text: &str| delimiter.at(text.as_bytes()).is_some();
        let is_padding =
            |c: char| (c.is_whitespace() || c == '\u{feff}') && !(c == '\t' && delimiter == Delimiter::TAB);
        let (mut rest, mut closed, mut filled) = (row, true, 0);
        while !rest.is_empty() {
            rest = rest.trim_start_matches(is_padding);
            let start = self.text.len();
            let quoted = rest.strip_prefix('"').map(closing_quote);
            let after = quoted.flatten().map(|end| &rest[end + 2..]).filter(|after| {
                let next = after.trim_start_matches(is_padding);
                next.is_empty() || is_delimited(next) || is_delimited(after)
            });
            closed &= quoted != Some(None);
            if let Some(after) = after {
                self.text.push_str(&rest[1..rest.len() - after.len() - 1].replace("\"\"", "\""));
                self.quoted |= 1u64.unbounded_shl(self.ends.len() as u32);
                rest = after;
            }
            let end = delimiter.end_of_field(rest);
            self.text.push_str(rest[..end].trim_end_matches(is_padding));
            self.ends.push(self.text.len());
            if self.text.len() > start {
                filled = self.ends.len();
            }
            rest = &rest[end + delimiter.at(&rest.as_bytes()[end..]).unwrap_or(0)..];
        }
        // Spaces at the end of a row leave no field empty.
        self.written = if delimiter == Delimiter::Space { filled } else { self.ends.len() };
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
        let source = text.source;
        while let Some((first, line)) = text.next_line()? {
            if is_comment(line.trim()) {
                continue;
            }
            source.reserve(FIELD_BYTES * line.len() as u64)?;
            if !self.split(line, delimiter) {
                let mut row = line.to_owned();
                while !self.split(&row, delimiter) {
                    let more = text.next_line()?.filter(|&(at, _)| at - first < MAX_QUOTED_LINES);
                    row += more.ok_or_else(|| source.error_at(first, "a quote is never closed"))?.1;
                    source.reserve(FIELD_BYTES * row.len() as u64)?;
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
