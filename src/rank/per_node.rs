//! The best partners of each node.
//!
//! Nodes with the same neighbours, such as the leaves of a hub, have the same partners but for
//! each other. Only the first of such twins is searched.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use super::{Output, Pair, Request, rows};
use crate::engine::{Hit, Rows, Sink};
use crate::error::Result;
use crate::graph::Link;
use crate::host::{Crew, lock, unlock};

/// The bytes that a node takes beside its partners.
const NODE_BYTES: u64 = 128;

/// A score's bits and a partner, in an order that puts the best first.
type Entry = (Reverse<u64>, u32);

fn entry(node: u32, score: f64) -> Entry {
    (Reverse(score.to_bits()), node)
}

struct Row {
    cut: AtomicU64,
    last_tied: AtomicU32,
    /// The worst is on top.
    best: Mutex<BinaryHeap<Entry>>,
}

struct PerNode<'a> {
    count: usize,
    slots: &'a [u32],
    rows: Vec<Row>,
}

impl PerNode<'_> {
    fn row(&self, node: u32) -> &Row {
        &self.rows[self.slots[node as usize] as usize]
    }
}

impl Sink for PerNode<'_> {
    fn cut(&self, node: u32) -> f64 {
        f64::from_bits(self.row(node).cut.load(Relaxed))
    }

    fn row_limit(&self) -> usize {
        self.count
    }

    fn last_tied(&self, node: u32) -> u32 {
        self.row(node).last_tied.load(Relaxed)
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        let row = self.row(node);
        let mut best = lock(&row.best);
        let (filling, competing) = hits.split_at(hits.len().min(self.count - best.len()));
        best.extend(filling.iter().map(|hit| entry(hit.node, hit.score)));
        for new in competing.iter().map(|hit| entry(hit.node, hit.score)) {
            if let Some(mut worst) = best.peek_mut().filter(|worst| new < **worst) {
                *worst = new;
            }
        }
        if let Some(&(Reverse(score), last)) = best.peek().filter(|_| best.len() == self.count) {
            row.cut.store(score, Relaxed);
            row.last_tied.store(last, Relaxed);
        }
        Ok(())
    }
}

/// Writes the best `count` partners of each node, and returns how many cuts fell inside a tie.
pub(super) fn run(request: &Request, count: usize, output: &mut Output, crew: Crew) -> Result<u64> {
    let (graph, search) = (request.graph(), request.search);
    let count = count.min(graph.node_count());
    // One more shows a tie, and another stands in for a twin's own entry.
    let kept = count + 2;
    let nodes = request.own_nodes();
    let mut slots = vec![0; graph.node_count()];
    let (mut done, mut ties, mut entries) = (0, 0, Vec::new());
    while done < nodes.len() {
        let size = |node| if kept < 64 { kept as u64 } else { search.row_size(node).min(kept as u64) };
        let batch = rows::fitting(&nodes[done..], request.spare as u64, |node| NODE_BYTES + 32 * size(node));
        let (searched, twins) = find_twins(request, batch, &mut slots);
        let new_row = |_| Row {
            cut: AtomicU64::new(request.floor.to_bits()),
            last_tied: AtomicU32::new(u32::MAX),
            best: Mutex::default(),
        };
        let sink = PerNode { count: kept, slots: &slots, rows: searched.iter().map(new_row).collect() };
        search.run(
            Rows::Unlinked(&searched),
            &sink,
            crew.part(done as f64, (done + batch.len()) as f64, nodes.len() as f64),
        )?;
        let mut found: Vec<Vec<Entry>> =
            sink.rows.into_iter().map(|row| unlock(row.best).into_vec()).collect();

        // With the searched node among its own partners, one list serves all its twins.
        let twin_scores = search.engine.score(&twins, &[search.formula()], crew.silent())?;
        for (&(first, _), &score) in
            twins.iter().zip(&twin_scores[0]).filter(|&(_, &score)| score > 0.0 && score >= request.floor)
        {
            found[slots[first as usize] as usize].push(entry(first, score));
        }
        crew.silent().for_each(found.chunks_mut(256), |lists| {
            lists.iter_mut().for_each(|list| list.sort_unstable());
            Ok(())
        })?;

        for &source in batch {
            entries.clear();
            entries.extend(
                found[slots[source as usize] as usize]
                    .iter()
                    .filter(|entry| entry.1 != source)
                    .take(count + 1),
            );
            if request.zeros && entries.len() <= count {
                let mut scored: Vec<u32> = entries.iter().map(|entry: &Entry| entry.1).collect();
                scored.sort_unstable();
                let is_zero =
                    |&y: &u32| y != source && !graph.has_link(source, y) && scored.binary_search(&y).is_err();
                entries.extend(
                    graph.nodes().filter(is_zero).take(count + 1 - scored.len()).map(|y| entry(y, 0.0)),
                );
            }
            ties += u64::from(entries.len() > count && entries[count].0 == entries[count - 1].0);
            for &(Reverse(score), target) in entries.iter().take(count) {
                output.push(Pair { source, target, score: f64::from_bits(score) })?;
            }
        }
        done += batch.len();
    }
    Ok(ties)
}

/// Gives twins one slot. Returns the first node of each slot, and one pair for each set of twins.
fn find_twins(request: &Request, nodes: &[u32], slots: &mut [u32]) -> (Vec<u32>, Vec<Link>) {
    let mut seen: HashMap<&[u32], (u32, bool)> = HashMap::default();
    seen.reserve(nodes.len());
    let (mut firsts, mut twins) = (Vec::new(), Vec::new());
    for &node in nodes {
        let (slot, paired) =
            seen.entry(request.graph().neighbours(node)).or_insert((firsts.len() as u32, false));
        if *slot as usize == firsts.len() {
            firsts.push(node);
        } else if !std::mem::replace(paired, true) {
            twins.push((firsts[*slot as usize], node));
        }
        slots[node as usize] = *slot;
    }
    (firsts, twins)
}
