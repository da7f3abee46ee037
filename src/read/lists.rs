//! The files that come with a network: pairs, scored pairs, and lists of nodes.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;

use super::builder::side_label;
use super::container::{Content, unpack_path};
use super::format::{excel, json, numpy};
use super::network::{gather, read_content, read_text};
use super::options::ReadOptions;
use super::source::Source;
use super::table::fields::{Delimiter, Fields, shielded_formula};
use super::table::{self, Purpose, Row, Table};
use super::text::Text;
use super::values::whole_number;
use crate::error::{Error, Result, counted, excerpt};
use crate::graph::{Graph, Labels, Link, Side};
use crate::host::Host;
use crate::note::{Note, NoteKind};

/// Lines above a header that are taken for its title.
const TITLE_LINES: usize = 10;

fn with_table(path: &Path, host: &Host, read: &mut dyn FnMut(Table) -> Result<()>) -> Result<()> {
    let options = ReadOptions::default();
    unpack_path(path, &Source::of_path(path, &options, host), &mut |content, source| {
        as_table(content, source, read)
    })
}

pub(super) fn as_table(
    content: Content,
    source: &Source,
    read: &mut dyn FnMut(Table) -> Result<()>,
) -> Result<()> {
    match content {
        Content::Text(reader) => match Text::new(reader, source)? {
            text if json::opens(text.head()) => json::with_table(text.into_whole()?, source, &mut *read),
            mut text => read(Table::Text(&mut text)),
        },
        Content::Workbook(zip) => excel::with_sheet(zip, source, |text| read(Table::Text(text))),
        Content::Columns(mut columns) => read(Table::Stored(&mut *columns, source)),
        Content::Npy(bytes) => read(Table::Stored(&mut numpy::open(&bytes, source)?.upright(), source)),
        Content::NodeTable(_) | Content::NodeCount(_) => Ok(()),
        Content::Matlab(_) | Content::Npz(_) => Err(source
            .error("a list of nodes or pairs must be a table: text, a sheet, Parquet, Arrow, JSON or .npy")),
    }
}

/// Finds nodes by label faster than the graph's own search.
struct Finder<'a> {
    graph: &'a Graph,
    /// The sources, and the targets if those are other nodes.
    nodes: [HashMap<&'a str, u32>; 2],
    /// Whether every label starts with the letter of its side.
    is_lettered: bool,
}

impl<'a> Finder<'a> {
    fn new(graph: &'a Graph) -> Self {
        let has_letters =
            |side: Side| graph.side(side).all(|node| graph.label(node).starts_with(&side_label(side, "")));
        let own = |side: Side| graph.side(side).filter(move |_| side == Side::First || graph.is_two_mode());
        let nodes = Side::BOTH.map(|side| own(side).map(|node| (graph.label(node), node)).collect());
        Self { graph, nodes, is_lettered: Side::BOTH.into_iter().all(has_letters) }
    }

    fn exactly(&self, label: &str, side: Side) -> Option<u32> {
        self.nodes[if self.graph.is_two_mode() { side as usize } else { 0 }].get(label).copied()
    }

    /// A label as the graph spells it. A list may write an id as the network's file did: as a float,
    /// or without the letter of its side, which its column then tells.
    fn spelled<'l>(&self, label: &'l str, side: Side) -> Cow<'l, str> {
        let is_lettered = || label.strip_prefix(['r', 'c']).is_some_and(|id| id.parse::<u64>().is_ok());
        if self.exactly(label, side).is_some() || is_lettered() {
            return label.into();
        }
        if let Some(formula) = shielded_formula(label).filter(|formula| self.exactly(formula, side).is_some())
        {
            return formula.into();
        }
        let plain = whole_number(label);
        match plain {
            _ if self.is_lettered => side_label(side, plain.as_deref().unwrap_or(label)).into(),
            Some(plain) if self.exactly(&plain, side).is_some() => plain.into(),
            _ => label.into(),
        }
    }

    fn find(&self, label: &str, side: Side) -> Option<u32> {
        self.exactly(label, side).or_else(|| self.exactly(&self.spelled(label, side), side))
    }

    fn knows(&self, label: &str) -> bool {
        Side::BOTH.into_iter().any(|side| self.find(label, side).is_some())
    }

    fn node(&self, label: &str, side: Side, line: u64, source: &Source) -> Result<u32> {
        self.find(label, side).ok_or_else(|| {
            let (noun, other) = if side == Side::First { ("source", "target") } else { ("target", "source") };
            let cause = match excerpt(label) {
                quoted if self.knows(label) => {
                    format!("{quoted} is no {noun} of the two-mode network, but a {other}")
                }
                quoted => format!("the network has no node {quoted}"),
            };
            source.error_at(line, cause)
        })
    }

    /// Two labels with the source first. A list may have them the other way round, if neither is known
    /// on the side where it stands.
    fn upright<'l>(&self, [x, y]: [&'l str; 2]) -> [&'l str; 2] {
        let is_found = |x: &str, y: &str| self.find(x, Side::First).or(self.find(y, Side::Second)).is_some();
        if self.graph.is_two_mode() && !is_found(x, y) && is_found(y, x) { [y, x] } else { [x, y] }
    }

    /// A row's two nodes, which may be the same.
    fn ends(&self, row: &Row, source: &Source) -> Result<Link> {
        let [x, y] = self.upright(row.ends);
        Ok((self.node(x, Side::First, row.line, source)?, self.node(y, Side::Second, row.line, source)?))
    }
}

/// Reads the rows of a list. If it takes only links or only non-links, as `wanted` says, the rows
/// that a column marks as the other are passed over.
fn each_row(
    path: &Path,
    graph: &Graph,
    purpose: Purpose,
    wanted: Option<bool>,
    host: &Host,
    mut visit: impl FnMut(&Row, &Finder, &Source) -> Result<()>,
) -> Result<()> {
    let finder = Finder::new(graph);
    with_table(path, host, &mut |table| rows_of(table, &finder, purpose, wanted, &mut visit))
}

fn rows_of(
    table: Table,
    finder: &Finder,
    purpose: Purpose,
    wanted: Option<bool>,
    visit: &mut dyn FnMut(&Row, &Finder, &Source) -> Result<()>,
) -> Result<()> {
    let (source, mut rows, mut passed) = (table.source(), 0u64, 0u64);
    let unnamed = table::read_pairs(table, purpose, &|label| finder.knows(label), |row, verdict, source| {
        if verdict.zip(wanted).is_some_and(|(verdict, wanted)| verdict != wanted) {
            passed += 1;
            return Ok(());
        }
        rows += 1;
        source.hold(64 + (row.ends[0].len() + row.ends[1].len()).saturating_sub(32) as u64)?;
        if rows.is_multiple_of(1 << 16) {
            source.reserve(finder.graph.bytes())?;
        }
        visit(row, finder, source)
    })?;
    if let Some(column) = unnamed.filter(|_| wanted.is_some()) {
        source.warn(format!(
                "column {column} holds only 1 and 0, and every row was taken: if it tells links from non-links, name it \"label\" in a header"
            ));
    }
    let other = if wanted == Some(true) { "non-links" } else { "links" };
    let passed = if passed > 0 {
        format!("; passed over {} marked as {other}", counted(passed, "row"))
    } else {
        String::new()
    };
    if rows == 0 {
        return Err(source.error(format!("it holds no pairs{passed}")));
    }
    source.conclude(format!("read {}{passed}", counted(rows, "pair")));
    Ok(())
}

/// The rows of a list that name a node which the network lacks, and the error of the first.
#[derive(Default)]
struct Unknown(Option<(u64, Error)>);

impl Unknown {
    /// Passes on what was found. An error is only counted, if such rows are skipped.
    fn sift<T>(&mut self, found: Result<T>, skips: bool) -> Result<Option<T>> {
        match found {
            Err(error) if skips => self.0.get_or_insert((0, error)).0 += 1,
            found => return found.map(Some),
        }
        Ok(None)
    }

    fn warn(self, noun: &str, outcome: &str, host: &Host) {
        if let Some((count, error)) = self.0 {
            host.warn(NoteKind::Input, format!("{error}, so {} {outcome}", counted(count, noun)));
        }
    }
}

/// Pairs of the graph's nodes, in the file's order. Others are an error, unless it `skips` them.
pub(crate) fn pairs(path: &Path, graph: &Graph, skips: bool, host: &Host) -> Result<Vec<Link>> {
    let (mut pairs, mut unknown) = (Vec::new(), Unknown::default());
    each_row(path, graph, Purpose::Pairs, None, host, |row, finder, source| {
        let ends = unknown.sift(finder.ends(row, source), skips)?;
        pairs.extend(ends.map(|ends| distinct(ends, row, source)).transpose()?);
        Ok(())
    })?;
    unknown.warn("pair", "in all had to be skipped", host);
    Ok(pairs)
}

fn distinct((x, y): Link, row: &Row, source: &Source) -> Result<Link> {
    if x == y {
        Err(source.error_at(row.line, format!("the pair names {} twice", excerpt(row.ends[0]))))
    } else {
        Ok((x, y))
    }
}

/// Pairs to leave out of a ranking. Those that the graph does not have are out already.
/// A list of only such pairs is an error, unless it `skips` them.
pub(crate) fn excluded(path: &Path, graph: &Graph, skips: bool, host: &Host) -> Result<Vec<Link>> {
    let (mut pairs, mut unknown) = (Vec::new(), Unknown::default());
    each_row(path, graph, Purpose::Pairs, None, host, |row, finder, source| {
        pairs.extend(unknown.sift(finder.ends(row, source), true)?.filter(|(x, y)| x != y));
        Ok(())
    })?;
    if let Some((_, error)) = unknown.0.take_if(|_| pairs.is_empty() && !skips) {
        return Err(error);
    }
    unknown.warn("pair", "to exclude had no effect", host);
    Ok(pairs)
}

/// Pairs by their labels, which may name nodes that a graph does not have yet.
#[derive(Default)]
struct Named {
    ends: Labels,
    has_new: bool,
    /// The pairs that were passed over.
    dropped: usize,
}

impl Named {
    /// With `known_only`, a pair that names a new node is dropped.
    fn add(&mut self, ends: [&str; 2], known_only: bool, finder: &Finder) {
        let ends = finder.upright(ends);
        let labels = Side::BOTH.map(|side| finder.spelled(ends[side as usize], side));
        let is_new =
            Side::BOTH.into_iter().any(|side| finder.exactly(&labels[side as usize], side).is_none());
        if (labels[0] == labels[1] && !finder.graph.is_two_mode()) || (known_only && is_new) {
            self.dropped += 1;
        } else {
            self.has_new |= is_new;
            labels.iter().for_each(|label| self.ends.push(label));
        }
    }

    /// The pairs, and the graph with the nodes that only they name. `earlier` pairs get its numbers.
    fn join(
        self,
        graph: Graph,
        earlier: &mut Vec<Link>,
        (what, tell): (&str, fn(NoteKind, String) -> Note),
        path: &Path,
        host: &Host,
    ) -> (Graph, Vec<Link>) {
        let ends = (0..self.ends.len() as u32).map(|at| (self.ends.get(at), Side::BOTH[at as usize % 2]));
        let graph = if self.has_new {
            let finder = Finder::new(&graph);
            let (larger, numbers) =
                graph.with_nodes(ends.clone().filter(|&(label, side)| finder.exactly(label, side).is_none()));
            let added = counted(larger.node_count() - graph.node_count(), "node");
            host.tell(
                tell(NoteKind::Probe, format!("added {added} that only the {what}, with degree 0"))
                    .about(path.display()),
            );
            *earlier = numbers.pairs(earlier);
            larger
        } else {
            graph
        };
        let finder = Finder::new(&graph);
        let nodes: Vec<u32> = ends.filter_map(|(label, side)| finder.exactly(label, side)).collect();
        let pairs = nodes.as_chunks().0.iter().map(|&[x, y]| graph.ordered((x, y))).collect();
        (graph, pairs)
    }
}

/// Pairs that are known to be no links, and the graph with the nodes that only they name. The sorted
/// `probe` links are renumbered to match. With `known_only`, pairs with such nodes are left out instead.
pub(crate) fn negatives(
    path: &Path,
    graph: Graph,
    probe: &mut Vec<Link>,
    known_only: bool,
    host: &Host,
) -> Result<(Graph, Vec<Link>)> {
    let mut named = Named::default();
    each_row(path, &graph, Purpose::Pairs, Some(false), host, |row, finder, source| {
        if let Ok(pair) = finder.ends(row, source) {
            let (x, y) = graph.ordered(distinct(pair, row, source)?);
            if graph.has_link(x, y) || probe.binary_search(&(x, y)).is_ok() {
                let [x, y] = row.ends.map(excerpt);
                return Err(
                    source.error_at(row.line, format!("{x} and {y} are linked, so they are no negative"))
                );
            }
        }
        named.add(row.ends, known_only, finder);
        Ok(())
    })?;
    if named.dropped > 0 {
        let message = format!(
            "dropped {} as self-loops, or as outside the giant component",
            counted(named.dropped, "negative")
        );
        host.tell(Note::warning(NoteKind::Probe, message).about(path.display()));
    }
    Ok(named.join(graph, probe, ("negatives name", Note::warning), path, host))
}

/// Scored pairs. A node's score with itself, as in a whole matrix written out, is passed over.
pub(crate) fn scores(path: &Path, graph: &Graph, host: &Host) -> Result<Vec<(u32, u32, f64)>> {
    let (mut rows, mut name) = (Vec::new(), None);
    each_row(path, graph, Purpose::ScoredPairs, None, host, |row, finder, source| {
        name.get_or_insert_with(|| source.name.clone());
        if let Some(score) = row.weight.filter(|_| row.ends[0] != row.ends[1] || graph.is_two_mode()) {
            let (x, y) = finder.ends(row, source)?;
            let (x, y) = graph.ordered((x, y));
            rows.extend((x != y).then_some((x, y, row.line, score)));
        }
        Ok(())
    })?;
    rows.sort_unstable_by_key(|&(x, y, line, _)| (x, y, line));
    if let Some([first, second]) = rows.array_windows().find(|[a, b]| (a.0, a.1) == (b.0, b.1) && a.3 != b.3)
    {
        let cause = format!(
            "the pair has the score {} here and {} on line {}{}",
            second.3,
            first.3,
            first.2,
            if graph.is_sided() { "" } else { "; pairs have no direction" }
        );
        return Err(crate::Error::input(name.unwrap_or_default(), Some(second.2), cause));
    }
    Ok(rows.into_iter().map(|(x, y, _, score)| (x, y, score)).collect())
}

/// Held-out links, and the training graph with the nodes that only they name. With `known_only`,
/// links to such nodes are left out instead. The file may be a later snapshot of the whole network, in
/// any format, so the links may include some of the training graph.
pub(crate) fn probe(path: &Path, train: Graph, known_only: bool, host: &Host) -> Result<(Graph, Vec<Link>)> {
    let mut named = Named::default();
    let (two_mode, directed) = (Some(train.is_two_mode()), train.is_directed());
    let as_network = ReadOptions { two_mode, directed, ..ReadOptions::default() };
    let finder = Finder::new(&train);
    unpack_path(path, &Source::of_path(path, &as_network, host), &mut |content, source| {
        let visit = &mut |row: &Row, finder: &Finder, _: &Source| {
            named.add(row.ends, known_only, finder);
            Ok(())
        };
        let mut read_rows = |table: Table| rows_of(table, &finder, Purpose::Pairs, Some(true), visit);
        let snapshot = match content {
            Content::Text(reader) => {
                let mut text = Text::new(reader, source)?;
                if super::sniff::format(&text)?.is_none() && table::lists_pairs(&text)? {
                    return read_rows(Table::Text(&mut text));
                }
                gather(source, |links| read_text(text, links))?
            }
            Content::Matlab(_) | Content::Npz(_) => {
                gather(source, |links| read_content(content, source, links))?
            }
            table => return as_table(table, source, &mut read_rows),
        };
        snapshot
            .links()
            .for_each(|(x, y)| named.add([x, y].map(|node| snapshot.label(node)), known_only, &finder));
        Ok(())
    })?;
    let rows = named.dropped + named.ends.len() / 2;
    // The evaluation warns of these nodes, unless it is told to leave them out.
    let (graph, mut links) = named.join(train, &mut Vec::new(), ("probe names", Note::new), path, host);
    links.sort_unstable();
    links.dedup();
    if !links.is_empty() && links.iter().all(|&(x, y)| graph.has_link(x, y)) {
        let cause = "every link of this probe is in the training graph too, so there is nothing to test";
        return Err(Error::input(path.display(), None, cause));
    }
    if rows > links.len() {
        let or_outside = if known_only { ", or for a node that the network lacks" } else { "" };
        let message = format!(
            "dropped {} as repeats or self-loops{or_outside}",
            counted(rows - links.len(), "probe link")
        );
        host.tell(Note::warning(NoteKind::Probe, message).about(path.display()));
    }
    Ok((graph, links))
}

/// A label a line, or one column of a table that has a header.
pub(crate) fn nodes(path: &Path, graph: &Graph, side: Side, skips: bool, host: &Host) -> Result<Vec<u32>> {
    let mut unknown = Unknown::default();
    let (finder, mut nodes, mut fields) = (Finder::new(graph), Vec::new(), Fields::default());
    let mut read = |text: &mut Text| {
        let source = text.source;
        let header = nodes_header(text.unread(), &finder);
        let (skipped, delimiter, column) = header.unwrap_or((0, Delimiter::TAB, 0));
        while let Some(line) =
            fields.read(text, delimiter, |line| line.starts_with(['#', '%']) && !finder.knows(line))?
        {
            if line <= skipped {
                continue;
            }
            if header.is_none() && fields.len() > 1 {
                return Err(source.error_at(
                    line,
                    "expected one label a line, or a header that names the column \"node\"",
                ));
            }
            // A spreadsheet pads its rows with separators.
            let label = fields.get(column);
            let bare = if finder.knows(label) { label } else { label.trim_end_matches([',', ';']) };
            if !bare.is_empty() {
                nodes.extend(unknown.sift(finder.node(bare, side, line, source), skips)?);
                source.reserve(8 * nodes.len() as u64)?;
            }
        }
        if nodes.is_empty() && unknown.0.is_none() { Err(source.error("it names no nodes")) } else { Ok(()) }
    };
    with_table(path, host, &mut |table| match table {
        Table::Text(text) => read(text),
        Table::Stored(table, source) => {
            read(&mut Text::new(&mut table::stored::as_text(table, usize::MAX, source)?.as_bytes(), source)?)
        }
    })?;
    unknown.warn("label", "in all had to be skipped", host);
    Ok(nodes)
}

/// The header's line, its delimiter and the column of the labels, if a header comes before any node.
fn nodes_header(head: &str, finder: &Finder) -> Option<(u64, Delimiter, usize)> {
    let names = [
        "node", "nodes", "nodeid", "nodename", "label", "labels", "name", "names", "id", "ids", "vertex",
        "source", "target", "targets", "user", "userid", "item", "itemid", "gene", "genes", "protein",
        "proteins",
    ];
    let mut fields = Fields::default();
    for (number, line) in
        (1..).zip(super::text::lines(head)).filter(|(_, line)| !line.trim().is_empty()).take(TITLE_LINES)
    {
        let mark =
            [b'\t', b';', b','].into_iter().find(|&mark| line.as_bytes().contains(&mark)).unwrap_or(b'\t');
        fields.split(line, Delimiter::Mark(mark));
        if finder.knows(line.trim()) || finder.knows(fields.get(0)) {
            return None;
        }
        let column =
            names.iter().find_map(|name| fields.iter().position(|field| table::plain_name(field) == *name));
        if let Some(column) = column {
            return Some((number, Delimiter::Mark(mark), column));
        }
    }
    None
}
