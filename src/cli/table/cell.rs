//! What a table is made of, whatever its format.

use crate::graph::{Graph, Link};

/// A column's name, with the type that it has in a format that keeps types.
#[derive(Clone, Copy)]
pub(crate) enum Column<'a> {
    Text(&'a str),
    Integer(&'a str),
    Float(&'a str),
}

impl<'a> Column<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::Text(name) | Self::Integer(name) | Self::Float(name) => name,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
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
