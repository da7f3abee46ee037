use std::path::PathBuf;

use crate::cli::args::{EngineArgs, OutputArgs, ReadArgs, RunArgs};
use crate::cli::output::{Output, commit_all};
use crate::cli::session::{Session, inputs};
use crate::cli::table::{Cell, Column, Format, Table};
use crate::error::{Error, Result, counted, require};
use crate::experiment::bench::{Bench, JobTimes, Measurement};
use crate::graph::Graph;
use crate::graph::generate::{Model, generate};
use crate::index::Index;
use crate::report::{bench_figure, rounded};

const COLUMNS: [Column; 12] = {
    use Column::{Float, Integer, Text};
    [
        Text("network"),
        Integer("nodes"),
        Integer("links"),
        Text("engine"),
        Float("seconds"),
        Float("rate"),
        Text("unit"),
        Float("ceiling-share"),
        Float("transfer-seconds"),
        Float("returned-share"),
        Text("auto"),
        Text("agrees"),
    ]
};

#[derive(clap::Args)]
#[command(
    after_help = "The first rows time each kernel by itself. The others time a top 1,000 on each engine; their rate counts
the whole job, so skipping work can lift it past the ceiling. cpu-popcount is cpu-dense without its bit slices.
An engine is stopped after 20 seconds. --backend cpu leaves out the GPU.

With a GPU, whole jobs then run on the CPU, on the GPU and on both: by popcount on the last network, and by wedges,
products and trees on a sparse one, or on the one that is given. Their times come last, on standard error, in a block
to paste into a report, which says where the GPU pays.

Examples:
  coldlink bench --plot bench.svg
  coldlink bench --nodes 16384 --densities 0.05
  coldlink bench network.csv --index ra --format json"
)]
pub(in crate::cli) struct Args {
    /// A network's file [default: random networks]
    graph: Option<PathBuf>,
    #[arg(
        long,
        value_name = "I",
        default_value = "cn",
        help = "cn, salton, jaccard, sorensen, hpi, hdi, lhn, aa, ra or lambda=X"
    )]
    index: Index,
    /// The sizes of the random networks
    #[arg(
        long,
        value_name = "N,N,...",
        value_delimiter = ',',
        default_value = "1024,4096",
        conflicts_with = "graph"
    )]
    nodes: Vec<u32>,
    /// Their densities, from 0 to 1
    #[arg(
        long,
        value_name = "D,D,...",
        value_delimiter = ',',
        default_value = "0.002,0.01,0.05,0.25",
        conflicts_with = "graph"
    )]
    densities: Vec<f64>,
    /// Draw the times as an SVG
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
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
    require!(
        args.index.formula().is_two_step(),
        "{} has only one engine, so there is nothing to compare",
        args.index
    );
    require!(
        args.densities.iter().all(|&density| density > 0.0 && density <= 1.0),
        "--densities must be above 0 and at most 1"
    );
    let inputs = inputs([args.graph.as_ref()])?;
    let session = Session::new(&args.run, &args.engine)?;
    let mut table = session.table(&args.output, &inputs)?;
    let mut plot = args.plot.as_ref().map(|path| Output::open(Some(path), &inputs)).transpose()?;
    let given = args
        .graph
        .as_ref()
        .map(|path| {
            session
                .load(path, &args.read.options()?, &args.read)
                .map(|graph| (path.display().to_string(), graph))
        })
        .transpose()?;
    let (bench, compared) = session.compute(|runtime| {
        let (mut bench, parallel) =
            (Bench::new(args.run.options(&args.engine), &runtime.host)?, runtime.host.parallel());
        let mut compared: Vec<(String, Vec<JobTimes>)> = Vec::new();
        let mut measure = |name: &str, graph: &Graph, done: usize, count: usize| {
            // Comparing the jobs takes two more steps, after the last network.
            bench.measure(name, graph, args.index, parallel.step(done, count + 2))?;
            if let Some(nodes) = bench.sparse_nodes().filter(|_| done + 1 == count) {
                let jobs = bench.compare_dense_jobs(graph, args.index, parallel.step(count, count + 2))?;
                compared.push((title(name, graph), jobs));
                let random = given
                    .is_none()
                    .then(|| generate(Model::Clustered, nodes, 10 * nodes, 0, parallel.silent()))
                    .transpose()?;
                let (name, graph) = random.as_ref().map_or((name, graph), |random| ("clustered", random));
                compared.push((
                    title(name, graph),
                    bench.compare_sparse_jobs(graph, parallel.step(count + 1, count + 2))?,
                ));
            }
            Result::Ok(())
        };
        if let Some((name, graph)) = &given {
            measure(name, graph, 0, 1)?;
        }
        let count = args.nodes.len() * args.densities.len();
        let random = args
            .nodes
            .iter()
            .flat_map(|&nodes| args.densities.iter().map(move |&density| (u64::from(nodes), density)));
        for (done, (nodes, density)) in random.enumerate().filter(|_| given.is_none()) {
            let links = (density * (nodes * nodes.saturating_sub(1) / 2) as f64).ceil() as u64;
            let graph = generate(Model::Uniform, nodes, links, 0, parallel.silent())?;
            measure(&format!("er-{density}"), &graph, done, count)?;
        }
        Ok((bench, compared))
    })?;

    let measurements = &bench.measurements;
    table.set_columns(&COLUMNS)?;
    measurements.iter().try_for_each(|row| write_row(&mut table, row))?;
    plot.iter_mut().try_for_each(|plot| plot.write(bench_figure(measurements)))?;
    commit_all([table.into_output()?].into_iter().chain(plot).collect())?;
    if let Some(row) = measurements.iter().find(|row| row.agrees == Some(false)) {
        return Err(Error::Mismatch(format!("the answer of {} differs from the others", row.engine)));
    }
    let jobs = || compared.iter().flat_map(|(_, jobs)| jobs);
    if let Some(JobTimes { name, index, .. }) = jobs().find(|job| !job.agrees) {
        return Err(Error::Mismatch(format!("the backends' answers to {name} under {index} differ")));
    }
    session.note("all answers agree");
    if !compared.is_empty() {
        let tables = compared.iter().flat_map(|(title, jobs)| job_lines(title, jobs));
        let lines = [String::new()].into_iter().chain(bench.machine).chain(tables).chain(verdict(jobs()));
        lines.for_each(|line| session.console.say(&line));
    }
    session.finish()
}

fn title(name: &str, graph: &Graph) -> String {
    let (nodes, links) = (counted(graph.node_count(), "node"), counted(graph.link_count(), "link"));
    format!("network: {name}, {nodes} and {links}")
}

/// The jobs' seconds on one network, as a Markdown table.
fn job_lines(title: &str, jobs: &[JobTimes]) -> Vec<String> {
    let line = |job: &str, kernel: &str, cells: [&str; 6]| {
        format!("| {job:<24} | {kernel:<8} |{}", cells.map(|cell| format!(" {cell:>8} |")).concat())
    };
    let mut lines = vec![
        String::new(),
        title.to_owned(),
        String::new(),
        line("seconds", "kernel", ["cpu", "auto", "gpu", "host", "transfer", "shaders"]),
        line("---", "---", ["---:"; 6]),
    ];
    for JobTimes { name, index, kernel, cpu, auto, gpu, .. } in jobs {
        let [whole, host, transfer, shaders] =
            gpu.map_or([None; 4], |gpu| [gpu.whole, gpu.host, gpu.transfer, gpu.shaders].map(Some));
        let figure =
            |seconds: Option<f64>| seconds.map_or("stopped".to_owned(), |seconds| format!("{seconds:.4}"));
        let figures = [*cpu, *auto, whole, host, transfer, shaders].map(figure);
        lines.push(line(&format!("{name}, {index}"), kernel, figures.each_ref().map(String::as_str)));
    }
    lines
}

/// The lines that say where the GPU pays.
fn verdict<'a>(jobs: impl Iterator<Item = &'a JobTimes> + Clone) -> Vec<String> {
    let in_words =
        |JobTimes { name, index, kernel, .. }: &JobTimes| format!("{name} under {index} ({kernel})");
    let paying: Vec<String> = jobs.clone().filter(|job| job.gpu_pays()).map(in_words).collect();
    let mut lines = vec![String::new()];
    lines.push(match paying[..] {
        [] => "The GPU pays on none of these jobs: the CPU alone is faster.".to_owned(),
        _ => format!("The GPU pays on: {}.", paying.join("; ")),
    });
    if jobs.filter_map(|job| job.gpu).any(|gpu| !gpu.has_timestamps) {
        lines.push("The device has no timestamps, so the shaders' time includes the bus.".to_owned());
    }
    lines
}

fn write_row(table: &mut Table, row: &Measurement) -> Result<()> {
    let numbers = [
        row.seconds,
        row.rate.map(|(rate, _)| rate),
        row.ceiling_share,
        row.transfer_seconds,
        row.returned_share,
    ];
    let figures = numbers.map(|number| number.map(|number| rounded(number, 3)));
    let number = |at: usize| match &figures[at] {
        Some(figure) if table.format == Format::Table => Cell::Figure(figure),
        _ => numbers[at].into(),
    };
    let network = match &row.network {
        Some((name, nodes, links)) => {
            [Cell::Text(name), Cell::Number(*nodes as f64), Cell::Number(*links as f64)]
        }
        None => [Cell::Missing; 3],
    };
    let auto = row.auto_choice.map(|backend| backend.to_string());
    let [unit, auto, agrees] = [
        row.rate.map(|(_, unit)| unit),
        auto.as_deref(),
        row.agrees.map(|agrees| if agrees { "yes" } else { "no" }),
    ]
    .map(|text| text.map_or(Cell::Missing, Cell::Text));
    let cells =
        [Cell::Text(&row.engine), number(0), number(1), unit, number(2), number(3), number(4), auto, agrees];
    table.row(&[&network[..], &cells].concat())
}
