//! The command line: the only part that prints.

mod args;
mod commands;
mod console;
mod edge_list;
mod explained;
mod lookup;
mod output;
mod session;
mod shard_file;
mod spelling;
mod table;
mod writeback;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};

use clap::{Parser, Subcommand};

pub use commands::devices::Device;
pub(crate) use commands::devices::{DEVICE_COLUMNS, test_devices};
pub(crate) use commands::evaluate::curve_files;
pub(crate) use commands::study::{network_names, report, report_files};
pub(crate) use session::{default_index, giant};
pub use spelling::{Mention, respell};

use crate::error::Error;
use crate::report::printable;
use commands::{
    bench, completions, devices, evaluate, fit, generate, matrix, merge, rank, score, split, spurious, stats,
    study, tune,
};

const EXAMPLES: &str = "Examples:
  coldlink rank network.csv --top 20                    the likeliest missing links
  coldlink evaluate network.csv --probe random,cold     which index to trust on it
  coldlink study network.csv -o report                  all of that as a page

`coldlink COMMAND --help` has more.";

/// Finds a network's missing links, and tells how far to trust the ranking
#[derive(Parser)]
#[command(name = "coldlink", bin_name = "coldlink", version, after_help = EXAMPLES, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Rank the pairs of nodes that are not linked
    Rank(rank::Args),
    /// Score given pairs of nodes
    Score(score::Args),
    /// Write all scores as a NumPy matrix
    Matrix(matrix::Args),
    /// Rank the known links that look least like links
    Spurious(spurious::Args),
    /// Fit the learned index once, and save its model
    Fit(fit::Args),
    /// Describe a network
    Stats(stats::Args),
    /// Hold out links: write a training graph and a probe set
    Split(split::Args),
    /// Measure how well indices find held-out links
    Evaluate(evaluate::Args),
    /// Find the best λ for CN / (kx·ky)^λ
    Tune(tune::Args),
    /// Run all the experiments, and write a page with their tables and figures
    Study(study::Args),
    /// Join the shards of a ranking
    Merge(merge::Args),
    /// Time the engines on this machine
    Bench(bench::Args),
    /// Make a random network
    Generate(generate::Args),
    /// List the GPU adapters, and test each
    Devices(devices::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Command {
    fn run(self, arguments: &[OsString]) -> anyhow::Result<()> {
        match self {
            Self::Rank(args) => rank::run(&args)?,
            Self::Score(args) => score::run(&args)?,
            Self::Matrix(args) => matrix::run(&args)?,
            Self::Spurious(args) => spurious::run(&args)?,
            Self::Fit(args) => fit::run(&args)?,
            Self::Stats(args) => stats::run(&args)?,
            Self::Split(args) => split::run(&args)?,
            Self::Evaluate(args) => evaluate::run(&args)?,
            Self::Tune(args) => tune::run(&args)?,
            Self::Study(args) => study::run(&args, arguments)?,
            Self::Merge(args) => merge::run(&args)?,
            Self::Bench(args) => bench::run(&args)?,
            Self::Generate(args) => generate::run(&args)?,
            Self::Devices(args) => devices::run(&args)?,
            Self::Completions(args) => completions::run(&args)?,
        }
        Ok(())
    }
}

/// Runs a command, and returns the exit code: 0 for success, 1 for a failure, 2 for a wrong call.
pub(crate) fn run(arguments: Vec<OsString>) -> u8 {
    let parsed = match Arguments::try_parse_from(&arguments) {
        Ok(parsed) => parsed,
        Err(error) => {
            _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let Err(error) = parsed.command.run(&arguments) else { return 0 };
    let cause = error.downcast_ref::<Error>();
    if matches!(cause, Some(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe) {
        return 0;
    }
    // The library's error has its own causes in its text already.
    let contexts = error.chain().take_while(|link| !link.is::<Error>()).map(ToString::to_string);
    let message = contexts.chain(cause.map(Error::to_string)).collect::<Vec<_>>().join(": ");
    _ = writeln!(std::io::stderr(), "error: {}", printable(&spelling::with_flags(&message)));
    if matches!(cause, Some(Error::Invalid(_))) { 2 } else { 1 }
}

/// A word as this platform's shell needs it.
fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./=:,@+".contains(c) || std::path::is_separator(c);
    match word {
        _ if !word.is_empty() && word.chars().all(is_plain) => word.to_owned(),
        _ if cfg!(windows) => format!("\"{}\"", word.replace('"', "\"\"")),
        _ => format!("'{}'", word.replace('\'', "'\\''")),
    }
}
