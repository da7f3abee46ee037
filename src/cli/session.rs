//! One command's runtime, console and stopwatch.

use std::cell::Cell;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;

use super::args::{EngineArgs, OutputArgs, ReadArgs, RunArgs};
use super::console::Console;
use super::output::Output;
use super::table::{Ending, Format, Table};
use crate::engine::{Runtime, RuntimeOptions};
use crate::error::{Error, Result, counted, require};
use crate::graph::{Graph, Link};
use crate::index::Index;
use crate::note::NoteKind;
use crate::read::{ReadOptions, lists};
use crate::simd::{KEPT_HEAP, keep_heap_in_huge_pages};

#[derive(Clone, Copy)]
pub(super) enum Phase {
    Read,
    Compute,
    Write,
}

pub(super) struct Session {
    pub runtime: Runtime,
    pub console: Arc<Console>,
    prints_timings: bool,
    current: Cell<(Phase, Instant)>,
    seconds: [Cell<f64>; 3],
}

/// The files that a command reads. Standard input can be only one of them.
pub(super) fn inputs<'a, P: AsRef<Path> + 'a>(
    paths: impl IntoIterator<Item = Option<&'a P>>,
) -> Result<Vec<&'a Path>> {
    let paths: Vec<&Path> = paths.into_iter().flatten().map(AsRef::as_ref).collect();
    require!(
        paths.iter().filter(|path| **path == Path::new("-")).count() <= 1,
        "only one file can come from standard input"
    );
    Ok(paths)
}

/// Puts the files that a pattern such as `shard-*.tsv` matches in its place, unless it is a file's own name.
/// The shells of Windows leave that to the program.
pub(super) fn with_wildcards(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let options = glob::MatchOptions { case_sensitive: !cfg!(windows), ..glob::MatchOptions::new() };
    let find = |pattern: &str| {
        let found: Vec<PathBuf> = glob::glob_with(pattern, options).ok()?.flatten().collect();
        (!found.is_empty()).then_some(found)
    };
    let matching = |path: &PathBuf| match path.to_str() {
        // A bracket is first taken as part of a name, and only then as a class of characters.
        Some(pattern) if pattern.contains(['*', '?']) && !path.exists() => {
            find(&pattern.replace('[', "[[]")).or_else(|| find(pattern)).ok_or_else(|| {
                Error::io(pattern, io::Error::new(ErrorKind::NotFound, "no file matches this pattern"))
            })
        }
        _ => Ok(vec![path.clone()]),
    };
    Ok(paths.iter().map(matching).collect::<Result<Vec<_>>>()?.concat())
}

/// Reads the file that a flag names, if it was given. An error says which of a command's files it is about.
pub(super) fn read_for<T>(
    flag: &str,
    path: Option<&PathBuf>,
    read: impl FnOnce(&Path) -> Result<T>,
) -> anyhow::Result<Option<T>> {
    path.map(|path| read(path).with_context(|| format!("cannot use {flag}"))).transpose()
}

/// The largest component, with a note of what it leaves out.
pub(crate) fn giant(graph: &Graph, runtime: &Runtime) -> Result<Graph> {
    let host = &runtime.host;
    host.reserve(2 * graph.bytes() + 16 * graph.node_count() as u64, "finding the giant component", "")?;
    let giant = graph.giant();
    if giant.node_count() < graph.node_count() {
        let (nodes, links) = (counted(graph.node_count(), "node"), counted(graph.link_count(), "link"));
        let kept = format!("{} of {nodes} and {} of {links}", giant.node_count(), giant.link_count());
        host.note(NoteKind::Network, format!("`giant=true` keeps {kept}"));
    }
    Ok(giant)
}

/// The index of a call that names none. A note says so where the kind of network has picked it.
pub(crate) fn default_index(graph: &Graph, runtime: &Runtime) -> Index {
    let (kind, index) = (graph.kind(), Index::default_for(graph.kind()));
    if index != Index::default() {
        let message = format!("the index is {index}, since the network is {kind}: `index` picks another");
        runtime.host.note(NoteKind::Network, message);
    }
    index
}

impl Session {
    pub fn new(run: &RunArgs, engine: &EngineArgs) -> Result<Self> {
        let console = Arc::new(Console::new(run.quiet));
        console.begin_progress("reading");
        let runtime =
            Runtime::new(RuntimeOptions { observer: Some(console.clone()), ..run.options(engine) })?;
        // A tight budget has no room for memory that is kept after use.
        if runtime.host.budget >= 16 * KEPT_HEAP as u64 {
            keep_heap_in_huge_pages();
        }
        Ok(Self {
            runtime,
            console,
            prints_timings: run.timings,
            current: Cell::new((Phase::Read, Instant::now())),
            seconds: Default::default(),
        })
    }

    /// Counts the time from now on towards this phase.
    pub fn begin(&self, phase: Phase) {
        let (ended, since) = self.current.replace((phase, Instant::now()));
        self.seconds[ended as usize].update(|seconds| seconds + since.elapsed().as_secs_f64());
    }

    /// Begins the computation, and its progress bar.
    pub fn begin_computing(&self) {
        self.begin(Phase::Compute);
        self.console.begin_progress("computing");
    }

    /// Runs the last computation of a command; writing follows.
    pub fn compute<T>(&self, work: impl FnOnce(&Runtime) -> Result<T>) -> Result<T> {
        self.begin_computing();
        let result = work(&self.runtime);
        self.begin(Phase::Write);
        self.console.end_progress();
        result
    }

    /// Writes a part of the result in the middle of computing.
    pub fn write<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.begin(Phase::Write);
        let result = work();
        self.begin(Phase::Compute);
        result
    }

    pub fn note(&self, message: impl std::fmt::Display) {
        self.runtime.host.note(NoteKind::Output, message);
    }

    pub fn warn(&self, message: impl std::fmt::Display) {
        self.runtime.host.warn(NoteKind::Output, message);
    }

    /// Opens the table of `-o` and `--format`, and writes nothing yet.
    pub fn table(&self, args: &OutputArgs, inputs: &[&Path]) -> Result<Table> {
        require!(args.format != Some(Format::Graphml), "--format graphml is only for `coldlink rank`");
        let output = Output::open(args.output.as_deref(), inputs)?;
        let for_people = output.is_terminal().then_some(Format::Table);
        let ending = args.output.as_deref().map(Ending::of).unwrap_or_default();
        let format = args.format.or(ending.format).or(for_people).unwrap_or(Format::Tsv);
        require!(
            !output.is_terminal() || format != Format::Parquet,
            "Parquet is not for a terminal: name a file with -o"
        );
        // --format settles what the ending leaves open, but for the compression.
        if let Some(path) =
            args.output.as_ref().filter(|_| args.format.is_none() || ending.is_other_archive())
        {
            self.warn_of_ending(path, &ending, "pass --format csv for commas");
        }
        Table::compressed(output, format, ending.compression).map(|table| self.adopt(table))
    }

    /// Puts a table under this command's memory budget and progress bar.
    pub fn adopt(&self, table: Table) -> Table {
        table.within(self.runtime.host.budget, self.console.clone())
    }

    /// Warns if a file does not get what its name promises.
    pub fn warn_of_ending(&self, path: &Path, ending: &Ending, way_to_csv: &str) {
        match ending.unmet.as_deref() {
            Some("csv") => self.warn(format!("{} gets TSV, with tabs: {way_to_csv}", path.display())),
            Some("graphml") => self.warn(format!(
                "{} gets TSV: `coldlink rank` writes GraphML with --format graphml",
                path.display()
            )),
            Some(unmet) if ending.is_other_archive() => self.warn(format!(
                "{} is left uncompressed, since coldlink does not write .{unmet}: it writes .gz and .zst",
                path.display()
            )),
            Some(unmet) => self.warn(format!(
                "{} gets TSV, since coldlink does not write .{unmet}: it writes .tsv, .json and .parquet",
                path.display()
            )),
            None => {}
        }
    }

    pub fn load(&self, path: &Path, options: &ReadOptions, args: &ReadArgs) -> Result<Graph> {
        let graph = Graph::read(path, options, &self.runtime)?;
        if args.giant { giant(&graph, &self.runtime) } else { Ok(graph) }
    }

    /// The links of a probe file, if there is one, and the graph with the nodes that they name.
    pub fn with_probe(
        &self,
        graph: Graph,
        probe: Option<&Path>,
        args: &ReadArgs,
    ) -> Result<(Graph, Option<Vec<Link>>)> {
        match probe {
            Some(probe) => lists::probe(probe, graph, args.giant, &self.runtime.host)
                .map(|(graph, links)| (graph, Some(links))),
            None => Ok((graph, None)),
        }
    }

    /// Ends a command that has succeeded.
    pub fn finish(&self) -> Result<()> {
        self.begin(Phase::Write);
        self.console.end_progress();
        if self.prints_timings {
            let ([read, compute, write], backend) =
                (self.seconds.each_ref().map(Cell::get), self.runtime.main_engine());
            let on_gpu = self.runtime.gpu_traffic().map_or_else(String::new, |traffic| {
                format!(
                    r#", "to_device_bytes": {}, "from_device_bytes": {}, "submissions": {}"#,
                    traffic.to_device_bytes, traffic.from_device_bytes, traffic.submissions
                )
            });
            _ = writeln!(
                io::stderr(),
                r#"{{"backend": "{backend}", "read_s": {read:.6}, "compute_s": {compute:.6}, "write_s": {write:.6}{on_gpu}}}"#
            );
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.console.end_progress();
    }
}
