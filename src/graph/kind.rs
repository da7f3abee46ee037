//! The kinds of network.

use std::fmt;

/// What a network's pairs are. It prints as `undirected`, `two-mode` or `directed`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetworkKind {
    /// Any two nodes can be linked, and a link has no direction.
    Undirected,
    /// The nodes are two separate sets, such as users and items, and every link goes across.
    TwoMode,
    /// A link is an arc from its source to its target.
    Directed,
}

impl fmt::Display for NetworkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Undirected => "undirected",
            Self::TwoMode => "two-mode",
            Self::Directed => "directed",
        })
    }
}

/// A kind, with the place where a two-mode network's nodes divide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Undirected,
    TwoMode { sources: u32 },
    Directed,
}

impl Form {
    pub fn kind(self) -> NetworkKind {
        match self {
            Self::Undirected => NetworkKind::Undirected,
            Self::TwoMode { .. } => NetworkKind::TwoMode,
            Self::Directed => NetworkKind::Directed,
        }
    }
}

/// The sources or the targets. They are different nodes only in a two-mode network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    First,
    Second,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];
}
