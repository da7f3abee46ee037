//! A ranking as a network, for Cytoscape or Gephi: its pairs among the known links of their nodes.

use std::fmt::Write as _;
use std::io::Write;

use foldhash::HashSet;

use crate::error::{Error, Result, excerpt};
use crate::graph::{Graph, Link};
use crate::rank::Pair;

/// The text is handed on in pieces of about this size.
const PIECE: usize = 1 << 16;

/// A label as the value of an attribute or an element. XML has no way to write most control characters.
fn escaped(label: &str) -> Result<String> {
    let mut text = String::with_capacity(label.len());
    for c in label.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' | '\u{7f}'..='\u{9f}' => {
                _ = write!(text, "&#{};", u32::from(c))
            }
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => {
                return Err(Error::Infeasible(format!(
                    "the label {} would not read back, since XML cannot hold its control character: write JSON or Parquet, or rename it",
                    excerpt(label)
                )));
            }
            _ => text.push(c),
        }
    }
    Ok(text)
}

/// Writes a ranking of this graph's pairs as GraphML, among all the links of their nodes.
///
/// Each edge has the boolean `predicted`. A listed pair also has its `score`, and as its `rank` its place in
/// the ranking, from 1; one that is listed from both ends stands once. A node's id is its label, with
/// `source:` or `target:` before it if two sides share one.
pub fn write_graphml(graph: &Graph, ranking: &[Pair], mut writer: impl Write) -> Result<()> {
    graphml(graph, ranking, |text| {
        writer.write_all(text.as_bytes()).map_err(|error| Error::io("cannot write GraphML", error))
    })
}

/// The same, as pieces of whole lines.
pub(crate) fn graphml(
    graph: &Graph,
    ranking: &[Pair],
    mut emit: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let mut is_listed = vec![false; graph.node_count()];
    for node in ranking.iter().flat_map(|pair| [pair.source, pair.target]) {
        let unknown =
            || Error::Invalid(format!("the ranking has the node number {node}, which the graph lacks"));
        *is_listed.get_mut(node as usize).ok_or_else(unknown)? = true;
    }
    let is_listed = |&node: &u32| is_listed[node as usize];
    let nodes =
        || graph.nodes().filter(|node| is_listed(node) || graph.neighbours(*node).iter().any(is_listed));
    nodes().try_for_each(|node| escaped(graph.label(node)).map(drop))?;
    let side = |node: u32| if graph.sources().contains(&node) { "source" } else { "target" };
    let shares_labels =
        graph.is_two_mode() && graph.sources().any(|node| graph.target(graph.label(node)).is_some());
    let id = |node: u32| {
        escaped(graph.label(node))
            .map(|label| if shares_labels { format!("{}:{label}", side(node)) } else { label })
    };

    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    text += "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n";
    // Gephi shows a node's `label`, and Cytoscape and igraph its `name`.
    let keys = [
        ("node", "label", "string"),
        ("node", "name", "string"),
        ("node", "side", "string"),
        ("edge", "predicted", "boolean"),
        ("edge", "score", "double"),
        ("edge", "rank", "long"),
    ];
    for (owner, name, kind) in keys.into_iter().filter(|&(_, name, _)| name != "side" || graph.is_two_mode())
    {
        _ = writeln!(text, r#"  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>"#);
    }
    _ = writeln!(text, r#"  <graph edgedefault="{}directed">"#, if graph.is_directed() { "" } else { "un" });
    let mut line = |line: String| {
        text.extend(["    ", &line, "\n"]);
        if text.len() < PIECE { Ok(()) } else { emit(&std::mem::take(&mut text)) }
    };
    for node in nodes() {
        let label = escaped(graph.label(node))?;
        let side = if graph.is_two_mode() {
            format!(r#"<data key="side">{}</data>"#, side(node))
        } else {
            String::new()
        };
        let names = format!(r#"<data key="label">{label}</data><data key="name">{label}</data>"#);
        line(format!(r#"<node id="{}">{names}{side}</node>"#, id(node)?))?;
    }
    let mut edge = |(x, y): Link, data: &str| {
        line(format!(r#"<edge source="{}" target="{}">{data}</edge>"#, id(x)?, id(y)?))
    };
    let mut written = HashSet::default();
    for (rank, &Pair { source, target, score }) in (1u64..).zip(ranking) {
        if written.insert(graph.ordered((source, target))) {
            let data = format!(r#"<data key="score">{score}</data><data key="rank">{rank}</data>"#);
            edge((source, target), &format!(r#"<data key="predicted">true</data>{data}"#))?;
        }
    }
    let mut known = graph.links().filter(|(x, y)| is_listed(x) || is_listed(y));
    known.try_for_each(|link| edge(link, r#"<data key="predicted">false</data>"#))?;
    emit(&(text + "  </graph>\n</graphml>\n"))
}
