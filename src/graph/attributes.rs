//! What is known of the nodes beside their links.

use std::fmt;

use super::{Labels, Lists};
use crate::random::mix;

/// How a column's values are taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum AttributeKind {
    /// Numbers or dates, which can be near each other.
    Number,
    /// One value a node, which is the same or not.
    Category,
    /// Any number of values a node, each on a row of its own.
    Terms,
    /// The same in one cell, with this mark between them.
    List(char),
    Text,
    /// A matrix that is mostly 0, and one that is not.
    Counts,
    Embedding,
}

impl AttributeKind {
    /// With their names in a model's file.
    pub const ALL: [(&str, Self); 9] = [
        ("number", Self::Number),
        ("category", Self::Category),
        ("terms", Self::Terms),
        ("list|", Self::List('|')),
        ("list;", Self::List(';')),
        ("list,", Self::List(',')),
        ("text", Self::Text),
        ("counts", Self::Counts),
        ("embedding", Self::Embedding),
    ];

    pub fn is_matrix(self) -> bool {
        matches!(self, Self::Counts | Self::Embedding)
    }

    /// The values, or the words, in a cell.
    pub fn parts(self, cell: &str) -> impl Iterator<Item = &str> {
        let is_mark = move |mark: char| match self {
            Self::List(own) => mark == own,
            Self::Text => !mark.is_alphanumeric(),
            _ => false,
        };
        // Python and JSON write a list in brackets, with its items in quotes.
        let is_padding = move |mark: char| {
            mark.is_whitespace() || (matches!(self, Self::List(_)) && "[]{}'\"".contains(mark))
        };
        cell.split(is_mark).map(move |part| part.trim_matches(is_padding)).filter(|part| !part.is_empty())
    }
}

impl fmt::Display for AttributeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Number => "numbers",
            Self::Category => "categories",
            Self::Terms => "terms",
            Self::List(_) => "lists",
            Self::Text => "text",
            Self::Counts => "counts",
            Self::Embedding => "an embedding",
        })
    }
}

/// One column of a table of nodes, or a whole matrix. Its cells are kept as they were written, so that a saved model
/// can take them as it did when it was fitted.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Attribute {
    pub name: String,
    /// None if it tells no nodes apart, or all.
    pub kind: Option<AttributeKind>,
    /// The distinct cells in order, or the names of a matrix's columns.
    pub texts: Labels,
    /// For each node, its places among those.
    pub rows: Lists,
    /// In a matrix, the value of each entry.
    pub values: Option<Vec<f32>>,
}

impl Attribute {
    /// The same for other nodes, each of which may have had a number here.
    pub(super) fn on_nodes(&self, old: impl Iterator<Item = Option<u32>> + Clone) -> Self {
        let spans = old.map(|node| node.map_or(0..0, |node| self.rows.span(node)));
        let rows = spans.clone().map(|span| self.rows.entries[span].iter().copied());
        Self {
            name: self.name.clone(),
            kind: self.kind,
            texts: self.texts.clone(),
            rows: Lists::from_rows(rows, 0),
            values: self
                .values
                .as_ref()
                .map(|values| spans.flat_map(|span| &values[span]).copied().collect()),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.texts.bytes() + self.rows.bytes() + self.values.as_deref().map_or(0, size_of_val) as u64
    }

    /// Tells attributes apart.
    pub fn fingerprint(&self) -> u64 {
        let texts = self.texts.iter().chain([&self.name[..]]);
        let words = (texts.flat_map(|text| text.bytes().map(u64::from).chain([u64::MAX])))
            .chain(self.rows.starts.iter().map(|&start| start as u64))
            .chain(self.rows.entries.iter().map(|&entry| entry.into()))
            .chain(self.values.iter().flatten().map(|value| value.to_bits().into()));
        words.fold(0, |digest, word| mix(digest ^ word))
    }
}
