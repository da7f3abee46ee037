//! Reads the lists of nodes and pairs that `rank`, `score` and `matrix` take. Under `--within`, all their
//! labels are of the one side.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::session::read_for;
use crate::engine::Runtime;
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::rank::Within;
use crate::read::lists;

pub(super) struct Lookup<'a> {
    /// The nodes that a list may name, and the number of the first in the whole network.
    graph: Cow<'a, Graph>,
    first: u32,
    runtime: &'a Runtime,
}

impl<'a> Lookup<'a> {
    pub fn new(graph: &'a Graph, within: Option<Within>, runtime: &'a Runtime) -> Result<Self> {
        let Some(side) = within.map(|within| within.nodes(graph)) else {
            return Ok(Self { graph: Cow::Borrowed(graph), first: 0, runtime });
        };
        Ok(Self {
            first: side.start,
            graph: Cow::Owned(graph.labels_alone(side, runtime.host.parallel())?),
            runtime,
        })
    }

    /// The files of `--nodes` and `--targets`.
    pub fn lists(
        &self,
        nodes: Option<&PathBuf>,
        targets: Option<&PathBuf>,
    ) -> anyhow::Result<[Option<Vec<u32>>; 2]> {
        let lists = [
            read_for("--nodes", nodes, |path| self.graph.read_nodes(path, self.runtime))?,
            read_for("--targets", targets, |path| self.graph.read_targets(path, self.runtime))?,
        ];
        Ok(lists.map(|list| list.map(|nodes| nodes.into_iter().map(|node| self.first + node).collect())))
    }

    pub fn pairs(&self, path: &Path) -> Result<Vec<Link>> {
        self.graph.read_pairs(path, self.runtime).map(|pairs| self.in_whole(pairs))
    }

    pub fn excluded(&self, path: &Path) -> Result<Vec<Link>> {
        lists::excluded(path, &self.graph, &self.runtime.host).map(|pairs| self.in_whole(pairs))
    }

    fn in_whole(&self, pairs: Vec<Link>) -> Vec<Link> {
        pairs.into_iter().map(|(x, y)| (self.first + x, self.first + y)).collect()
    }
}
