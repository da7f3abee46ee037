use crate::cli::args::{EngineArgs, OutputArgs, RunArgs};
use crate::cli::edge_list::{ENDS, write_links, write_lone_nodes};
use crate::cli::session::Session;
use crate::error::Result;
use crate::graph::generate::{Model, generate};

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink generate clustered --nodes 100000 --links 1000000 --seed 7 -o network.tsv")]
pub(in crate::cli) struct Args {
    /// er (Erdős–Rényi), ba (Barabási–Albert) or clustered (Holme–Kim: a power law with triangles)
    model: Model,
    /// The number of nodes, labelled from 0
    #[arg(long, value_name = "N")]
    nodes: u64,
    /// The number of links
    #[arg(long, value_name = "M")]
    links: u64,
    /// Decides every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let session = Session::new(&args.run, &EngineArgs::default())?;
    let mut table = session.table(&args.output, &[])?;
    let graph = session.compute(|runtime| {
        generate(args.model, args.nodes, args.links, args.seed, runtime.host.parallel())
    })?;
    table.set_columns(&ENDS)?;
    table.expect_rows(graph.link_count() as u64);
    write_links(&mut table, &graph, graph.links().map(|link| (link, None)), &session.runtime.host)?;
    write_lone_nodes(&mut table, &graph, &session.runtime.host)?;
    table.commit()?;
    session.finish()
}
