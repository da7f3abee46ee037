use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::cli::args::{AttributeArgs, EngineArgs, ReadArgs, RunArgs, SplitArgs};
use crate::cli::output::{Directory, Output, commit_all};
use crate::cli::session::{Session, inputs, with_wildcards};
use crate::cli::shell_word;
use crate::cli::spelling::with_flags;
use crate::cli::table::{Cell, Format, Lines};
use crate::engine::Runtime;
use crate::error::{Result, require};
use crate::experiment::study::Study;
use crate::graph::Graph;
use crate::probe::SplitOptions;
use crate::report::{Provenance, Report, Sheet};

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink study airports.net blogs.gml --giant -o report      then open report/index.html")]
pub(in crate::cli) struct Args {
    /// The networks' files
    #[arg(value_name = "GRAPH", required = true)]
    graphs: Vec<PathBuf>,
    /// The directory for index.html, an SVG for each figure and a TSV for each table
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The number of splits behind each value
    #[arg(long, value_name = "N", default_value_t = 100)]
    runs: u32,
    #[command(flatten)]
    attributes: AttributeArgs,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    run: RunArgs,
}

/// The files' names without their endings, or their paths where those are alike.
pub(crate) fn network_names(paths: &[&Path]) -> Vec<String> {
    let stem = |path: &Path| {
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let name = [".gz", ".bz2", ".zst"]
            .iter()
            .fold(&*name, |name, ending| name.strip_suffix(ending).unwrap_or(name));
        name.rsplit_once('.')
            .filter(|(stem, ending)| !stem.is_empty() && ending.len() <= 8)
            .map_or(name, |(stem, _)| stem)
            .to_owned()
    };
    let is_unique = |path: &Path| paths.iter().filter(|other| stem(other) == stem(path)).count() == 1;
    paths.iter().map(|path| if is_unique(path) { stem(path) } else { path.display().to_string() }).collect()
}

/// Studies each of the named networks. `spell` puts in the spelling of the options that the page names.
pub(crate) fn report(
    networks: &[(String, &Graph)],
    split: &SplitOptions,
    provenance: &Provenance,
    spell: fn(&str) -> String,
    runtime: &Runtime,
) -> Result<Report> {
    Study::reserve(networks, split, runtime)?;
    let runtime = &runtime.forecasting(&["lower `runs`", "lower `groups`"]);
    let work = |count| networks[..count].iter().map(|(_, graph)| (graph.link_count() as f64).powf(1.5)).sum();
    let study = |(at, (name, graph)): (usize, &(String, &Graph))| {
        let parallel = runtime.host.parallel().part(work(at), work(at + 1), work(networks.len()));
        Study::run(name, graph, provenance.runs, split, runtime, parallel).map(|study| study.respelled(spell))
    };
    Ok(Report::new(&networks.iter().enumerate().map(study).collect::<Result<Vec<_>>>()?, provenance))
}

/// The name and the text of a table's file.
pub(super) fn sheet_file(sheet: &Sheet) -> (&'static str, String) {
    let mut lines = Lines::new(Format::Tsv, &[], false);
    lines.row(sheet.columns.iter().map(|name| Cell::Text(name)));
    for (texts, numbers) in &sheet.rows {
        lines.row(
            texts.iter().map(|text| Cell::Text(text)).chain(numbers.iter().map(|&number| number.into())),
        );
    }
    (sheet.file, lines.text)
}

/// The same for each of a report's files.
pub(crate) fn report_files(report: &Report) -> Vec<(&'static str, String)> {
    let page = (Report::FILES[0], report.page.clone());
    [page]
        .into_iter()
        .chain(report.figures.iter().cloned())
        .chain(report.sheets.iter().map(sheet_file))
        .collect()
}

pub(in crate::cli) fn run(args: &Args, arguments: &[OsString]) -> Result<()> {
    let files = with_wildcards(&args.graphs)?;
    let (paths, split) = (inputs(files.iter().map(Some))?, args.split.options());
    Study::check(args.runs, &split)?;
    require!(
        paths.len() == 1 || args.attributes.paths().count() == 0,
        "attributes describe the nodes of one network: study each with its own"
    );
    let read = inputs(files.iter().map(Some).chain(args.attributes.paths()))?;
    let _directory = Directory::make(&args.output)?;
    let open = |file| Ok((file, Output::open(Some(&args.output.join(file)), &read)?));
    let mut files: HashMap<&str, Output> = Report::FILES.into_iter().map(open).collect::<Result<_>>()?;
    let session = Session::new(&args.run, &args.engine)?;
    let reading = args.read.options()?.for_call(&[], &[], true)?;
    let load = |path: &&Path| {
        args.attributes.join(session.load(path, &reading, &args.read)?, &mut [], &args.read, &session.runtime)
    };
    let graphs: Vec<Graph> = paths.iter().map(load).collect::<Result<_>>()?;
    let networks: Vec<_> = network_names(&paths).into_iter().zip(&graphs).collect();
    let words = arguments.iter().skip(1).map(|word| shell_word(&word.to_string_lossy()));
    let command = ["coldlink".to_owned()].into_iter().chain(words).collect::<Vec<_>>().join(" ");
    let provenance = Provenance { command, seed: split.seed, runs: args.runs };
    let report = session.compute(|runtime| report(&networks, &split, &provenance, with_flags, runtime))?;

    let mut written = Vec::new();
    for (file, text) in report_files(&report) {
        let mut output = files.remove(file).expect("a report names all its files in advance");
        output.write(text)?;
        written.push(output);
    }
    commit_all(written)?;
    session.note(format!("open {}", args.output.join(Report::FILES[0]).display()));
    session.finish()
}
