//! Node attributes as people have them, and how they join a network. `docs/learned.md` is the reference.
//!
//! `layout` finds a table's header and its column of labels, `join` matches those with the network's nodes, and
//! `kinds` tells how each column is to be taken.

mod join;
mod kinds;
mod layout;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use join::join;
pub(crate) use kinds::numbers_in;

use crate::error::{Result, require};
use crate::host::Host;
use crate::read::raw::{self, Raw, RawMatrix, RawTable};

/// What is known of some nodes, by their labels: a table with a row for each node, a list of nodes and terms with
/// many rows a node, or a matrix. [`Graph::with_attributes`](crate::Graph::with_attributes) gives it to a network.
///
/// ```
/// use coldlink::{Attributes, Graph, Runtime, RuntimeOptions};
///
/// let runtime = Runtime::new(RuntimeOptions::default())?;
/// let graph = Graph::from_links([("ann", "bo"), ("bo", "cy")], [], &runtime)?;
/// let rows = [["ann", "Oslo"], ["bo", "Oslo"], ["cy", "Lima"], ["di", "Lima"]];
/// let graph = graph.with_attributes(&[Attributes::from_rows(["node", "city"], rows)?], &[], &runtime)?;
/// assert!(graph.neighbours(graph.node("di").unwrap()).is_empty());
/// # Ok::<(), coldlink::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Attributes {
    /// What messages call it.
    name: String,
    raw: Raw,
    /// Those of a matrix's rows, unless they count from 0.
    labels: Option<Vec<String>>,
}

impl Attributes {
    const IN_MEMORY: &str = "the attributes";

    pub(crate) fn from_path(path: &Path, host: &Host) -> Result<Self> {
        raw::read(path, host).map(|(name, raw)| Self { name, raw, labels: None })
    }

    /// A table with this header, whose cells are as they would stand in a file. An empty one is missing.
    pub fn from_rows<S: AsRef<str>>(
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = S>>,
    ) -> Result<Self> {
        let mut table = RawTable::default();
        table.names = Some(header.into_iter().map(|name| name.as_ref().to_owned()).collect());
        (1..).zip(rows).try_for_each(|(line, row)| table.push_row(line, row))?;
        Ok(Self { name: Self::IN_MEMORY.to_owned(), raw: Raw::Table(table), labels: None })
    }

    /// Embeddings or counts: a matrix with a row for each label and so many columns. Each entry is a row, a column
    /// and a value. The other cells are 0.
    pub fn from_matrix<S: AsRef<str>>(
        labels: impl IntoIterator<Item = S>,
        columns: u32,
        entries: impl IntoIterator<Item = (u32, u32, f32)>,
    ) -> Result<Self> {
        let labels: Vec<String> = labels.into_iter().map(|label| label.as_ref().to_owned()).collect();
        let entries: Vec<_> = entries.into_iter().filter(|entry| entry.2 != 0.0).collect();
        for &(row, column, _) in &entries {
            require!(
                (row as usize) < labels.len() && column < columns,
                "the matrix of attributes is {} × {columns}, and has an entry at ({row}, {column})",
                labels.len()
            );
        }
        let raw = Raw::Matrix(RawMatrix { shape: [labels.len() as u64, columns.into()], entries });
        Ok(Self { name: Self::IN_MEMORY.to_owned(), raw, labels: Some(labels) })
    }

    /// What it takes while it joins a network.
    fn bytes(&self) -> u64 {
        match &self.raw {
            Raw::Table(table) => 5 * table.bytes(),
            Raw::Matrix(matrix) => {
                let labels = matrix.shape[0].saturating_add(matrix.shape[1]).saturating_mul(96);
                labels.saturating_add(3 * size_of_val(&matrix.entries[..]) as u64)
            }
        }
    }
}
