//! `coldlink merge`: checks that shard files make a whole, and writes their ranking.

use std::path::PathBuf;

use crate::cli::args::{EngineArgs, OutputArgs, RunArgs};
use crate::cli::session::{Phase, Session, inputs, with_wildcards};
use crate::cli::shard_file::{ShardFile, ranking_columns};
use crate::cli::spelling::with_flags;
use crate::cli::table::{Cell, Column};
use crate::error::{Error, Result, require};
use crate::rank::merge::{RowOrder, ShardRows, merge};
use crate::rank::{Selection, Totals};

#[derive(clap::Args)]
#[command(after_help = "Example:
  for i in 1 2 3 4; do coldlink rank network.csv --top 1000 --shard $i/4 -o shard-$i.tsv; done
  coldlink merge shard-*.tsv -o top.tsv")]
pub(in crate::cli) struct Args {
    /// All the shards of one ranking, in any order
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Keep only the best L pairs [default: what the shards were asked for]
    #[arg(long, value_name = "L")]
    top: Option<usize>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    run: RunArgs,
}

/// Refuses shards that are foreign, repeated or missing.
fn check_set(shards: &mut [ShardFile]) -> Result<()> {
    let first = &shards[0];
    for other in &shards[1..] {
        let keys =
            [first, other].into_iter().filter_map(|file| file.job.as_object()).flat_map(|job| job.keys());
        // Other options give another model too, and are the cause to name.
        let differing = keys.filter(|&key| other.job[key] != first.job[key]);
        let differs = differing.min_by_key(|&key| key == "model").map(|key| (key, &first.job[key]));
        let cause = match differs {
            Some((key, _)) if key == "network" => "it is of another network".to_owned(),
            Some((key, _)) if key == "model" => {
                "it was scored by another model, as another version of coldlink fits: rank all shards with one".to_owned()
            }
            Some((key, value)) => {
                format!("it was ranked with other options ({key} is {}, not {value})", other.job[key])
            }
            None if other.shard.count != first.shard.count => {
                format!("it is one of {} shards, not of {}", other.shard.count, first.shard.count)
            }
            None => continue,
        };
        return Err(Error::input(
            &other.name,
            Some(1),
            format!("this shard is foreign to {}: {cause}", first.name),
        ));
    }
    shards.sort_by_key(|file| file.shard.number);
    if let Some([first, second]) = shards.array_windows().find(|[a, b]| a.shard == b.shard) {
        return Err(Error::input(
            &second.name,
            Some(1),
            format!("shard {} is repeated: {} holds it too", first.shard, first.name),
        ));
    }
    let count = shards[0].shard.count;
    let is_missing = |number: &u32| shards.binary_search_by_key(number, |file| file.shard.number).is_err();
    let missing: Vec<String> =
        (1..=count).filter(is_missing).take(20).map(|number| format!("{number}/{count}")).collect();
    if missing.is_empty() {
        Ok(())
    } else {
        Err(Error::Infeasible(format!(
            "only {} of {count} shards were given; missing: {}",
            shards.len(),
            missing.join(", ")
        )))
    }
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    require!(args.top != Some(0), "--top must be at least 1");
    let session = Session::new(&args.run, &EngineArgs::default())?;
    let files = with_wildcards(&args.files)?;
    let mut table = session.table(&args.output, &inputs(files.iter().map(Some))?)?;
    let reading = session.runtime.host.parallel();
    let open = |(at, path): (usize, &PathBuf)| ShardFile::open(path, reading.step(at, files.len()));
    let mut shards: Vec<ShardFile> = files.iter().enumerate().map(open).collect::<Result<_>>()?;
    check_set(&mut shards)?;
    let (selection, by_source) = (shards[0].selection(), shards[0].is_by_source());
    let held = if let Selection::Top(count) = selection { count } else { usize::MAX };
    let count = args.top.unwrap_or(held);
    require!(
        args.top.is_none() || !by_source,
        "--top needs shards that are sorted by score, and these go by node"
    );
    require!(count <= held, "--top {count} is more than the shards hold: they were ranked with --top {held}");

    session.begin(Phase::Write);
    let (train_probe, mut totals) =
        (shards[0].job["train-probe"].as_str().map(str::to_owned), Totals::default());
    let columns = ranking_columns(shards[0].job["explain"] == true, train_probe.is_some());
    table.set_columns(columns)?;
    table.expect_rows(shards.iter().map(|file| file.rows).sum::<u64>().min(count as u64));
    let order = if by_source { RowOrder::BySource } else { RowOrder::ByScore(count) };
    totals.ties = merge(shards, order, |file| {
        (totals.rows, totals.scores) = (totals.rows + 1, totals.scores + file.score());
        let cell = |(at, column): (usize, &Column)| match column {
            Column::Text(_) | Column::List(_) => Cell::Text(file.fields.get(at)),
            _ => file.fields.get(at).parse().ok().into(),
        };
        table.row(&columns.iter().enumerate().map(cell).collect::<Vec<_>>())
    })?;
    let notes = totals.notes(selection, train_probe.as_deref());
    table.commit()?;
    notes.for_each(|note| session.note(with_flags(&note)));
    session.finish()
}
