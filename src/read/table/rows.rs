//! The rows of an edge list, one at a time.

use itertools::Itertools;

use super::fields::{Delimiter, Fields};
use super::layout::{Layout, is_dictionary, is_hashed};
use super::sample::is_comment;
use super::saved::NODES_LINES;
use crate::error::{Result, counted, excerpt};
use crate::graph::Side;
use crate::read::builder::check_weight;
use crate::read::source::{Source, ensure, fault};
use crate::read::text::Text;
use crate::read::values::{
    UNCALCULATED, is_missing_mark, is_numeric, is_sheet_error, number, number_or_truth,
};

pub(in crate::read) struct Row<'a> {
    pub line: u64,
    /// In a network, an end that the row lacks is empty.
    pub ends: [&'a str; 2],
    pub weight: Option<f64>,
    pub(super) fields: &'a Fields,
}

#[derive(Default)]
pub(super) struct Rows {
    fields: Fields,
    scratch: Fields,
    /// The labels that lines of [`NODES_LINES`] have given.
    pub lone_nodes: Vec<(Side, String)>,
    /// Comments among the data that look like links.
    doubtful: u64,
    /// The bytes of the lone nodes.
    lone_bytes: u64,
    /// Whether a comment was a `#` and nothing else, as between the nodes and links of TGF.
    pub has_bare_hash: bool,
}

impl Rows {
    /// Calls `visit` with the next row, and says whether there was one.
    pub fn next(
        &mut self,
        text: &mut Text,
        layout: &Layout,
        visit: impl FnOnce(&Row) -> Result<()>,
    ) -> Result<bool> {
        let source = text.source;
        loop {
            let is_skipped = |line: &str| {
                let listed = |side: Side| Some((side, line.strip_prefix(NODES_LINES[side as usize])?));
                if let Some((side, labels)) = Side::BOTH.into_iter().find_map(listed) {
                    let count = 1 + labels.bytes().filter(|&byte| byte == b'\t').count() as u64;
                    self.lone_bytes += labels.len() as u64 + 64 * count;
                    if source.reserve(self.lone_bytes).is_ok() {
                        self.scratch.split_tabs(labels);
                        self.lone_nodes.extend(self.scratch.iter().map(|label| (side, unescape(label))));
                    }
                }
                self.has_bare_hash |= line == "#";
                // A spreadsheet's error in the first column is no comment.
                if line.starts_with('#') && line.split([',', ';', '\t']).next().is_some_and(is_sheet_error) {
                    return false;
                }
                if is_hashed(line)
                    && line.len() < 1 << 16
                    && self.scratch.split(line, layout.delimiter)
                    && self.scratch.len() == layout.width.max(2)
                {
                    self.doubtful += u64::from(!layout.hash_is_label);
                    return !layout.hash_is_label;
                }
                is_comment(line) || line.starts_with("sep=") && line.len() == 5 || line == "\u{1a}"
            };
            let line = self.fields.read(text, layout.delimiter, is_skipped)?;
            source.reserve(self.lone_bytes)?;
            let Some(line) = line else { return Ok(false) };
            if layout.is_loose
                && self.fields.len() == 1
                && (!self.fields.has(1) || self.fields.get(0).contains(' '))
            {
                self.scratch.split(self.fields.get(0), Delimiter::Space);
                std::mem::swap(&mut self.fields, &mut self.scratch);
            }
            // Files that were joined end to end repeat their header.
            if layout.header.as_ref().is_none_or(|header| header.iter().ne(self.fields.iter())) {
                return with_row(&self.fields, line, layout, source, visit).map(|()| true);
            }
        }
    }

    pub fn finish(&self, source: &Source) {
        if self.doubtful > 0 {
            let lines = counted(self.doubtful, "line");
            source.note(format!("skipped {lines} starting with # or % as comments; if such a line is a link, put its first label in quotes"));
        }
    }
}

/// A line of lone nodes must stay one line, so it writes `\n`, `\r` and `\\` for those characters.
fn unescape(label: &str) -> String {
    label.split("\\\\").map(|part| part.replace("\\n", "\n").replace("\\r", "\r")).join("\\")
}

/// Calls `visit` with the row that these fields are. A fault of either is put on its line.
pub(super) fn with_row(
    fields: &Fields,
    line: u64,
    layout: &Layout,
    source: &Source,
    visit: impl FnOnce(&Row) -> Result<()>,
) -> Result<()> {
    row(fields, line, layout, source).and_then(|row| visit(&row)).map_err(|error| source.locate(error, line))
}

fn row<'a>(fields: &'a Fields, line: u64, layout: &Layout, source: &Source) -> Result<Row<'a>> {
    let mut ends = layout.ends.map(|column| fields.get(column));
    for (at, column) in layout.ends.into_iter().enumerate() {
        let (end, number) = (ends[at], column + 1);
        if is_sheet_error(end) && !layout.is_own {
            let what = if end == UNCALCULATED { "a formula without a stored value" } else { end };
            return Err(fault!(
                "column {number} holds {what} in place of a node: recalculate the sheet, or delete the row"
            ));
        }
        let is_left_empty = layout.allows_lone_ends && fields.has(column);
        let is_remark = end == "#" && layout.delimiter == Delimiter::Space && fields.len() > layout.width;
        if (end.is_empty() && !is_left_empty) || is_remark {
            let row = excerpt(&fields.iter().take(20).join(" "));
            let may_be_alone = layout.allows_lone_ends && layout.width == 2 && fields.len() == 1;
            let advice =
                if may_be_alone { ". If a row may be a node alone, pass `input_format=adjlist`" } else { "" };
            return Err(fault!(
                "the row {row} is short: a link needs two ends, and column {number} is empty{advice}"
            ));
        }
        if layout.has_missing_marks[at] && is_missing_mark(end) && !fields.is_quoted(column) {
            ends[at] = "";
        }
    }
    if source.options.columns.is_none() && (fields.len() != layout.width || layout.widest.is_some()) {
        check_width(fields, layout)?;
    }
    let text = layout.weight.map_or("", |column| fields.get(column));
    let weight = weight_in(text, layout.needs_weight && !ends.contains(&""), source)?;
    Ok(Row { line, ends, weight, fields })
}

/// The weight in a field, which is a number or one of NetworkX's dictionaries.
pub(super) fn weight_in(field: &str, is_needed: bool, source: &Source) -> Result<Option<f64>> {
    let text = if is_dictionary(field) {
        let key = source.options.weight_column.as_deref().filter(|key| !is_numeric(key)).unwrap_or("weight");
        let value =
            field.split_once(&format!("'{key}':")).and_then(|(_, rest)| rest.split([',', '}']).next());
        // NumPy prints its numbers as np.float64(0.5).
        value.unwrap_or_default().rsplit('(').next().unwrap_or_default().trim_matches([' ', ')', '\''])
    } else {
        field
    };
    let is_given = || !text.is_empty() && !is_missing_mark(text) && !text.starts_with(['#', '%']);
    match if is_needed { number_or_truth(text) } else { number(text) } {
        None if is_needed && text.is_empty() => {
            Err(fault!("the row is short: its weight or score is missing"))
        }
        None if is_needed => Err(fault!("the weight or score {} is not a number", excerpt(text))),
        None if source.options.weighted && is_given() => {
            Err(fault!("the weight {} is not a number; `weight_column` names another column", excerpt(text)))
        }
        weight => check_weight(weight, source).map(|()| weight),
    }
}

/// Rows may differ in a weight, a time or a closing remark. Any other difference means that a label
/// holds the delimiter, or that rows list several neighbours, and the ends would be misread.
fn check_width(fields: &Fields, layout: &Layout) -> Result<()> {
    let is_remark = |field: &str| layout.delimiter == Delimiter::Space && field.starts_with(['#', '%', '{']);
    let count = 2.min(fields.len()) + fields.iter().skip(2).take_while(|field| !is_remark(field)).count();
    let only_numbers = fields.iter().take(count).skip(2).all(is_numeric);
    let fits = match (layout.widest, layout.delimiter) {
        (Some(widest), _) if count > widest => only_numbers && count <= 4 && layout.ends == [0, 1],
        (Some(_), _) | (None, Delimiter::TAB) => true,
        (None, Delimiter::Mark(_) | Delimiter::Colons) => {
            count <= layout.width || (count <= 4 && only_numbers)
        }
        (None, Delimiter::Space) => {
            count == layout.width
                || (count <= 4 && only_numbers && (layout.has_plain_extras || count > layout.width))
        }
    };
    ensure!(
        fits,
        "the row has {count} fields where the others have {}. If labels hold the separator, put them in quotes; if rows list a node's neighbours, pass `input_format=adjlist`; if the rest are remarks, name the two ends with `columns`",
        layout.widest.unwrap_or(layout.width)
    );
    Ok(())
}
