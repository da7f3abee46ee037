use std::path::PathBuf;

use crate::cli::args::{
    EngineArgs, GRAPH_HELP, INDICES_HELP, ModelArgs, OutputArgs, ReadArgs, RunArgs, SkipArgs, Spelled,
    TrainArgs, WithinArgs, or_else, values,
};
use crate::cli::edge_list::ENDS;
use crate::cli::lookup::Lookup;
use crate::cli::session::{Session, inputs};
use crate::cli::table::{Block, Cell, Column, LabelBytes, NUMBER_BYTES, ends};
use crate::error::Result;
use crate::index::Index;
use crate::learn::Model;

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink score network.csv --pairs candidates.csv --index ra,jaccard,lambda=1.5")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    /// The pairs, one a line. They may be linked
    #[arg(long, value_name = "FILE")]
    pairs: PathBuf,
    #[arg(long, value_name = "I,I,...", value_delimiter = ',', help = format!("{INDICES_HELP} [default: ra; l3 for a two-mode network]"))]
    index: Vec<Spelled<Index>>,
    #[command(flatten)]
    model: ModelArgs,
    /// Add a column for each feature of the learned index
    #[arg(long, conflicts_with = "within")]
    features: bool,
    #[command(flatten)]
    skip: SkipArgs,
    #[command(flatten)]
    within: WithinArgs,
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
    let named = args.model.indices(&args.index);
    let trained = [values(&named), Vec::from_iter(args.features.then_some(Index::Learned))].concat();
    let mut training = args.train.training_or(&args.model, &trained)?;
    let session = Session::new(&args.run, &args.engine)?;
    let mut table = session.table(
        &args.output,
        &inputs(
            [Some(&args.graph), Some(&args.pairs), args.model.path.as_ref()]
                .into_iter()
                .chain(args.train.attributes.paths()),
        )?,
    )?;
    let reading = args.within.reading(&args.read, &values(&named), (&args.train, &training), false)?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let graph = args.train.attributes.join(graph, &mut [], &args.read, &session.runtime)?;
    let indices = or_else(
        &named,
        Vec::from_iter(named.is_empty().then(|| args.within.default_index(&graph, &session.runtime))),
    );
    let pairs = Lookup::new(&graph, args.within.within, &args.skip, &session.runtime)?.pairs(&args.pairs)?;
    let (mut names, mut features) = (Vec::new(), Vec::new());
    if args.features {
        (names, features) = session.compute(|runtime| {
            let model = training.model.clone().map_or_else(|| Model::fit(&graph, &training, runtime), Ok)?;
            Ok(training.model.insert(model).features(&graph, &pairs, runtime)?.into_iter().unzip())
        })?;
    }
    // A feature may have the name of an index, and has fewer digits.
    for name in names.iter_mut().filter(|name: &&mut String| indices.iter().any(|index| index.text == **name))
    {
        name.push_str("-feature");
    }
    let mut columns = session.compute(|runtime| match args.within.within {
        Some(within) => crate::score_within(&graph, &pairs, &values(&indices), within, runtime),
        None => crate::score_trained(&graph, &pairs, &values(&indices), &training, runtime),
    })?;

    columns.extend(features);
    let scores = indices.iter().map(|index| &index.text).chain(&names).map(|name| Column::Float(name));
    table.set_columns(&ENDS.into_iter().chain(scores).collect::<Vec<_>>())?;
    let format = |rows: &[usize], block: &mut Block| {
        for &row in rows {
            let scores = columns.iter().map(|column| Cell::Number(column[row]));
            block.row(ends(&graph, pairs[row]).into_iter().chain(scores));
        }
    };
    let labels = LabelBytes::new(&graph);
    let bytes = |&row: &usize| labels.of(&[pairs[row].0, pairs[row].1]) + NUMBER_BYTES * columns.len();
    table.expect_rows(pairs.len() as u64);
    table.stream(&session.runtime.host, bytes, format, |push| {
        (0..pairs.len()).try_for_each(|row| push(&[row]))
    })?;
    table.commit()?;
    session.finish()
}
