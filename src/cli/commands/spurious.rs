use std::path::PathBuf;

use crate::cli::args::{EngineArgs, GRAPH_HELP, INDICES_HELP, OutputArgs, ReadArgs, RunArgs, TrainArgs};
use crate::cli::explained::PairRows;
use crate::cli::session::{Session, inputs};
use crate::cli::shard_file::ranking_columns;
use crate::error::Result;
use crate::index::Index;
use crate::rank::{SpuriousOptions, spurious};

#[derive(clap::Args)]
#[command(
    after_help = "Each link is scored in the network that lacks it. The only link of a node cannot be judged.

Examples:
  coldlink spurious network.csv --top 20 --explain
  coldlink spurious network.csv --index l3 --all -o links.tsv"
)]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    #[arg(long, value_name = "I", default_value = "learned", help = INDICES_HELP)]
    index: Index,
    /// List the L links that score lowest
    #[arg(long, value_name = "L", default_value_t = 100, conflicts_with = "all")]
    top: usize,
    /// List all links
    #[arg(long)]
    all: bool,
    /// Add both degrees, less the link itself, and the shared neighbours or the strongest three-step paths
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    output: OutputArgs,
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
    let (index, top) = (args.index, (!args.all).then_some(args.top));
    let options = SpuriousOptions { index, top, training: args.train.training(&[index])? };
    let session = Session::new(&args.run, &args.engine)?;
    let mut table = session.table(
        &args.output,
        &inputs([Some(&args.graph)].into_iter().chain(args.train.attributes.paths()))?,
    )?;
    let reading = args.read.options()?.for_call(&[index], &[options.training.probe], true)?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let graph = args.train.attributes.join(graph, &mut [], &args.read, &session.runtime)?;
    let links = session.compute(|runtime| spurious(&graph, &options, runtime))?;

    table.set_columns(ranking_columns(args.explain, false))?;
    table.expect_rows(links.len() as u64);
    let rows = PairRows::new(&graph, args.explain.then_some(index), None, &session.runtime.host);
    rows.write(&mut table, |push| push(&links))?;
    table.commit()?;
    session.finish()
}
