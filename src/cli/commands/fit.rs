use std::path::PathBuf;

use crate::cli::args::{EngineArgs, GRAPH_HELP, ReadArgs, RunArgs, TrainArgs};
use crate::cli::output::Output;
use crate::cli::session::{Session, inputs};
use crate::error::Result;
use crate::index::Index;
use crate::learn::Model;
use crate::read::lists;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  coldlink fit network.csv -o network.model
  coldlink fit 2023.csv --probe-file 2024.csv -o network.model
  coldlink rank network.csv --model network.model --per-node 10")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    /// The model's file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Links that turned up later, or a later snapshot: the model learns to find those
    #[arg(long, value_name = "FILE", conflicts_with = "train_probe")]
    probe_file: Option<PathBuf>,
    #[command(flatten)]
    train: TrainArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let mut training = args.train.training(&[Index::Learned])?;
    let session = Session::new(&args.run, &args.engine)?;
    let mut output = Output::open(
        Some(&args.output),
        &inputs(
            [Some(&args.graph), args.probe_file.as_ref()].into_iter().chain(args.train.attributes.paths()),
        )?,
    )?;
    // Later links stand in for a named probe.
    let named = args.train.train_probe.or(args.probe_file.as_ref().map(|_| training.probe));
    let reading = args.read.options()?.for_call(&[Index::Learned], named.as_slice(), true)?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let mut graph = args.train.attributes.join(graph, &mut [], &args.read, &session.runtime)?;
    if let Some(path) = &args.probe_file {
        (graph, *training.later_links.insert(Vec::new())) =
            lists::probe(path, graph, true, &session.runtime.host)?;
    }
    let model =
        session.compute(|runtime| runtime.verified(|runtime| Model::fit(&graph, &training, runtime)))?;
    output.write(model.to_bytes())?;
    output.commit()?;
    session.finish()
}
