//! Edge lists: takes their rows, from text or from stored columns, and gives the builder its links.

use super::counts::{Banner, CountLine, check_count};
use super::fields::Fields;
use super::header::Header;
use super::integers;
use super::layout::{Layout, Purpose, both_readings};
use super::rows::{Row, Rows, with_row};
use super::sample::{Sample, later_row};
use super::saved::SavedSplit;
use super::symbols::Symbols;
use super::verdict::{VerdictColumn, Verdicts};
use crate::error::{Result, counted, excerpt, require};
use crate::graph::{NetworkKind, Side};
use crate::read::builder::{Builder, Prefix, Values};
use crate::read::source::{Source, Weights};
use crate::read::text::{Text, lines};
use crate::read::values::is_numeric;

/// Rows that the general reader takes before the fast path is tried again, at first.
const FIRST_PAUSE: u64 = 16;

pub(super) struct Edges<'a> {
    layout: &'a Layout,
    source: &'a Source<'a>,
    pub links: &'a mut Builder,
    pub verdicts: Verdicts,
    symbols: Option<Symbols>,
    /// The rows that lack an end, and the line and the other end of the first.
    incomplete: Option<(u64, u64, String)>,
    /// Rows from all over the file, where only its start chose the ends.
    passed: Vec<Fields>,
}

impl<'a> Edges<'a> {
    pub fn new(layout: &'a Layout, source: &'a Source<'a>, links: &'a mut Builder) -> Self {
        // A saved split lists a link's ends in label order, so its columns are no sides.
        if !layout.is_own {
            links.take_ends_named(layout.ends.map(|end| layout.name(end)), source);
        }
        let (verdicts, symbols) = (Verdicts::default(), Symbols::of(layout));
        Self { layout, source, links, verdicts, symbols, incomplete: None, passed: Vec::new() }
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        let ([x, y], source) = (row.ends, self.source);
        if x.is_empty() || y.is_empty() {
            let (side, label) = if x.is_empty() { (Side::Second, y) } else { (Side::First, x) };
            self.incomplete.get_or_insert_with(|| (0, row.line, label.to_owned())).0 += 1;
            return if label.is_empty() { Ok(()) } else { self.links.node_on(side, label, source).map(drop) };
        }
        self.symbols.iter_mut().for_each(|symbols| symbols.see(row));
        let is_denied = self.layout.verdict.is_some_and(|verdict| {
            self.verdicts.see(row.fields.get(verdict.column)) == Some(false) && verdict.is_named
        });
        let time =
            self.layout.time.map(|column| self.links.clock.read(row.fields.get(column), row.line, source));
        let values = Values { weight: row.weight, time: time.transpose()?.unwrap_or_default() };
        let (x, y) = (self.links.code(x), self.links.code(y));
        if is_denied {
            self.links.non_link(x, y, values, source)
        } else {
            self.links.add_row(x, y, values, source)
        }
    }

    pub fn finish(self) -> Result<()> {
        let (layout, source) = (self.layout, self.source);
        if let Some((count, line, label)) = self.incomplete {
            let example =
                if label.is_empty() { String::new() } else { format!(", such as {}", excerpt(&label)) };
            let (rows, first) = (counted(count, "row"), source.place(line));
            source.warn(format!("an end is missing in {rows}, first in {first}: each gave no link, and its other end is a node{example}"));
        }
        self.symbols.into_iter().for_each(|symbols| symbols.finish(source));
        let settle =
            |verdict: VerdictColumn| verdict.settle(self.verdicts, &layout.called(verdict.column), source);
        self.links.settle_non_links(layout.verdict.is_some_and(settle), source)?;
        if layout.is_own { Ok(()) } else { self.links.unify_numbers(source) }
    }
}

/// Reads a file that this program wrote.
pub(super) fn read_own(text: &mut Text, saved: SavedSplit, links: &mut Builder) -> Result<()> {
    let (source, options) = (text.source, text.source.options);
    let mut layout = Layout::own(saved, Purpose::Network);
    layout.needs_weight = options.min_weight.is_some();
    if saved != SavedSplit::VERSION_1 {
        let (kind, weights) =
            (saved.kind, if saved.is_weighted { Weights::Unnamed } else { Weights::Absent });
        source.open_as(&format!("a saved split of a {kind} network"), weights)?;
        require!(
            (kind == NetworkKind::Directed || !options.directed)
                && (kind == NetworkKind::TwoMode || options.two_mode != Some(true)),
            "{} is a saved split of a {kind} network, and is read so without `two_mode` or `directed`",
            source.name
        );
        links.saved_kind = Some(kind);
    }
    if saved.kind == NetworkKind::TwoMode {
        links.keep_sides_apart(Prefix::IfShared);
    }
    let mut edges = Edges::new(&layout, source, links);
    read_rows(text, &mut edges)?;
    edges.finish()
}

pub(super) fn read(text: &mut Text, sample: &Sample, mut header: Header, links: &mut Builder) -> Result<()> {
    let (source, banner) = (text.source, Banner::of(sample, &header));
    let count_line = CountLine::find(sample, &header, source);
    let may_be_header = header.names.is_none() && source.options.header.is_none();
    let first_row = sample.rows.get(header.first_row).filter(|_| may_be_header);
    let (title_line, held) = (header.last_line, count_line.as_ref().map_or(&[][..], |line| line.rows));
    let first = header.first_row;
    header.first_row += held.len();
    let mut layout = Layout::find(sample, header, Purpose::Network, source)?;
    layout.last_line = held.last().map_or(title_line, |row| row.line);

    let mut edges = Edges::new(&layout, source, links);
    (edges.links.directed, edges.links.mutual) = (banner.is_directed, banner.is_undirected);
    if banner.is_two_mode {
        edges.links.keep_sides_apart(Prefix::Always);
    }
    let first_row = first_row.map(|row| (row.line, layout.ends.map(|end| row.fields.get(end).to_owned())));
    edges.links.guesses.get_or_insert_default().first_row =
        first_row.filter(|(_, ends)| !ends.iter().any(|end| is_numeric(end)));
    let (mut count, has_bare_hash) = read_rows(text, &mut edges)?;
    if let Some(count_line) = &count_line
        && !count_line.settle(count, source, edges.links)?
    {
        held.iter()
            .try_for_each(|held| with_row(&held.fields, held.line, &layout, source, |row| edges.add(row)))?;
        count += held.len() as u64;
    }
    banner.declared.into_iter().for_each(|declared| check_count(declared, count, source));
    let rows: Vec<&Fields> = sample.all_over(first + held.len()).chain(&edges.passed).collect();
    let hindsight = layout.candidates.as_ref().and_then(|candidates| candidates.choose(&rows));
    if let Some(choice) = hindsight.filter(|choice| choice.ends != layout.ends) {
        let finding = "fit the whole file better than its start showed";
        source.warn(both_readings(layout.ends, choice.ends, finding));
    }
    let was_sampled = sample.is_whole || sample.comments.iter().any(|(_, line)| line == "#");
    if has_bare_hash && !was_sampled && sample.is_unique(first, 0) {
        source.warn("every row was read as a link, but a lone # may part the nodes from the links: if so, pass `input_format=tgf`");
    }
    edges.finish()
}

/// Returns the number of rows, and whether a lone `#` stood among them.
fn read_rows(text: &mut Text, edges: &mut Edges) -> Result<(u64, bool)> {
    let (layout, source) = (edges.layout, text.source);
    source.describe(format!("an edge list {}", layout.describe(source)));
    text.skip_through(layout.last_line)?;
    let (mut rows, mut parts, mut count, mut pause) = (Rows::default(), Vec::new(), 0, FIRST_PAUSE);
    let mut next_try = if integers::suits(layout) && !source.options.weighted { 0 } else { u64::MAX };
    let mut next_look = if layout.candidates.is_some() { 1 << 12 } else { u64::MAX };
    while text.fill()? {
        if count >= next_look {
            let some = lines(text.unread()).step_by(16).take(64);
            edges.passed.extend(some.filter_map(|line| later_row(line, layout.delimiter)));
            next_look = count + count / 8;
        }
        if count >= next_try {
            count += integers::read(text, layout, &mut parts, &mut edges.verdicts, edges.links)?;
            if text.unread().is_empty() {
                pause = FIRST_PAUSE;
                continue;
            }
            // Each failure doubles the pause, so that a file of mixed rows is not scanned over and over.
            (next_try, pause) = (count + pause, 2 * pause);
        }
        count += u64::from(rows.next(text, layout, |row| edges.add(row))?);
    }
    for (side, label) in &rows.lone_nodes {
        edges.links.node_on(*side, label, source)?;
    }
    rows.finish(source);
    Ok((count, rows.has_bare_hash))
}
