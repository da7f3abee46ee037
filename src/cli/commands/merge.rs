use std::cmp::Ordering;
use std::collections::VecDeque;
use std::path::PathBuf;

use crate::cli::args::{EngineArgs, RunArgs};
use crate::cli::session::{Phase, Session, inputs};
use crate::cli::shard_file::ShardFile;
use crate::cli::table::{Cell, OutputArgs, Table};
use crate::error::{Error, Result, require};
use crate::graph::label_order;
use crate::rank::{Selection, tie_note};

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
        let differs =
            first.job.as_object().into_iter().flatten().find(|&(key, value)| other.job[key] != *value);
        let cause = match differs {
            Some((key, _)) if key == "network" => "it is of another network".to_owned(),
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

/// A shard that has a row left, and that row's score.
struct Head {
    file: ShardFile,
    score: f64,
}

/// Moves a shard on to its next row, and puts it in its place in the queue.
fn enqueue(queue: &mut VecDeque<Box<Head>>, mut head: Box<Head>, by_source: bool) -> Result<()> {
    if head.file.advance()? {
        head.score = head.file.fields.get(2).parse().map_err(|_| head.file.error("the row has no score"))?;
        let by_label = |other: &Head, column: usize| {
            label_order(other.file.fields.get(column), head.file.fields.get(column))
        };
        let by_score =
            |other: &Head| if by_source { Ordering::Equal } else { head.score.total_cmp(&other.score) };
        let place = queue.partition_point(|other| {
            by_score(other).then_with(|| by_label(other, 0)).then_with(|| by_label(other, 1)).is_lt()
        });
        queue.insert(place, head);
    }
    Ok(())
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    require!(args.top != Some(0), "--top must be at least 1");
    let mut table = Table::open(&args.output, &inputs(args.files.iter().map(Some))?)?;
    let session = Session::new(&args.run, &EngineArgs::default())?;
    let mut shards: Vec<ShardFile> =
        args.files.iter().map(|path| ShardFile::open(path)).collect::<Result<_>>()?;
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
    let header = shards[0].fields.clone();
    table.set_columns(&header.iter().collect::<Vec<_>>());
    let mut ties: u64 = shards.iter().map(|file| file.ties).filter(|_| by_source).sum();
    let mut queue = VecDeque::new();
    shards
        .into_iter()
        .try_for_each(|file| enqueue(&mut queue, Box::new(Head { file, score: 0.0 }), by_source))?;
    while table.rows < count as u64
        && let Some(head) = queue.pop_front()
    {
        let cell = |column: usize| match head.file.fields.get(column) {
            text if matches!(header.get(column), "source" | "target" | "via") => Cell::Text(text),
            number => number.parse().ok().into(),
        };
        table.row(&(0..header.len()).map(cell).collect::<Vec<_>>())?;
        let (score, own_ties, others) = (head.score, head.file.ties, queue.len());
        enqueue(&mut queue, head, by_source)?;
        if table.rows == count as u64 {
            // A shard that ends at the cut may have had to leave out a tie of its own.
            ties = u64::from(
                queue.front().is_some_and(|next| next.score == score)
                    || (queue.len() == others && own_ties > 0),
            );
        }
    }
    table.commit()?;
    tie_note(selection, ties).into_iter().for_each(|note| session.note(note));
    session.finish()
}
