//! The nodes and pairs that a caller gives by their numbers.

use super::{Graph, Link};
use crate::error::{Error, Result, counted, excerpt, require};

pub(crate) fn check_nodes(graph: &Graph, mut nodes: impl Iterator<Item = u32>) -> Result<()> {
    match nodes.find(|&node| node as usize >= graph.node_count()) {
        Some(node) => Err(Error::Invalid(format!(
            "there is no node number {node} among {}",
            counted(graph.node_count(), "node")
        ))),
        None => Ok(()),
    }
}

/// A caller's pair as [`Graph::links`] would have it.
pub(crate) fn checked_pair(graph: &Graph, (x, y): Link) -> Result<Link> {
    check_nodes(graph, [x, y].into_iter())?;
    require!(x != y, "a pair names {} twice", excerpt(graph.label(x)));
    let (x, y) = graph.ordered((x, y));
    let label = |node: u32| excerpt(graph.label(node));
    require!(graph.is_pair(x, y), "{} and {} are on the same side, so they are no pair", label(x), label(y));
    Ok((x, y))
}

/// The same for many. An error says `what` they are.
pub(crate) fn ordered_pairs(
    graph: &Graph,
    pairs: impl Iterator<Item = Link>,
    what: &str,
) -> Result<Vec<Link>> {
    pairs
        .map(|pair| checked_pair(graph, pair).map_err(|error| Error::Invalid(format!("{what}: {error}"))))
        .collect()
}

/// A caller's links as distinct, sorted pairs: those that the network has, and those that it lacks.
pub(crate) fn known_and_new(graph: &Graph, links: &[Link], what: &str) -> Result<(Vec<Link>, Vec<Link>)> {
    let mut links = ordered_pairs(graph, links.iter().copied(), what)?;
    links.sort_unstable();
    links.dedup();
    Ok(links.into_iter().partition(|&(x, y)| graph.has_link(x, y)))
}
