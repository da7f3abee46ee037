//! Adjacency lists: a node and its neighbours on each row.
//!
//! Short rows look like links with a weight and a time. What gives a list away is that no node opens
//! two rows, no row names a node twice, and what would be weights are nodes.

use foldhash::{HashMap, HashSet};

use super::fields::{Delimiter, Fields};
use super::header::Header;
use super::names::{named_ends, weight_column};
use super::rows::weight_in;
use super::sample::{Sample, is_comment};
use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::source::{Source, Weights, ensure, fault};
use crate::read::text::{Text, first_word};
use crate::read::values::{is_integer, is_numeric};

/// Whether NetworkX wrote it: its second comment is the time.
fn has_networkx_banner(sample: &Sample) -> bool {
    matches!(&sample.comments[..], [(1, _), (2, time), ..] if time.starts_with("# GMT "))
}

/// As in `a: b, c`.
fn has_colons(sample: &Sample) -> bool {
    let has_colon =
        |row: &Fields| first_word(row.get(0)).0.strip_suffix(':').is_some_and(|node| !node.is_empty());
    !sample.rows.is_empty() && sample.from(0).all(has_colon)
}

/// NetworkX's other form: a node and its degree, then a row for each neighbour with its attributes.
fn is_multiline(sample: &Sample) -> bool {
    sample.from(0).all(|row| row.len() == 2) && sample.from(0).any(|row| row.get(1).starts_with('{'))
}

/// The items of a field such as `2,3` or `[b, c]`.
fn unpacked(field: &str) -> impl Iterator<Item = &str> {
    field.trim_start_matches('[').trim_end_matches(']').split([',', ';']).map(str::trim)
}

/// Whether each row is a node and one field that lists its neighbours. A label may hold a comma too,
/// but its parts are then no nodes.
fn is_packed(sample: &Sample, first: usize) -> bool {
    let nodes: HashSet<&str> = sample.column(first, 0).collect();
    let lists = || sample.column(first, 1).map(unpacked).map(Vec::from_iter).filter(|list| list.len() > 1);
    let known = lists().flatten().filter(|item| nodes.contains(item)).count();
    let are_numbered = || nodes.iter().copied().chain(lists().flatten()).all(is_integer);
    sample.from(first).all(|row| row.len() <= 2)
        && nodes.len() == sample.from(first).count()
        && (2 * known > lists().flatten().count() || (lists().any(|list| list.len() > 2) && are_numbered()))
}

/// `None` where the table could as well be an edge list.
pub(super) fn is_adjacency(sample: &Sample, header: &Header, source: &Source) -> Option<bool> {
    let is_named = |names: &Fields| named_ends(names).is_some() || weight_column(names).is_some();
    if header.names.as_ref().is_some_and(is_named) {
        return Some(false);
    }
    let rows: Vec<&Fields> = sample.from(header.first_row).collect();
    let widest = rows.iter().map(|row| row.len()).max().unwrap_or(0);
    let has_banner = has_networkx_banner(sample);
    if has_colons(sample) || is_packed(sample, header.first_row) || (has_banner && is_multiline(sample)) {
        return Some(true);
    }
    let lists: HashMap<&str, HashSet<&str>> =
        rows.iter().map(|row| (row.get(0), row.iter().skip(1).collect())).collect();
    if lists.len() < rows.len() || lists.contains_key("") {
        return Some(false);
    }
    let neighbours = || rows.iter().flat_map(|row| row.iter().skip(1));
    let are_numbered = lists.keys().all(|node| is_integer(node));
    let is_word = |field: &str| !field.is_empty() && !field.starts_with(['{', '#', '%']);
    let is_node = |field: &str| match are_numbered {
        true => is_integer(field),
        false => is_word(field) && (!is_numeric(field) || lists.contains_key(field)),
    };
    if (has_banner || source.has_ending("adjlist")) && !neighbours().any(|field| field.starts_with('{')) {
        return Some(true);
    }
    let has_repeats = rows.iter().any(|row| lists[row.get(0)].len() + 1 < row.len());
    if widest < 3 || rows.len() < 3 || !neighbours().all(is_node) || has_repeats {
        return Some(false);
    }

    let with_row = neighbours().filter(|node| lists.contains_key(node)).count();
    let all_have_rows = with_row == neighbours().count();
    let lists_back = |(node, list): (&&str, &HashSet<&str>)| {
        list.iter().all(|other| other != node && lists.get(other).is_none_or(|back| back.contains(node)))
    };
    if (all_have_rows || (!sample.is_whole && with_row >= 20)) && lists.iter().all(lists_back) {
        return Some(true);
    }
    // A first row of another width may be a count, and that alone makes no list.
    let widths: HashSet<usize> = rows.iter().skip(1).map(|row| row.len()).collect();
    if widths.len() == 1 && !all_have_rows {
        return Some(false);
    }
    let ends: HashSet<&str> = rows.iter().flat_map(|row| row.iter().take(2)).collect();
    let extras = || rows.iter().flat_map(|row| row.iter().skip(2));
    let extras_recur = 2 * extras().filter(|extra| ends.contains(extra)).count() >= extras().count();
    match (are_numbered, widths.len()) {
        // Rows of one width are a list only if all is a node, as with a node's nearest neighbours.
        (_, 1) => (widest == 3 || rows.len() <= widest).then_some(false),
        (true, _) if widths.contains(&1) || (widest > 4 && widths.len() > 2) => Some(true),
        (true, _) => (!extras_recur || rows.len() < 5).then_some(false),
        (false, _) if all_have_rows => Some(true),
        (false, _) if sample.delimiter == Delimiter::Space => Some(widths.contains(&1) && widths.len() > 3),
        (false, count) if extras_recur && with_row > 0 => (count > 2 || widths.contains(&1)).then_some(true),
        (false, count) => (count <= 3).then_some(false),
    }
}

pub(super) fn read(
    text: &mut Text,
    sample: &Sample,
    last_title_line: u64,
    links: &mut Builder,
) -> Result<()> {
    let (source, mut fields) = (text.source, Fields::default());
    links.take_list(0, source);
    if is_multiline(sample) {
        return read_multiline(text, sample.delimiter, links);
    }
    source.open_table_as("an adjacency list", Weights::Absent)?;
    if has_colons(sample) {
        return read_with_colons(text, links);
    }
    if last_title_line > 0 {
        source.note(format!(
            "line {last_title_line} was taken for a header; `header=false` with `input_format=adjlist` reads it as a node's list"
        ));
    }
    let is_packed = is_packed(sample, sample.rows.partition_point(|row| row.line <= last_title_line));
    while let Some(line) = fields.read(text, sample.delimiter, is_comment)? {
        let is_remark = |field: &&str| sample.delimiter == Delimiter::Space && *field == "#";
        match (fields.get(0), fields.iter().skip(1)) {
            _ if line <= last_title_line => {}
            (node, lists) if is_packed => add_list(node, lists.flat_map(unpacked), source, links)?,
            (node, others) => add_list(node, others.take_while(|field| !is_remark(field)), source, links)?,
        }
    }
    Ok(())
}

pub(super) fn add_list<'a>(
    node: &str,
    neighbours: impl Iterator<Item = &'a str>,
    source: &Source,
    links: &mut Builder,
) -> Result<()> {
    ensure!(!node.is_empty(), "the row lists neighbours, but its first field names no node");
    let node = links.node(node, source)?;
    neighbours
        .filter(|other| !other.is_empty())
        .try_for_each(|other| links.link_to(node, other, None, source))
}

fn read_with_colons(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    while let Some((_, row)) = text.next_content(&['#', '%'])? {
        let (node, rest) = first_word(row);
        let node = node.strip_suffix(':').ok_or_else(|| fault!("expected a node and a colon"))?;
        let rest = rest.trim_start_matches('[').trim_end_matches(']');
        let separator = if rest.contains(',') { &[','][..] } else { &[' ', '\t'][..] };
        add_list(node, rest.split(separator).map(str::trim), source, links)?;
    }
    Ok(())
}

fn read_multiline(text: &mut Text, delimiter: Delimiter, links: &mut Builder) -> Result<()> {
    let (source, mut fields) = (text.source, Fields::default());
    source.open_table_as("a multiline adjacency list", Weights::Named)?;
    while let Some(line) = fields.read(text, delimiter, is_comment)? {
        let (node, degree) = (fields.get(0), fields.get(1).parse::<u64>());
        let degree = degree.map_err(|_| fault!("expected the degree of {}", excerpt(node)))?;
        let node = links.node(node, source)?;
        for found in 0..degree {
            let cause = || format!("the node has {degree} neighbours, but the file ends after {found}");
            fields.read(text, delimiter, is_comment)?.ok_or_else(|| source.error_at(line, cause()))?;
            let weight = weight_in(fields.get(1), source.options.min_weight.is_some(), source)?;
            links.link_to(node, fields.get(0), weight, source)?;
        }
    }
    Ok(())
}
