//! The pairs inside one side of a two-mode network: similar users, or similar items.
//!
//! Their common neighbours are on the other side. So they are scored in the same network taken as one-mode,
//! with both ends kept to the one side.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::error::{Error, Result, choose, excerpt, name_of, require};
use crate::graph::{Graph, Side};
use crate::index::Index;

/// A side of a two-mode network, whose nodes are compared with each other.
///
/// It parses from, and prints as, `"sources"` or `"targets"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Within {
    /// The first side, such as the users.
    Sources,
    /// The second side, such as the items.
    Targets,
}

const NAMES: [(&str, Within); 2] = [("sources", Within::Sources), ("targets", Within::Targets)];

impl Within {
    pub(crate) fn nodes(self, graph: &Graph) -> Range<u32> {
        graph.side(if self == Self::Sources { Side::First } else { Side::Second })
    }

    /// Refuses an index that is made for pairs across.
    pub(crate) fn check(indices: &[Index]) -> Result<()> {
        indices.iter().try_for_each(|&index| {
            require!(
                !index.crosses_sides() || index == Index::Pa,
                "`within` compares nodes by their common neighbours: use an index such as jaccard, salton or ra, not {index}"
            );
            Ok(())
        })
    }

    pub(crate) fn check_kind(graph: &Graph) -> Result<()> {
        require!(
            graph.is_two_mode(),
            "`within` picks a side of a two-mode network, and this one is {}",
            graph.kind()
        );
        Ok(())
    }

    /// The network that the engines get. Its nodes have the same numbers.
    pub(crate) fn view<'a>(
        within: Option<Self>,
        graph: &'a Graph,
        indices: &[Index],
    ) -> Result<Cow<'a, Graph>> {
        if within.is_none() {
            return Ok(Cow::Borrowed(graph));
        }
        Self::check_kind(graph)?;
        Self::check(indices).map(|()| Cow::Owned(graph.as_one_mode()))
    }

    /// Refuses nodes of the other side.
    pub(crate) fn check_nodes(self, graph: &Graph, nodes: impl IntoIterator<Item = u32>) -> Result<()> {
        let is_other = |node: &u32| graph.nodes().contains(node) && !self.nodes(graph).contains(node);
        nodes.into_iter().find(is_other).map_or(Ok(()), |node| {
            Err(Error::Invalid(format!(
                "`within={self}`: {} is on the other side",
                excerpt(graph.label(node))
            )))
        })
    }

    /// A caller's list of nodes, which under a side stands for all of that side if it is left out.
    pub(crate) fn list<'a>(
        within: Option<Self>,
        graph: &Graph,
        nodes: Option<&'a [u32]>,
    ) -> Result<Option<Cow<'a, [u32]>>> {
        Ok(match (within, nodes) {
            (Some(within), None) => Some(within.nodes(graph).collect()),
            (Some(within), Some(nodes)) => {
                within.check_nodes(graph, nodes.iter().copied()).map(|()| Some(nodes.into()))?
            }
            (None, nodes) => nodes.map(Cow::from),
        })
    }
}

impl FromStr for Within {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("side", name, &NAMES, "")
    }
}

impl fmt::Display for Within {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(name_of(self, &NAMES))
    }
}
