//! The GDF of GUESS and Gephi: a table of nodes under `nodedef>`, and one of links under `edgedef>`.

use super::declared::Declared;
use crate::error::Result;
use crate::read::source::{Weights, ensure};
use crate::read::text::{Text, first_content, first_word};

/// The column definitions, if the line opens this section.
fn section<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, columns) = line.split_once('>')?;
    start.trim().eq_ignore_ascii_case(keyword).then_some(columns)
}

pub(in crate::read) fn opens(head: &str) -> bool {
    first_content(head, &['#'])
        .is_some_and(|line| section(line, "nodedef").or(section(line, "edgedef")).is_some())
}

/// A row's fields. Either kind of quote may enclose one, and closes where a comma or the end follows.
fn fields(row: &str) -> impl Iterator<Item = &str> {
    let (mut rest, mut unclosed) = (Some(row), String::new());
    std::iter::from_fn(move || {
        let text = rest?.trim_start();
        let quote =
            text.chars().next().filter(|&quote| matches!(quote, '\'' | '"') && !unclosed.contains(quote));
        let closes =
            |&at: &usize| at > 0 && text[at + 1..].trim_start().chars().next().is_none_or(|next| next == ',');
        let end = quote.and_then(|quote| text.match_indices(quote).map(|(at, _)| at).find(closes));
        unclosed.extend(quote.filter(|_| end.is_none()));
        let comma = text[end.unwrap_or(0)..].find(',').map(|comma| end.unwrap_or(0) + comma);
        rest = comma.map(|comma| &text[comma + 1..]);
        Some(end.map_or_else(|| text[..comma.unwrap_or(text.len())].trim_end(), |end| &text[1..end]))
    })
}

/// A column's place, and its default, as in `weight DOUBLE default 1`.
type Attribute = (usize, Option<String>);

fn columns(definitions: &str) -> impl Iterator<Item = (&str, Attribute)> {
    fields(definitions).enumerate().map(|(place, definition)| {
        let default =
            definition.split_whitespace().skip_while(|word| !word.eq_ignore_ascii_case("default")).nth(1);
        (first_word(definition).0, (place, default.map(str::to_owned)))
    })
}

fn column(definitions: &str, name: &str) -> Option<Attribute> {
    columns(definitions).find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, column)| column)
}

enum Section {
    Nodes { label: Option<usize> },
    Links { ends: [usize; 2], weight: Option<Attribute>, directed: Option<Attribute> },
}

pub(in crate::read) fn read(text: &mut Text, graph: &mut Declared) -> Result<usize> {
    text.source.open_as("GDF", Weights::Named)?;
    let (mut open, mut has_nodes) = (None, false);
    while let Some((at, line)) = text.next_content(&[])? {
        graph.place = at as usize;
        let place = |definitions, name| column(definitions, name).map(|(place, _)| place);
        let field = |column: usize| fields(line).nth(column).filter(|field| !field.is_empty());
        let is_comment = line.starts_with("# ") || line.starts_with("##");
        match (section(line, "nodedef"), section(line, "edgedef"), &open) {
            (Some(names), ..) => {
                let label = place(names, "label").or(place(names, "name").filter(|&name| name > 0));
                open = Some(Section::Nodes { label });
            }
            (_, Some(names), _) => {
                let ends = [place(names, "node1").unwrap_or(0), place(names, "node2").unwrap_or(1)];
                let (weight, directed) = (graph.weight_among(columns(names)), column(names, "directed"));
                open = Some(Section::Links { ends, weight, directed });
            }
            (_, _, None) => ensure!(line.starts_with('#'), "expected nodedef> or edgedef>"),
            _ if is_comment && !line.contains(',') => {}
            (_, _, Some(Section::Nodes { label })) => {
                graph.node(field(0), label.and_then(field).unwrap_or_default())?;
                has_nodes = true;
            }
            (_, _, Some(Section::Links { ends, weight, directed })) => {
                let [weight, directed] = [weight, directed].map(|column| {
                    column.as_ref().and_then(|(at, default)| field(*at).or(default.as_deref()))
                });
                graph.direct(directed.and_then(|is| is.to_ascii_lowercase().parse().ok()));
                graph.link(ends.map(field), weight)?;
            }
        }
    }
    ensure!(matches!(open, Some(Section::Links { .. })), "the file ends before its edgedef>");
    // A file may leave its nodes to its links.
    graph.nodes.retain(|_, _| has_nodes);
    Ok(1)
}
