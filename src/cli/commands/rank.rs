use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::args::{
    EngineArgs, GRAPH_HELP, IndexArgs, OutputArgs, ReadArgs, RunArgs, SkipArgs, TrainArgs, WithinArgs,
};
use crate::cli::explained::PairRows;
use crate::cli::lookup::Lookup;
use crate::cli::output::Output;
use crate::cli::session::{Phase, Session, inputs, read_for};
use crate::cli::shard_file;
use crate::cli::spelling::{parser, with_flags};
use crate::cli::table::{Ending, Format, Table};
use crate::error::{Result, require};
use crate::graph::Graph;
use crate::learn::AppliedModel;
use crate::rank::{self, RankOptions, Selection, Shard, Totals};
use crate::report::graphml;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  coldlink rank network.csv                                the top 100 under ra
  coldlink rank network.csv --lambda 0.5 --top 1000 -o top.tsv
  coldlink rank network.csv --per-node 5 --nodes genes.txt --explain
  coldlink rank ratings.csv --two-mode --per-node 10       ten items for each user
  coldlink rank ratings.csv --within targets --index jaccard --per-node 5
  coldlink rank network.csv --top 20 --format graphml -o top.graphml
  coldlink rank network.csv --index learned --explain      how likely each link is, and why
  coldlink rank network.csv --all --min-score 0.5 --backend gpu")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    skip: SkipArgs,
    #[command(flatten)]
    within: WithinArgs,
    /// List the best L pairs
    #[arg(long, value_name = "L", default_value_t = 100, group = "selection")]
    top: usize,
    /// List the best K partners of each node
    #[arg(long, value_name = "K", group = "selection")]
    per_node: Option<usize>,
    /// List all pairs, sorting on disk if need be
    #[arg(long, group = "selection")]
    all: bool,
    /// With --all, stream the pairs in label order
    #[arg(long)]
    unsorted: bool,
    /// Only pairs with an end among the nodes in this file, one a line. In a two-mode or directed network they are the sources
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// Only pairs whose other end is among the nodes in this file
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Leave out the pairs in this file, which are known to be no links
    #[arg(long, value_name = "FILE")]
    exclude: Option<PathBuf>,
    /// Only pairs that score at least this
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    min_score: Option<f64>,
    /// List the pairs that score 0 too
    #[arg(long)]
    zeros: bool,
    /// Add both degrees and the shared neighbours or, where the index looks further and there are none, the strongest three-step paths; for learned, also the features that raised the pair most
    #[arg(long)]
    explain: bool,
    /// Do the I-th of N shares of the work, for `coldlink merge` to join
    #[arg(long, value_name = "I/N", value_parser = parser(str::parse::<Shard>))]
    shard: Option<Shard>,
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

pub(in crate::cli) fn run(args: &Args) -> anyhow::Result<()> {
    let selection = if args.all {
        Selection::All
    } else {
        args.per_node.map_or(Selection::Top(args.top), Selection::PerNode)
    };
    let Args { min_score, zeros, shard, unsorted, .. } = *args;
    let training = args.index.training(&args.train)?;
    let mut options =
        RankOptions { training, selection, min_score, zeros, shard, unsorted, ..RankOptions::default() };
    options.check()?;
    require!(args.all || !unsorted, "--unsorted needs --all");
    require!(
        shard.is_none() || args.output.format.is_none_or(|format| format == Format::Tsv),
        "a shard is always TSV: give --format to `coldlink merge`"
    );
    let is_graphml = args.output.format == Some(Format::Graphml);
    require!(
        !is_graphml || !args.explain,
        "GraphML shows the links around each pair in place of --explain: give only one"
    );
    let session = Session::new(&args.run, &args.engine)?;
    let inputs = inputs(
        [
            Some(&args.graph),
            args.index.model.path.as_ref(),
            args.nodes.as_ref(),
            args.targets.as_ref(),
            args.exclude.as_ref(),
        ]
        .into_iter()
        .chain(args.train.attributes.paths()),
    )?;
    let mut table = match shard {
        Some(_) => shard_table(args.output.output.as_deref(), &inputs, &session)?,
        None if is_graphml => session
            .table(&OutputArgs { output: args.output.output.clone(), format: Some(Format::Tsv) }, &inputs)?,
        None => session.table(&args.output, &inputs)?,
    };
    let reading = args.within.reading(
        &args.read,
        args.index.named().as_slice(),
        (&args.train, &options.training),
        true,
    )?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let graph = args.train.attributes.join(graph, &mut [], &args.read, &session.runtime)?;
    options.index = args.index.named().unwrap_or_else(|| args.within.default_index(&graph, &session.runtime));
    options.within = args.within.within;
    let lookup = Lookup::new(&graph, options.within, &args.skip, &session.runtime)?;
    [options.nodes, options.targets] = lookup.lists(args.nodes.as_ref(), args.targets.as_ref())?;
    options.exclude = read_for("--exclude", args.exclude.as_ref(), |path| lookup.excluded(path))?;
    drop(lookup);

    if is_graphml {
        // Nodes come before edges, so the ranking must be whole.
        let ranking = session.compute(|runtime| rank::rank(&graph, &options, runtime))?;
        graphml(&graph, &ranking, |lines| table.comment(lines.trim_end_matches('\n')))?;
        table.commit()?;
        return Ok(session.finish()?);
    }
    session.begin_computing();
    let model = rank::prepare(&graph, &options, &session.runtime)?;

    table.set_columns(shard_file::ranking_columns(args.explain, model.is_some()))?;
    if let Some(shard) = shard {
        table.comment(&shard_file::opening_line(&graph, &options, model.as_deref(), args.explain, shard))?;
    }
    // A fit may have fallen back on another probe than the one that was asked for.
    let trained_for = model.as_ref().map(|applied| applied.model.trained_for().to_owned());
    let Totals { scores, ties, .. } =
        write_ranking(&mut table, &graph, &options, model, args.explain, &session)?;
    table.end()?;
    let notes = match table.rows {
        _ if shard.is_some() => {
            table.comment(&shard_file::closing_line(&table, ties)).map(|()| Vec::new())?
        }
        0 => vec![format!(
            "no unlinked pair scores {}",
            min_score.map_or("above 0".to_owned(), |score| format!("at least {score}"))
        )],
        rows => Totals { rows, scores, ties }.notes(selection, trained_for.as_deref()).collect(),
    };
    table.commit()?;
    notes.into_iter().for_each(|note| session.note(with_flags(&note)));
    Ok(session.finish()?)
}

/// Computes a ranking, and writes its rows as they come.
fn write_ranking(
    table: &mut Table,
    graph: &Graph,
    options: &RankOptions,
    model: Option<Arc<AppliedModel>>,
    explains: bool,
    session: &Session,
) -> Result<Totals> {
    let (host, console) = (&session.runtime.host, &session.console);
    let rows = PairRows::new(graph, explains.then_some(options.index), model.as_deref(), host);
    let (is_terminal, is_file, mut totals) = (table.is_terminal(), table.is_file(), Totals::default());
    // A selection is found whole before its rows are written, and that can take longer than finding them.
    let is_selection = is_file && options.selection != Selection::All && !options.zeros;
    let most_rows = LazyCell::new(|| options.most_pairs(graph));
    rows.write(table, |push| {
        totals.ties = rank::stream(graph, options, model.clone(), &session.runtime, &mut |pairs| {
            if is_terminal {
                console.end_progress();
            } else if is_selection && console.is_complete() && !session.runtime.verify {
                console.begin_writing(*most_rows);
            }
            totals.rows += pairs.len() as u64;
            totals.scores += model.as_ref().map_or(0.0, |_| Totals::of(pairs, 0).scores);
            session.write(|| push(pairs))
        })?;
        session.begin(Phase::Write);
        if is_file {
            console.begin_writing(totals.rows)
        } else {
            console.end_progress()
        }
        Ok(totals)
    })
}

/// A shard is the plain TSV that `merge` reads, whatever its name.
fn shard_table(path: Option<&Path>, inputs: &[&Path], session: &Session) -> Result<Table> {
    let mut table = session.adopt(Table::new(Output::open(path, inputs)?, Format::Tsv));
    table.checksum = Some(crc32fast::Hasher::new());
    if let Some(path) = path.filter(|path| Ending::of(path) != Ending::default()) {
        session.warn(format!(
            "{} gets plain TSV, as every shard does: give that ending to the -o of `coldlink merge`",
            path.display()
        ));
    }
    Ok(table)
}
