//! Path sampling: packets follow uniformly drawn shortest paths between random nodes.
//!
//! Each packet has a random stream of its own. A batch is grouped by source only to share the
//! searches, and its crossings are applied in the order drawn, so batch sizes change nothing.

use std::sync::OnceLock;

use super::{Probe, Sampler, unseen};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::host::Parallel;
use crate::random::{Purpose, Random};

/// The list entries that one split, and all splits together, may read: minutes of work.
const WORK_A_SPLIT: f64 = 1.5e10;
const WORK_IN_ALL: f64 = 2e11;
const ENTRIES_A_SECOND: f64 = 3e8;
const MAX_PACKETS: usize = 1 << 21;
const MAX_KEPT_BYTES: u64 = 256 << 20;
const MAX_CROSSINGS: usize = 1 << 21;

/// A packet, counted in its batch; its step; and the link that it crosses.
type Crossing = (u32, u32, usize);

/// The shortest paths from one source.
#[derive(Clone)]
pub(super) struct Paths {
    distances: Vec<u32>,
    /// The number of shortest paths, scaled within each distance so that it cannot overflow.
    counts: Vec<f64>,
    reached: Vec<u32>,
    /// The list entries that the search has read.
    work: usize,
}

/// Room for every source's search, on a network small enough for all runs to share them.
fn kept_searches(nodes: usize, budget: u64) -> Vec<OnceLock<Paths>> {
    let fits = (nodes as u64).pow(2).saturating_mul(16) <= MAX_KEPT_BYTES.min(budget / 16);
    vec![OnceLock::new(); if fits { nodes } else { 0 }]
}

impl Paths {
    fn new(nodes: usize) -> Self {
        Self { distances: vec![u32::MAX; nodes], counts: vec![0.0; nodes], reached: Vec::new(), work: 0 }
    }

    fn search(&mut self, graph: &Graph, source: u32) -> &Self {
        self.work = 0;
        for node in self.reached.drain(..) {
            (self.distances[node as usize], self.counts[node as usize]) = (u32::MAX, 0.0);
        }
        (self.distances[source as usize], self.counts[source as usize]) = (0, 1.0);
        self.reached.push(source);
        let (mut level, mut distance) = (0..1, 1);
        while !level.is_empty() {
            let largest =
                self.reached[level.clone()].iter().map(|&x| self.counts[x as usize]).fold(0.0, f64::max);
            for at in level.clone() {
                let x = self.reached[at];
                let count = (self.counts[x as usize] / largest).max(f64::MIN_POSITIVE);
                for &y in graph.neighbours(x) {
                    if self.distances[y as usize] == u32::MAX {
                        self.distances[y as usize] = distance;
                        self.reached.push(y);
                    }
                    self.counts[y as usize] += count * f64::from(self.distances[y as usize] == distance);
                }
                self.work += graph.neighbours(x).len() + 4;
            }
            (level, distance) = (level.end..self.reached.len(), distance + 1);
        }
        self
    }

    /// The entry of the list of `node` by which a uniformly drawn shortest path arrives.
    fn step_back(&self, graph: &Graph, node: u32, random: &mut Random, nearer: &mut Vec<usize>) -> usize {
        let (lists, distance) = (graph.lists(), self.distances[node as usize]);
        nearer.clear();
        nearer.extend(
            lists.span(node).filter(|&entry| self.distances[lists.entries[entry] as usize] < distance),
        );
        let count = |&entry: &usize| self.counts[lists.entries[entry] as usize];
        let mut left = random.unit() * nearer.iter().map(count).sum::<f64>();
        let used_up = |entry: &usize| {
            left -= count(entry);
            left <= 0.0
        };
        nearer.iter().copied().find(used_up).unwrap_or(nearer[nearer.len() - 1])
    }
}

pub(super) fn sample(
    sampler: &Sampler,
    probe: Probe,
    count: usize,
    random: &mut Random,
    parallel: Parallel,
) -> Result<Vec<usize>> {
    let (graph, threshold, seed) = (sampler.graph, sampler.options.packets, random.bits());
    let (nodes, wanted) = (graph.node_count(), sampler.graph.link_count() - count);
    let kept = sampler
        .searches
        .get_or_init(|| kept_searches(nodes, if sampler.runs > 1 { parallel.host.budget } else { 0 }));
    let link_of_entry = graph.link_of_entry();
    let mut states = parallel.states(|| (Paths::new(nodes), Vec::<Crossing>::new(), 0));
    let mut crossed = vec![0; sampler.graph.link_count()];
    let (mut sent, mut seen, mut applied, mut batch) = (0, 0, 0.0, 16);
    let (mut packets, mut rest) = (wanted as f64, parallel);
    loop {
        let packet = |number: u32| {
            let mut random = Random::new(seed, Purpose::Packet, sent + u64::from(number));
            (random.pair(nodes), random)
        };
        let mut by_source: Vec<(u32, u32)> =
            (0..batch as u32).map(|number| (packet(number).0.0, number)).collect();
        by_source.sort_unstable_by_key(|&(source, _)| source);
        let groups: Vec<&[(u32, u32)]> = by_source.chunk_by(|a, b| a.0 == b.0).collect();
        // The number of batches is not known, so each takes a part of what is left of the progress bar.
        let share = (batch as f64 / (4.0 * packets)).min(0.6) * groups.len() as f64 / nodes as f64;
        let sending = rest.part(0.0, share, 1.0);
        rest = rest.part(share, 1.0, 1.0);
        sending.each(&mut states, groups.into_iter(), |(scratch, crossings, work), group| {
            let source = group[0].0;
            let paths = match kept.get(source as usize) {
                Some(kept) => kept.get_or_init(|| scratch.search(graph, source).clone()),
                None => scratch.search(graph, source),
            };
            *work += paths.work;
            let mut nearer = Vec::new();
            for &(_, number) in group {
                let ((_, mut node), mut random) = packet(number);
                *work += 20;
                while let step = paths.distances[node as usize]
                    && step != 0
                    && step != u32::MAX
                {
                    *work += graph.degree(node) as usize + 8;
                    let entry = paths.step_back(graph, node, &mut random, &mut nearer);
                    node = graph.lists().entries[entry];
                    if crossed[link_of_entry[entry]] < threshold {
                        crossings.push((number, step, link_of_entry[entry]));
                    }
                }
            }
            Ok(())
        })?;
        let mut crossings: Vec<Crossing> =
            states.iter_mut().flat_map(|(_, crossings, _)| crossings.drain(..)).collect();
        crossings.sort_unstable();
        let applied_before = applied;
        for &(_, _, link) in &crossings {
            if crossed[link] < threshold {
                crossed[link] += 1;
                applied += 1.0;
                seen += usize::from(crossed[link] == threshold);
                if seen == wanted {
                    return Ok(unseen(crossed.into_iter().map(|packets| packets >= threshold)));
                }
            }
        }
        sent += batch as u64;

        // Useful crossings only get rarer, so this is a low estimate of the packets still to send.
        let missing = (wanted as f64 * f64::from(threshold) - applied).max((wanted - seen) as f64);
        packets = missing * batch as f64 / (applied - applied_before).max(1.0);
        let done = states.iter().map(|(_, _, work)| work).sum::<usize>() as f64;
        let searches = packets.min(nodes as f64 * (packets / MAX_PACKETS as f64).ceil());
        let work = done + searches * search_work(graph) + 50.0 * packets;
        if work > WORK_A_SPLIT.min(WORK_IN_ALL / sampler.runs as f64) {
            return Err(too_slow(sampler, probe, sent as f64 + packets, work));
        }
        let room = MAX_CROSSINGS.min((parallel.host.budget / 512) as usize);
        let fitting = (batch * room / crossings.len().max(1)).min(MAX_PACKETS).min(2 * room);
        // Searches are dear until every source has many packets, so it pays to send too many.
        batch = ((4.0 * packets) as usize).clamp(2 * batch, 256 * batch).min(fitting).max(16);
    }
}

fn search_work(graph: &Graph) -> f64 {
    (2 * graph.link_count() + 4 * graph.node_count()) as f64
}

fn too_slow(sampler: &Sampler, probe: Probe, packets: f64, work: f64) -> Error {
    let minutes = (work * sampler.runs as f64 / ENTRIES_A_SECOND / 60.0).ceil();
    let (each, fewer) = if sampler.runs > 1 {
        (format!(" in each of {} runs", sampler.runs), "lower `runs`, ")
    } else {
        Default::default()
    };
    Error::Infeasible(format!(
        "{probe} would take too long on this network: at least {packets:.0} packets{each}, an estimated {minutes} minutes or more on one core. \
         To get a split, {fewer}hold out a larger share, or use walk"
    ))
}
