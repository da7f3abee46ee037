//! The scores of given pairs.

use super::request::{after_fitting, checked_pair, held_bytes, quicker_index, reserve_and_fit};
use super::within::Within;
use crate::engine::{Engine, Overlap, Runtime};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::index::{Formula, Index};
use crate::learn::Training;

/// The working memory of one pair while it is scored: copies of it and of its overlap as they are
/// sorted and sorted back, and its numerators.
const PAIR_BYTES: usize = 5 * size_of::<Link>() + 3 * size_of::<Overlap>() + 7 * size_of::<f64>();

/// Scores pairs of different nodes, linked or not. Returns a column for each index. In a directed network
/// a pair is the arc from its first node to its second.
pub fn score(
    graph: &Graph,
    pairs: &[(u32, u32)],
    indices: &[Index],
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    score_trained(graph, pairs, indices, &Training::default(), runtime)
}

/// As [`score`], for pairs inside one side of a two-mode network.
pub fn score_within(
    graph: &Graph,
    pairs: &[(u32, u32)],
    indices: &[Index],
    within: Within,
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    let view = Within::view(Some(within), graph, indices)?;
    within.check_nodes(graph, pairs.iter().flat_map(|&(x, y)| [x, y]))?;
    score(&view, pairs, indices, runtime)
}

/// As [`score`], where `training` says what [`Index::Learned`] is trained to find.
pub fn score_trained(
    graph: &Graph,
    pairs: &[(u32, u32)],
    indices: &[Index],
    training: &Training,
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    pairs.iter().try_for_each(|&pair| checked_pair(graph, pair).map(drop))?;
    let results = ((8 + 8 * indices.len() * (1 + usize::from(runtime.verify))) * pairs.len()) as u64;
    let fewer = ["give fewer pairs"].into_iter().chain(quicker_index(graph, indices));
    let runtime = &runtime.forecasting(&Vec::from_iter(fewer));
    let job = ("scoring these pairs", ", or give fewer at a time");
    let model = reserve_and_fit(graph, (indices, training), runtime, results, job)?;
    let held = held_bytes(graph, indices, runtime, results + model.as_ref().map_or(0, |model| model.bytes));
    let spare = runtime.host.budget.saturating_sub(held);
    let step = (spare / (PAIR_BYTES + 8 * indices.len()) as u64).clamp(1 << 10, 1 << 20) as usize;
    let formulas: Vec<Formula> = indices.iter().map(|index| index.formula()).collect();
    runtime.verified(|runtime| {
        let engine = Engine::new(graph, runtime, runtime.host.parallel())?.with_model(model.as_deref());
        let mut columns: Vec<Vec<f64>> = indices.iter().map(|_| Vec::with_capacity(pairs.len())).collect();
        for (at, batch) in pairs.chunks(step).enumerate() {
            let parallel = after_fitting(model.as_deref(), runtime).step(at, pairs.len().div_ceil(step));
            let batch: Vec<Link> = batch.iter().map(|&pair| graph.ordered(pair)).collect();
            engine.score(&batch, &formulas, parallel, |at, scores| columns[at].extend(scores))?;
        }
        Ok(columns)
    })
}
