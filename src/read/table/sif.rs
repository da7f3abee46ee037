//! SIF and triples: a row is a lone node, or a node, a type of link and one or more other nodes.

use foldhash::HashSet;

use super::adjacency::add_list;
use super::fields::{Delimiter, Fields};
use super::names::has;
use super::sample::{Sample, is_comment};
use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::source::{Source, Weights, ensure};
use crate::read::text::Text;
use crate::read::values::{is_date_or_time, is_numeric, number};

/// Interaction types from Cytoscape's manual, and other common ones.
const INTERACTIONS: &str = "pp pd pr rc cr gl pm mp interactswith interacts activates inhibits binds regulates incomplexwith \
    controlsexpressionof";

/// `None` where the table could be either.
pub(super) fn is_sif(sample: &Sample, first_row: usize, source: &Source) -> Option<bool> {
    let linked: Vec<&Fields> = sample.from(first_row).filter(|row| row.len() > 1).collect();
    if linked.is_empty() || 2 * linked.iter().filter(|row| row.len() == 2).count() >= linked.len() {
        return Some(false);
    }
    let column = |at: usize| linked.iter().map(|row| row.get(at)).collect::<HashSet<&str>>();
    let (sources, types, targets) = (column(0), column(1), column(2));
    let is_named_so = source.has_ending("sif");
    if is_named_so && types.is_disjoint(&sources) {
        return Some(true);
    }
    let later: HashSet<&str> = linked.iter().flat_map(|row| row.iter().skip(2)).collect();
    let are_nodes = !types.is_disjoint(&sources) || 2 * types.intersection(&later).count() >= types.len();
    let has_numbers = types.iter().any(|kind| number(kind).is_some());
    if are_nodes || has_numbers || sources.iter().all(|first| is_date_or_time(first)) {
        return Some(false);
    }
    let are_known = types.iter().all(|kind| has(INTERACTIONS, kind));
    // A name beside each id has as many values as the ids.
    let are_few = 2 * types.len() <= linked.len() && (types.len() != sources.len() || types.len() < 3);
    let are_numbers = targets
        .iter()
        .all(|target| is_numeric(target) || target.is_empty() || target.starts_with(['{', '#']));
    // In a sparse graph the first rows may share no node, but ids of one kind have one length.
    let length = linked[0].get(0).len();
    let are_alike = length > 4 && sources.iter().chain(&later).all(|id| id.len() == length);
    if are_known || (are_few && (are_alike || !targets.is_disjoint(&sources))) {
        return Some(true);
    }
    (are_numbers
        || targets.len() < types.len()
        || targets.iter().any(|target| target.starts_with(|c: char| c.is_ascii_digit())))
    .then_some(false)
}

pub(super) fn read(
    text: &mut Text,
    delimiter: Delimiter,
    last_title_line: u64,
    links: &mut Builder,
) -> Result<()> {
    let (source, mut fields) = (text.source, Fields::default());
    source.open_table_as("SIF, with the type of link in column 2", Weights::Absent)?;
    links.take_list(0, source);
    while let Some(line) = fields.read(text, delimiter, is_comment)? {
        if line > last_title_line {
            let (node, form) = (fields.get(0), "SIF has a node, a type of link and a node");
            ensure!(fields.len() != 2 && !node.is_empty(), "the row of {} is short: {form}", excerpt(node));
            add_list(node, fields.iter().skip(2), source, links)?;
        }
    }
    Ok(())
}
