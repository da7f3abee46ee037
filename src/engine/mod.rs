//! From a graph to pair scores.
//!
//! A caller names the [`Candidates`] and a [`Consumer`] of their scores. The planner gives bands of
//! rows to the engines, and the consumer never learns which one ran. Each part below uses only those on
//! later rows.
//!
//! | part | its job |
//! | --- | --- |
//! | `plan` | gives each band to an engine, by estimated cost and measured pace |
//! | `method`, `load` | the one interface of the engines, and the counts that their estimates start from |
//! | `runtime` | the threads, the GPU and the record of what ran |
//! | `sparse`, `slices`, `dense`, `gpu`, `walks`, `learned`, `degrees`, `recount` | one way each to answer a query |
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
mod load;
pub(crate) mod measure;
mod method;
mod plan;
mod query;
mod recount;
mod runtime;
mod slices;
mod sparse;
mod walks;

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
use crate::learn::AppliedModel;
use crate::note::NoteKind;
use method::PairQuery;
use plan::METHODS;
use query::{Query, Tables};

pub(crate) struct Engine<'a> {
    runtime: &'a Runtime,
    pub layout: Layout<'a>,
    residence: gpu::Residence<'a>,
    /// The three-step walks of a directed network need a layout of their own.
    for_walks: Option<Layout<'a>>,
    model: Option<&'a AppliedModel>,
}

/// An engine with the tables for one formula.
pub(crate) struct Search<'a> {
    pub engine: &'a Engine<'a>,
    pub layout: &'a Layout<'a>,
    tables: Tables,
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

    /// Tells it how many bytes of the budget are left for a GPU that shares the host's memory.
    pub fn with_gpu_room(mut self, bytes: u64) -> Self {
        let bytes = usize::try_from(bytes).unwrap_or(usize::MAX);
        self.residence.room = Some([bytes, self.layout.len(), self.layout.link_count()]);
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
        let layout = if is_rectangle && formula.needs_only_neighbours() {
            let rows = graph.sources().filter(|&node| rows.has(node)).collect();
            let columns = graph.targets().filter(|&node| columns.has(node)).collect();
            Layout::layered(graph, [rows, columns], cache_bytes, parallel)?
        } else {
            Layout::new(graph, formula.follows_walks(), cache_bytes, parallel)?
        };
        Self::on(layout, runtime)
    }

    fn on(layout: Layout<'a>, runtime: &'a Runtime) -> Result<Self> {
        if runtime.backend.is_gpu() {
            runtime.required_gpu()?;
        }
        Ok(Self { runtime, layout, for_walks: None, model: None, residence: gpu::Residence::default() })
    }

    /// Gives it a model on its graph, without which it cannot score `learned`.
    pub fn with_model(self, model: Option<&'a AppliedModel>) -> Self {
        Self { model, ..self }
    }

    /// Another engine on the same graph, for a model that was fitted after this one was made.
    pub fn beside<'b>(&self, model: &'b AppliedModel, parallel: Parallel) -> Result<Engine<'b>>
    where
        'a: 'b,
    {
        Ok(Engine::new(self.graph(), self.runtime, parallel)?.with_model(Some(model)))
    }

    fn model(&self) -> &'a AppliedModel {
        self.model.expect("an engine that scores `learned` has a model")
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
                !runtime.backend.is_gpu() || index.formula().suits_a_gpu(),
                "{index} runs on the CPU only: use `backend=cpu` or `backend=auto`"
            );
        }
        Ok(())
    }

    /// The most bytes that the graph and an engine on `workers` threads hold, when it searches
    /// under these indices.
    pub fn bytes(graph: &Graph, indices: &[Index], runtime: &Runtime, workers: usize) -> u64 {
        // A directed network has a vertex for each part that a node plays, and its lists twice over.
        let (parts, copies) = if graph.is_directed() { (3, 7) } else { (1, 1) };
        let weights = if graph.values.weights.is_some() { 4 * size_of::<f64>() } else { 0 };
        let nodes = parts * graph.node_count();
        let is_used =
            |method: &&&dyn method::Method| indices.iter().any(|index| method.serves(index.formula()));
        let scratch = METHODS.iter().filter(is_used).map(|method| method.bytes(nodes, workers, runtime));
        let recount = if runtime.verify { (recount::NODE_BYTES * nodes * workers) as u64 } else { 0 };
        let a_node = Layout::NODE_BYTES + Tables::NODE_BYTES + size_of::<Position>();
        // A GPU that works beside the CPU gets a third as much.
        let drivers = usize::from(runtime.backend == Backend::Auto && workers > 1);
        let panels = (runtime::PANELS + drivers) * runtime.tuning.band_bytes(nodes);
        graph.bytes()
            + scratch.fold(recount, u64::max)
            + ((copies * Layout::LINK_BYTES + weights) * graph.link_count() + a_node * nodes + panels) as u64
    }

    pub fn graph(&self) -> &'a Graph {
        self.layout.graph
    }

    pub fn search(&self, formula: Formula, parallel: Parallel) -> Result<Search<'_>> {
        let layout = self.layout_for(formula);
        Ok(Search { engine: self, layout, tables: Tables::new(layout, formula, parallel)? })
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
        (!self.runtime.recounts)
            .then(|| self.runtime.timed(&degrees::DegreeOrder, || Ok(count())).unwrap_or_default())
    }

    /// Calls `each` with every formula's place and its scores for pairs of different nodes, linked or not.
    pub fn score(
        &self,
        pairs: &[Link],
        formulas: &[Formula],
        parallel: Parallel,
        mut each: impl FnMut(usize, Vec<f64>),
    ) -> Result<()> {
        let (runtime, graph) = (self.runtime, self.graph());
        let together =
            |weights: Vec<Weight>| weights.into_iter().map(Numerator::Sum).chain([Numerator::Count]);
        let passes: Vec<Vec<Numerator>> =
            Self::passes(formulas).into_iter().map(|weights| together(weights).collect()).collect();
        let mut known: Vec<(Vec<Numerator>, Vec<f64>)> = Vec::new();
        for (at, &formula) in formulas.iter().enumerate() {
            let parallel = parallel.step(at, formulas.len());
            let (method, layout) =
                (plan::first_method(runtime.backend.is_gpu(), formula), self.layout_for(formula));
            if runtime.recounts && !method.recounts_itself() {
                each(at, recount::score(graph, pairs, formula, parallel)?);
                continue;
            }
            let has_it = |numerators: &[Numerator]| numerators.contains(&formula.numerator);
            let pass = known.iter().position(|(numerators, _)| has_it(numerators)).unwrap_or(known.len());
            if pass == known.len() {
                let numerators = passes.iter().find(|pass| has_it(pass)).cloned();
                let numerators = numerators.unwrap_or_else(|| vec![formula.numerator]);
                let query = PairQuery { engine: self, layout, pairs, numerators: &numerators };
                let find = || runtime.timed(method, || method.pairs(&query, parallel));
                let found = if pairs.is_empty() { Vec::new() } else { find()? };
                known.push((numerators, found));
            }
            let (numerators, found) = &known[pass];
            let place = numerators.iter().take_while(|&&other| other != formula.numerator).count();
            let (scorer, mut scores) = (layout.scorer(formula), vec![0.0; pairs.len()]);
            for ((score, &pair), found) in scores.iter_mut().zip(pairs).zip(found.chunks(numerators.len())) {
                let (kx, ky) = graph.degrees(pair);
                *score = scorer.score(found[place], kx, ky);
            }
            each(at, scores);
        }
        Ok(())
    }
}

impl Search<'_> {
    pub fn run(&self, candidates: Candidates, consumer: Consumer, parallel: Parallel) -> Result<()> {
        let (runtime, mut query) =
            (self.engine.runtime, Query::new(self.layout, &self.tables, candidates, consumer));
        let method = plan::first_method(false, query.formula);
        if runtime.recounts && !method.recounts_itself() {
            return recount::run(&query, &query.rows(), parallel);
        }
        let rows = method.rows(&mut query, parallel.silent())?;
        plan::run(self.engine, &query, &rows, parallel)
    }

    pub fn formula(&self) -> Formula {
        self.tables.scorer.formula
    }

    /// The most hits that a node's row can have.
    pub fn row_size(&self, node: u32) -> u64 {
        let (graph, formula) = (self.engine.graph(), self.formula());
        plan::first_method(false, formula).row_size(graph, node).min(graph.targets().len() as u64)
    }
}
