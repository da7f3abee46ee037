//! The rows of a ranking, plain or under `--explain`.

use super::table::{Block, Cell, LabelBytes, LabelFields, NUMBER_BYTES, Push, Table, ends};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::{Host, Parallel, PerThread};
use crate::index::Index;
use crate::learn::AppliedModel;
use crate::rank::{self, Explanation, PATHS, Pair};
use crate::read::fields::push_field;

/// About what the names of a pair's features take.
const FEATURES_BYTES: usize = 128;

pub(super) struct PairRows<'a> {
    plain: LabelFields<'a>,
    labels: LabelBytes<'a>,
    explained: Option<Explained<'a>>,
    host: &'a Host,
}

impl<'a> PairRows<'a> {
    /// `explained` is the index, if its scores are to be explained.
    pub fn new(
        graph: &'a Graph,
        explained: Option<Index>,
        model: Option<&'a AppliedModel>,
        host: &'a Host,
    ) -> Self {
        let explained = explained.map(|index| Explained::new(graph, index, model, host));
        Self { plain: LabelFields::new(graph, host), labels: LabelBytes::new(graph), explained, host }
    }

    /// Writes a row for each pair that `produce` pushes.
    pub fn write<R>(&self, table: &mut Table, produce: impl FnOnce(Push<Pair>) -> Result<R>) -> Result<R> {
        let bytes = |pair: &Pair| {
            let explanation =
                self.explained.as_ref().map_or(0, |explained| explained.bytes(pair, self.labels));
            self.labels.of(&[pair.source, pair.target]) + NUMBER_BYTES + explanation
        };
        let format = |pairs: &[Pair], block: &mut Block| match &self.explained {
            Some(explained) => explained.set_out(pairs, block),
            None => self.plain.set_out(pairs, block),
        };
        table.stream(self.host, bytes, format, produce)
    }
}

struct Explained<'a> {
    graph: &'a Graph,
    index: Index,
    /// With a turn for each thread that has room for the model's walks.
    model: Option<(&'a AppliedModel, PerThread<()>)>,
    alone: Parallel<'a>,
}

impl<'a> Explained<'a> {
    fn new(graph: &'a Graph, index: Index, model: Option<&'a AppliedModel>, host: &'a Host) -> Self {
        let model = model.map(|model| (model, PerThread::new(model.within_memory(host.parallel()), || ())));
        Self { graph, index, model, alone: host.parallel().silent().at_most(1) }
    }

    /// About the most that the explanation adds to a pair's row.
    fn bytes(&self, pair: &Pair, labels: LabelBytes) -> usize {
        let lists = [self.graph.successors(pair.source), self.graph.predecessors(pair.target)];
        let shorter = if lists[0].len() < lists[1].len() { lists[0] } else { lists[1] };
        let via = labels.of(shorter).max(labels.of_any(2 * PATHS));
        via + 3 * NUMBER_BYTES + self.model.as_ref().map_or(0, |_| FEATURES_BYTES)
    }

    fn set_out(&self, pairs: &[Pair], block: &mut Block) {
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
