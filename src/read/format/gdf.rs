//! The GDF of GUESS and Gephi: a table of nodes under `nodedef>`, and one of links under `edgedef>`.

use super::declared::Declared;
use crate::error::Result;
use crate::read::builder::Builder;
use crate::read::source::Weights;
use crate::read::text::{Text, first_word, lines};

/// The column definitions, if the line opens this section.
fn section<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, columns) = line.split_once('>')?;
    start.trim().eq_ignore_ascii_case(keyword).then_some(columns)
}

pub(in crate::read) fn opens(head: &str) -> bool {
    let first = lines(head).find(|line| !line.trim().is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| section(line, "nodedef").or(section(line, "edgedef")).is_some())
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

enum Section {
    Nodes { label: Option<usize> },
    Links { ends: [usize; 2], weight: Option<Attribute>, directed: Option<Attribute> },
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    source.open_as("GDF", Weights::Named)?;
    let (mut graph, mut open, mut has_nodes) = (Declared::new(None, source, links), None, false);
    while let Some((at, line)) = text.next_content(&[])? {
        let place = |definitions, name: &str| {
            columns(definitions)
                .find(|(known, _)| known.eq_ignore_ascii_case(name))
                .map(|(_, (place, _))| place)
        };
        let field = |column: usize| fields(line).nth(column).filter(|field| !field.is_empty());
        match (section(line, "nodedef"), section(line, "edgedef"), &open) {
            (Some(names), ..) => {
                open = Some(Section::Nodes {
                    label: place(names, "label").or(place(names, "name").filter(|&name| name > 0)),
                })
            }
            (_, Some(names), _) => {
                let ends = [place(names, "node1").unwrap_or(0), place(names, "node2").unwrap_or(1)];
                let directed = columns(names)
                    .find(|(name, _)| name.eq_ignore_ascii_case("directed"))
                    .map(|found| found.1);
                open = Some(Section::Links { ends, weight: graph.weight_among(columns(names)), directed });
            }
            _ if line.starts_with('#')
                && (open.is_none() || !line.contains(','))
                && line[1..].starts_with([' ', '#']) => {}
            (_, _, Some(Section::Nodes { label })) => {
                let node = graph.node(at as usize, field(0))?;
                graph.name(node, label.and_then(field).unwrap_or_default())?;
                has_nodes = true;
            }
            (_, _, Some(Section::Links { ends, weight, directed })) => {
                let [weight, directed] = [weight, directed].map(|column| {
                    column.as_ref().and_then(|(at, default)| field(*at).or(default.as_deref()))
                });
                graph.direct(directed.and_then(|is| is.to_ascii_lowercase().parse().ok()));
                graph.link(at as usize, ends.map(field), weight)?;
            }
            _ if line.starts_with('#') => {}
            (_, _, None) => return Err(source.error_at(at, "expected nodedef> or edgedef>")),
        }
    }
    match open {
        // A file may leave its nodes to its links.
        Some(Section::Links { .. }) if !has_nodes => Ok(()),
        Some(Section::Links { .. }) => graph.finish(1),
        _ => Err(source.error_at(text.line, "the file ends before its edgedef>")),
    }
}
