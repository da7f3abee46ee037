//! A ranking's options resolved against a graph, and where its pairs go.

use std::sync::Arc;

use super::options::RankOptions;
use super::pair::Pair;
use crate::engine::{Candidates, Engine, Runtime, Search};
use crate::error::{Result, counted, excerpt, require};
pub(crate) use crate::graph::checked_pair;
use crate::graph::{Graph, Side, check_nodes};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::{AppliedModel, Training};
use crate::note::NoteKind;
use crate::probe::Probe;

/// Pairs that are handed on at a time.
pub(super) const BATCH: usize = 1 << 14;
const LEAST_SPARE: u64 = 64 << 10;
/// The most that a table's queues, blocks and waiting rows take.
const WRITING_BYTES: u64 = 128 << 20;

pub(super) type Emit<'a> = &'a mut dyn FnMut(&[Pair]) -> Result<()>;

/// Takes the next pairs, and says whether it wants more.
pub(super) type Take<'a> = &'a mut dyn FnMut(&[Pair]) -> Result<bool>;

pub(super) struct Request<'a> {
    pub search: &'a Search<'a>,
    pub graph: &'a Graph,
    pub candidates: Candidates<'a>,
    pub min_score: f64,
    pub zeros: bool,
    /// Bytes for results.
    pub spare: usize,
}

/// Gathers pairs into batches.
pub(super) struct Output<'a> {
    pub pairs: Vec<Pair>,
    pub emit: Emit<'a>,
}

impl Output<'_> {
    #[inline]
    pub fn push(&mut self, pair: Pair) -> Result<()> {
        self.pairs.push(pair);
        if self.pairs.len() == BATCH { self.flush() } else { Ok(()) }
    }

    /// Many pairs need no gathering.
    pub fn extend(&mut self, pairs: &[Pair]) -> Result<()> {
        if pairs.len() < BATCH / 2 {
            return pairs.iter().try_for_each(|&pair| self.push(pair));
        }
        self.flush()?;
        pairs.chunks(BATCH).try_for_each(&mut self.emit)
    }

    pub fn flush(&mut self) -> Result<()> {
        (self.emit)(&self.pairs)?;
        self.pairs.clear();
        Ok(())
    }
}

/// The bytes of the graph, an engine, the least room for results, and `more`.
pub(super) fn held_bytes(graph: &Graph, indices: &[Index], runtime: &Runtime, more: u64) -> u64 {
    Engine::bytes(graph, indices, runtime, runtime.host.threads()) + more + LEAST_SPARE
}

/// Refuses a job that does not fit with `more` bytes and its model. Only then does it fit that model, if
/// the indices need one, in the memory that the job leaves.
pub(super) fn reserve_and_fit(
    graph: &Graph,
    (indices, training): (&[Index], &Training),
    runtime: &Runtime,
    more: u64,
    (job, remedy): (&str, &str),
) -> Result<Option<Arc<AppliedModel>>> {
    Engine::check(graph, indices, runtime)?;
    let learning = if indices.contains(&Index::Learned) { AppliedModel::least_bytes(graph) } else { 0 };
    let (job, remedy) =
        if learning > 0 { ("learning from this network", ", or use another index") } else { (job, remedy) };
    let spare =
        runtime.reserve(job, remedy, |runtime| held_bytes(graph, indices, runtime, more + learning))?;
    let host = runtime.host.with_budget(spare + learning);
    AppliedModel::for_indices(graph, indices, training, host.parallel().step(0, 2))
}

/// Warns where a ranking is about nodes without links and its model was not trained for them, or the other way round.
pub(super) fn check_new_nodes(graph: &Graph, options: &RankOptions, model: &AppliedModel, runtime: &Runtime) {
    let (trained_for, is_new) = (model.model.trained_for(), |&node: &u32| {
        (node as usize) < graph.node_count() && graph.degree(node) == 0
    });
    let named = options.nodes.iter().chain(&options.targets).flatten().copied();
    let asks_all = options.nodes.is_none() && !graph.attributes().is_empty();
    let count = if asks_all { graph.nodes().filter(is_new).count() } else { named.filter(is_new).count() };
    let message = match trained_for.parse().is_ok_and(Probe::is_of_new_nodes) {
        true if !graph.nodes().any(|node| is_new(&node)) => {
            format!(
                "the model is trained for {trained_for}, but every node has links, so all scores are near 0: leave out `train_probe`"
            )
        }
        false if count > 0 => format!(
            "the ranking is about {} without links, and the model is trained for {trained_for}: for their partners, fit it with `train_probe=new-nodes`{}",
            counted(count, "node"),
            if graph.attributes().is_empty() { " and `attributes`" } else { "" }
        ),
        _ => return,
    };
    runtime.host.warn_once(NoteKind::Ranking, message);
}

/// The threads, for the stretch of the progress bar that fitting has left.
pub(super) fn after_fitting<'a>(model: Option<&AppliedModel>, runtime: &'a Runtime) -> Parallel<'a> {
    if model.is_some() { runtime.host.parallel().step(1, 2) } else { runtime.host.parallel() }
}

/// The bytes that are left for results beside the graph, an engine and `more`, which have been reserved.
pub(super) fn spare_memory(graph: &Graph, index: Index, runtime: &Runtime, more: u64) -> usize {
    let budget = runtime.host.budget;
    let spare = budget.saturating_sub(held_bytes(graph, &[index], runtime, more));
    // Results would fill all that is left, so they make way for the buffers that they are written through.
    let spare = spare - (budget / 4).min(WRITING_BYTES).min(spare / 2) + LEAST_SPARE;
    let spare = usize::try_from(spare).unwrap_or(usize::MAX);
    // They also make way for a GPU that uses the same memory.
    let shared = if index.formula().suits_a_gpu() { runtime.shared_with_gpu(graph) } else { 0 };
    spare - shared.min(spare / 4 * 3)
}

/// The advice to take a quicker index, where there is one.
pub(super) fn quicker_index(graph: &Graph, indices: &[Index]) -> Option<&'static str> {
    let is_slow = |index: &Index| index.crosses_sides() && *index != Index::Pa;
    (!graph.is_two_mode() && indices.iter().any(is_slow)).then_some("take a two-step index such as ra")
}

/// Marks a caller's list of sources or of targets.
pub(super) fn marks(graph: &Graph, nodes: Option<&[u32]>, side: Side) -> Result<Option<Vec<bool>>> {
    let Some(nodes) = nodes else { return Ok(None) };
    check_nodes(graph, nodes.iter().copied())?;
    let (mut marked, name) = (vec![false; graph.node_count()], ["nodes", "targets"]);
    for &node in nodes {
        require!(
            graph.side(side).contains(&node),
            "`{}` names {}, which is on the other side: give it in `{}`",
            name[side as usize],
            excerpt(graph.label(node)),
            name[1 - side as usize]
        );
        marked[node as usize] = true;
    }
    Ok(Some(marked))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Backend, RuntimeOptions, gpu};
    use crate::graph::generate::Model;
    use crate::testing::{has_gpu, random};

    #[test]
    fn results_make_way_for_a_gpu_that_shares_the_memory() {
        if !has_gpu() {
            return;
        }
        let graph = random(Model::Uniform, 2000, 4000, 1);
        let [on_cpu, on_gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
            let runtime =
                Runtime::new(RuntimeOptions { backend, memory: Some(64 << 20), ..Default::default() });
            spare_memory(&graph, Index::Ra, &runtime.unwrap(), 0)
        });
        let is_shared = ["integrated", "software"].contains(&gpu::find_adapters(None).unwrap()[0].kind());
        let (lists, rows, panels) = (8 * 4000, 2000 * 2000 / 8, 16 << 20);
        assert_eq!(on_cpu - on_gpu, if is_shared { lists + rows + panels } else { 0 });
    }
}
