//! Rankings: the best pairs, the best of each node, or all of them.

mod best;
mod explain;
mod matrix;
pub(crate) mod merge;
mod options;
mod pair;
mod per_node;
mod request;
mod rows;
mod scores;
mod share;
mod sort;
mod spill;
mod spurious;
mod twins;
mod within;

use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

pub(crate) use explain::PATHS;
pub use explain::{Explanation, explain};
pub(crate) use matrix::{Rectangle, matrix, matrix_in_bands};
pub use options::{RankOptions, Selection};
pub use pair::Pair;
pub(crate) use request::checked_pair;
pub use scores::{score, score_trained, score_within};
pub use share::Shard;
pub use spurious::{SpuriousOptions, spurious};
pub use within::Within;

use crate::engine::{Candidates, Consumer, Engine, ListedBy, NodeSet, Runtime};
use crate::error::{Result, counted};
use crate::graph::{Graph, Link, Side};
use crate::host::Parallel;
use crate::index::Index;
use crate::learn::{AppliedModel, Training};
use crate::note::NoteKind;
use request::{
    Emit, Output, Request, after_fitting, held_bytes, marks, quicker_index, reserve_and_fit, spare_memory,
};

/// Ranks the pairs of nodes that are not linked: the best score first, and equal scores by source,
/// then target.
pub fn rank(graph: &Graph, options: &RankOptions, runtime: &Runtime) -> Result<Vec<Pair>> {
    collect(graph, options, runtime).map(|(ranking, _)| ranking)
}

/// The ranking and the number of cuts inside a tie, which merging shards needs.
pub(crate) fn collect(graph: &Graph, options: &RankOptions, runtime: &Runtime) -> Result<(Vec<Pair>, u64)> {
    let mut ranking = Vec::new();
    let held = |pairs: u64, runtime: &Runtime| {
        let engine = Engine::bytes(graph, &[options.index], runtime, runtime.host.threads());
        engine.saturating_add(pairs.saturating_mul(2 * size_of::<Pair>() as u64))
    };
    // How many pairs score above 0 shows only as they come. A refusal names the budget for the most that can.
    let refusal = || {
        let (scratch, least) = working_bytes(graph, options, runtime);
        let learning = if options.index == Index::Learned { AppliedModel::least_bytes(graph) } else { 0 };
        let most = options.most_pairs(graph);
        let enough = runtime.budget_for(|runtime| {
            held(most, runtime).max(held_bytes(graph, &[options.index], runtime, scratch + least + learning))
        });
        runtime.host.refusal(
            enough,
            "holding the ranking, if it is as long as it can be,",
            ", or ask for fewer pairs",
        )
    };
    let room = runtime.host.budget.saturating_sub(held(0, runtime)) / (2 * size_of::<Pair>() as u64);
    if options.lists_all_it_may() && options.most_pairs(graph) > room {
        return Err(refusal());
    }
    let model = prepare(graph, options, runtime)?;
    let ties = stream(graph, options, model.clone(), runtime, &mut |pairs| {
        if (ranking.len() + pairs.len()) as u64 > room {
            return Err(refusal());
        }
        ranking.extend(pairs);
        Ok(())
    })?;
    if options.shard.is_none() {
        tell(options, model.as_deref(), Totals::of(&ranking, ties), runtime);
    }
    Ok((ranking, ties))
}

/// What a whole ranking adds up to.
#[derive(Default, Clone, Copy)]
pub(crate) struct Totals {
    pub rows: u64,
    pub scores: f64,
    /// The cuts that fall inside a tie.
    pub ties: u64,
}

impl Totals {
    pub fn of(pairs: &[Pair], ties: u64) -> Self {
        Self { rows: pairs.len() as u64, scores: pairs.iter().map(|pair| pair.score).sum(), ties }
    }

    /// What to tell the user. `train_probe` is given if the scores are chances.
    pub fn notes(
        self,
        selection: Selection,
        train_probe: Option<&str>,
    ) -> impl Iterator<Item = String> + use<> {
        let whose = if matches!(selection, Selection::PerNode(_)) {
            format!(" for {}", counted(self.ties, "node"))
        } else {
            String::new()
        };
        let ties = (self.ties > 0).then(|| format!("the cut falls inside a tie{whose}: more pairs have the last score, and label order chose among them"));
        train_probe
            .filter(|_| self.rows > 0)
            .map(|probe| Training::expectation(probe, self.scores, self.rows))
            .into_iter()
            .chain(ties)
    }
}

pub(crate) fn tell(options: &RankOptions, model: Option<&AppliedModel>, totals: Totals, runtime: &Runtime) {
    let trained_for = model.map(|applied| applied.model.trained_for().to_owned()).or(options.train_probe());
    let notes = totals.notes(options.selection, trained_for.as_deref());
    notes.for_each(|note| runtime.host.note(NoteKind::Ranking, note));
}

/// Checks a ranking, and fits its model if it needs one.
pub(crate) fn prepare(
    graph: &Graph,
    options: &RankOptions,
    runtime: &Runtime,
) -> Result<Option<Arc<AppliedModel>>> {
    options.check()?;
    let (scratch, least) = working_bytes(graph, options, runtime);
    let job = ("ranking this network", ", or lower `threads`");
    let view = Within::view(options.within, graph, &[options.index])?;
    let model = reserve_and_fit(&view, (&[options.index], &options.training), runtime, scratch + least, job)?;
    Ok(model.inspect(|model| request::check_new_nodes(graph, options, model, runtime)))
}

/// The bytes that a ranking works in, with its exclusions, and the least that it needs for results.
fn working_bytes(graph: &Graph, options: &RankOptions, runtime: &Runtime) -> (u64, u64) {
    let copies = if graph.is_directed() { 2 } else { 1 };
    let as_graph = |pairs: &Vec<Link>| copies * 8 * pairs.len() + 16 * copies * graph.node_count();
    let excluded = options.exclude.as_ref().map_or(0, as_graph) as u64;
    let (scratch, least) = match options.selection {
        Selection::PerNode(count) => per_node::bytes(graph, count, runtime.host.threads()),
        _ => (0, 0),
    };
    (scratch + excluded + options.within.map_or(0, |_| graph.bytes()), least)
}

/// Hands a [prepared](prepare) ranking to `emit` piece by piece, and returns the number of cuts inside a tie.
pub(crate) fn stream(
    graph: &Graph,
    options: &RankOptions,
    model: Option<Arc<AppliedModel>>,
    runtime: &Runtime,
    emit: Emit,
) -> Result<u64> {
    let remedies = [
        Some("ask about fewer nodes with `nodes`"),
        (!matches!(options.selection, Selection::Top(_))).then_some("ask only for the best pairs with `top`"),
        quicker_index(graph, &[options.index]),
        Some("divide it among machines as shards"),
    ];
    let runtime = &runtime.forecasting(&Vec::from_iter(remedies.into_iter().flatten()));
    let ties_and_digest = runtime.verified(|pass| {
        let mut digest = DefaultHasher::new();
        let ties = run(graph, options, model.clone(), pass, &mut |pairs| {
            if runtime.verify {
                digest.write(bytemuck::cast_slice(pairs));
            }
            if runtime.verify && pass.recounts { Ok(()) } else { emit(pairs) }
        })?;
        Ok((ties, digest.finish()))
    });
    Ok(ties_and_digest?.0)
}

fn run(
    graph: &Graph,
    options: &RankOptions,
    model: Option<Arc<AppliedModel>>,
    runtime: &Runtime,
    emit: Emit,
) -> Result<u64> {
    let parallel = after_fitting(model.as_deref(), runtime);
    let nodes = Within::list(options.within, graph, options.nodes.as_deref())?;
    let targets = Within::list(options.within, graph, options.targets.as_deref())?;
    let graph = &*Within::view(options.within, graph, &[options.index])?;
    let listed_by = match options.selection {
        Selection::PerNode(_) => ListedBy::EachRow,
        _ if options.in_label_order() => ListedBy::FirstLabel,
        _ => ListedBy::OneRow,
    };
    let excluded = options.exclude.as_deref().map(|pairs| as_links(graph, pairs, parallel)).transpose()?;
    let (scratch, least) = working_bytes(graph, options, runtime);
    let held = scratch + least + model.as_ref().map_or(0, |model| model.bytes);
    let spare = spare_memory(graph, options.index, runtime, held);
    let rows = marks(graph, nodes.as_deref(), Side::First)?;
    let columns = marks(graph, targets.as_deref(), Side::Second)?;
    let (rows, columns) = (NodeSet(rows.as_deref()), NodeSet(columns.as_deref()));
    let candidates =
        Candidates { rows, columns, listed_by, excluded: excluded.as_ref(), ..Candidates::default() };
    let candidates =
        Candidates { shortlist: options.shortlist(graph, candidates, &runtime.host), ..candidates };
    // The pairs that score 0 are found by a scan in label order.
    let scans = options.zeros && listed_by == ListedBy::OneRow;
    let widest = if scans { candidates.listed_by(ListedBy::FirstLabel) } else { candidates };
    let engine = Engine::only_for(graph, options.index.formula(), widest, runtime, parallel)?
        .with_model(model.as_deref());
    let shard = options.shard.map(|shard| shard.rows(&engine.layout, candidates, parallel)).transpose()?;
    let request = Request {
        search: &engine.search(options.index.formula(), parallel)?,
        graph,
        candidates: Candidates { shard: NodeSet(shard.as_deref()), ..candidates },
        min_score: options.min_score.filter(|&score| score > 0.0).unwrap_or(0.0),
        zeros: options.zeros
            && candidates.shortlist.is_none()
            && options.min_score.is_none_or(|score| score <= 0.0),
        spare: spare.saturating_add(least as usize),
    };

    let mut output = Output { pairs: Vec::new(), emit };
    let ties = match options.selection {
        Selection::Top(count) => sorted(&request, count, &mut output, parallel)?,
        Selection::PerNode(count) => per_node::run(&request, count, &mut output, parallel)?,
        Selection::All if options.in_label_order() => {
            rows::unsorted(&request, &mut output, parallel).map(|()| 0)?
        }
        Selection::All => sorted(&request, usize::MAX, &mut output, parallel)?,
    };
    output.flush()?;
    Ok(ties)
}

/// Pairs as the links of a network on the same nodes, where each node's can be looked up.
fn as_links(graph: &Graph, pairs: &[Link], parallel: Parallel) -> Result<Graph> {
    let pairs: Vec<Link> = pairs.iter().map(|&pair| checked_pair(graph, pair)).collect::<Result<_>>()?;
    graph.with_links(&pairs, parallel)
}

/// Writes the best `count` pairs, and returns 1 if the next one ties with the last.
fn sorted(request: &Request, count: usize, output: &mut Output, parallel: Parallel) -> Result<u64> {
    let (mut taken, mut last_score, mut tied) = (0, f64::NAN, false);
    let mut take = |pairs: &[Pair]| -> Result<bool> {
        let (wanted, further) = pairs.split_at(pairs.len().min(count - taken));
        (taken, last_score) = (taken + wanted.len(), wanted.last().map_or(last_score, |pair| pair.score));
        tied = further.first().is_some_and(|next| next.score == last_score);
        output.extend(wanted).map(|()| further.is_empty())
    };
    // The pairs that score 0 are most pairs, so listing all of them takes longest.
    let share = if request.zeros && count as u64 >= request.graph.pair_count() / 2 { 0.3 } else { 1.0 };
    let (scored, zeros) = (parallel.part(0.0, share, 1.0), parallel.part(share, 1.0, 1.0));
    let wants_more = if count < request.spare / best::PAIR_BYTES {
        let pairs = best::find(request, count + 1, scored)?;
        scored.report(1, 1)?;
        take(&pairs)?
    } else {
        let sorter = spill::Sorter::new(request.graph, request.min_score, request.spare, parallel);
        request.search.run(request.candidates, Consumer::Top(&sorter), scored.step(0, 2))?;
        sorter.drain(&mut take, scored.step(1, 2))?
    };
    if wants_more && request.zeros {
        rows::zeros(request, &mut |pair| take(&[pair]), zeros)?;
    }
    Ok(u64::from(tied))
}
