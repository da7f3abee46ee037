//! Large Graph Layout's format: `# name` opens a node's list, and each line under it is a neighbour,
//! maybe with a weight.

use foldhash::HashSet;

use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::source::{Weights, ensure, fault};
use crate::read::text::{Text, first_word, lines};
use crate::read::values::{is_integer, is_numeric, number};

/// Whether the start of a text is LGL, and no edge list with comments of one word.
pub(in crate::read) fn fits(text: &Text) -> bool {
    let (mut heads, mut rows) = (HashSet::default(), Vec::new());
    for line in lines(text.unread()).map(str::trim).filter(|line| !line.is_empty()).take(10_000) {
        match (line.strip_prefix('#').map(|head| first_word(head.trim_start())), first_word(line)) {
            (Some((head, "")), _) if !head.is_empty() => _ = heads.insert(head),
            (None, (other, weight)) if !heads.is_empty() && (weight.is_empty() || is_numeric(weight)) => {
                rows.push((other, weight))
            }
            _ => return false,
        }
    }
    if rows.is_empty() || rows.iter().any(|(other, _)| other.contains([',', ';'])) {
        return false;
    }
    let recur = rows.iter().any(|(other, _)| heads.contains(other));
    // Two integers make a link as well as a neighbour and a weight.
    let could_be_links =
        rows.iter().all(|(_, weight)| is_integer(weight)) && rows.iter().any(|(other, _)| is_integer(other));
    let is_bare = rows.iter().all(|(other, weight)| weight.is_empty() && !other.contains(['|', ':']));
    if text.source.has_ending("lgl") || (heads.len() > 1 && (is_bare || (recur && !could_be_links))) {
        return true;
    }
    if heads.len() > 2 && recur {
        text.source.warn("its comments are nodes, so it may be LGL with weights: pass `input_format=lgl` or `input_format=edgelist`");
    }
    false
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let (source, mut node) = (text.source, None);
    source.open_as("LGL", Weights::Unnamed)?;
    while let Some((_, line)) = text.next_content(&[])? {
        if let Some(head) = line.strip_prefix('#').map(str::trim).filter(|head| !head.is_empty()) {
            node = Some(links.node(head, source)?);
            continue;
        }
        let node = node.filter(|_| line != "#").ok_or_else(|| fault!("expected # and a node's name"))?;
        let (other, rest) = first_word(line);
        let weight = number(rest);
        let may_lack_weight = rest.is_empty() && source.options.min_weight.is_none();
        ensure!(
            weight.is_some() || may_lack_weight,
            "expected a neighbour and its weight, not {}",
            excerpt(line)
        );
        links.link_to(node, other, weight, source)?;
    }
    Ok(())
}
