//! The best partners of each node.
//!
//! Nodes with the same neighbours, such as the leaves of a hub, have the same partners but for
//! each other. Only the first of such twins is searched.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::pair::Pair;
use super::request::{Output, Request};
use super::{rows, twins};
use crate::engine::{Consumer, Hit, Place, RowSink, TopK};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;

/// What a node of a batch takes beside its partners: its top-k, a view of that, and its entries
/// in the table of twins.
const NODE_BYTES: u64 = (size_of::<NodeTop>() + 2 * size_of::<usize>() + 6 * size_of::<u32>()) as u64;

struct NodeTop<'a> {
    threshold: AtomicU64,
    top: Mutex<TopK<'a>>,
}

struct RowTops<'a> {
    count: usize,
    /// For each node, its place in `rows`.
    slots: &'a [u32],
    rows: Vec<NodeTop<'a>>,
}

impl RowSink for RowTops<'_> {
    fn threshold(&self, node: u32) -> f64 {
        f64::from_bits(self.rows[self.slots[node as usize] as usize].threshold.load(Relaxed))
    }

    fn limit(&self) -> usize {
        self.count
    }

    fn offer(&self, node: u32, hits: &[Hit]) {
        let NodeTop { threshold, top } = &self.rows[self.slots[node as usize] as usize];
        let mut top = top.lock();
        hits.iter().for_each(|hit| top.offer(Place::new(hit.score, hit.node)));
        top.set_first_bar();
        threshold.store(threshold.load(Relaxed).max(top.bar().hit().score.to_bits()), Relaxed);
    }
}

/// The bytes that the threads take where all of a row's partners tie, and the least that is worth
/// giving a batch of nodes, since each batch sets up tables for all nodes.
pub(super) fn bytes(graph: &Graph, count: usize, workers: usize) -> (u64, u64) {
    let nodes = graph.node_count() as u64;
    let (found, kept) = (size_of::<Hit>() as u64, (3 * size_of::<Place>() + size_of::<Hit>()) as u64);
    ((found * nodes + kept * nodes.min(count as u64)) * workers as u64, size_of::<Place>() as u64 / 2 * nodes)
}

/// Writes the best `count` partners of each node, and returns how many cuts fell inside a tie.
pub(super) fn run(request: &Request, count: usize, output: &mut Output, parallel: Parallel) -> Result<u64> {
    let (graph, search) = (request.graph, request.search);
    let candidates = request.candidates;
    let exclusions = |node: u32| candidates.excluded.map_or(0, |excluded| excluded.degree(node));
    let count = count.min(graph.node_count());
    // One more shows a tie, and another stands in for a twin's own entry.
    let kept = count + 2;
    let room_for = |node: u32| {
        let most = if kept < 64 { kept } else { search.row_size(node).min(kept as u64) as usize };
        most + most / 4 + 1
    };
    let nodes = candidates.listers(graph);
    let mut slots = vec![0; graph.node_count()];
    let (mut done, mut ties, mut hits) = (0, 0, Vec::new());
    while done < nodes.len() {
        let bytes = |node: u32| NODE_BYTES + (room_for(node) * size_of::<Place>()) as u64;
        let batch = rows::fitting(&nodes[done..], request.spare as u64, bytes);
        let may_be_twin = |node: u32| search.formula().is_structural() && exclusions(node) == 0;
        let (mut searched, mut twins) =
            twins::find(search.layout, batch, may_be_twin, &mut slots, parallel.silent())?;
        twins.retain(|&(twin, first)| graph.is_pair(twin, first) && candidates.columns.has(first));

        let mut places: Vec<Place> = bytemuck::zeroed_vec(searched.iter().copied().map(room_for).sum());
        let mut places = &mut places[..];
        let new_row = |&node: &u32| NodeTop {
            threshold: AtomicU64::new(request.min_score.to_bits()),
            top: Mutex::new(TopK::new(places.split_off_mut(..room_for(node)).unwrap_or_default(), kept)),
        };
        let mut tops = RowTops { count: kept, rows: searched.iter().map(new_row).collect(), slots: &slots };
        let searching = parallel.part(done as f64, (done + batch.len()) as f64, nodes.len() as f64);
        // An engine keeps a partner more for each exclusion, so nodes with about as many go together.
        let group = |&node: &u32| (exclusions(node) / 8).checked_ilog2();
        searched.sort_by_key(group);
        let groups = searched.chunk_by(|a, b| group(a) == group(b));
        for (at, nodes) in groups.clone().enumerate() {
            search.run(
                candidates.of_batch(nodes),
                Consumer::PerRow(&tops),
                searching.step(at, groups.clone().count()),
            )?;
        }

        // With the searched node among its own partners, one list serves all its twins.
        search.engine.score(&twins, &[search.formula()], parallel.silent(), |_, scores| {
            let hits = twins.iter().zip(scores).map(|(&(_, node), score)| Hit { node, score });
            let wanted = hits.filter(|hit| hit.score > 0.0 && hit.score >= request.min_score);
            wanted.for_each(|hit| tops.offer(hit.node, &[hit]));
        })?;

        let mut found: Vec<&[Place]> = vec![&[]; searched.len()];
        parallel.silent().for_each(
            tops.rows.chunks_mut(256).zip(found.chunks_mut(256)),
            |(rows, found)| {
                rows.iter_mut().zip(found).for_each(|(row, found)| *found = row.top.get_mut().sorted());
                Ok(())
            },
        )?;

        searching.report(1, 1)?;
        for &source in batch {
            let places = found[slots[source as usize] as usize].iter();
            hits.clear();
            hits.extend(places.map(|place| place.hit()).filter(|hit| hit.node != source).take(count + 1));
            if request.zeros {
                fill_with_zeros(request, source, &mut hits, count + 1);
            }
            ties += u64::from(hits.len() > count && hits[count].score == hits[count - 1].score);
            for &Hit { node: target, score } in hits.iter().take(count) {
                output.push(Pair { source, target, score })?;
            }
        }
        done += batch.len();
    }
    Ok(ties)
}

/// Brings all the hits of a node up to `count` with partners that score 0.
fn fill_with_zeros(request: &Request, source: u32, hits: &mut Vec<Hit>, count: usize) {
    if hits.len() < count {
        let mut scored: Vec<u32> = hits.iter().map(|hit| hit.node).collect();
        scored.sort_unstable();
        let partners = request.candidates.partners_among(request.graph, source, request.graph.targets());
        let zeros = partners.filter(|y| scored.binary_search(y).is_err()).take(count - scored.len());
        hits.extend(zeros.map(|node| Hit { node, score: 0.0 }));
    }
}
