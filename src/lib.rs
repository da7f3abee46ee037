//! Finds a network's missing links, and tells how far to trust the ranking.
//!
//! [`rank`] and [`score`] compute similarity indices on the GPU or the CPU, with the same bytes from
//! every [`Backend`]. [`split`], [`evaluate`] and [`tune`] hold out links and measure how well an
//! index finds them again, above all the links between nodes of low degree.
//!
//! ```
//! use coldlink::{Graph, Index, RankOptions, Runtime, RuntimeOptions, Selection};
//!
//! let runtime = Runtime::new(RuntimeOptions::default())?;
//! let links = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ed")];
//! let graph = Graph::from_links(links, [], &runtime)?;
//!
//! let mut options = RankOptions::default();
//! options.index = Index::Cn;
//! options.selection = Selection::Top(1);
//! let best = coldlink::rank(&graph, &options, &runtime)?[0];
//!
//! assert_eq!((graph.label(best.source), graph.label(best.target), best.score), ("ann", "di", 2.0));
//! # Ok::<(), coldlink::Error>(())
//! ```
//!
//! [`Graph::read`] loads a file in any [`InputFormat`]. The library never prints: give the
//! [`Runtime`] an [`Observer`] to get its notes and progress.

#![warn(missing_docs)]

mod api;
mod attributes;
#[doc(hidden)]
pub mod bindings;
mod cli;
mod engine;
mod error;
mod experiment;
mod graph;
mod host;
mod index;
mod learn;
mod metric;
mod note;
mod panics;
mod probe;
mod random;
mod rank;
mod read;
mod report;
mod simd;
#[cfg(test)]
mod testing;
mod time;
mod walk;

pub use api::split;
pub use attributes::Attributes;
pub use engine::{Backend, Runtime, RuntimeOptions};
pub use error::{Error, Result};
pub use experiment::{
    Difference, Estimate, EvaluateOptions, Evaluation, OutsideScores, TuneOptions, Tuning, evaluate, stats,
    tune,
};
pub use graph::stats::Stats;
pub use graph::{Graph, NetworkKind};
pub use host::Observer;
pub use index::Index;
pub use learn::{Model, Training};
pub use metric::{Curves, Metric};
pub use note::{Note, NoteKind};
pub use probe::{Probe, Split, SplitOptions};
pub use rank::{
    Pair, RankOptions, Selection, Shard, SpuriousOptions, Within, rank, score, score_trained, score_within,
    spurious,
};
pub use read::{InputFormat, LinkRow, ReadOptions};
pub use report::write_graphml;
pub use time::Time;

/// The command line, for the binary and the Python wheel. It is not part of the promised API.
#[doc(hidden)]
pub fn run_command_line(arguments: Vec<std::ffi::OsString>) -> u8 {
    cli::run(arguments)
}
