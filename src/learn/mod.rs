//! The learned index: boosted trees over structural features, fitted to the network at hand.
//!
//! Some links are hidden, features are taken on the rest, and the trees learn to tell the hidden links
//! from unlinked pairs (stacking, as in Ghasemian et al. 2020). That is done over several *rounds*, each of
//! which hides other links. The model then scores the pairs of the whole network, or of another one.
//!
//! From the walks to the log-odds, scoring is in integers.
//!
//! | part | its job |
//! | --- | --- |
//! | `applied`, `scorer`, `shortlist`, `memory` | a model at work on one network |
//! | `blueprint` | the same as tables for a GPU |
//! | `recount` | the second opinion of `verify` |
//! | `model`, `file` | a model as a value, and as a file |
//! | `fit`, `boost`, `bins`, `calibration` | fitting the trees, and turning their sum into a probability |
//! | `training`, `examples`, `rates` | which links are hidden, and which pairs are learnt from |
//! | `trees`, `features`, `columns` | what is made of a pair, what is known of it, and how that is read |
//! | `walks`, `distances` | walks and distances from eight sources |
//! | `nodes`, `similar`, `landmarks`, `recency` | what is known of each node |
//! | `attributes` | what is made of the nodes' attributes |
//! | `logarithm` | the numbers that features are kept in |

mod applied;
mod attributes;
mod bins;
mod blueprint;
mod boost;
mod calibration;
mod columns;
mod distances;
mod examples;
mod features;
mod file;
mod fit;
mod landmarks;
mod logarithm;
mod memory;
mod model;
mod nodes;
mod rates;
mod recency;
mod recount;
mod scorer;
mod shortlist;
mod similar;
#[cfg(test)]
mod tests;
mod training;
mod trees;
mod walks;

pub(crate) use applied::AppliedModel;
pub(crate) use blueprint::{Blueprint, FeatureParams};
pub use model::Model;
pub(crate) use scorer::ModelScorer;
pub(crate) use shortlist::{ALL_PAIRS_NODES, Shortlist};
pub use training::Training;
