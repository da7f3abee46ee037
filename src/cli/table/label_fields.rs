//! The rows of a long ranking as TSV or CSV, where each label comes many times.
//!
//! Each label is quoted once, into a slot of fixed size. A row is then a few copies of known length,
//! which need no call and no branch on the label.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::block::{Block, Rows};
use super::cell::{Cell, ends};
use super::format::Format;
use super::lines::{Lines, push_start};
use crate::graph::Graph;
use crate::host::Host;
use crate::rank::Pair;

/// A slot holds a field with its delimiter, then padding, and last the field's length, or 0 if it is too long.
const SLOT: usize = 16;
/// The slots may take this share of the memory budget.
const BUDGET_SHARE: u64 = 64;
/// Without slots, the labels of so many pairs are looked up at a time.
const LOOKED_UP: usize = 256;

pub(crate) struct LabelFields<'a> {
    graph: &'a Graph,
    /// The rows so far, and those from which the slots are worth making.
    rows: AtomicUsize,
    enough: usize,
    slots: OnceLock<String>,
}

impl<'a> LabelFields<'a> {
    pub fn new(graph: &'a Graph, host: &Host) -> Self {
        let fit = (SLOT * graph.node_count()) as u64 <= host.budget / BUDGET_SHARE;
        let enough = if fit { graph.node_count() } else { usize::MAX };
        Self { graph, rows: AtomicUsize::new(0), enough, slots: OnceLock::new() }
    }

    /// Sets out the ends and the score of each pair, in a block that is still empty.
    pub fn set_out(&self, pairs: &[Pair], block: &mut Block) {
        let cells = |pair: &Pair| {
            let [source, target] = ends(self.graph, (pair.source, pair.target));
            [source, target, Cell::Number(pair.score)]
        };
        let pays = self.rows.fetch_add(pairs.len(), Relaxed) + pairs.len() >= self.enough;
        let lines = match &mut block.rows {
            Rows::Lines(lines) if pays && lines.format != Format::Json => lines,
            _ => {
                // Labels are looked up ahead of their rows, so that their cache misses overlap.
                let batches =
                    pairs.chunks(LOOKED_UP).map(|pairs| pairs.iter().map(cells).collect::<Vec<_>>());
                return batches.flatten().for_each(|cells| block.row(cells));
            }
        };
        let slots = self.slots.get_or_init(|| self.slots(lines.clone()));
        let slot = |node: u32| {
            let slot = &slots[SLOT * node as usize..][..SLOT];
            (slot, usize::from(slot.as_bytes()[SLOT - 1]))
        };
        lines.text.reserve(2 * SLOT * pairs.len());
        for pair in pairs {
            match [slot(pair.source), slot(pair.target)] {
                [(_, 0), _] | [_, (_, 0)] => lines.row(cells(pair)),
                fields => {
                    fields
                        .into_iter()
                        .for_each(|(slot, length)| push_start::<SLOT>(&mut lines.text, slot, length));
                    lines.number(pair.score);
                    lines.text.push('\n');
                }
            }
        }
        block.count += pairs.len();
    }

    fn slots(&self, mut blank: Lines) -> String {
        let mut slots = String::with_capacity(SLOT * self.graph.node_count());
        for node in self.graph.nodes() {
            blank.text.clear();
            blank.row([Cell::Text(self.graph.label(node)), Cell::Text("")]);
            let fits = blank.refusal.take().is_none() && blank.text.len() <= SLOT;
            let field = if fits { &blank.text[..blank.text.len() - 1] } else { "" };
            slots.push_str(field);
            slots.extend(std::iter::repeat_n(char::from(field.len() as u8), SLOT - field.len()));
        }
        slots
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::runtime;

    #[test]
    fn slots_give_the_same_lines_as_cells() {
        let labels =
            ["7", "a,b", "=x", "#tag", "é\tü", "say \"no\"", "fourteen bytes", "just fifteen by", "éééééééé"];
        let runtime = runtime(crate::Backend::Cpu, 1);
        let graph = Graph::from_links(labels.windows(2).map(|two| (two[0], two[1])), [], &runtime).unwrap();
        let pair = |source, target| Pair { source, target, score: 1e-3f64.powi(target as i32) / 3.0 };
        let pairs: Vec<Pair> = graph.nodes().flat_map(|x| graph.nodes().map(move |y| pair(x, y))).collect();
        for format in [Format::Tsv, Format::Csv] {
            let [with_slots, without] = [0, usize::MAX].map(|enough| {
                let fields = LabelFields { enough, ..LabelFields::new(&graph, &runtime.host) };
                let mut block = Block::new(format, &[], false);
                fields.set_out(&pairs, &mut block);
                assert_eq!((block.count, fields.slots.get().is_some()), (pairs.len(), enough == 0));
                let Rows::Lines(lines) = block.rows else { unreachable!() };
                lines.text
            });
            assert_eq!(with_slots, without);
        }
    }
}
