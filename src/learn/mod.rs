//! The learned index: boosted trees over structural features, fitted to the network at hand.
//!
//! Some links are hidden, features are taken on the rest, and the trees learn to tell the hidden links
//! from unlinked pairs (stacking, as in Ghasemian et al. 2020). That is done over several *rounds*, each of
//! which hides other links. The model then scores the pairs of the whole network.
//!
//! | part | its job |
//! | --- | --- |
//! | `scorer` | the fitted model at work |
//! | `boost`, `bins`, `calibration` | fitting the trees, and turning their sum into a chance |
//! | `training`, `examples` | which links are hidden, and which pairs are learnt from |
//! | `reach` | which pairs are scored, and how far walks go |
//! | `features`, `trees` | what is known of a pair, and what is made of it |
//! | `nodes`, `landmarks` | what is known of each node |
//! | `field`, `distances`, `key` | walks and distances from eight sources; a value in 16 bits |

mod bins;
mod boost;
mod calibration;
mod distances;
mod examples;
mod features;
mod field;
mod key;
mod landmarks;
mod nodes;
mod reach;
mod scorer;
#[cfg(test)]
mod tests;
mod training;
mod trees;

use std::sync::Arc;

pub(crate) use reach::in_blocks;
pub(crate) use scorer::Scorer;
pub use training::Training;

use crate::error::{Error, Result, counted};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::index::Index;
use crate::note::{Note, NoteKind};
use crate::probe::Sampler;
use crate::random::{Purpose, Random, mix};
use calibration::Calibration;
use examples::{Example, Rates, Round};
use features::{Block, FEATURES, View};
use key::Key;
use nodes::Nodes;
use reach::{ALL_PAIRS_NODES, Reach};
use trees::Tree;

/// A network with fewer links has nothing to learn from.
const FEWEST_LINKS: usize = 20;

pub(crate) struct Model {
    reach: Reach,
    nodes: Nodes,
    rates: Rates,
    trees: Vec<Tree<Key>>,
    is_used: [bool; FEATURES],
    calibration: Calibration,
    /// The threads whose blocks fit in the memory budget.
    workers: usize,
    /// The bytes that it and those blocks take.
    pub bytes: u64,
}

/// The hidden links to learn from: each link once, but more in a small network and fewer in a large one.
fn wanted_links(links: usize) -> usize {
    links.max(2000).min(8000 + links / 20).min(50_000)
}

impl Model {
    /// The model for a call that names these indices, if it needs one.
    pub fn for_indices(
        graph: &Graph,
        indices: &[Index],
        training: &Training,
        parallel: Parallel,
    ) -> Result<Option<Arc<Self>>> {
        indices
            .contains(&Index::Learned)
            .then(|| Self::fit(graph, training, parallel).map(Arc::new))
            .transpose()
    }

    pub fn fit(graph: &Graph, training: &Training, parallel: Parallel) -> Result<Self> {
        training.check()?;
        let (links, seed) = (graph.link_count(), training.seed);
        if links < FEWEST_LINKS {
            let (links, index) = (counted(links, "link"), Index::default_for(graph.kind()));
            return Err(Error::Infeasible(format!(
                "learned needs {FEWEST_LINKS} links to learn from, and has {links}: use `index={index}`"
            )));
        }
        let wanted = wanted_links(links);
        parallel.host.reserve(
            Self::least_bytes(graph),
            "learning from this network",
            ", or use another index",
        )?;
        let nodes = Nodes::new(graph, parallel)?;
        let reach = Reach::of(graph, &nodes, training.all_pairs_nodes.unwrap_or(ALL_PAIRS_NODES), seed);
        let (workers, bytes) = Self::workers_and_bytes(graph, reach.steps, parallel);
        let rounds = training.rounds(graph, wanted, parallel)?;
        let (rates, hidden) =
            (Rates::new(graph, &rounds, reach.pairs), rounds.iter().map(Vec::len).sum::<usize>());

        // A large network has links enough among the pairs of some of its sources.
        let share = Some(wanted as f64 / hidden as f64).filter(|&share| share < 0.8).unwrap_or(1.0);
        let draw = |view: View, hidden: &[Link], at: usize, parallel: Parallel| {
            let seed = mix(seed ^ mix(at as u64));
            let mut random = Random::new(seed, Purpose::Sources, 1);
            let mut sources: Vec<u32> = graph.sources().filter(|_| random.unit() <= share).collect();
            Round { whole: graph, view, hidden, reach, rates: &rates, seed }.examples(&mut sources, parallel)
        };
        // One more round hides nothing, and gives the sample to calibrate on.
        let round = |at: usize, parallel: Parallel| match rounds.get(at) {
            Some(hidden) => {
                let rest = graph.without(hidden);
                draw(reach.view(&rest, &Nodes::new(&rest, parallel)?), hidden, at, parallel)
            }
            None => draw(reach.view(graph, &nodes), &[], at, parallel),
        };
        let (drawing, count) = (parallel.at_most(workers).part(0.0, 2.0, 3.0), rounds.len() + 1);
        let mut examples = if reach.is_whole() && count >= 2 * workers {
            drawing.side_by_side(count, round)?
        } else {
            (0..count).map(|at| round(at, drawing.step(at, count))).collect::<Result<_>>()?
        };
        let sample = examples.pop().unwrap_or_default();
        let examples: Vec<Example> = examples.into_iter().flatten().collect();

        let trees = boost::fit(&examples, seed, parallel.step(2, 3))?;
        let mut is_used: [bool; FEATURES] = std::array::from_fn(|feature| feature < 2);
        trees
            .iter()
            .flat_map(|tree| &tree.splits)
            .for_each(|split| is_used[usize::from(split.feature)] = true);
        // The sample stands for the same share of the missing links as the examples hold of the hidden ones.
        let seen = examples.iter().filter(|example| example.is_link).count().max(1) as f64 / hidden as f64;
        let calibration = Calibration::new(&trees, &sample, seen * training.missing(links), training.probe);
        if !reach.is_whole() {
            let message = format!(
                "past {ALL_PAIRS_NODES} nodes, learned trains on a sample and scores a shortlist: the pairs that have a common \
                 neighbour, and those that longer walks join most strongly. All others score 0"
            );
            parallel.host.tell_once(Note::new(NoteKind::Ranking, message));
        }
        Ok(Self { reach, nodes, rates, trees, is_used, calibration, workers, bytes })
    }

    /// The bytes that learning takes on any number of threads, and those that each thread adds.
    fn shared_and_own_bytes(graph: &Graph, steps: usize) -> (u64, u64) {
        /// The unlinked pairs for each hidden link, at most, and an example's bytes with its bins.
        const PAIRS_A_LINK: usize = 16;
        const EXAMPLE_BYTES: usize = 2 * size_of::<Example>() + 2 * FEATURES + 32;
        let (nodes, links) = (graph.node_count(), wanted_links(graph.link_count()));
        let each = ((Block::node_bytes(graph, steps) + Nodes::NODE_BYTES) * nodes) as u64 + graph.bytes();
        let shared = graph.bytes()
            + Sampler::bytes(graph, 1)
            + (Nodes::NODE_BYTES * nodes + PAIRS_A_LINK * EXAMPLE_BYTES * links) as u64;
        (shared, each)
    }

    /// The least budget under which a model is fitted, which is known before any work.
    pub fn least_bytes(graph: &Graph) -> u64 {
        let (shared, each) = Self::shared_and_own_bytes(graph, features::LONGEST_WALK);
        shared + each
    }

    /// The threads that fit in the budget, and the bytes that learning then takes.
    fn workers_and_bytes(graph: &Graph, steps: usize, parallel: Parallel) -> (usize, u64) {
        let (shared, each) = Self::shared_and_own_bytes(graph, steps);
        let workers = parallel.workers.min(1 + ((parallel.host.budget - shared - each) / 2 / each) as usize);
        (workers, shared + workers as u64 * each)
    }

    /// Tells models apart, by their trees and their calibration.
    pub fn fingerprint(&self) -> u64 {
        let words = self.trees.iter().flat_map(|tree| {
            let splits = tree.splits.iter().map(|split| {
                u32::from(split.leaf) << 24
                    | u32::from(split.feature) << 16
                    | u32::from(split.threshold as u16)
            });
            splits.chain(tree.values.map(f32::to_bits))
        });
        let calibrated = [-4.0, 0.0].map(|log_odds| self.calibration.chance(log_odds).to_bits());
        words.map(u64::from).chain(calibrated).fold(0, |digest, word| mix(digest ^ word))
    }

    /// As many of the threads as have room for a [`Scorer`].
    pub fn within_memory<'a>(&self, parallel: Parallel<'a>) -> Parallel<'a> {
        parallel.at_most(self.workers)
    }
}
