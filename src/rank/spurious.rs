//! The known links that look least like links. Each is scored in the network that lacks it.
//!
//! A link is on no path of two steps between its ends, so a two-step index needs only their degrees lowered.
//! The walks of three steps that cross the link are taken out of the sum over all of them. Longer walks may
//! cross it anywhere, so those are taken afresh for each link. A model is fitted to the network without a
//! tenth of the links, and scores that tenth.

use super::pair::Pair;
use super::request::held_bytes;
use super::scores::score_trained;
use crate::engine::{Engine, Runtime};
use crate::error::{Result, counted, require};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::sums::WalkSums;
use crate::index::{Index, Numerator, Walks};
use crate::learn::{AppliedModel, Training};
use crate::note::NoteKind;
use crate::random::{Purpose, Random};
use crate::walk::Frontier;

const FOLDS: usize = 10;

/// The options of [`spurious`]. The default is the 100 least likely links under [`Index::Learned`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SpuriousOptions {
    /// How links are scored.
    pub index: Index,
    /// What [`Index::Learned`] is trained to find. Its seed also decides which links are hidden together.
    pub training: Training,
    /// How many links are listed; `None` for all.
    pub top: Option<usize>,
}

impl Default for SpuriousOptions {
    fn default() -> Self {
        Self { index: Index::Learned, training: Training::default(), top: Some(100) }
    }
}

/// Ranks the links by their scores in the network that lacks them: the lowest first, and equal scores by
/// source, then target. The only link of a node cannot be judged, since nothing is left to score it by.
pub fn spurious(graph: &Graph, options: &SpuriousOptions, runtime: &Runtime) -> Result<Vec<Pair>> {
    let SpuriousOptions { index, ref training, top } = *options;
    require!(top != Some(0), "`top` must be at least 1");
    Engine::check(graph, &[index], runtime)?;
    let sums = Frontier::<u128>::NODE_BYTES * runtime.host.threads() * graph.node_count();
    let own = match index.formula().numerator {
        Numerator::Learned => graph.bytes() + AppliedModel::least_bytes(graph),
        Numerator::Walks(_) => sums as u64,
        _ if is_untouched(index) => 0,
        _ => graph.bytes(),
    };
    // The links, their numerators and scores, and the result.
    let own = own + 64 * graph.link_count() as u64;
    runtime.reserve("judging the links", ", or lower `threads`", |runtime| {
        held_bytes(graph, &[index], runtime, own)
    })?;

    let (links, runtime) = (graph.link_list(), runtime.forecasting(&["take an index of two or three steps"]));
    let scores = runtime.verified(|runtime| {
        let mut runtime = runtime.clone();
        runtime.verify = false;
        let formula = index.formula();
        let lowered = |numerators: Vec<f64>| {
            let degrees = links.iter().map(|&link| graph.degrees(link));
            degrees.zip(numerators).map(|((kx, ky), found)| formula.score(found, kx - 1, ky - 1)).collect()
        };
        let whole =
            |index| score_trained(graph, &links, &[index], training, &runtime).map(|mut all| all.remove(0));
        Ok(match formula.numerator {
            Numerator::One => lowered(vec![1.0; links.len()]),
            Numerator::Count => lowered(whole(Index::Cn)?),
            Numerator::Walks(walks) => {
                lowered(three_steps(graph, walks, runtime.recounts, runtime.host.parallel())?)
            }
            _ if is_untouched(index) => whole(index)?,
            _ => {
                let folds = if index == Index::Learned { FOLDS.min(links.len()) } else { links.len() };
                by_folds(graph, &links, folds, options, &runtime)?
            }
        })
    })?;

    let mut ranking: Vec<Pair> =
        links.iter().zip(scores).map(|(&(source, target), score)| Pair { source, target, score }).collect();
    let order = |a: &Pair, b: &Pair| {
        a.score.total_cmp(&b.score).then((a.source, a.target).cmp(&(b.source, b.target)))
    };
    if let Some(top) = top.filter(|&top| top < ranking.len()) {
        let next = ranking.select_nth_unstable_by(top, order).1.score;
        ranking.truncate(top);
        if ranking.iter().any(|pair| pair.score == next) {
            let message = "the cut falls inside a tie: more links have the last score, and label order chose among them";
            runtime.host.note(NoteKind::Ranking, message);
        }
    }
    runtime.host.sort(&mut ranking, order);
    let lone =
        ranking.iter().filter(|pair| graph.degree(pair.source).min(graph.degree(pair.target)) == 1).count();
    if lone > 0 {
        let message = format!(
            "{} among those listed cannot be judged: a node has no other link",
            counted(lone, "link")
        );
        runtime.host.note(NoteKind::Ranking, message);
    }
    Ok(ranking)
}

/// Whether a link has no say in its own score: that is a sum over the common neighbours, with no scale.
fn is_untouched(index: Index) -> bool {
    let formula = index.formula();
    formula.is_plain() && (formula.is_two_step() || index.is_weighted())
}

/// Deals the links into `folds`, and scores each fold in the network without it.
fn by_folds(
    graph: &Graph,
    links: &[Link],
    folds: usize,
    options: &SpuriousOptions,
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let (mut order, mut scores) = (Vec::from_iter(0..links.len()), vec![0.0; links.len()]);
    Random::new(options.training.seed, Purpose::Comparisons, 0).shuffle(&mut order);
    for fold in 0..folds {
        let places = &mut order[fold * links.len() / folds..(fold + 1) * links.len() / folds];
        places.sort_unstable();
        let hidden: Vec<Link> = places.iter().map(|&place| links[place]).collect();
        let runtime = runtime.step(fold, folds);
        let found =
            score_trained(&graph.without(&hidden), &hidden, &[options.index], &options.training, &runtime)?;
        places.iter().zip(&found[0]).for_each(|(&place, &score)| scores[place] = score);
    }
    Ok(scores)
}

/// Each link's numerator from the walks x–z–y and x–u–v–y with u ≠ y and v ≠ x, whose inner nodes keep their
/// degrees. If it `is_plain`, the walks are taken one by one.
fn three_steps(graph: &Graph, walks: Walks, is_plain: bool, parallel: Parallel) -> Result<Vec<f64>> {
    let top_degree = graph.nodes().map(|node| graph.degree(node)).max().unwrap_or(0);
    let sums = WalkSums::new(walks, top_degree);
    let steps: Vec<u128> = (0..=top_degree).map(|degree| sums.step(degree).into()).collect();
    let (first, second) =
        (|u: u32| steps[graph.predecessors(u).len()], |v: u32| steps[graph.successors(v).len()]);
    let sources: Vec<u32> = graph.sources().collect();
    parallel.map_chunks(
        &sources,
        || Frontier::<u128>::new(graph.node_count()),
        |two_steps, sources, numerators| {
            for &x in sources {
                let firsts = graph.successors(x);
                let targets =
                    &firsts[if graph.is_directed() { 0 } else { firsts.partition_point(|&y| y < x) }..];
                if targets.is_empty() {
                    continue;
                }
                two_steps.clear();
                firsts.iter().for_each(|&u| two_steps.add(graph.predecessors(u), first(u)));
                for &y in targets {
                    let to = |v: u32| match is_plain {
                        true => firsts
                            .iter()
                            .filter(|&&u| u != y && graph.has_link(v, u))
                            .map(|&u| first(u))
                            .sum(),
                        false => two_steps.values[v as usize] - first(y),
                    };
                    let long =
                        graph.predecessors(y).iter().filter(|&&v| v != x).map(|&v| to(v) * second(v)).sum();
                    let short = graph.common_neighbours(x, y).map(|z| sums.short(graph.degree(z))).sum();
                    numerators.push(sums.numerator(short, long));
                }
            }
        },
    )
}
