//! The one interface of the engines. Each implements [`Method`] in its own file, and has a line in
//! `plan/methods.rs`.

use parking_lot::Mutex;

use super::backend::Backend;
use super::layout::{Layout, Position, PositionPair, Positions};
use super::load::Load;
use super::query::{Overlap, Query};
use super::runtime::Runtime;
use super::{Engine, sparse};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::{Formula, Numerator, Weight};

/// The rows of a band for each thread, at most.
pub(super) const BAND_ROWS: usize = 2048;

/// One way to find the numerators of pairs.
pub(super) trait Method: Sync {
    /// What messages call it. No two have the same name.
    fn name(&self) -> &'static str;

    /// The backend that asks for it, unless it serves them all.
    fn backend(&self) -> Option<Backend> {
        None
    }

    fn serves(&self, formula: Formula) -> bool;

    /// Whether it has a plain way of its own for the second run of `verify`, in place of `recount`.
    fn recounts_itself(&self) -> bool {
        false
    }

    /// The scratch space of so many threads, on a layout of so many vertices.
    fn bytes(&self, vertices: usize, workers: usize, _runtime: &Runtime) -> u64 {
        (sparse::NODE_BYTES * vertices * workers) as u64
    }

    /// The most partners that a node can have a score with, or more.
    fn row_size(&self, graph: &Graph, node: u32) -> u64 {
        graph.reach(node)
    }

    /// The rows of a query, in the order in which they join the queue. It may also change which row
    /// lists a pair.
    fn rows(&self, query: &mut Query, _parallel: Parallel) -> Result<Vec<Position>> {
        Ok(query.rows())
    }

    /// The most rows that it wants in a band.
    fn band_rows(&self, workers: usize) -> usize {
        BAND_ROWS * workers.max(2)
    }

    /// What some rows would take. It picks among the methods that serve a formula, and moves the
    /// progress bar.
    fn cost(&self, job: &Job, load: Load) -> Cost;

    /// Scores the rows of each band that it is given, until there is none. What it sets up before the
    /// first serves them all.
    fn run(&self, job: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()>;

    /// For each pair in turn, each of the numerators that are asked for. To find common neighbours on the
    /// CPU, nothing beats comparing two lists.
    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        query.by_overlaps(|pairs, weights| sparse::overlaps(query.layout, pairs, weights, parallel))
    }
}

/// The rows of each band, with the threads for its stretch of the progress bar.
pub(super) type Bands<'a> = dyn Iterator<Item = (Vec<Position>, Parallel<'a>)> + 'a;

/// A query on its way through the queue.
pub(super) struct Job<'a> {
    pub engine: &'a Engine<'a>,
    pub query: &'a Query<'a>,
    /// All its rows, as if nothing were pruned.
    pub whole: Load,
    /// The pairs that a failed device has left for the CPU.
    pub undone: Mutex<Vec<Remainder>>,
}

/// Some rows against some columns.
pub(super) struct Remainder {
    pub rows: Vec<Position>,
    pub columns: Positions,
}

/// Estimated seconds of one core, or of a device. They need only be right within a factor of about two,
/// since the methods are further apart than that wherever the choice matters.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    /// Infinite where the method cannot take this query.
    pub seconds: f64,
    /// What is still to be paid, once, before the first row.
    pub setup: f64,
    /// How many times cheaper a method that `defers` must look to take a band from this one.
    pub lead: f64,
    pub defers: bool,
}

impl Cost {
    pub fn new(seconds: f64) -> Self {
        Self { seconds, setup: 0.0, lead: 1.0, defers: false }
    }
}

/// Pairs of different nodes, linked or not, and what is to be found of them.
pub(super) struct PairQuery<'a> {
    pub engine: &'a Engine<'a>,
    pub layout: &'a Layout<'a>,
    pub pairs: &'a [Link],
    /// Just one, unless they all come from the common neighbours.
    pub numerators: &'a [Numerator],
}

impl PairQuery<'_> {
    /// Reads the numerators from the overlaps that `find` gives for the sorted pairs, under some weights.
    pub fn by_overlaps(
        &self,
        find: impl FnOnce(&[PositionPair], &[Weight]) -> Result<Vec<Overlap>>,
    ) -> Result<Vec<f64>> {
        let weight = |kind: &Numerator| if let Numerator::Sum(weight) = *kind { Some(weight) } else { None };
        let weights: Vec<Weight> = self.numerators.iter().filter_map(weight).collect();
        let readers: Vec<_> = self.numerators.iter().map(|&kind| Overlap::reader(kind, &weights)).collect();
        let overlaps = self.layout.in_pair_order(self.pairs, |pairs| find(pairs, &weights))?;
        Ok(overlaps.iter().flat_map(|overlap| readers.iter().map(|read| read(overlap))).collect())
    }
}
