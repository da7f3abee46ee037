//! Tables: edge lists, adjacency lists, matrices and SIF. A sample of the rows shows the
//! delimiter, the header, the kind and the ends; then the rows are read as a stream.

mod adjacency;
pub(crate) mod borrowed;
mod counts;
mod delimiter;
mod edges;
mod ends;
pub(crate) mod fields;
mod frame;
mod header;
mod integers;
mod kind;
mod layout;
mod matrix;
mod names;
mod rows;
mod sample;
mod saved;
mod sif;
pub(super) mod stored;
mod symbols;
mod time_column;
mod verdict;

pub(super) use layout::Purpose;
pub(super) use names::{are_unlike_things, are_user_and_item, has, plain_name};
pub(super) use rows::Row;
pub(crate) use saved::{NODES_LINES, SavedSplit};
pub use time_column::time_by_name;

use super::builder::Builder;
use super::columns::Columnar;
use super::raw::RawTable;
use super::source::Source;
use super::text::{Text, first_line};
use super::values::SHEET_ERRORS;
use crate::error::Result;
use fields::{Delimiter, Fields};
use header::{Header, IsNode};
use kind::Kind;
use layout::Layout;
use rows::Rows;
use sample::Sample;
use verdict::{VerdictColumn, Verdicts};

pub(super) enum Table<'a, 'b> {
    Text(&'a mut Text<'b>),
    Stored(&'a mut dyn Columnar, &'a Source<'a>),
}

impl<'a, 'b: 'a> Table<'a, 'b> {
    pub fn source(&self) -> &'a Source<'a> {
        match self {
            Self::Text(text) => text.source,
            Self::Stored(_, source) => source,
        }
    }
}

/// Whether the file is a split as it was saved, and not one whose tabs an editor has changed.
fn as_saved(text: &Text, sample: &Sample) -> Result<Option<SavedSplit>> {
    let options = text.source.options;
    let is_plain = options.columns.is_none() && options.header != Some(true) && options.min_weight.is_none();
    let is_as_written = || is_plain && !options.wants_times() && sample.from(0).all(|row| row.len() == 2);
    Ok(SavedSplit::of(text)?.filter(|&saved| saved != SavedSplit::VERSION_1 || is_as_written()))
}

/// The sample of a table whose first line shows that it has tabs, whatever its labels hold.
fn take_sample(text: &Text) -> Result<Sample> {
    let first = first_line(text.unread()).0.trim_end();
    if SavedSplit::of(text)?.is_some() || first.starts_with("source\ttarget") {
        let tabs = Sample::take(text, Some(Delimiter::TAB))?;
        if tabs.from(0).all(|row| row.has(1)) {
            return Ok(tabs);
        }
    }
    Sample::take(text, None)
}

pub(super) fn read(table: Table, links: &mut Builder) -> Result<()> {
    let text = match table {
        Table::Text(text) => text,
        Table::Stored(table, source) => return stored::read(table, source, links),
    };
    let (source, sample) = (text.source, take_sample(text)?);
    if let Some(saved) = as_saved(text, &sample)? {
        return edges::read_own(text, saved, links);
    }
    let header = Header::find(&sample, source, &|_| false);
    let outcome = match kind::find(&sample, &header, source)? {
        Kind::Matrix(frame) => matrix::read(text, sample.delimiter, frame, links),
        Kind::Sif => sif::read(text, sample.delimiter, header.last_line, links),
        Kind::Adjacency => adjacency::read(text, &sample, header.last_line, links),
        Kind::Edges => edges::read(text, &sample, header, links),
    };
    outcome.map_err(|error| source.locate(error, text.line))
}

/// Whether a table has a pair on each row, and is no matrix or adjacency list.
pub(super) fn lists_pairs(text: &Text) -> Result<bool> {
    Ok(!frame::is_surely_matrix(&take_sample(text)?) && !text.source.has_ending("sif"))
}

/// Reads a list of pairs. `visit` also gets a row's verdict, where a column's name says that it
/// tells links from non-links. Returns how an unnamed column is called that may do the same.
pub(super) fn read_pairs(
    table: Table,
    purpose: Purpose,
    is_node: IsNode,
    mut visit: impl FnMut(&Row, Option<bool>, &Source) -> Result<()>,
) -> Result<Option<String>> {
    let mut seen = Verdicts::default();
    let mut visit = |row: &Row, layout: &Layout, source: &Source| {
        let see =
            |verdict: VerdictColumn| seen.see(row.fields.get(verdict.column)).filter(|_| verdict.is_named);
        visit(row, layout.verdict.and_then(see), source)
    };
    let layout = match table {
        Table::Stored(table, source) => stored::read_pairs(table, purpose, is_node, source, &mut visit)?,
        Table::Text(text) => {
            let (source, layout) = (text.source, pairs_layout(text, purpose, is_node)?);
            source.describe(format!("a table {}", layout.describe(source)));
            text.skip_through(layout.last_line)?;
            let mut rows = Rows::default();
            while rows.next(text, &layout, |row| visit(row, &layout, source))? {}
            rows.finish(source);
            layout
        }
    };
    let unnamed = layout.verdict.filter(|verdict| !verdict.is_named && seen.are_binary());
    Ok(unnamed.map(|verdict| layout.called(verdict.column)))
}

fn pairs_layout(text: &Text, purpose: Purpose, is_node: IsNode) -> Result<Layout> {
    let (source, sample) = (text.source, take_sample(text)?);
    if let Some(saved) = as_saved(text, &sample)? {
        return Ok(Layout::own(saved, purpose));
    }
    let mut layout = Layout::find(&sample, Header::find(&sample, source, is_node), purpose, source)?;
    let starts_with_node =
        |(_, comment): &(u64, String)| comment.split(['\t', ',', ';', ' ']).next().is_some_and(is_node);
    layout.is_own = SHEET_ERRORS.into_iter().any(is_node);
    layout.hash_is_label |= sample.comments.iter().any(starts_with_node);
    Ok(layout)
}

/// How far a sheet or a file in an archive looks like a network.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Promise {
    /// Prose, a single column, or a table of nodes.
    Unlikely,
    /// Rows that could be links.
    Possible,
    /// A format of networks, or a header that names the ends.
    Sure,
}

pub(super) fn promise(text: &Text) -> Result<Promise> {
    let sample = take_sample(text)?;
    let header = Header::find(&sample, text.source, &|_| false);
    let (first, names) = (header.first_row, header.names.as_ref());
    if names.and_then(names::named_ends).is_some() {
        return Ok(Promise::Sure);
    }
    let is_prose = sample.delimiter == Delimiter::Space
        && sample.from(first).all(|row| !row.iter().all(super::values::is_numeric))
        && sample.from(first).any(|row| row.len() > 4);
    let lists_nodes =
        names.or(sample.from(0).next()).is_some_and(|top| has("id node nodeid name", top.get(0)));
    let is_unlikely = sample.filled_columns(first).len() < 2
        || ((is_prose || lists_nodes) && !frame::is_surely_matrix(&sample));
    Ok(if is_unlikely { Promise::Unlikely } else { Promise::Possible })
}

/// Reads the nodes of a Netzschleuder download: an index, and maybe a name, under a commented header.
pub(super) fn read_nodes(text: &mut Text, links: &mut Builder) -> Result<()> {
    let (source, mut fields, comma) = (text.source, Fields::default(), Delimiter::Mark(b','));
    fields.read(text, comma, |_| false)?;
    let name = ["name", "label"].iter().find_map(|name| fields.iter().position(|field| field == *name));
    while fields.read(text, comma, |_| false)?.is_some() {
        let node = links.node(fields.get(0), source)?;
        links.name(node, name.map_or("", |column| fields.get(column)), source)?;
    }
    Ok(())
}

/// Which of these names are those of a link's two ends.
pub(super) fn named_ends_among<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Option<[usize; 2]> {
    names::named_ends(&names.into_iter().collect()).map(|ends| ends.columns)
}

/// Adds every row as it stands. A line that starts with `!` is a comment too, as in Gene Ontology's files.
pub(super) fn raw_rows(text: &mut Text, rows: &mut RawTable) -> Result<()> {
    let is_remark = |line: &str| line.starts_with('!') || (line.starts_with("sep=") && line.len() == 5);
    while first_line(text.unread()).0.starts_with('!') && text.next_line()?.is_some() {}
    let (delimiter, source) = (take_sample(text)?.delimiter, text.source);
    let (mut fields, mut comment) = (Fields::default(), Fields::default());
    loop {
        // Below the first row, a hash with no space after it starts a label.
        let is_skipped = |line: &str| match rows.len() {
            0 if sample::is_comment(line) => {
                comment.split(line.trim_start_matches(['#', '%']), delimiter) | true
            }
            _ => {
                is_remark(line)
                    || (sample::is_comment(line)
                        && !line.trim_start_matches('#').starts_with(char::is_alphanumeric))
            }
        };
        let Some(line) = fields.read(text, delimiter, is_skipped)? else { break };
        rows.push_row(line, (0..).take_while(|&at| fields.has(at)).map(|at| fields.get(at)))?;
        source.reserve_so_far(2 * rows.bytes())?;
    }
    rows.comment = comment.iter().map(str::to_owned).collect();
    Ok(())
}
