use std::path::{Path, PathBuf};
use std::sync::mpsc::{channel, sync_channel};
use std::thread;

use crate::cli::args::{
    EngineArgs, GRAPH_HELP, IndexArgs, ReadArgs, RunArgs, SkipArgs, TrainArgs, WithinArgs,
};
use crate::cli::lookup::Lookup;
use crate::cli::output::{Output, commit_all};
use crate::cli::session::{Session, inputs};
use crate::cli::table::{Cell, Format, Table};
use crate::error::{Error, Result, require};
use crate::graph::Graph;
use crate::host::memory;
use crate::learn::Training;
use crate::rank::{Rectangle, matrix_in_bands};

/// A larger matrix is nearly all zeros, and nobody could load it.
const MAX_NODES: u64 = 100_000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Dtype {
    #[value(alias = "float64")]
    F64,
    #[value(alias = "float32")]
    F32,
}

impl Dtype {
    fn bytes(self) -> u64 {
        if self == Self::F64 { 8 } else { 4 }
    }

    fn write(self, scores: &[f64], file: &mut Output) -> Result<()> {
        if self == Self::F64 {
            return file.write(bytemuck::cast_slice::<_, u8>(scores));
        }
        scores.chunks(1 << 16).try_for_each(|scores| {
            let narrow: Vec<f32> = scores.iter().map(|&score| score as f32).collect();
            file.write(bytemuck::cast_slice::<_, u8>(&narrow))
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = "The matrix is in label order, with linked pairs scored and a zero diagonal.

Examples:
  coldlink matrix network.csv --index jaccard -o scores.npy      also writes scores.labels.txt
  coldlink matrix drugs.csv --two-mode -o scores.npy             and scores.targets.labels.txt")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    skip: SkipArgs,
    #[command(flatten)]
    within: WithinArgs,
    /// The matrix. Its rows' labels go to FILE.labels.txt, one a line, and those of its columns, if they are others, to FILE.targets.labels.txt
    #[arg(short, long, value_name = "FILE.npy")]
    output: PathBuf,
    /// Only the rows of the nodes in this file, one a line
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// Only the columns of the nodes in this file
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// The type of its numbers. f32 takes half the space, and keeps 7 of the 12 digits
    #[arg(long, value_name = "TYPE", default_value = "f64")]
    dtype: Dtype,
    #[command(flatten)]
    train: TrainArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    run: RunArgs,
}

/// Version 1.0 of NumPy's format, padded to a multiple of 64 bytes.
fn npy_header(rows: u64, columns: u64, dtype: Dtype) -> Vec<u8> {
    const PREFIX: &[u8] = b"\x93NUMPY\x01\x00";
    let order = if cfg!(target_endian = "little") { '<' } else { '>' };
    let bytes = dtype.bytes();
    let text =
        format!("{{'descr': '{order}f{bytes}', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let length = (PREFIX.len() + 2 + text.len() + 1).next_multiple_of(64) - PREFIX.len() - 2;
    [PREFIX, &(length as u16).to_le_bytes(), format!("{text:width$}\n", width = length - 1).as_bytes()]
        .concat()
}

pub(in crate::cli) fn run(args: &Args) -> anyhow::Result<()> {
    let is_file =
        args.output != Path::new("-") && args.output.metadata().map_or(true, |existing| existing.is_file());
    require!(is_file, "-o must name a file, since the labels go in another beside it");
    let training = args.index.training(&args.train)?;
    let inputs = inputs(
        [Some(&args.graph), args.index.model.path.as_ref(), args.nodes.as_ref(), args.targets.as_ref()]
            .into_iter()
            .chain(args.train.attributes.paths()),
    )?;
    let open_labels = |ending: &str| {
        let path = args.output.with_extension(ending);
        Output::open(Some(&path), &inputs).map(|output| (path, Table::new(output, Format::Tsv)))
    };
    let (mut matrix, mut lists) =
        (Output::open(Some(&args.output), &inputs)?, vec![open_labels("labels.txt")?]);
    let session = Session::new(&args.run, &args.engine)?;
    let reading =
        args.within.reading(&args.read, args.index.named().as_slice(), (&args.train, &training), false)?;
    let graph = session.load(&args.graph, &reading, &args.read)?;
    let graph = args.train.attributes.join(graph, &mut [], &args.read, &session.runtime)?;
    let within = args.within.within;
    let [nodes, targets] = Lookup::new(&graph, within, &args.skip, &session.runtime)?
        .lists(args.nodes.as_ref(), args.targets.as_ref())?;
    let rectangle = Rectangle::within(&graph, [nodes.as_deref(), targets.as_deref()], within)?;
    let (rows, columns) = (rectangle.rows.len() as u64, rectangle.columns.len() as u64);
    let is_square = (within.is_some() || !graph.is_two_mode()) && nodes.is_none() && targets.is_none();
    if rows * columns > MAX_NODES * MAX_NODES {
        let size = memory::describe((rows * columns).saturating_mul(args.dtype.bytes()));
        let shape = if is_square { format!("{rows} nodes") } else { format!("{rows} × {columns} nodes") };
        return Err(Error::Infeasible(format!(
            "the matrix of {shape} would take {size}, and the limit is {MAX_NODES} nodes squared: `rank --all` lists the scores above 0"
        )).into());
    }
    lists.extend((!is_square).then(|| open_labels("targets.labels.txt")).transpose()?);
    matrix.write(npy_header(rows, columns, args.dtype))?;
    write_scores(args, (&graph, &rectangle, &training), &session, &mut matrix)?;
    let (mut files, mut places) = (vec![matrix], Vec::new());
    for ((path, mut labels), (nodes, noun)) in
        lists.into_iter().zip([(&rectangle.rows, "rows"), (&rectangle.columns, "columns")])
    {
        write_labels(&mut labels, &graph, nodes)?;
        files.push(labels.into_output()?);
        places.push(format!("the labels of the {} {noun} are in {}", nodes.len(), path.display()));
    }
    commit_all(files)?;
    session.note(places.join(", and "));
    Ok(session.finish()?)
}

/// A list has no header, so its first label gets quotes where the file could pass for JSON or for binary data.
fn write_labels(table: &mut Table, graph: &Graph, nodes: &[u32]) -> Result<()> {
    let mut labels = nodes.iter().map(|&node| graph.label(node));
    let is_code = |c: char| c.is_control() && !c.is_whitespace();
    let has_codes = labels.clone().any(|label| label.contains(is_code));
    let Some(first) = labels.next() else { return Ok(()) };
    let is_misleading = has_codes || first.starts_with(['[', '{']) || first.starts_with("BZh");
    table.row(&[if is_misleading { Cell::Quoted(first) } else { Cell::Text(first) }])?;
    labels.try_for_each(|label| table.row(&[Cell::Text(label)]))
}

/// With more than one thread, a band is written while the next is scored.
fn write_scores(
    args: &Args,
    (graph, rectangle, training): (&Graph, &Rectangle, &Training),
    session: &Session,
    file: &mut Output,
) -> Result<()> {
    let index = args.index.named().unwrap_or_else(|| args.within.default_index(graph, &session.runtime));
    let score = |exchange: &mut dyn FnMut(Vec<f64>) -> Result<Vec<f64>>| {
        session.compute(|runtime| {
            matrix_in_bands(graph, rectangle, index, training, runtime, |band| {
                session.write(|| exchange(band))
            })
        })
    };
    if session.runtime.host.threads() == 1 {
        return score(&mut |band| args.dtype.write(&band, file).map(|()| band));
    }
    let ((scored, to_write), (written, to_fill)) = (sync_channel::<Vec<f64>>(0), channel());
    thread::scope(|scope| {
        let write = move || {
            to_write
                .iter()
                .try_for_each(|band| args.dtype.write(&band, file).map(|()| _ = written.send(band)))
        };
        let writer = thread::Builder::new().spawn_scoped(scope, write);
        let writer = writer.map_err(|error| Error::io("cannot start a thread to write with", error))?;
        // The channel closes only after the writer has failed, and its error is the one that is returned.
        let result = score(&mut move |band| {
            scored.send(band).map_err(|_| Error::Cancelled).map(|()| to_fill.try_recv().unwrap_or_default())
        });
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(result)
    })
}
