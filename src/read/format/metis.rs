//! METIS: a line of counts, then a line for each node that lists its neighbours. A line's place is
//! its node, so a blank line counts.

use foldhash::HashSet;

use crate::error::{Result, counted};
use crate::graph::Side;
use crate::read::builder::Builder;
use crate::read::cells::{miscounted, numbered};
use crate::read::source::{Weights, ensure, fault};
use crate::read::text::{Text, lines};
use crate::read::values::number;

struct Header {
    nodes: u64,
    links: u64,
    /// The node's size and weights, which come before its neighbours.
    leading: usize,
    has_weights: bool,
}

impl Header {
    /// The third number has a digit each for node sizes, node weights and link weights. The fourth
    /// is the number of node weights.
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<u64> =
            line.split_whitespace().take(5).map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (&[nodes, links], more) = numbers.split_first_chunk().filter(|(_, more)| more.len() <= 2)?;
        let code = Some(more.first().copied().unwrap_or(0))
            .filter(|code| [0, 1, 10, 11, 100, 101, 110, 111].contains(code))?;
        let leading = code / 100 + code / 10 % 10 * more.get(1).map_or(1, |&count| count.clamp(1, 1 << 20));
        Some(Self { nodes, links, leading: leading as usize, has_weights: code % 10 == 1 })
    }

    /// A line's neighbours and the weights of their links, or what is wrong with one.
    fn neighbours(&self, line: &str) -> impl Iterator<Item = Result<(u32, Option<f64>)>> {
        let mut words = line.split_whitespace().skip(self.leading);
        std::iter::from_fn(move || {
            let word = words.next()?;
            let weight = self.has_weights.then(|| {
                words.next().and_then(number).ok_or_else(|| fault!("the neighbour {word} has no weight"))
            });
            Some(numbered(Some(word), self.nodes).and_then(|node| Ok((node, weight.transpose()?))))
        })
    }
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('%')
}

/// Whether the start of a text is METIS, and no edge list under a line of counts: each link that
/// both its nodes' lines could show must stand on both.
pub(in crate::read) fn fits(text: &Text) -> bool {
    const MOST_ARCS: usize = 1 << 15;
    let mut rows =
        lines(text.unread()).filter(|line| !is_comment(line)).skip_while(|line| line.trim().is_empty());
    let Some(header) = rows.next().and_then(Header::parse) else { return false };
    let (mut arcs, mut widths, mut seen, mut is_whole) =
        (HashSet::default(), HashSet::default(), 0, text.is_all_here());
    for (node, line) in (1u32..).zip(rows) {
        if u64::from(node) > header.nodes && line.trim().is_empty() {
            continue;
        }
        let before = arcs.len();
        for neighbour in header.neighbours(line).take(MOST_ARCS) {
            let Ok((other, _)) = neighbour else { return false };
            arcs.insert((node, other));
        }
        widths.insert(arcs.len() - before);
        if arcs.len() >= MOST_ARCS {
            is_whole = false;
            break;
        }
        seen = node;
    }
    let visible = || arcs.iter().filter(|&&(x, y)| x.max(y) <= seen && x != y);
    let is_mirrored = visible().all(|&(x, y)| arcs.contains(&(y, x)));
    let (seen, is_named_so) =
        (u64::from(seen), ["graph", "metis"].iter().any(|ending| text.source.has_ending(ending)));
    let loops = arcs.iter().filter(|(x, y)| x == y).count() as u64;
    let is_ragged = widths.iter().filter(|&&width| width > 0).count() > 3;
    let (count, pairs) = (arcs.len() as u64, visible().count() as u64);
    let has_both_ways = is_mirrored && (count + loops) / 2 == header.links && pairs + loops == count;
    // PACE lists each arc of a directed graph once.
    let has_one_way = seen == header.nodes && count == header.links && widths.len() > 1;
    let is_likely = is_named_so || (is_mirrored && loops == 0 && header.links >= header.nodes / 2);
    count > 0
        && seen <= header.nodes
        && ((is_whole && (has_both_ways || has_one_way))
            || (is_mirrored && pairs >= 8)
            || (is_ragged && is_likely))
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    let (first, line) = text.next_content(&['%'])?.unwrap_or((1, ""));
    let header = Header::parse(line)
        .ok_or_else(|| fault!("expected the numbers of nodes and links, and maybe a format code"))?;
    source.open_as("a METIS graph", if header.has_weights { Weights::Unnamed } else { Weights::Absent })?;
    let nodes = Builder::check_declared(header.nodes, first, source)?;
    let (mut node, mut entries) = (0, 0u64);
    while let Some((_, line)) = text.next_line()? {
        if is_comment(line) || (node == nodes && line.trim().is_empty()) {
            continue;
        }
        ensure!(
            node < nodes,
            "there are more lines than the {} that line {first} declares",
            counted(nodes, "node")
        );
        node += 1;
        for neighbour in header.neighbours(line) {
            let (other, weight) = neighbour?;
            links.link(node, other, weight, source)?;
            entries += 1;
        }
    }
    // Editors drop the blank lines of last nodes that have no link.
    if entries / 2 != header.links && (entries != header.links || node < nodes) {
        let found = format!("{node} lines for {nodes} nodes list {entries} neighbours");
        miscounted(first, header.links, &found, node < nodes, source)?;
    }
    links.number_nodes(Side::First, 1, nodes);
    Ok(())
}
