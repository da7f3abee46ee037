//! From a graph to pair scores.
//!
//! A caller names the [`Candidates`] and a [`Consumer`] of their scores. The planner deals bands of
//! rows to the engines, and the consumer never learns which one ran. Each part below uses only those on
//! later rows.
//!
//! | part | its job |
//! | --- | --- |
//! | `plan` | estimates costs, and gives each band to an engine |
//! | `runtime` | the threads, the GPU and the record of what ran |
//! | `sparse`, `slices`, `dense`, `gpu`, `walks`, `weighted`, `learned`, `degrees`, `recount` | one way each to answer a query |
//! | `bitset` | bitset rows and tiles, for those that need them |
//! | `query` | what is asked, and the bounds that follow from it |
//! | `layout` | the nodes in degree order |

mod backend;
mod bitset;
#[cfg(test)]
mod conformance;
mod degrees;
mod dense;
pub(crate) mod gpu;
mod layout;
mod learned;
pub(crate) mod measure;
mod plan;
mod query;
mod recount;
mod runtime;
mod slices;
mod sparse;
mod walks;
mod weighted;

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

pub use backend::Backend;
pub(crate) use layout::{ByPosition, Layout, Position};
pub(crate) use query::{
    BinCounts, Binning, Candidates, Consumer, Hit, ListedBy, NodeSet, Overlap, Place, ROUGH, RowSink, STRATA,
    ScoreRows, Sink, Step, Summary, Tally, TopK, Triple, stratum,
};
pub use runtime::{Runtime, RuntimeOptions};

use crate::error::{Result, require};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::{Formula, Index, Numerator, Weight};
use crate::learn::Model;
use crate::note::NoteKind;
use backend::Method;
use query::{Query, Tables};

pub(crate) struct Engine<'a> {
    runtime: &'a Runtime,
    pub layout: Layout<'a>,
    residence: gpu::Residence<'a>,
    /// The three-step walks of a directed network need a layout of their own.
    for_walks: Option<Layout<'a>>,
    model: OnceLock<Arc<Model>>,
}

/// An engine with the tables for one formula.
pub(crate) struct Search<'a> {
    pub engine: &'a Engine<'a>,
    pub layout: &'a Layout<'a>,
    tables: Tables,
    history: Mutex<plan::History>,
}

impl<'a> Engine<'a> {
    /// An engine for any pairs and formulas.
    pub fn new(graph: &'a Graph, runtime: &'a Runtime, parallel: Parallel) -> Result<Self> {
        let layout = |walk: bool| Layout::new(graph, walk, runtime.tuning.cache_bytes, parallel);
        Ok(Self {
            for_walks: graph.is_directed().then(|| layout(true)).transpose()?,
            ..Self::on(layout(false)?, runtime)?
        })
    }

    /// Tells it how its graph came from one that other engines share, so that a GPU need not be sent each.
    pub fn with_held_out(mut self, held_out: Option<gpu::HeldOut<'a>>) -> Self {
        self.residence.held_out = held_out;
        self
    }

    /// An engine for one formula on these candidates and no others. Where they are a rectangle, it sets
    /// out only that, so its work shrinks with it.
    pub fn only_for(
        graph: &'a Graph,
        formula: Formula,
        candidates: Candidates,
        runtime: &'a Runtime,
        parallel: Parallel,
    ) -> Result<Self> {
        let (Candidates { rows, columns, listed_by, .. }, cache_bytes) =
            (candidates, runtime.tuning.cache_bytes);
        // Label order has the columns of an undirected network list pairs too.
        let is_rectangle = graph.is_sided() || (!columns.is_all() && listed_by != ListedBy::FirstLabel);
        let layout = if is_rectangle && formula.suits_a_gpu() {
            let rows = graph.sources().filter(|&node| rows.has(node)).collect();
            let columns = graph.targets().filter(|&node| columns.has(node)).collect();
            Layout::layered(graph, [rows, columns], cache_bytes, parallel)?
        } else {
            Layout::new(graph, formula.follows_walks(), cache_bytes, parallel)?
        };
        Self::on(layout, runtime)
    }

    fn on(layout: Layout<'a>, runtime: &'a Runtime) -> Result<Self> {
        if runtime.backend == Backend::Gpu {
            runtime.required_gpu()?;
        }
        Ok(Self {
            runtime,
            layout,
            for_walks: None,
            model: OnceLock::new(),
            residence: gpu::Residence::default(),
        })
    }

    /// Takes the model that was fitted to its graph, without which it cannot score `learned`.
    pub fn teach(&self, model: Option<Arc<Model>>) {
        model.into_iter().for_each(|model| _ = self.model.set(model));
    }

    fn model(&self) -> &Model {
        self.model.get().expect("an engine is taught before it scores `learned`")
    }

    fn layout_for(&self, formula: Formula) -> &Layout<'a> {
        self.for_walks.as_ref().filter(|_| formula.follows_walks()).unwrap_or(&self.layout)
    }

    /// Refuses indices that cannot be computed on this graph or backend.
    pub fn check(graph: &Graph, indices: &[Index], runtime: &Runtime) -> Result<()> {
        let top_degree = graph.nodes().map(|node| graph.degree(node)).max().unwrap_or(0);
        for index in indices {
            index.check(top_degree)?;
            index.check_kind(graph.kind())?;
            if index.is_weighted() && graph.values.weights.is_none() {
                let message = format!("the network has no weights, so {index} counts 1 for each link");
                runtime.host.warn_once(NoteKind::Network, message);
            }
            require!(
                runtime.backend != Backend::Gpu || index.formula().suits_a_gpu(),
                "{index} runs on the CPU only: use `backend=cpu` or `backend=auto`"
            );
        }
        Ok(())
    }

    /// The most bytes that the graph and an engine on `workers` threads hold, when it searches
    /// under these indices or, for `None`, takes part in an evaluation.
    pub fn bytes(graph: &Graph, indices: Option<&[Index]>, runtime: &Runtime, workers: usize) -> u64 {
        /// A band's bits and its strips of columns; or what comes back from a GPU, which is held three times.
        const PANELS: usize = 3;
        // A directed network has a vertex for each part that a node plays, and its lists twice over.
        let (parts, copies) = if graph.is_directed() { (3, 7) } else { (1, 1) };
        let weights = if graph.values.weights.is_some() { 4 * size_of::<f64>() } else { 0 };
        let nodes = parts * graph.node_count();
        let walks = indices.is_none_or(|indices| indices.iter().any(|index| index.formula().follows_walks()));
        let scratch = if walks || runtime.verify { walks::NODE_BYTES } else { sparse::NODE_BYTES };
        let a_node = Layout::NODE_BYTES + Tables::NODE_BYTES + size_of::<Position>() + scratch * workers;
        // A GPU that works beside the CPU gets a third as much.
        let feeders = usize::from(runtime.backend == Backend::Auto && workers > 1);
        let panels = (PANELS + feeders) * runtime.tuning.panel_bytes.min(nodes.saturating_mul(nodes) / 8);
        let blocks = if walks { walks::block_bytes(nodes, workers, &runtime.host) } else { 0 };
        graph.bytes()
            + blocks
            + ((copies * Layout::LINK_BYTES + weights) * graph.link_count() + a_node * nodes + panels) as u64
    }

    pub fn graph(&self) -> &'a Graph {
        self.layout.graph
    }

    pub fn search(&self, formula: Formula, parallel: Parallel) -> Result<Search<'_>> {
        let layout = self.layout_for(formula);
        Ok(Search {
            engine: self,
            layout,
            tables: Tables::new(layout, formula, parallel)?,
            history: Mutex::default(),
        })
    }

    /// The weights of each pass over the overlaps that these formulas need.
    pub fn passes(formulas: &[Formula]) -> Vec<Vec<Weight>> {
        let mut weights: Vec<Weight> = Vec::new();
        for &weight in formulas.iter().flat_map(Formula::weights) {
            weights.extend((!weights.contains(&weight)).then_some(weight));
        }
        match weights[..] {
            [] if formulas.iter().any(Formula::is_two_step) => vec![Vec::new()],
            _ => weights.chunks(Overlap::MAX_WEIGHTS).map(<[_]>::to_vec).collect(),
        }
    }

    /// Lets the caller count pairs by their degrees alone, unless this is a recount, which visits them.
    pub fn by_degrees<T: Default>(&self, count: impl FnOnce() -> T) -> Option<T> {
        (!self.runtime.recounts).then(|| plan::by(self.runtime, Method::Degrees, count))
    }

    /// Calls `each` with every formula's place and its scores for pairs of different nodes, linked or not.
    pub fn score(
        &self,
        pairs: &[Link],
        formulas: &[Formula],
        parallel: Parallel,
        mut each: impl FnMut(usize, Vec<f64>),
    ) -> Result<()> {
        let (runtime, layout, graph) = (self.runtime, &self.layout, self.graph());
        let mut known: Vec<(Numerator, Vec<f64>)> = Vec::new();
        for weights in Self::passes(formulas).iter().filter(|_| !runtime.recounts) {
            let overlaps = plan::overlaps(runtime, &self.residence, layout, pairs, weights, parallel)?;
            let column = |kind| (kind, overlaps.iter().map(Overlap::reader(kind, weights)).collect());
            known.extend(
                weights.iter().map(|&weight| Numerator::Sum(weight)).chain([Numerator::Count]).map(column),
            );
        }
        for (at, &formula) in formulas.iter().enumerate() {
            if formula.numerator == Numerator::Learned {
                let chances = || self.model().chances(graph, pairs, runtime.recounts, parallel);
                each(
                    at,
                    if pairs.is_empty() {
                        Vec::new()
                    } else {
                        plan::try_by(runtime, Method::Trees, chances)?
                    },
                );
                continue;
            }
            if runtime.recounts {
                each(at, recount::score(graph, pairs, formula, parallel)?);
                continue;
            }
            let layout = self.layout_for(formula);
            let place = known.iter().position(|(kind, _)| *kind == formula.numerator).unwrap_or(known.len());
            if place == known.len() {
                known.push((
                    formula.numerator,
                    plan::numerators(runtime, layout, pairs, formula.numerator, parallel)?,
                ));
            }
            let scorer = layout.scorer(formula);
            let score = |(&pair, &numerator): (&Link, &f64)| {
                let (kx, ky) = graph.degrees(pair);
                scorer.score(numerator, kx, ky)
            };
            each(at, pairs.iter().zip(&known[place].1).map(score).collect());
        }
        Ok(())
    }
}

impl Search<'_> {
    pub fn run(&self, candidates: Candidates, consumer: Consumer, parallel: Parallel) -> Result<()> {
        let (Engine { runtime, residence, .. }, layout) = (self.engine, self.layout);
        if self.formula().numerator == Numerator::Learned {
            let model = (self.engine.model(), layout.graph);
            return plan::try_by(runtime, Method::Trees, || {
                learned::run(model, candidates, consumer, runtime.recounts, parallel)
            });
        }
        let (query, mut history) =
            (Query::new(layout, &self.tables, candidates, consumer), *self.history.lock());
        plan::run(runtime, (residence, &mut history), &query, parallel)
            .map(|()| *self.history.lock() = history)
    }

    pub fn formula(&self) -> Formula {
        self.tables.scorer.formula
    }

    /// The most hits that a node's row can have.
    pub fn row_size(&self, node: u32) -> u64 {
        let graph = self.engine.graph();
        match graph.targets().len() as u64 {
            nodes if self.formula().numerator == Numerator::Learned => nodes,
            _ if graph.degree(node) == 0 => 0,
            nodes if !matches!(self.formula().numerator, Numerator::One | Numerator::Walks(_)) => {
                graph.reach(node).min(nodes)
            }
            nodes => nodes,
        }
    }
}
