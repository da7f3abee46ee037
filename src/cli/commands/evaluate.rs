use std::path::{Path, PathBuf};

use anyhow::Context;

use super::study::{network_names, sheet_file};
use crate::cli::args::{
    AttributeArgs, EngineArgs, GRAPH_HELP, INDICES_HELP, ModelArgs, OutputArgs, PROBES_HELP, ReadArgs,
    RunArgs, SkipArgs, Spelled, SplitArgs, check_train_probe, or_else, values,
};
use crate::cli::lookup::Lookup;
use crate::cli::output::{Directory, Output, commit_all, resolved};
use crate::cli::session::{Session, inputs, read_for};
use crate::cli::table::{Cell, Column, Format, Table};
use crate::error::{Error, Result, counted, excerpt, require};
use crate::experiment::{EvaluateOptions, Evaluation, OutsideScores};
use crate::index::Index;
use crate::metric::Metric;
use crate::probe::Probe;
use crate::read::lists;
use crate::report::{CURVE_FILES, NamedCurves, curve_figures, curve_sheets, rounded};

const NAME_COLUMNS: [Column; 3] = [Column::Text("probe"), Column::Text("index"), Column::Text("metric")];
const MEAN_COLUMNS: [Column; 3] = [Column::Float("mean"), Column::Float("sem"), Column::Integer("runs")];
const DIFFERENCE_COLUMNS: [Column; 3] =
    [Column::Float("difference"), Column::Float("low"), Column::Float("high")];
const RUN_COLUMNS: [Column; 2] = [Column::Integer("run"), Column::Float("value")];

#[derive(clap::Args)]
#[command(after_help = "Examples:
  coldlink evaluate network.csv --probe random,cold
  coldlink evaluate network.csv --probe cold --index ra,lhn,cold --metric auc,auc-matched,precision@100
  coldlink evaluate network.csv --index l3,cold --against ra --curves figures
  coldlink evaluate ratings.csv --metric node-recall@20,node-ndcg@20
  coldlink evaluate train.tsv --probe-file test.tsv --scores gnn.tsv --metric hits@20,ap")]
pub(in crate::cli) struct Args {
    #[arg(help = GRAPH_HELP)]
    graph: PathBuf,
    #[arg(long, value_name = "P,P,...", value_delimiter = ',', default_value = "random=0.1", help = PROBES_HELP)]
    probe: Vec<Spelled<Probe>>,
    /// Links that were held out already, or a later snapshot of the network; GRAPH is then the training graph
    #[arg(long, value_name = "FILE", conflicts_with = "probe")]
    probe_file: Option<PathBuf>,
    #[arg(long, value_name = "I,I,...", value_delimiter = ',', help = format!("{INDICES_HELP} [default: the first ten; pa, lp, l3 and cold for a two-mode network]"))]
    index: Vec<Spelled<Index>>,
    /// The links that the index learned is trained to find [default: the probe that is measured; random=0.1 for a probe file]
    #[arg(long, value_name = "P")]
    train_probe: Option<Probe>,
    /// auc, auc-sampled@N, auc-degree, auc-matched, precision@L, recall@L, hits@K, ap, ndcg, mrr, pooled-mrr, node-precision@K, node-recall@K, node-ndcg@K, top-popularity@L, hit-popularity@L or probe-popularity
    #[arg(long, value_name = "M,M,...", value_delimiter = ',', default_value = "auc")]
    metric: Vec<Spelled<Metric>>,
    /// The number of splits; a probe file, or a probe by time, is a single one
    #[arg(long, value_name = "N", default_value_t = 100)]
    runs: u32,
    /// Judge another predictor too: rows of source, target and score, or a matrix as `matrix` writes it. One is named "scores", and several by their files. Needs --probe-file
    #[arg(long, value_name = "FILE")]
    scores: Vec<PathBuf>,
    /// Rank against these pairs, and not against all unlinked ones
    #[arg(long, value_name = "FILE")]
    negatives: Option<PathBuf>,
    /// Test only the pairs with an end among the nodes in this file, one a line. In a two-mode or directed network, and under mrr and the node metrics, they are the sources
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// Test only the pairs whose other end is among the nodes in this file
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Leave out the pairs in this file, such as the links that served for validation
    #[arg(long, value_name = "FILE")]
    exclude: Option<PathBuf>,
    /// Leave out the nodes that have no link in the training graph
    #[arg(long)]
    known_nodes: bool,
    /// Write each run's value, in place of the mean
    #[arg(long)]
    each_run: bool,
    /// Add the mean difference from this index, or file of scores, on the same splits, and its 95% interval
    #[arg(long, value_name = "INDEX", conflicts_with = "each_run")]
    against: Option<String>,
    /// Write the first run's ROC and precision-recall curves to this directory: roc.tsv, pr.tsv, roc.svg and pr.svg
    #[arg(long, value_name = "DIR")]
    curves: Option<PathBuf>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    attributes: AttributeArgs,
    #[command(flatten)]
    skip: SkipArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    run: RunArgs,
}

impl Args {
    fn probe_name(&self, row: &Evaluation) -> String {
        self.probe_file
            .as_ref()
            .map_or_else(|| self.probe[row.probe].text.clone(), |path| path.display().to_string())
    }

    /// The name of each file of scores.
    fn score_names(&self) -> Vec<String> {
        match &self.scores[..] {
            [_] => vec!["scores".to_owned()],
            paths => paths.iter().map(|path| path.display().to_string()).collect(),
        }
    }

    fn rival(&self) -> Result<Option<Rival>> {
        let Some(name) = self.against.as_deref() else { return Ok(None) };
        let paths: Vec<&Path> = self.scores.iter().map(PathBuf::as_path).collect();
        let place = |names: Vec<String>| names.iter().position(|own| own == name);
        let exactly = place(self.score_names()).or(paths.iter().position(|&path| path == Path::new(name)));
        match (exactly, name.parse(), place(network_names(&paths))) {
            (Some(at), ..) | (None, Err(_), Some(at)) => Ok(Some(Rival::Scores(at))),
            (None, Ok(index), _) => Ok(Some(Rival::Index(index))),
            (None, Err(error), None) => Err(Error::Invalid(format!(
                "--against {} names no index and no file of --scores: {error}",
                excerpt(name)
            ))),
        }
    }
}

/// What --against names.
enum Rival {
    Index(Spelled<Index>),
    /// By its place among the files.
    Scores(usize),
}

pub(in crate::cli) fn run(args: &Args) -> anyhow::Result<()> {
    let (rival, named) = (args.rival()?, args.model.indices(&args.index));
    let rival_index = if let Some(Rival::Index(index)) = &rival { Some(index.value) } else { None };
    let mut options = EvaluateOptions {
        probes: values(&args.probe),
        indices: values(&named).into_iter().chain(rival_index).collect(),
        metrics: values(&args.metric),
        runs: args.runs,
        train_probe: args.train_probe,
        split: args.split.options(),
        model: args.model.load()?,
        known_nodes: args.known_nodes,
        curves: args.curves.is_some(),
        ..EvaluateOptions::default()
    };
    options.check()?;
    check_train_probe(args.train_probe, &options.indices)?;
    args.attributes.check(&options.indices)?;
    require!(
        args.scores.is_empty() || args.probe_file.is_some(),
        "--scores needs --probe-file: the links that its predictor did not see"
    );
    let session = Session::new(&args.run, &args.engine)?;
    let lists =
        [&args.probe_file, &args.negatives, &args.nodes, &args.targets, &args.exclude, &args.model.path];
    let files = [&args.graph].into_iter().chain(&args.scores).map(Some).chain(lists.map(Option::as_ref));
    let inputs = inputs(files.chain(args.attributes.paths()))?;
    let _directory = args.curves.as_deref().map(Directory::make).transpose()?;
    let open = |path: PathBuf| {
        let is_same =
            |other: &Path| resolved(other).is_ok_and(|other| resolved(&path).is_ok_and(|own| own == other));
        let is_taken = args.output.output.as_deref().is_some_and(is_same);
        require!(!is_taken, "--curves writes {} too: give -o another name", path.display());
        Output::open(Some(&path), &inputs)
    };
    let curve_paths = args.curves.iter().flat_map(|directory| CURVE_FILES.map(|file| directory.join(file)));
    let mut outputs = curve_paths.map(open).collect::<Result<Vec<_>>>()?;
    let mut table = session.table(&args.output, &inputs)?;

    let probes = [&options.probes, args.train_probe.as_slice()].concat();
    let reading =
        args.read.options()?.for_call(&options.indices, &probes, true)?.for_model(options.model.as_ref());
    let (graph, runtime) = (session.load(&args.graph, &reading, &args.read)?, &session.runtime);
    let (mut graph, mut probe_links) = session.with_probe(graph, args.probe_file.as_deref(), &args.read)?;
    if let Some(path) = &args.negatives {
        let (mut none, negatives) = (Vec::new(), options.negatives.insert(Vec::new()));
        let probe = probe_links.as_mut().unwrap_or(&mut none);
        (graph, *negatives) = lists::negatives(path, graph, probe, args.read.giant, &runtime.host)?;
    }
    let graph =
        args.attributes.join(graph, &mut [&mut probe_links, &mut options.negatives], &args.read, runtime)?;
    options.probe_links = probe_links;
    let lookup = Lookup::new(&graph, None, &args.skip, runtime)?;
    [options.nodes, options.targets] = lookup.lists(args.nodes.as_ref(), args.targets.as_ref())?;
    options.exclude = read_for("--exclude", args.exclude.as_ref(), |path| lookup.excluded(path))?;
    for path in &args.scores {
        let scores = OutsideScores::read(path, &graph, runtime).context("cannot use --scores")?;
        options.outside.push((path.display().to_string(), scores));
    }
    let mut indices = or_else(&named, Index::compared_on(graph.kind()));
    options.against = rival.map(|rival| match rival {
        Rival::Scores(at) => indices.len() + at,
        Rival::Index(rival) => indices.iter().position(|own| own.value == rival.value).unwrap_or_else(|| {
            indices.push(rival);
            indices.len() - 1
        }),
    });
    options.indices = values(&indices);
    let rows = session.compute(|runtime| crate::evaluate(&graph, &options, runtime))?;

    let predictors: Vec<String> =
        indices.into_iter().map(|index| index.text).chain(args.score_names()).collect();
    if table.format == Format::Table && !args.each_run && args.against.is_none() {
        write_grid(&mut table, args, &predictors, &rows)?;
    } else {
        write_rows(&mut table, args, &predictors, &rows)?;
    }
    let named =
        |row: &Evaluation| Some((args.probe_name(row), predictors[row.index?].clone(), row.curves.clone()?));
    if args.curves.is_some() {
        let files = curve_files(&rows.iter().filter_map(named).collect::<Vec<_>>());
        outputs.iter_mut().zip(files).try_for_each(|(output, (_, text))| output.write(text))?;
    }
    outputs.push(table.into_output()?);
    commit_all(outputs)?;
    Ok(session.finish()?)
}

/// The name and the text of each of the [`CURVE_FILES`].
pub(crate) fn curve_files(curves: &[NamedCurves]) -> Vec<(&'static str, String)> {
    curve_sheets(curves).iter().map(sheet_file).chain(curve_figures(curves)).collect()
}

/// A row for each probe, index and metric, or for each of their runs.
fn write_rows(table: &mut Table, args: &Args, predictors: &[String], rows: &[Evaluation]) -> Result<()> {
    let figures = if args.each_run { &RUN_COLUMNS[..] } else { &MEAN_COLUMNS };
    let differences = if args.against.is_some() { &DIFFERENCE_COLUMNS[..] } else { &[] };
    table.set_columns(&[&NAME_COLUMNS, figures, differences].concat())?;
    for row @ Evaluation { estimate, difference, .. } in rows {
        let (probe, index) = (args.probe_name(row), row.index.map(|index| Cell::Text(&predictors[index])));
        let names =
            [Cell::Text(&probe), index.unwrap_or(Cell::Missing), Cell::Text(&args.metric[row.metric].text)];
        if args.each_run {
            for (&run, &value) in row.runs.iter().zip(&estimate.values) {
                table.row(&[&names[..], &[run as f64 + 1.0, value].map(Cell::Number)].concat())?;
            }
            continue;
        }
        let means = [estimate.mean, estimate.sem, estimate.values.len() as f64].map(Cell::Number);
        let (low, high) = difference.and_then(|difference| difference.interval).unzip();
        let lead = [difference.map(|difference| difference.mean), low, high].map(Cell::from);
        table.row(&[&names[..], &means, &lead[..differences.len()]].concat())?;
    }
    Ok(())
}

/// A row for each probe and metric, and a column for each index.
fn write_grid(table: &mut Table, args: &Args, predictors: &[String], rows: &[Evaluation]) -> Result<()> {
    let mut rows: Vec<&Evaluation> = rows.iter().collect();
    rows.sort_by_key(|row| (row.probe, row.metric));
    let names: Vec<String> = match rows.iter().any(|row| row.index.is_some()) {
        true => predictors.iter().map(|name| format!("{name} ")).collect(),
        false => vec!["mean ".to_owned()],
    };
    let predictors = names.len();
    let runs = rows.iter().map(|row| row.estimate.values.len()).max().unwrap_or(0);
    let names = ["probe", "metric"]
        .into_iter()
        .chain(names.iter().map(String::as_str))
        .chain((runs > 1).then_some("±"));
    table.set_columns(&names.map(Column::Text).collect::<Vec<_>>())?;
    for line in rows.chunk_by(|a, b| (a.probe, a.metric) == (b.probe, b.metric)) {
        let (probe, metric) = (args.probe_name(line[0]), &args.metric[line[0].metric]);
        let best = line.iter().map(|row| row.estimate.mean).fold(0.0, f64::max);
        let figure = |row: &&Evaluation| match row.estimate.mean {
            mean if metric.value.is_accuracy() => {
                format!("{mean:.4}{}", if mean == best && line.len() > 1 { '*' } else { ' ' })
            }
            mean => rounded(mean, 4) + " ",
        };
        let mut figures: Vec<String> = line.iter().map(figure).collect();
        figures.resize(predictors, String::new());
        let sem = line.iter().map(|row| row.estimate.sem).fold(0.0, f64::max);
        figures.extend(
            (runs > 1)
                .then(|| if metric.value.is_accuracy() { format!("{sem:.4}") } else { rounded(sem, 2) }),
        );
        table.row(
            &[Cell::Text(&probe), Cell::Text(&metric.text)]
                .into_iter()
                .chain(figures.iter().map(|figure| Cell::Figure(figure)))
                .collect::<Vec<_>>(),
        )?;
    }
    table.end()?;
    let spread = if runs > 1 {
        format!(" Means of {}; ± is the row's largest standard error.", counted(runs, "run"))
    } else {
        String::new()
    };
    table.comment(&format!("\n* marks the best of a row.{spread}"))
}
