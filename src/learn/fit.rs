//! Fits a model to a network: hides links, draws the examples, grows the trees and calibrates their sum.

use super::attributes::{Schema, Tokens};
use super::calibration::Calibration;
use super::examples::{Examples, Round};
use super::model::{Model, Parameters};
use super::nodes::Nodes;
use super::rates::Rates;
use super::walks::{Reach, STEPS, SourceBlock, View};
use super::{Training, boost, memory};
use crate::error::{Error, Result, counted};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::Index;
use crate::probe::Probe;
use crate::random::{Purpose, Random, mix};
use crate::walk::in_blocks;

/// A network with fewer links has nothing to learn from, and more hidden ones than the most teach nothing new.
const FEWEST_LINKS: usize = 20;
const MOST_LINKS: usize = 50_000;
/// The links that walks of more than four steps may be pulled along, in fitting and in one ranking: some seconds.
const LONG_WALK_WORK: f64 = 2e9;
/// The blocks from which that is estimated.
const SAMPLED_BLOCKS: usize = 32;
/// So many sources tell what the probabilities of all pairs add up to.
const CALIBRATION_SOURCES: f64 = 8000.0;

/// The hidden links to learn from: each link once, but more in a small network and fewer in a large one.
pub(super) fn wanted_links(links: usize) -> usize {
    links.max(2000).min(8000 + links / 20).min(MOST_LINKS)
}

/// Walks go as far as their budget allows. The last step costs little, as it is taken only to wanted partners.
/// Each source walks so many `times` on average.
fn reach_of(graph: &Graph, nodes: &Nodes, times: f64, seed: u64) -> Reach {
    let mut sources: Vec<u32> = graph.sources().collect();
    let mut sample: Vec<&[u32]> = in_blocks(graph, &mut sources).collect();
    let blocks = sample.len();
    Random::new(seed, Purpose::Sources, 0).shuffle(&mut sample);
    sample.truncate(SAMPLED_BLOCKS);
    let (mut steps, mut work) = (STEPS[1], [0.0; STEPS[1]]);
    let mut block = SourceBlock::new(View { graph, nodes, reach: Reach { steps, searches: false } });
    for sources in &sample {
        block.start_from(sources);
        for length in STEPS[0]..steps {
            work[length] += (block.lengthen(length) * blocks) as f64 * times / sample.len() as f64;
            if work[..=length].iter().sum::<f64>() > LONG_WALK_WORK {
                steps = length;
                break;
            }
        }
    }
    Reach { steps, searches: steps == STEPS[1] && nodes.landmarks.mean_distance() > steps as f64 }
}

pub(super) fn fit(graph: &Graph, training: &Training, parallel: Parallel) -> Result<(Model, Nodes)> {
    let (links, seed) = (graph.link_count(), training.seed);
    if links < FEWEST_LINKS {
        let (links, index) = (counted(links, "link"), Index::default_for(graph.kind()));
        return Err(Error::Infeasible(format!(
            "learned needs {FEWEST_LINKS} links to learn from, and has {links}: use `index={index}`"
        )));
    }
    // Both ends of a link can take a turn at being new.
    let turns = if training.probe.is_of_new_nodes() { 2 } else { 1 };
    let wanted = (turns * wanted_links(links)).min(MOST_LINKS);
    // The links that really turned up are hidden in the network that holds them too.
    let later = training.new_links(graph, FEWEST_LINKS)?;
    let with_later = later
        .as_ref()
        .map(|later| graph.with_links(&[&graph.link_list(), &later[..]].concat(), parallel.silent()))
        .transpose()?;
    let (probe, rounds) = match later {
        Some(later) => (None, vec![later]),
        None => training.rounds(graph, wanted, parallel).map(|(probe, rounds)| (Some(probe), rounds))?,
    };
    let (whole, is_in_time) = (with_later.as_ref().unwrap_or(graph), probe.is_some_and(Probe::is_timed));
    let uses_times = (is_in_time || probe.is_none()) && graph.values.times.is_some();
    let for_new_nodes = probe.is_some_and(Probe::is_of_new_nodes);
    let schema = Schema::of(graph, for_new_nodes || probe.is_none(), seed, parallel)?;
    let first_part = if schema.is_used() { 2.0 } else { 0.0 };
    let tokens = Tokens::new(graph, &schema, parallel.part(0.0, first_part, 12.0))?;
    let parallel = parallel.part(first_part, 12.0, 12.0);
    let nodes_of = |graph: &Graph, parallel: Parallel| {
        Nodes::new(graph, uses_times, parallel)?.with_tokens(graph, tokens.as_ref(), parallel)
    };
    let (nodes, hidden) =
        (nodes_of(graph, parallel.part(0.0, 1.0, 12.0))?, rounds.iter().map(Vec::len).sum::<usize>());
    let rates = match probe {
        Some(Probe::NewNodes(share)) => Rates::of_new_nodes(whole, &rounds, share, nodes.likeness.as_ref()),
        _ => Rates::new(whole, &rounds),
    };

    // A large network has links enough among the pairs of some of its sources. One more round hides nothing, and
    // gives the sample to calibrate on.
    let share = Some(wanted as f64 / hidden as f64).filter(|&share| share < 0.8).unwrap_or(1.0);
    let sampled_share = share.min(CALIBRATION_SOURCES / graph.sources().len() as f64);
    let reach = reach_of(graph, &nodes, share * rounds.len() as f64 + sampled_share + 1.0, seed);
    let (workers, _) = memory::workers_and_bytes(graph, reach.steps, parallel);
    let round = |at: usize, parallel: Parallel| {
        let (hidden, seed) = (rounds.get(at).map_or(&[][..], |hidden| hidden), mix(seed ^ mix(at as u64)));
        let rest = (probe.is_some() && !hidden.is_empty())
            .then(|| if is_in_time { before(graph, hidden) } else { graph.without(hidden) });
        let own = rest.as_ref().map(|rest| nodes_of(rest, parallel.part(0.0, 1.0, 5.0))).transpose()?;
        let view =
            View { graph: rest.as_ref().unwrap_or(graph), nodes: own.as_ref().unwrap_or(&nodes), reach };
        let (whole, share) = if hidden.is_empty() { (graph, sampled_share) } else { (whole, share) };
        let mut sources = sample_sources(graph, share, seed);
        Round { whole, view, hidden, is_in_time, rates: &rates, seed }
            .examples(&mut sources, parallel.part(1.0, 5.0, 5.0))
    };
    let (drawing, count) =
        (parallel.at_most(workers).part(1.0, 9.0, 12.0), rounds.len() + usize::from(!for_new_nodes));
    let mut examples = if count >= 2 * workers {
        drawing.side_by_side(count, round)?
    } else {
        (0..count).map(|at| round(at, drawing.step(at, count))).collect::<Result<_>>()?
    };
    let sample = examples.pop_if(|_| !for_new_nodes).unwrap_or_default();
    let examples = Examples::joined(examples);
    let trees = boost::fit(&examples, seed, parallel.part(9.0, 12.0, 12.0))?;

    // Of the missing links, the sample stands for its sources' share of those that can take part.
    let missing = probe.map_or(hidden as f64, |_| training.missing(links));
    let taking_part = if is_in_time { share_among_known(graph, &rounds[0]) } else { 1.0 };
    let is_likeness =
        probe.is_some_and(|probe| !matches!(probe, Probe::Random(_) | Probe::NewNodes(_) | Probe::Latest(_)));
    let calibration = Calibration {
        slope: if is_likeness { Calibration::SLOPE_OF_A_LIKENESS } else { 1.0 },
        start: 0.0,
        by_odds: probe.is_some() && !is_in_time && !for_new_nodes,
        ceiling: Calibration::ceiling_after(rounds[0].len()),
    };
    let calibration = if for_new_nodes {
        // A network may hold any number of new nodes, and each is taken to be like those that were hidden.
        calibration.shifted(&trees, &examples, examples.link_count() as f64)
    } else {
        calibration.shifted(&trees, &sample, missing * taking_part * sampled_share)
    };
    let parameters = Parameters {
        kind: graph.kind(),
        trained_for: probe.map_or_else(|| Training::LATER_LINKS.to_owned(), |probe| probe.to_string()),
        nodes: graph.node_count() as u64,
        links: links as u64,
        uses_times,
        schema,
        reach,
        rates,
        calibration,
        trees,
    };
    Ok((Model::new(parameters), nodes))
}

/// A share of the sources, spread evenly over those of each degree, so that it has its share of the hubs.
fn sample_sources(graph: &Graph, share: f64, seed: u64) -> Vec<u32> {
    let (mut sources, mut random) = (Vec::from_iter(graph.sources()), Random::new(seed, Purpose::Sources, 1));
    // A source comes first in the pairs with later nodes, so those are what its examples go by.
    let later = |x: u32| graph.successors(x).iter().filter(|&&y| graph.ordered((x, y)) == (x, y)).count();
    random.shuffle(&mut sources);
    sources.sort_by_cached_key(|&x| later(x));
    let mut running = 1.0 - random.unit();
    sources.retain(|_| {
        running = running.fract() + share;
        running >= 1.0
    });
    sources
}

/// The network as it was before the first of some links came.
fn before(graph: &Graph, links: &[Link]) -> Graph {
    let timed = || graph.links().zip(graph.values.times.iter().flatten().copied());
    let times = timed().filter(|(link, _)| links.binary_search(link).is_ok()).map(|(_, time)| time);
    let first = times.fold(f64::INFINITY, f64::min);
    graph.without(&timed().filter(|&(_, time)| time >= first).map(|(link, _)| link).collect::<Vec<_>>())
}

/// The share of some links whose ends both had a link before them.
fn share_among_known(graph: &Graph, links: &[Link]) -> f64 {
    let rest = before(graph, links);
    links.iter().filter(|&&(x, y)| rest.degree(x).min(rest.degree(y)) > 0).count().max(1) as f64
        / links.len() as f64
}
