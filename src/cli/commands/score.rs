use std::path::PathBuf;

use crate::cli::args::{EngineArgs, GRAPH_HELP, INDICES_HELP, ReadArgs, RunArgs, Spelled, values};
use crate::cli::session::{Session, inputs};
use crate::cli::table::{Cell, OutputArgs, Table};
use crate::error::Result;
use crate::index::Index;

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink score network.csv --pairs candidates.csv --index ra,jaccard,lambda=1.5")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    /// The pairs, one a line. They may be linked
    #[arg(long, value_name = "FILE")]
    pairs: PathBuf,
    #[arg(long, value_name = "I,I,...", value_delimiter = ',', default_value = "ra", help = INDICES_HELP)]
    index: Vec<Spelled<Index>>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let mut table = Table::open(&args.output, &inputs([Some(&args.graph), Some(&args.pairs)])?)?;
    let session = Session::new(&args.run, &args.engine)?;
    let graph = session.load(&args.graph, &args.read)?;
    let pairs = graph.read_pairs(&args.pairs, &session.runtime)?;
    let columns = session.compute(|runtime| crate::score(&graph, &pairs, &values(&args.index), runtime))?;

    table.set_columns(
        &["source", "target"]
            .into_iter()
            .chain(args.index.iter().map(|index| index.text.as_str()))
            .collect::<Vec<_>>(),
    );
    for (row, &(x, y)) in pairs.iter().enumerate() {
        let ends = [x, y].map(|node| Cell::Text(graph.label(node)));
        table.row(
            &ends
                .into_iter()
                .chain(columns.iter().map(|column| Cell::Number(column[row])))
                .collect::<Vec<_>>(),
        )?;
    }
    table.commit()?;
    session.finish()
}
