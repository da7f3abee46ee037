//! The first rows of a table, and the delimiter that they show.

use super::fields::{Delimiter, Fields};
use crate::read::number;
use crate::read::text::{Text, lines};

const ROWS: usize = 1000;
/// Rows above a header that are taken for its title.
pub(super) const TITLE_ROWS: usize = 20;

pub(super) struct SampleRow {
    pub line: u64,
    pub fields: Fields,
    starts_quoted: bool,
}

pub(super) struct Sample {
    pub delimiter: Delimiter,
    pub rows: Vec<SampleRow>,
    /// The lines that start with `#` or `%`, with their numbers.
    pub comments: Vec<(u64, String)>,
    /// Whether the rows are all that the file has.
    pub is_whole: bool,
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("// ")
}

/// Whether a field is written as a number. "inf" and "nan" may as well be names.
pub(super) fn is_numeric(field: &str) -> bool {
    field.bytes().any(|byte| byte.is_ascii_digit()) && number(field).is_some()
}

impl Sample {
    pub fn take(text: &Text, fixed: Option<Delimiter>) -> Self {
        let (mut content, mut comments, mut stated) = (Vec::new(), Vec::new(), fixed);
        let mut all = (1..).zip(lines(text.unread()));
        while content.len() < ROWS
            && let Some((number, line)) = all.next()
        {
            match line.trim() {
                "" => {}
                // Excel's way to state the delimiter.
                trimmed
                    if number == 1
                        && let Some([mark]) = trimmed.strip_prefix("sep=").map(str::as_bytes) =>
                {
                    stated = Some(Delimiter::Mark(*mark))
                }
                trimmed if is_comment(trimmed) => {
                    comments.extend((comments.len() < ROWS).then(|| (number, trimmed.to_owned())))
                }
                _ => content.push((number, line)),
            }
        }
        // Where labels start with a hash, the lines that look like comments may be all there is.
        let hashed = comments
            .iter()
            .filter(|(_, line)| line.get(1..).is_some_and(|rest| rest.starts_with(char::is_alphanumeric)));
        let mut evidence: Vec<&str> = content.iter().map(|&(_, line)| line).collect();
        if evidence.is_empty() {
            evidence.extend(hashed.map(|(_, line)| line.as_str()));
        }
        let delimiter = stated.unwrap_or_else(|| find_delimiter(&evidence));
        let (mut rows, mut open) = (Vec::new(), None::<(u64, String)>);
        for (number, line) in content {
            let (line, row) =
                open.take().map_or((number, line.to_owned()), |(first, start)| (first, start + line));
            let mut fields = Fields::default();
            if !fields.split(&row, delimiter) && number - line < 8 {
                open = Some((line, row));
            } else if fields.len() > 0 {
                rows.push(SampleRow { line, fields, starts_quoted: row.trim_start().starts_with('"') });
            }
        }
        Self {
            delimiter,
            rows,
            comments,
            is_whole: text.is_all_here() && all.all(|(_, line)| line.trim().is_empty()),
        }
    }

    /// Whether the rows from `first` on all start with a quote.
    pub fn is_quoted(&self, first: usize) -> bool {
        self.rows.iter().skip(first).all(|row| row.starts_quoted)
    }

    /// The rows from `first` on.
    pub fn from(&self, first: usize) -> impl Iterator<Item = &Fields> + Clone {
        self.rows.iter().skip(first).map(|row| &row.fields)
    }

    /// The commonest number of fields from row `first` on; of several, the one seen first.
    pub fn width(&self, first: usize) -> usize {
        let mut widths: Vec<(usize, usize)> = self.from(first).map(Fields::len).zip(0..).collect();
        widths.sort_unstable();
        widths
            .chunk_by(|a, b| a.0 == b.0)
            .min_by_key(|same| (std::cmp::Reverse(same.len()), same[0].1))
            .map_or(0, |same| same[0].0)
    }

    /// The columns in which some row from `first` on has a field.
    pub fn filled_columns(&self, first: usize) -> Vec<usize> {
        let widest = self.from(first).map(Fields::len).max().unwrap_or(0);
        (0..widest).filter(|&column| self.from(first).any(|row| !row.get(column).is_empty())).collect()
    }
}

fn find_delimiter(lines: &[&str]) -> Delimiter {
    let split = |delimiter: Delimiter| {
        let split_line = |line: &&str| {
            let mut fields = Fields::default();
            fields.split(&line[..line.floor_char_boundary(4096)], delimiter);
            fields
        };
        lines.iter().map(split_line).collect::<Vec<Fields>>()
    };
    let words = split(Delimiter::Space);
    let usable = |mark: u8| Some(split(Delimiter::Mark(mark))).filter(|rows| separates(mark, rows, &words));
    let [tabs, semicolons, commas] = [b'\t', b';', b','].map(usable);
    let others = [&semicolons, &commas].map(|rows| rows.as_deref().map_or(0, split_rows));
    if tabs.is_some_and(|rows| 2 * split_rows(&rows) > others[0].max(others[1])) {
        return Delimiter::Mark(b'\t');
    }
    match (semicolons, commas) {
        (Some(semicolons), Some(commas)) if commas_come_first(&semicolons, &commas) => Delimiter::Mark(b','),
        (Some(_), _) => Delimiter::Mark(b';'),
        (None, Some(_)) => Delimiter::Mark(b','),
        // Many protein ids hold a bar, so it separates only where spaces do not.
        _ if words.iter().filter(|row| row.len() < 2).count() * 2 > words.len() && usable(b'|').is_some() => {
            Delimiter::Mark(b'|')
        }
        _ => Delimiter::Space,
    }
}

fn split_rows(rows: &[Fields]) -> usize {
    rows.iter().filter(|row| row.len() > 1).count()
}

/// Whether a mark is what separates the fields, rather than spaces.
fn separates(mark: u8, rows: &[Fields], words: &[Fields]) -> bool {
    let Some(first) = rows.iter().position(|row| row.len() > 1) else { return false };
    let split: Vec<(&Fields, &Fields)> = rows.iter().zip(words).filter(|(row, _)| row.len() > 1).collect();
    let spaced_only = rows
        .iter()
        .zip(words)
        .skip(first)
        .filter(|(row, words)| {
            row.len() == 1 && words.len() > 1 && !words.iter().any(|word| word.contains(mark as char))
        })
        .count();
    // As in "1 2 0,5", "a b {'x': 1, 'y': 2}" and "1 2<tab>1".
    let comes_after_ends = |(row, words): &(&Fields, &Fields)| {
        let third = words.get(2);
        let ends_are_whole = row.get(0).split_whitespace().count() >= if mark == b'\t' { 2 } else { 3 };
        let all_numbers = words.iter().all(is_numeric);
        ends_are_whole
            && (third.starts_with(['{', '#'])
                || if mark == b'\t' { all_numbers } else { is_numeric(third) && third.contains(',') })
    };
    let pads_another = |(row, _): &(&Fields, &Fields)| {
        mark == b'\t' && (row.get(0).ends_with([',', ';']) || row.get(1).starts_with([',', ';']))
    };
    let only_indents = |(row, _): &(&Fields, &Fields)| {
        mark == b'\t' && row.iter().filter(|field| !field.is_empty()).count() == 1
    };
    first <= TITLE_ROWS
        && split.len() > 2 * spaced_only
        && !split.iter().all(comes_after_ends)
        && !split.iter().all(pads_another)
        && !split.iter().all(only_indents)
}

/// Whether semicolons stand only inside a later column of comma-separated rows.
fn commas_come_first(semicolons: &[Fields], commas: &[Fields]) -> bool {
    split_rows(commas) > split_rows(semicolons)
        || commas
            .iter()
            .filter(|row| row.len() > 1)
            .all(|row| !row.get(0).contains(';') && !row.get(1).contains(';'))
}
