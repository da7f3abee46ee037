//! The lists of pairs that come with a network: to score, to leave out, or to test against.

mod finder;
mod nodes;

use std::path::Path;

use super::container::{Content, unpack_path};
use super::format::{excel, json, numpy};
use super::network::{gather, read_content, read_text};
use super::options::ReadOptions;
use super::source::{Source, ensure, fault};
use super::table::{self, Purpose, Row, Table};
use super::text::Text;
use crate::error::{Error, Result, counted, excerpt};
use crate::graph::{Graph, Labels, Link, Side};
use crate::host::Host;
use crate::note::{Note, NoteKind};
use finder::{Finder, Unknown};
pub(crate) use nodes::nodes;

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
            text if json::opens(text.head()) => json::with_table(text, read),
            mut text => read(Table::Text(&mut text)),
        },
        Content::Workbook(zip) => excel::with_sheet(zip, source, read),
        Content::Columns(mut columns) => read(Table::Stored(&mut *columns, source)),
        Content::Npy(bytes) => read(Table::Stored(&mut *numpy::open(&bytes)?.as_table(), source)),
        Content::NodeTable(_) | Content::NodeCount(_) => Ok(()),
        Content::Matlab(_) | Content::Npz(_) => Err(fault!(
            "a list of nodes or pairs must be a table: text, a sheet, Parquet, Arrow, JSON or .npy"
        )),
    }
}

/// Reads the rows of a list. If it takes only links or only non-links, as `wanted` says, the rows
/// that a column marks as the other are passed over.
fn rows_of(
    table: Table,
    finder: &Finder,
    purpose: Purpose,
    wanted: Option<bool>,
    mut visit: impl FnMut(&Row, &Source) -> Result<()>,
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
        visit(row, source)
    })?;
    if let Some(column) = unnamed.filter(|_| wanted.is_some()) {
        source.warn(format!(
                "column {column} holds only 1 and 0, and every row was taken: if it tells links from non-links, name it \"label\" in a header"
            ));
    }
    let other = if wanted == Some(true) { "non-links" } else { "links" };
    let told = (passed > 0).then(|| format!("; passed over {} marked as {other}", counted(passed, "row")));
    let passed = told.unwrap_or_default();
    ensure!(rows > 0, "it holds no pairs{passed}");
    source.conclude(format!("read {}{passed}", counted(rows, "pair")));
    Ok(())
}

/// The rows that name two of the graph's nodes, as `take` has them. Others are an error, unless it `skips` them.
fn known_pairs(
    path: &Path,
    graph: &Graph,
    skips: bool,
    host: &Host,
    take: fn(Link, &Row) -> Result<Link>,
) -> Result<(Vec<Link>, Unknown)> {
    let (finder, mut pairs, mut unknown) = (Finder::new(graph), Vec::new(), Unknown::default());
    with_table(path, host, &mut |table| {
        rows_of(table, &finder, Purpose::Pairs, None, |row, source| {
            let ends = unknown.sift(finder.ends(row, source), skips)?;
            ends.map(|ends| take(ends, row)).transpose().map(|pair| pairs.extend(pair))
        })
    })?;
    Ok((pairs, unknown))
}

/// Pairs of the graph's nodes, in the file's order. Others are an error, unless it `skips` them.
pub(crate) fn pairs(path: &Path, graph: &Graph, skips: bool, host: &Host) -> Result<Vec<Link>> {
    let (pairs, unknown) = known_pairs(path, graph, skips, host, distinct)?;
    unknown.warn("pair", "in all had to be skipped", host);
    Ok(pairs)
}

fn distinct((x, y): Link, row: &Row) -> Result<Link> {
    if x == y { Err(fault!("the pair names {} twice", excerpt(row.ends[0]))) } else { Ok((x, y)) }
}

/// Pairs to leave out of a ranking. Those that the graph does not have are out already.
/// A list of only such pairs is an error, unless it `skips` them.
pub(crate) fn excluded(path: &Path, graph: &Graph, skips: bool, host: &Host) -> Result<Vec<Link>> {
    let (mut pairs, mut unknown) = known_pairs(path, graph, true, host, |pair, _| Ok(pair))?;
    pairs.retain(|(x, y)| x != y);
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
            let note = tell(NoteKind::Probe, format!("added {added} that only the {what}, with degree 0"));
            host.tell(note.about(path.display()));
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
    let (finder, mut named) = (Finder::new(&graph), Named::default());
    with_table(path, host, &mut |table| {
        rows_of(table, &finder, Purpose::Pairs, Some(false), |row, source| {
            if let Ok(pair) = finder.ends(row, source) {
                let ((x, y), name) =
                    (graph.ordered(distinct(pair, row)?), |end: usize| excerpt(row.ends[end]));
                let is_open = !graph.has_link(x, y) && probe.binary_search(&(x, y)).is_err();
                ensure!(is_open, "{} and {} are linked, so they are no negative", name(0), name(1));
            }
            named.add(row.ends, known_only, &finder);
            Ok(())
        })
    })?;
    warn_dropped(named.dropped, "negative", "self-loops, or as outside the giant component", path, host);
    Ok(named.join(graph, probe, ("negatives name", Note::warning), path, host))
}

fn warn_dropped(count: usize, noun: &str, reason: &str, path: &Path, host: &Host) {
    if count > 0 {
        let message = format!("dropped {} as {reason}", counted(count, noun));
        host.tell(Note::warning(NoteKind::Probe, message).about(path.display()));
    }
}

/// Scored pairs. A node's score with itself, as in a whole matrix written out, is passed over.
pub(crate) fn scores(path: &Path, graph: &Graph, host: &Host) -> Result<Vec<(u32, u32, f64)>> {
    let (finder, mut rows) = (Finder::new(graph), Vec::new());
    with_table(path, host, &mut |table| {
        let source = table.source();
        rows_of(table, &finder, Purpose::ScoredPairs, None, |row, source| {
            if let Some(score) = row.weight.filter(|_| row.ends[0] != row.ends[1] || graph.is_two_mode()) {
                let (x, y) = graph.ordered(finder.ends(row, source)?);
                rows.extend((x != y).then_some(((x, y), row.line, score)));
            }
            Ok(())
        })?;
        rows.sort_unstable_by_key(|&(pair, line, _)| (pair, line));
        let clash = rows.array_windows().find(|[a, b]| a.0 == b.0 && a.2 != b.2);
        let Some(&[(_, before, one), (_, line, other)]) = clash else { return Ok(()) };
        let hint = if graph.is_sided() { "" } else { "; pairs have no direction" };
        Err(source
            .error_at(line, format!("the pair has the score {other} here and {one} on line {before}{hint}")))
    })?;
    Ok(rows.into_iter().map(|((x, y), _, score)| (x, y, score)).collect())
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
        let mut visit = |row: &Row, _: &Source| {
            named.add(row.ends, known_only, &finder);
            Ok(())
        };
        let mut read_rows = |table: Table| rows_of(table, &finder, Purpose::Pairs, Some(true), &mut visit);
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
    let or_outside = if known_only { ", or for a node that the network lacks" } else { "" };
    warn_dropped(rows - links.len(), "probe link", &format!("repeats or self-loops{or_outside}"), path, host);
    Ok((graph, links))
}
