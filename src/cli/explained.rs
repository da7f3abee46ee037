//! The rows of `--explain`.

use super::table::{Block, Cell, LabelBytes, NUMBER_BYTES, ends};
use crate::graph::Graph;
use crate::host::{Host, Parallel, PerThread};
use crate::index::Index;
use crate::learn::Model;
use crate::rank::{self, Explanation, PATHS, Pair};
use crate::read::fields::push_field;

/// About what the names of a pair's features take.
const FEATURES_BYTES: usize = 128;

pub(super) struct Explained<'a> {
    graph: &'a Graph,
    index: Index,
    /// With a turn for each thread that has room for the model's walks.
    model: Option<(&'a Model, PerThread<()>)>,
    alone: Parallel<'a>,
}

impl<'a> Explained<'a> {
    pub fn new(graph: &'a Graph, index: Index, model: Option<&'a Model>, host: &'a Host) -> Self {
        let model = model.map(|model| (model, PerThread::new(model.within_memory(host.parallel()), || ())));
        Self { graph, index, model, alone: host.parallel().silent().at_most(1) }
    }

    /// About the most that the explanation adds to a pair's row.
    pub fn bytes(&self, pair: &Pair, labels: LabelBytes) -> usize {
        let lists = [self.graph.successors(pair.source), self.graph.predecessors(pair.target)];
        let shorter = if lists[0].len() < lists[1].len() { lists[0] } else { lists[1] };
        let via = labels.of(shorter).max(labels.of_any(2 * PATHS));
        via + 3 * NUMBER_BYTES + self.model.as_ref().map_or(0, |_| FEATURES_BYTES)
    }

    pub fn set_out(&self, pairs: &[Pair], block: &mut Block) {
        let (graph, links) = (self.graph, pairs.iter().map(|pair| (pair.source, pair.target)));
        let reasons = self.model.as_ref().map(|(model, turns)| {
            let _turn = turns.borrow();
            // Reasons fail only when the job is cancelled, which the ranking itself reports.
            model.reasons(graph, &links.collect::<Vec<_>>(), self.alone).unwrap_or_default()
        });
        // The middle arc of a directed walk points back.
        let joint = if graph.is_directed() { '<' } else { '>' };
        for (at, &Pair { source, target, score }) in pairs.iter().enumerate() {
            let features = reasons
                .as_ref()
                .map(|reasons| reasons.get(at).map_or_else(String::new, |names| names.join(", ")));
            let Explanation { degrees: (kx, ky), common, via: nodes, names_paths } =
                rank::explain(graph, (source, target), self.index);
            let mut via = String::new();
            for (at, nodes) in nodes.chunks(1 + usize::from(names_paths)).enumerate() {
                via.extend((at > 0).then_some(','));
                match *nodes {
                    [u, v] => {
                        push_field(&mut via, &format!("{} {joint} {}", graph.label(u), graph.label(v)), ',')
                    }
                    _ => push_field(&mut via, graph.label(nodes[0]), ','),
                }
            }
            let numbers = [score, kx.into(), ky.into(), common as f64];
            let cells = ends(graph, (source, target)).into_iter().chain(numbers.map(Cell::Number));
            block.row(cells.chain([Cell::Text(&via)]).chain(features.as_deref().map(Cell::Text)));
        }
    }
}
