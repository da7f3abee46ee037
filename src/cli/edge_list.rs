//! Writes a network's links as a table, for `generate` and `split`.

use super::table::{Block, Cell, Column, Format, LabelBytes, NUMBER_BYTES, Table, ends};
use crate::error::{Error, Result, counted, excerpt};
use crate::graph::{Graph, Link, Side};
use crate::host::Host;
use crate::note::NoteKind;
use crate::read::NODES_LINES;
use crate::read::fields::{is_formula, is_like_missing, push_field, respelled_label, unreadable};
use crate::report::printable;

pub(super) const ENDS: [Column; 2] = [Column::Text("source"), Column::Text("target")];
const LABELS_A_LINE: usize = 10_000;

/// Refuses a network that would be another when its edge list is read. Only a split in TSV is read with no
/// guess about its labels.
pub(super) fn check_labels(graph: &Graph, format: Format) -> Result<()> {
    if format == Format::Tsv {
        return Ok(());
    }
    let labels = graph.nodes().filter(|&node| graph.degree(node) > 0).map(|node| graph.label(node));
    let header = graph.node("source").zip(graph.target("target")).filter(|&(x, y)| graph.has_link(x, y));
    let formula = labels.clone().find(|label| format == Format::Csv && is_formula(label));
    let causes = [
        (formula, "CSV puts a ' before what a spreadsheet would run"),
        (respelled_label(labels), "it would be taken for a number or for a spreadsheet's error"),
        (header.map(|_| "source"), "its link to \"target\" would be taken for a header"),
    ];
    causes.into_iter().find_map(|(label, cause)| Some((label?, cause))).map_or(Ok(()), |(label, cause)| {
        Err(Error::Infeasible(format!(
            "the label {} would not read back, since {cause}: write the split as TSV",
            excerpt(label)
        )))
    })
}

/// A link that has a weight gets a third column.
pub(super) fn write_links(
    table: &mut Table,
    graph: &Graph,
    mut links: impl Iterator<Item = (Link, Option<f64>)>,
    host: &Host,
) -> Result<()> {
    let is_csv = table.format == Format::Csv;
    let guarded = |cell| match cell {
        Cell::Text(label) if is_csv && is_like_missing(label) => Cell::Quoted(label),
        cell => cell,
    };
    let format = |links: &[(Link, Option<f64>)], block: &mut Block| {
        links.iter().for_each(|&(link, weight)| {
            block.row(ends(graph, link).map(guarded).into_iter().chain(weight.map(Cell::Number)))
        });
    };
    let labels = LabelBytes::new(graph);
    table.stream(
        host,
        |&((x, y), _)| labels.of(&[x, y]) + NUMBER_BYTES,
        format,
        |push| links.try_for_each(|link| push(&[link])),
    )?;
    table.end()
}

/// Names the nodes that have no link in comments, which only TSV has.
pub(super) fn write_lone_nodes(table: &mut Table, graph: &Graph, host: &Host) -> Result<()> {
    let lone: Vec<u32> = graph.nodes().filter(|&node| graph.degree(node) == 0).collect();
    if table.format != Format::Tsv {
        if !lone.is_empty() {
            let nodes = counted(lone.len(), "node");
            host.warn(
                NoteKind::Output,
                format!("the links leave out {nodes} without any, which only TSV can list"),
            );
        }
        return Ok(());
    }
    let is_terminal = table.is_terminal();
    let (sources, targets) = lone.split_at(lone.partition_point(|node| graph.sources().contains(node)));
    let lines = Side::BOTH
        .into_iter()
        .zip([sources, targets])
        .flat_map(|(side, nodes)| nodes.chunks(LABELS_A_LINE).map(move |nodes| (side, nodes)));
    for (side, nodes) in lines {
        let mut line = NODES_LINES[side as usize].to_owned();
        for &node in nodes {
            let label = graph.label(node).replace('\\', "\\\\").replace('\n', "\\n").replace('\r', "\\r");
            if let Some(cause) = unreadable(&label, '\t', &mut 0).filter(|_| !is_terminal) {
                let label = excerpt(&label);
                return Err(Error::Infeasible(format!(
                    "the label {label} would not read back, since {cause}"
                )));
            }
            push_field(&mut line, &if is_terminal { printable(&label) } else { label.as_str().into() }, '\t');
            line.push('\t');
        }
        table.comment(&line[..line.len() - 1])?;
    }
    Ok(())
}
