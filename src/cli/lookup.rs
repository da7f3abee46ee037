//! Reads the lists of nodes and pairs that `rank`, `score`, `matrix` and `evaluate` take. Under `--within`, all their
//! labels are of the one side.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::args::SkipArgs;
use super::session::read_for;
use crate::engine::Runtime;
use crate::error::Result;
use crate::graph::{Graph, Link, Side};
use crate::rank::Within;
use crate::read::lists;

pub(super) struct Lookup<'a> {
    /// The nodes that a list may name, and the number of the first in the whole network.
    graph: Cow<'a, Graph>,
    first: u32,
    skips: bool,
    runtime: &'a Runtime,
}

impl<'a> Lookup<'a> {
    pub fn new(
        graph: &'a Graph,
        within: Option<Within>,
        skip: &SkipArgs,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let skips = skip.skip_unknown;
        let Some(side) = within.map(|within| within.nodes(graph)) else {
            return Ok(Self { graph: Cow::Borrowed(graph), first: 0, skips, runtime });
        };
        Ok(Self {
            first: side.start,
            skips,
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
            read_for("--nodes", nodes, |path| {
                lists::nodes(path, &self.graph, Side::First, self.skips, &self.runtime.host)
            })?,
            read_for("--targets", targets, |path| {
                lists::nodes(path, &self.graph, Side::Second, self.skips, &self.runtime.host)
            })?,
        ];
        Ok(lists.map(|list| list.map(|nodes| nodes.into_iter().map(|node| self.first + node).collect())))
    }

    pub fn pairs(&self, path: &Path) -> Result<Vec<Link>> {
        lists::pairs(path, &self.graph, self.skips, &self.runtime.host).map(|pairs| self.in_whole(pairs))
    }

    pub fn excluded(&self, path: &Path) -> Result<Vec<Link>> {
        lists::excluded(path, &self.graph, self.skips, &self.runtime.host).map(|pairs| self.in_whole(pairs))
    }

    fn in_whole(&self, pairs: Vec<Link>) -> Vec<Link> {
        pairs.into_iter().map(|(x, y)| (self.first + x, self.first + y)).collect()
    }
}
