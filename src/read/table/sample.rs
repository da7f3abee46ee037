//! The first rows of a table and some from all over it, from which its meaning is told.

use itertools::Itertools;

use super::delimiter;
use super::ends::WIDEST;
use super::fields::{Delimiter, Fields};
use crate::error::Result;
use crate::read::text::{Text, lines};

pub(super) const ROWS: usize = 1000;

/// What a byte of a wide row takes while the sample is weighed.
const CELL_BYTES: u64 = 16;

pub(super) struct SampleRow {
    pub line: u64,
    pub fields: Fields,
}

#[derive(Default)]
pub(super) struct Sample {
    pub delimiter: Delimiter,
    pub rows: Vec<SampleRow>,
    /// Later rows, since the first of a sorted table are unlike the rest. They only help to find the ends.
    pub later: Vec<Fields>,
    /// The columns of a data frame's index, which are stored last but come first.
    pub index: Vec<usize>,
    /// The lines that start with `#` or `%`, with their numbers.
    pub comments: Vec<(u64, String)>,
    /// Whether the rows are all that the file has.
    pub is_whole: bool,
    /// Only for a data frame in memory: its rows below its names, and whether it is said to have two sides.
    pub length: Option<usize>,
    pub has_two_sides: bool,
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("// ")
}

/// A line from the middle of a file, unless it is long, a comment or a part of a row.
pub(super) fn later_row(line: &str, delimiter: Delimiter) -> Option<Fields> {
    let mut fields = Fields::default();
    (line.len() < 1024 && !is_comment(line.trim()) && fields.split(line, delimiter)).then_some(fields)
}

impl Sample {
    pub fn take(text: &Text, fixed: Option<Delimiter>) -> Result<Self> {
        let (mut content, mut comments, mut stated) = (Vec::new(), Vec::new(), fixed);
        let mut all = (1..).zip(lines(text.unread()));
        while content.len() < ROWS
            && let Some((number, line)) = all.next()
        {
            let is_quoted =
                content.last().is_some_and(|&(_, last): &(u64, &str)| last.matches('"').count() % 2 == 1);
            match line.trim() {
                "" => {}
                _ if is_quoted && line.contains('"') => content.push((number, line)),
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
        let mut evidence: Vec<&str> = content.iter().map(|&(_, line)| line).collect();
        if evidence.is_empty() {
            let is_hashed = |line: &&str| line[1..].starts_with(char::is_alphanumeric);
            evidence.extend(comments.iter().map(|(_, line)| line.as_str()).filter(is_hashed));
        }
        // Rows of ordinary length come on top of the budget, as the read buffers do.
        let bytes = evidence.iter().map(|line| line.len() as u64).sum::<u64>();
        text.source.reserve(CELL_BYTES * bytes.saturating_sub(1 << 20))?;
        let delimiter = stated.unwrap_or_else(|| delimiter::find(&evidence));
        let (mut rows, mut open) = (Vec::new(), None::<(u64, String)>);
        for (number, line) in content {
            let (line, row) =
                open.take().map_or((number, line.to_owned()), |(first, start)| (first, start + line));
            let mut fields = Fields::default();
            if !fields.split(&row, delimiter) && number - line < 8 {
                open = Some((line, row));
            } else if fields.len() > 0 {
                rows.push(SampleRow { line, fields });
            }
        }
        let rest: Vec<&str> = all.map(|(_, line)| line).filter(|line| !line.trim().is_empty()).collect();
        let is_whole = text.is_all_here() && rest.is_empty();

        let spread = rest.iter().copied().step_by(1 + rest.len() / ROWS).chain(lines(&text.source.excerpts));
        let later = spread.filter_map(|line| later_row(line, delimiter)).collect();
        Ok(Self { delimiter, rows, later, comments, is_whole, ..Self::default() })
    }

    /// The rows from `first` on, and the later ones that are as wide as some of those.
    pub fn all_over(&self, first: usize) -> impl Iterator<Item = &Fields> {
        let narrowest = self.from(first).map(Fields::len).min().unwrap_or(0).min(2 * WIDEST);
        self.from(first).chain(self.later.iter().filter(move |row| row.len() >= narrowest))
    }

    /// The rows from `first` on.
    pub fn from(&self, first: usize) -> impl Iterator<Item = &Fields> + Clone {
        self.rows.iter().skip(first).map(|row| &row.fields)
    }

    /// Whether each row from `first` on has a field of its own in this column.
    pub fn is_unique(&self, first: usize, column: usize) -> bool {
        self.column(first, column).unique().count() == self.from(first).count()
    }

    /// The commonest number of fields from row `first` on; of several, the one seen first.
    pub fn width(&self, first: usize) -> usize {
        let (widths, counts) = (self.from(first).map(Fields::len), self.from(first).counts_by(Fields::len));
        widths.min_by_key(|width| std::cmp::Reverse(counts[width])).unwrap_or(0)
    }

    /// The columns in which some row from `first` on has a field.
    pub fn filled_columns(&self, first: usize) -> Vec<usize> {
        let filled = self.from(first).flat_map(|row| row.iter().positions(|field| !field.is_empty()));
        filled.collect::<foldhash::HashSet<_>>().into_iter().sorted().collect()
    }

    /// The fields of one column from row `first` on, without the empty ones.
    pub fn column(&self, first: usize, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.from(first).map(move |row| row.get(column)).filter(|field| !field.is_empty())
    }
}
