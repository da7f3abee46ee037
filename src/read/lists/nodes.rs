//! A list of nodes.

use std::path::Path;

use super::finder::{Finder, Unknown};
use crate::error::Result;
use crate::graph::{Graph, Side};
use crate::host::Host;
use crate::read::table::fields::{Delimiter, Fields};
use crate::read::table::{self, Table};
use crate::read::text::{Text, lines};

/// Lines above a header that are taken for its title.
const TITLE_LINES: usize = 10;
const NAMES: &str = "node nodes nodeid nodename label labels name names id ids vertex source target targets user \
    userid item itemid gene genes protein proteins";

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
                let cause = "expected one label a line, or a header that names the column \"node\"";
                return Err(source.error_at(line, cause));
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
    super::with_table(path, host, &mut |table| match table {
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
    for (number, line) in (1..).zip(lines(head)).filter(|(_, line)| !line.trim().is_empty()).take(TITLE_LINES)
    {
        let mark =
            [b'\t', b';', b','].into_iter().find(|&mark| line.as_bytes().contains(&mark)).unwrap_or(b'\t');
        let fields = Fields::of(line, Delimiter::Mark(mark));
        if finder.knows(line.trim()) || finder.knows(fields.get(0)) {
            return None;
        }
        let column =
            NAMES.split(' ').find_map(|name| fields.iter().position(|field| table::has(name, field)));
        if let Some(column) = column {
            return Some((number, Delimiter::Mark(mark), column));
        }
    }
    None
}
