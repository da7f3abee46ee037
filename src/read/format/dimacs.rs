//! The graph files of the DIMACS and PACE challenges: comments that start with `c`, a problem line
//! such as `p edge 5 7`, and then a link a line, after `e` or `a` or bare.

use crate::error::{Result, excerpt};
use crate::graph::Side;
use crate::read::builder::Builder;
use crate::read::cells::{miscounted, numbered};
use crate::read::source::{Weights, ensure, fault};
use crate::read::text::{Text, first_content, first_word};
use crate::read::values::{is_integer, number};

/// Problems whose lines are clauses or sets, and no links.
const NO_GRAPHS: [&str; 5] = ["cnf", "wcnf", "sat", "hs", "htd"];

struct Problem<'a> {
    kind: &'a str,
    nodes: u64,
    links: u64,
    /// The nodes on the first side, in PACE's bipartite `p ocr`.
    first_side: Option<u64>,
}

fn problem(line: &str) -> Option<Problem<'_>> {
    let mut words = line.split_whitespace();
    let kind =
        words.next().filter(|&first| first == "p").and(words.next()).filter(|kind| !is_integer(kind))?;
    match words.take(5).map(|word| word.parse().ok()).collect::<Option<Vec<u64>>>()?[..] {
        [first, second, links, ..] if kind == "ocr" => {
            Some(Problem { kind, nodes: first.checked_add(second)?, links, first_side: Some(first) })
        }
        [nodes, links, ..] => Some(Problem { kind, nodes, links, first_side: None }),
        _ => None,
    }
}

pub(in crate::read) fn opens(head: &str) -> bool {
    first_content(head, &['c', '%', '#']).and_then(problem).is_some()
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    let (first, line) = text.next_content(&['c', '%', '#'])?.unwrap_or((1, ""));
    let problem = problem(line).ok_or_else(|| fault!("expected a problem line such as \"p edge 5 7\""))?;
    ensure!(!NO_GRAPHS.contains(&problem.kind), "the problem {} is no graph", excerpt(problem.kind));
    source.open_as("a DIMACS or PACE graph", Weights::Unnamed)?;
    let (nodes, declared) = (Builder::check_declared(problem.nodes, first, source)?, problem.links);
    let (first_side, mut count) = (problem.first_side, 0u64);
    while let Some((_, line)) = text.next_content(&['c', '%', '#'])? {
        let mut words = match first_word(line) {
            (kind @ ("e" | "a"), rest) => {
                (links.directed, links.mutual) = (links.directed || kind == "a", kind == "e");
                rest.split_whitespace()
            }
            // A node's weight or place, a parameter, or the ordering of a `p ocr`.
            ("n" | "v" | "d" | "x", _) => continue,
            (_, "") if first_side.is_some() => continue,
            _ => line.split_whitespace(),
        };
        let (x, y) = (numbered(words.next(), nodes.into())?, numbered(words.next(), nodes.into())?);
        // An arc of a flow problem has its bounds before its cost.
        let weight = words.last().and_then(number);
        ensure!(
            weight.is_some() || source.options.min_weight.is_none(),
            "the link has no weight for `min_weight`"
        );
        links.link(x, y, weight, source)?;
        count += 1;
    }
    // Published files count a link once or twice, whether they list it once or twice.
    if ![count, 2 * count].contains(&declared) && declared.checked_mul(2) != Some(count) {
        miscounted(first, declared, &format!("the file has {count}"), count < declared, source)?;
    }
    first_side.into_iter().for_each(|count| links.divide_after(count as u32));
    links.number_nodes(Side::First, 1, nodes);
    Ok(())
}
