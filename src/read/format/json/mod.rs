//! Networks and tables in JSON. The shape of the outermost level tells which kind a file is.

mod cx;
mod node_link;
mod records;
mod tree;

use super::declared::read_graph;
use crate::error::Result;
use crate::read::builder::Builder;
use crate::read::source::{Source, ensure};
use crate::read::table::{self, Table};
use crate::read::text::Text;
use tree::{Json, Object};

/// Whether a text starts as JSON does, and not as a table whose first label has a bracket.
pub(in crate::read) fn opens(start: &str) -> bool {
    let tight: String = start.chars().filter(|c| !c.is_whitespace()).take(3).collect();
    ["{\"", "[{", "[["].iter().any(|mark| tight.starts_with(mark)) || tight == "[]" || tight == "{}"
}

pub(in crate::read) fn read(text: Text, links: &mut Builder) -> Result<()> {
    let (source, text) = (text.source, &tree::prepare(text)?);
    let (root, items) = top_level(text, source)?;
    let first = items.first().map(|first| first.members()).unwrap_or_default();
    let is_element = first.get(&["data"]).is_some_and(Json::is_object);
    let mut table = match records::in_object(&root, source)? {
        Some(table) => table,
        None if items.is_empty() => {
            return read_graph(Some(text), source, links, |graph| node_link::read(text, root, graph));
        }
        None if is_element => {
            return read_graph(Some(text), source, links, |graph| {
                node_link::read_elements(text, &items, graph)
            });
        }
        None if cx::is_aspect(&first) => {
            return read_graph(Some(text), source, links, |graph| cx::read(text, &items, graph));
        }
        None => records::of_rows(items, Vec::new()),
    };
    table::read(Table::Stored(&mut *table, source), links)
}

/// Reads a text that must be a table.
pub(in crate::read) fn with_table(text: Text, read: impl FnOnce(Table) -> Result<()>) -> Result<()> {
    let (source, text) = (text.source, &tree::prepare(text)?);
    let (root, items) = top_level(text, source)?;
    let table = records::in_object(&root, source)?;
    let is_table = table.is_some() || root.0.is_empty();
    ensure!(is_table, "expected a table, such as a list of objects with a source and a target");
    read(Table::Stored(&mut *table.unwrap_or_else(|| records::of_rows(items, Vec::new())), source))
}

/// The members of the one object, or else the items of the one array or the values of the lines.
fn top_level<'a>(text: &'a str, source: &Source) -> Result<(Object<'a>, Vec<Json<'a>>)> {
    let values = tree::parse(text, source)?;
    Ok(match values[..] {
        [only] if only.is_array() => (Object::default(), only.items()),
        [only] => match only.members() {
            root if root.0.iter().any(|(_, value)| value.is_array() || value.is_object()) => {
                (root, Vec::new())
            }
            _ => (Object::default(), values),
        },
        _ => (Object::default(), values),
    })
}
