//! A model together with what is known of one network's nodes, which is what an engine scores by.

use std::sync::Arc;

use super::attributes::Tokens;
use super::features::{Feature, OfNode};
use super::model::Model;
use super::nodes::Nodes;
use super::scorer::{ModelScorer, reasons_in_words};
use super::walks::{Sum, View};
use super::{Training, fit, memory};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::Index;
use crate::walk::{LanePair, by_source};

pub(crate) struct AppliedModel {
    pub model: Model,
    nodes: Arc<Nodes>,
    /// The threads whose blocks fit in the memory budget.
    workers: usize,
    /// The bytes that it and those blocks take.
    pub bytes: u64,
}

impl AppliedModel {
    /// The model for a call that names these indices, if it needs one.
    pub fn for_indices(
        graph: &Graph,
        indices: &[Index],
        training: &Training,
        parallel: Parallel,
    ) -> Result<Option<Arc<Self>>> {
        indices
            .contains(&Index::Learned)
            .then(|| Self::new(graph, training, parallel).map(Arc::new))
            .transpose()
    }

    /// Takes the training's model, or else fits one.
    pub fn new(graph: &Graph, training: &Training, parallel: Parallel) -> Result<Self> {
        training.check()?;
        parallel.host.reserve(
            Self::least_bytes(graph),
            "learning from this network",
            ", or use another index",
        )?;
        let (model, nodes) = match &training.model {
            None => fit::fit(graph, training, parallel).map(|(model, nodes)| (model, Arc::new(nodes)))?,
            Some(model) => {
                model.check(graph, parallel.host)?;
                // A saved model is asked again and again, so the network keeps what it knows of its nodes.
                let schema = &model.parameters().schema;
                let suits = |nodes: &Nodes| {
                    let own = nodes.likeness.as_ref().map(|likeness| &likeness.tokens.schema);
                    nodes.recency.is_some() == model.uses_times() && own == schema.is_used().then_some(schema)
                };
                let make = || {
                    let tokens = Tokens::new(graph, schema, parallel.step(0, 2))?;
                    let parallel = if tokens.is_some() { parallel.step(1, 2) } else { parallel };
                    Nodes::new(graph, model.uses_times(), parallel)?.with_tokens(
                        graph,
                        tokens.as_ref(),
                        parallel,
                    )
                };
                (model.clone(), graph.cache.get_or_make(suits, make)?)
            }
        };
        let (workers, bytes) = memory::workers_and_bytes(graph, model.parameters().reach.steps, parallel);
        Ok(Self { model, nodes, workers, bytes })
    }

    /// The same model on another network, of whatever kind, for the self-test of a GPU.
    pub fn on(&self, graph: &Graph, parallel: Parallel) -> Result<Self> {
        Ok(Self { model: self.model.clone(), nodes: Arc::new(Nodes::new(graph, false, parallel)?), ..*self })
    }

    /// The least budget under which a model is fitted and used, which is known before any work.
    pub fn least_bytes(graph: &Graph) -> u64 {
        memory::least_bytes(graph)
    }

    pub(super) fn view<'a>(&'a self, graph: &'a Graph) -> View<'a> {
        View { graph, nodes: &self.nodes, reach: self.model.parameters().reach }
    }

    /// As many of the threads as have room for a [`ModelScorer`].
    pub fn within_memory<'a>(&self, parallel: Parallel<'a>) -> Parallel<'a> {
        parallel.at_most(self.workers)
    }

    fn for_pairs<T: Default + Clone + Send>(
        &self,
        (graph, pairs): (&Graph, &[Link]),
        is_plain: bool,
        parallel: Parallel,
        answers: impl Fn(&mut ModelScorer, (&[u32], &[LanePair])) -> Vec<T> + Sync,
    ) -> Result<Vec<T>> {
        let scorer = || ModelScorer::new(self, graph, is_plain);
        by_source(graph, pairs, self.within_memory(parallel), scorer, |scorer, sources, pairs| {
            answers(scorer, (sources, pairs))
        })
    }

    /// If it `is_plain`, they are found as the second opinion of `verify`.
    pub fn probabilities(
        &self,
        graph: &Graph,
        pairs: &[Link],
        is_plain: bool,
        parallel: Parallel,
    ) -> Result<Vec<f64>> {
        let calibration = self.model.parameters().calibration;
        self.for_pairs((graph, pairs), is_plain, parallel, |scorer, block| {
            scorer.answers(block, |_, _, log_odds| calibration.probability(log_odds))
        })
    }

    /// For each pair, the features that raised it most.
    pub fn reasons(&self, graph: &Graph, pairs: &[Link], parallel: Parallel) -> Result<Vec<Vec<String>>> {
        let columns = self.for_pairs((graph, pairs), false, parallel, |scorer, block| {
            scorer.answers(block, |scorer, place, _| scorer.reasons(place))
        })?;
        Ok(columns
            .into_iter()
            .zip(pairs)
            .map(|(columns, &pair)| {
                reasons_in_words(columns, self.view(graph), &self.model.parameters().schema, pair)
            })
            .collect())
    }

    /// The name of each feature that this kind of network and this model have, with its value for each pair.
    pub fn features(
        &self,
        graph: &Graph,
        pairs: &[Link],
        parallel: Parallel,
    ) -> Result<Vec<(String, Vec<f64>)>> {
        let model = self.model.parameters();
        let applies = |&column: &usize| match Feature::at(column) {
            Feature::Walks(Sum::Walks(length), _) => length <= model.reach.steps,
            Feature::Walks(Sum::Arcs(_) | Sum::BiFans, _) | Feature::Reciprocity => graph.is_directed(),
            Feature::Walks(Sum::Mixed(length), _) => length <= model.reach.mixed_steps(),
            Feature::Walks(Sum::Recent, _) => model.uses_times,
            Feature::End { of: OfNode::OutDegree | OfNode::InDegree, .. } => graph.is_directed(),
            Feature::End { of, .. } | Feature::Product(of) => {
                model.uses_times || (of as usize) < OfNode::Activity1 as usize
            }
            _ => true,
        };
        let columns: Vec<usize> = (0..self.view(graph).feature_count()).filter(applies).collect();
        let rows = self
            .for_pairs((graph, pairs), false, parallel, |scorer, block| scorer.features(block, &columns))?;
        let column = |(at, &column): (usize, &usize)| {
            (Feature::name_in(column, Some(&model.schema)), rows.iter().map(|row| row[at]).collect())
        };
        Ok(columns.iter().enumerate().map(column).collect())
    }
}
