//! The Trivial Graph Format: a line for each node with its id and label, a lone `#`, and then a line
//! for each link with two ids and a label.

use foldhash::HashSet;

use super::declared::Declared;
use crate::error::Result;
use crate::read::source::{Weights, ensure};
use crate::read::text::{Text, first_word, lines};

/// Whether the start of a text is TGF, and no edge list with an empty comment.
pub(in crate::read) fn fits(text: &Text) -> bool {
    let mut rows = lines(text.unread()).map(str::trim).filter(|line| !line.is_empty()).take(1 << 17);
    let (mut ids, mut is_divided) = (HashSet::default(), false);
    for line in rows.by_ref() {
        is_divided = line == "#";
        if is_divided {
            break;
        }
        if line.starts_with('#') || !ids.insert(first_word(line).0) {
            return false;
        }
    }
    let mut links = rows.map(first_word).peekable();
    let has_links = is_divided && links.peek().is_some();
    let is_named_so = text.source.has_ending("tgf") && (is_divided || !text.is_all_here());
    !ids.is_empty()
        && (is_named_so
            || (has_links && links.all(|(x, rest)| ids.contains(x) && ids.contains(first_word(rest).0))))
}

pub(in crate::read) fn read(text: &mut Text, graph: &mut Declared) -> Result<usize> {
    text.source.open_as("TGF", Weights::Unnamed)?;
    let mut is_divided = false;
    while let Some((at, line)) = text.next_content(&[])? {
        graph.place = at as usize;
        match first_word(line) {
            ("#", _) => is_divided = true,
            (x, rest) if is_divided => {
                let (y, label) = first_word(rest);
                graph.link([Some(x), Some(y)], Some(label).filter(|label| !label.is_empty()))?;
            }
            (id, label) => _ = graph.node(Some(id), label)?,
        }
    }
    ensure!(is_divided, "the file ends before the # that opens its links");
    Ok(1)
}
