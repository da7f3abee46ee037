//! Writes a network's links as a table, for `generate` and `split`.

use super::table::{Block, Cell, Column, Format, Table, ends};
use crate::error::{Result, counted};
use crate::graph::{Graph, Link, Side};
use crate::host::Host;
use crate::note::NoteKind;
use crate::read::NODES_LINES;
use crate::read::fields::push_field;
use crate::report::printable;

pub(super) const ENDS: [Column; 2] = [Column::Text("source"), Column::Text("target")];
const LABELS_A_LINE: usize = 10_000;

/// A link that has a weight gets a third column.
pub(super) fn write_links(
    table: &mut Table,
    graph: &Graph,
    mut links: impl Iterator<Item = (Link, Option<f64>)>,
    host: &Host,
) -> Result<()> {
    let format = |links: &[(Link, Option<f64>)], block: &mut Block| {
        links.iter().for_each(|&(link, weight)| {
            block.row(ends(graph, link).into_iter().chain(weight.map(Cell::Number)))
        });
    };
    table.stream(host, format, |push| links.try_for_each(|link| push(&[link])))?;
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
            push_field(&mut line, &if is_terminal { printable(&label) } else { label.as_str().into() }, '\t');
            line.push('\t');
        }
        table.comment(&line[..line.len() - 1])?;
    }
    Ok(())
}
