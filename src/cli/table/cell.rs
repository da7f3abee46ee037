//! What a table is made of, whatever its format.

use crate::graph::{Graph, Link};

/// About the most that a number takes in a row.
pub(crate) const NUMBER_BYTES: usize = 24;

/// A column's name, with the type that it has in a format that keeps types.
#[derive(Clone, Copy)]
pub(crate) enum Column<'a> {
    Text(&'a str),
    /// A text of items with commas between them, which a terminal may show only the first of.
    List(&'a str),
    Integer(&'a str),
    Float(&'a str),
}

impl<'a> Column<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::Text(name) | Self::List(name) | Self::Integer(name) | Self::Float(name) => name,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    /// A text that gets quotes in TSV and CSV, since a reader could mistake it where it stands.
    Quoted(&'a str),
    Number(f64),
    /// A number that is already set out for people to read.
    Figure(&'a str),
    Missing,
}

impl From<Option<f64>> for Cell<'_> {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Missing, Self::Number)
    }
}

/// The labels of a pair.
#[inline]
pub(crate) fn ends(graph: &Graph, (x, y): Link) -> [Cell<'_>; 2] {
    [Cell::Text(graph.label(x)), Cell::Text(graph.label(y))]
}

/// Bounds on the bytes of labels. Where all are short, as is usual, they need no look-up.
#[derive(Clone, Copy)]
pub(crate) struct LabelBytes<'a> {
    graph: &'a Graph,
    longest: usize,
}

impl<'a> LabelBytes<'a> {
    const SHORT: usize = 16;
    /// A label's delimiter and quotes.
    const AROUND: usize = 3;

    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, longest: graph.nodes().map(|node| graph.label(node).len()).max().unwrap_or(0) }
    }

    #[inline]
    pub fn of(self, nodes: &[u32]) -> usize {
        match self.longest <= Self::SHORT {
            true => nodes.len() * (self.longest + Self::AROUND),
            false => nodes.iter().map(|&node| self.graph.label(node).len() + Self::AROUND).sum(),
        }
    }

    /// The bound for so many labels of any nodes.
    pub fn of_any(self, count: usize) -> usize {
        count * (self.longest + Self::AROUND)
    }
}
