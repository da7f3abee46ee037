//! The public calls of the modules that lie below the engine. They need only a [`Runtime`]'s
//! threads, memory budget and observer, so the runtime is taken apart here.

use std::io::Read;
use std::path::Path;

use crate::attributes::{self, Attributes};
use crate::engine::Runtime;
use crate::error::Result;
use crate::graph::{Graph, NetworkKind, Side};
use crate::index::Index;
use crate::learn::{AppliedModel, Model, Training};
use crate::probe::{self, Probe, Split, SplitOptions};
use crate::rank::checked_pair;
use crate::read::{self, LinkRow, ReadOptions, lists};

impl Graph {
    /// Reads a network file, or standard input for `-`. Repeats and self-loops are dropped, as are
    /// direction and weights unless the options keep them, and a note counts them.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions, runtime: &Runtime) -> Result<Self> {
        read::from_path(path.as_ref(), options, &runtime.host)
    }

    /// As [`read`](Self::read), from any bytes. Messages call them by `name`.
    pub fn from_reader(
        mut reader: impl Read,
        name: &str,
        options: &ReadOptions,
        runtime: &Runtime,
    ) -> Result<Self> {
        read::from_reader(&mut reader, name, options, &runtime.host)
    }

    /// A network from links between labels, with further nodes that may have no link.
    pub fn from_links<S: AsRef<str>>(
        links: impl IntoIterator<Item = (S, S)>,
        nodes: impl IntoIterator<Item = S>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let rows = links.into_iter().map(|(source, target)| LinkRow::new(source, target));
        read::from_rows(rows, nodes, &ReadOptions::default(), &runtime.host)
    }

    /// A network of any kind from the rows of a table. The options say what is kept of them.
    ///
    /// ```
    /// use coldlink::{Graph, Index, LinkRow, RankOptions, ReadOptions, Runtime, RuntimeOptions};
    ///
    /// let runtime = Runtime::new(RuntimeOptions::default())?;
    /// let mut reading = ReadOptions::default();
    /// reading.two_mode = Some(true);
    /// let rows = [("ann", "tea"), ("bo", "tea"), ("bo", "jam")].map(|(user, item)| LinkRow::new(user, item));
    /// let graph = Graph::from_rows(rows, &reading, &runtime)?;
    ///
    /// let mut options = RankOptions::default();
    /// options.index = Index::default_for(graph.kind());
    /// let best = coldlink::rank(&graph, &options, &runtime)?[0];
    /// assert_eq!((graph.label(best.source), graph.label(best.target)), ("ann", "jam"));
    /// # Ok::<(), coldlink::Error>(())
    /// ```
    pub fn from_rows<S: AsRef<str>>(
        rows: impl IntoIterator<Item = LinkRow<S>>,
        options: &ReadOptions,
        runtime: &Runtime,
    ) -> Result<Self> {
        read::from_rows(rows, [], options, &runtime.host)
    }

    /// Reads a list of this graph's nodes, or of a two-mode network's sources: a label a line.
    pub fn read_nodes(&self, path: impl AsRef<Path>, runtime: &Runtime) -> Result<Vec<u32>> {
        lists::nodes(path.as_ref(), self, Side::First, false, &runtime.host)
    }

    /// The same for its targets.
    pub fn read_targets(&self, path: impl AsRef<Path>, runtime: &Runtime) -> Result<Vec<u32>> {
        lists::nodes(path.as_ref(), self, Side::Second, false, &runtime.host)
    }

    /// Reads pairs of this graph's nodes, in the file's order.
    pub fn read_pairs(&self, path: impl AsRef<Path>, runtime: &Runtime) -> Result<Vec<(u32, u32)>> {
        lists::pairs(path.as_ref(), self, false, &runtime.host)
    }

    /// Reads rows of two of this graph's nodes and a score.
    pub fn read_scores(&self, path: impl AsRef<Path>, runtime: &Runtime) -> Result<Vec<(u32, u32, f64)>> {
        lists::scores(path.as_ref(), self, &runtime.host)
    }
}

impl Attributes {
    /// Reads a table in any format that networks are read from, or a matrix as `.npy` or `.npz` whose row i is
    /// the node labelled i. The column of the labels is the one that matches the network's.
    pub fn read(path: impl AsRef<Path>, runtime: &Runtime) -> Result<Self> {
        Self::from_path(path.as_ref(), &runtime.host)
    }
}

impl Graph {
    /// The same network with these attributes, in place of any that it had. [`Index::Learned`](crate::Index::Learned)
    /// uses them, and no other index does. `of_targets` are for the second side of a two-mode network.
    ///
    /// Nodes that only the attributes name join without links, so the nodes may have other numbers than before.
    /// Notes tell how each column was taken.
    pub fn with_attributes(
        &self,
        of_sources: &[Attributes],
        of_targets: &[Attributes],
        runtime: &Runtime,
    ) -> Result<Self> {
        attributes::join(self, [of_sources, of_targets], true, &runtime.host).map(|(graph, _)| graph)
    }
}

impl ReadOptions {
    /// The options for a call that compares the nodes of one side by these indices.
    pub(crate) fn for_one_side(self, indices: &[Index]) -> Result<Self> {
        let weighted = self.weighted || indices.iter().any(|index| index.is_weighted());
        crate::Within::check(indices).map(|()| Self { two_mode: Some(true), weighted, ..self })
    }

    /// The options for a call that names these indices and probes: it keeps the weights and times that
    /// they need. If it `follows_sides`, a file that declares two is two-mode, unless one of the indices
    /// would then have no meaning.
    pub(crate) fn for_call(
        mut self,
        indices: &[Index],
        probes: &[Probe],
        follows_sides: bool,
    ) -> Result<Self> {
        let kind = match self.two_mode {
            Some(true) => NetworkKind::TwoMode,
            _ if self.directed => NetworkKind::Directed,
            _ => NetworkKind::Undirected,
        };
        indices.iter().try_for_each(|index| index.check_kind(kind))?;
        self.follows_declared_sides = follows_sides;
        self.needs_one_mode = !indices.iter().all(|index| index.crosses_sides());
        self.learns_by_default = indices.contains(&Index::Learned) && probes.is_empty();
        self.weighted |= indices.iter().any(|index| index.is_weighted());
        self.timed |= probes.iter().any(|probe| probe.is_timed());
        Ok(self)
    }

    /// The same for a call with a model, which needs the network read as its own was.
    pub(crate) fn for_model(mut self, model: Option<&Model>) -> Self {
        self.learns_by_default &= model.is_none();
        self.timed |= model.is_some_and(Model::uses_times);
        self.follows_declared_sides |= model.is_some_and(|model| model.kind() == NetworkKind::TwoMode);
        self
    }
}

/// Holds out some links. This is the split of the first run of [`evaluate`](crate::evaluate).
pub fn split(graph: &Graph, probe: Probe, options: &SplitOptions, runtime: &Runtime) -> Result<Split> {
    probe::split(graph, probe, options, &runtime.host)
}

impl Model {
    /// Fits the model that [`Index::Learned`] has on this network under this training.
    pub fn fit(graph: &Graph, training: &Training, runtime: &Runtime) -> Result<Self> {
        Ok(AppliedModel::new(graph, training, runtime.host.parallel())?.model)
    }

    /// The name of each feature that the model sees in this network, with its values for some pairs of different
    /// nodes, to three digits. In an undirected network, a pair's *first* end is that of lower degree.
    pub fn features(
        &self,
        graph: &Graph,
        pairs: &[(u32, u32)],
        runtime: &Runtime,
    ) -> Result<Vec<(String, Vec<f64>)>> {
        let pairs: Vec<_> = pairs.iter().map(|&pair| checked_pair(graph, pair)).collect::<Result<_>>()?;
        let (training, parallel) =
            (Training { model: Some(self.clone()), ..Training::default() }, runtime.host.parallel());
        AppliedModel::new(graph, &training, parallel.step(0, 2))?.features(graph, &pairs, parallel.step(1, 2))
    }
}
