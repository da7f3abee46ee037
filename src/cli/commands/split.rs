use std::path::PathBuf;

use crate::cli::args::{EngineArgs, GRAPH_HELP, PROBES_HELP, ReadArgs, RunArgs, SplitArgs};
use crate::cli::output::{Output, commit_all, resolved};
use crate::cli::session::Session;
use crate::cli::table::{Format, Table};
use crate::error::{Result, counted, require};
use crate::probe::Probe;
use crate::read::LINKS_HEADER;

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink split network.csv --probe cold --train train.tsv --test test.tsv
  coldlink evaluate train.tsv --probe-file test.tsv")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    #[arg(long, value_name = "P", default_value = "random=0.1", help = PROBES_HELP)]
    probe: Probe,
    /// The edge list of the links that stay
    #[arg(long, value_name = "FILE")]
    train: PathBuf,
    /// The edge list of the links that are held out
    #[arg(long, value_name = "FILE")]
    test: PathBuf,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let options = args.split.options();
    args.probe.check(&options)?;
    let open = |path: &PathBuf| {
        Output::open(Some(path), &[&args.graph]).map(|output| Table::new(output, Format::Tsv))
    };
    let (mut train, mut test) = (open(&args.train)?, open(&args.test)?);
    let is_device = args.train.metadata().is_ok_and(|existing| !existing.is_file());
    require!(
        is_device || resolved(&args.train).ok() != resolved(&args.test).ok(),
        "--train and --test name the same file"
    );
    let session = Session::new(&args.run, &EngineArgs::default())?;
    let graph = session.load(&args.graph, &args.read)?;
    let split = session.compute(|runtime| crate::split(&graph, args.probe, &options, runtime))?;

    let lone: Vec<u32> = graph.nodes().filter(|&node| graph.degree(node) == 0).collect();
    train.comment(LINKS_HEADER)?;
    train.links(&graph, split.train.links(), &lone)?;
    test.comment(LINKS_HEADER)?;
    test.links(&graph, split.test.iter().copied(), &[])?;
    commit_all(vec![train.into_output(), test.into_output()])?;
    session.note(format!("held out {} of {}", split.test.len(), counted(graph.link_count(), "link")));
    session.finish()
}
