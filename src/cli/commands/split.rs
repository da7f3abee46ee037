use std::iter::repeat;
use std::path::PathBuf;

use crate::cli::args::{EngineArgs, GRAPH_HELP, PROBES_HELP, ReadArgs, RunArgs, SplitArgs};
use crate::cli::edge_list::{ENDS, check_labels, write_links, write_lone_nodes};
use crate::cli::output::{Output, commit_all, resolved};
use crate::cli::session::Session;
use crate::cli::table::{Column, Ending, Format, Table};
use crate::error::{Result, counted, require};
use crate::probe::Probe;
use crate::read::{ReadOptions, SavedSplit};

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
    /// Keep the weights of the links that stay, in a third column, for the weighted indices
    #[arg(long)]
    weighted: bool,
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
    let session = Session::new(&args.run, &EngineArgs::default())?;
    let open = |path: &PathBuf| {
        let (output, ending) = (Output::open(Some(path), &[&args.graph])?, Ending::of(path));
        session.warn_of_ending(path, &ending, "name it .tsv, or .csv.gz for commas");
        Table::compressed(output, ending.format.unwrap_or(Format::Tsv), ending.compression)
            .map(|table| session.adopt(table))
    };
    let (mut train, mut test) = (open(&args.train)?, open(&args.test)?);
    let is_device = args.train.metadata().is_ok_and(|existing| !existing.is_file());
    require!(
        is_device || resolved(&args.train).ok() != resolved(&args.test).ok(),
        "--train and --test name the same file"
    );
    let reading =
        ReadOptions { weighted: args.weighted, ..args.read.options()? }.for_call(&[], &[args.probe], true)?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let split = session.compute(|runtime| crate::split(&graph, args.probe, &options, runtime))?;
    check_labels(&split.train, train.format)?;
    if test.format != Format::Tsv {
        check_labels(&graph.with_links(&split.test, session.runtime.host.parallel())?, test.format)?;
    }

    // In TSV the header is a comment, which other programs' readers of edge lists skip.
    let (host, kind) = (&session.runtime.host, graph.kind());
    let begin = |table: &mut Table, is_weighted: bool| match table.format {
        Format::Tsv => {
            SavedSplit { kind, is_weighted }.first_lines().iter().try_for_each(|line| table.comment(line))
        }
        _ => table.set_columns(&[&ENDS[..], &[Column::Float("weight")][..usize::from(is_weighted)]].concat()),
    };
    if graph.is_sided() && train.format != Format::Tsv {
        session.warn(format!(
            "only TSV records that the network is {kind}: read {} with --{kind}",
            args.train.display()
        ));
    }
    begin(&mut train, args.weighted)?;
    train.expect_rows(split.train.link_count() as u64);
    let weights = split.train.values.weights.iter().flatten().copied().map(Some).chain(repeat(None));
    write_links(&mut train, &graph, split.train.links().zip(weights), host)?;
    // Under a probe by time, a node without a training link takes no part.
    if !args.probe.is_timed() {
        write_lone_nodes(&mut train, &graph, host)?;
    }
    begin(&mut test, false)?;
    test.expect_rows(split.test.len() as u64);
    write_links(&mut test, &graph, split.test.iter().map(|&link| (link, None)), host)?;
    commit_all(vec![train.into_output()?, test.into_output()?])?;
    session.note(format!("held out {} of {}", split.test.len(), counted(graph.link_count(), "link")));
    session.finish()
}
