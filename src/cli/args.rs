//! The options that several commands share.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;

use super::session::default_index;
use super::spelling::parser;
use super::table::Format;
use crate::attributes::{self, Attributes};
use crate::engine::{Backend, Runtime, RuntimeOptions};
use crate::error::{Error, Result, require};
use crate::graph::{Graph, Link};
use crate::index::Index;
use crate::learn::{Model, Training};
use crate::probe::{Probe, SplitOptions};
use crate::rank::Within;
use crate::read::{InputFormat, ReadOptions};

pub(super) const GRAPH_HELP: &str = "The network's file, in any format that is read, or - for standard input";
pub(super) const INDICES_HELP: &str = "cn, salton, jaccard, sorensen, hpi, hdi, lhn, pa, aa, ra, lambda=X, lp, l3, cold, katz[=B], srw[=T], rwr[=C], learned or, by weights, wcn, waa or wra";
pub(super) const PROBES_HELP: &str = "random=F, group=I, cold (group 1), acquaintance=F, walk=F, path=F, latest=F, after=TIME, new-nodes=F or, in split, snowball=F. F is the share held out, 0.1 if left off";

/// A value, with the spelling that the user gave it.
#[derive(Clone)]
pub(super) struct Spelled<T> {
    pub text: String,
    pub value: T,
}

impl<T: FromStr<Err = Error>> FromStr for Spelled<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self { text: text.trim().to_owned(), value: text.parse()? })
    }
}

pub(super) fn values<T: Copy>(spelled: &[Spelled<T>]) -> Vec<T> {
    spelled.iter().map(|spelled| spelled.value).collect()
}

/// The indices that the user named or, if none, these.
pub(super) fn or_else(named: &[Spelled<Index>], usual: Vec<Index>) -> Vec<Spelled<Index>> {
    let spelled = |value: Index| Spelled { text: value.to_string(), value };
    if named.is_empty() { usual.into_iter().map(spelled).collect() } else { named.to_vec() }
}

#[derive(Args)]
pub(super) struct IndexArgs {
    #[arg(long, value_name = "I", help = format!("{INDICES_HELP} [default: ra; l3 for a two-mode network]"))]
    index: Option<Index>,
    /// Score by CN / (kx·ky)^X; short for --index lambda=X
    #[arg(long, value_name = "X", conflicts_with = "index", allow_hyphen_values = true, value_parser = lambda)]
    lambda: Option<Index>,
    #[command(flatten)]
    pub model: ModelArgs,
}

#[derive(Args)]
pub(super) struct ModelArgs {
    /// Score by this model, which `coldlink fit` has saved. It implies --index learned
    #[arg(id = "model", long = "model", value_name = "FILE", conflicts_with = "train_probe")]
    pub path: Option<PathBuf>,
}

impl ModelArgs {
    pub fn load(&self) -> Result<Option<Model>> {
        self.path.as_ref().map(Model::load).transpose()
    }

    /// The indices that the user named, with `learned` if a model is given.
    pub fn indices(&self, named: &[Spelled<Index>]) -> Vec<Spelled<Index>> {
        let is_implied = self.path.is_some() && !values(named).contains(&Index::Learned);
        [named, &or_else(&[], Vec::from_iter(is_implied.then_some(Index::Learned)))].concat()
    }
}

#[derive(Args)]
pub(super) struct SkipArgs {
    /// Leave out the labels in the lists of nodes or pairs that the network lacks, with a warning
    #[arg(long)]
    pub skip_unknown: bool,
}

fn lambda(text: &str) -> Result<Index> {
    format!("lambda={text}").parse()
}

impl IndexArgs {
    /// The index, if the user named one.
    pub fn named(&self) -> Option<Index> {
        self.lambda.or(self.index).or(self.model.path.as_ref().map(|_| Index::Learned))
    }

    pub fn training(&self, train: &TrainArgs) -> Result<Training> {
        require!(
            self.model.path.is_none() || self.named() == Some(Index::Learned),
            "--model scores by the index learned: leave out the other"
        );
        train.training_or(&self.model, self.named().as_slice())
    }
}

#[derive(Args)]
pub(super) struct WithinArgs {
    /// Compare the nodes inside one side of a two-mode network: sources, such as users, or targets, such as items. The default index is then ra
    #[arg(long, value_name = "SIDE", conflicts_with_all = ["one_mode", "directed"])]
    pub within: Option<Within>,
}

impl WithinArgs {
    /// How the network is read for these indices and this training.
    pub fn reading(
        &self,
        read: &ReadArgs,
        indices: &[Index],
        (train, training): (&TrainArgs, &Training),
        follows_sides: bool,
    ) -> Result<ReadOptions> {
        match self.within {
            Some(_) => read.options()?.for_one_side(indices),
            None => Ok(read
                .options()?
                .for_call(indices, train.train_probe.as_slice(), follows_sides)?
                .for_model(training.model.as_ref())),
        }
    }

    /// The index of a call that names none.
    pub fn default_index(&self, graph: &Graph, runtime: &Runtime) -> Index {
        self.within.map_or_else(|| default_index(graph, runtime), |_| Index::default())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Learning")]
pub(super) struct TrainArgs {
    /// The links that the index learned is trained to find: random=F, cold, new-nodes or another probe [default: random=0.1]
    #[arg(long, value_name = "P")]
    pub train_probe: Option<Probe>,
    /// Decides its random choices [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    pub attributes: AttributeArgs,
}

#[derive(Args)]
pub(super) struct AttributeArgs {
    /// What is known of the nodes, for the index learned: a table with a row for each, a list of nodes and terms, or a matrix as .npy or .npz. It may be given more than once
    #[arg(long, value_name = "FILE")]
    attributes: Vec<PathBuf>,
    /// The same for the second side of a two-mode network
    #[arg(long, value_name = "FILE")]
    target_attributes: Vec<PathBuf>,
}

impl AttributeArgs {
    pub fn paths(&self) -> impl Iterator<Item = Option<&PathBuf>> {
        self.attributes.iter().chain(&self.target_attributes).map(Some)
    }

    /// Refuses attributes where no index uses them.
    pub fn check(&self, indices: &[Index]) -> Result<()> {
        let flag = if self.attributes.is_empty() { "--target-attributes" } else { "--attributes" };
        require!(
            self.paths().count() == 0 || indices.contains(&Index::Learned),
            "{flag} needs --index learned, since no other index can use them"
        );
        Ok(())
    }

    /// The network with them. Some `pairs` of its nodes get the new numbers.
    pub fn join(
        &self,
        graph: Graph,
        pairs: &mut [&mut Option<Vec<Link>>],
        read: &ReadArgs,
        runtime: &Runtime,
    ) -> Result<Graph> {
        if self.paths().count() == 0 {
            return Ok(graph);
        }
        let all = |paths: &[PathBuf]| {
            paths.iter().map(|path| Attributes::read(path, runtime)).collect::<Result<Vec<_>>>()
        };
        let sides = [&all(&self.attributes)?[..], &all(&self.target_attributes)?];
        let (graph, numbers) = attributes::join(&graph, sides, !read.giant, &runtime.host)?;
        pairs.iter_mut().filter_map(|pairs| pairs.as_mut()).for_each(|pairs| *pairs = numbers.pairs(pairs));
        Ok(graph)
    }
}

/// Refuses a probe to train on where nothing is trained.
pub(super) fn check_train_probe(probe: Option<Probe>, indices: &[Index]) -> Result<()> {
    require!(probe.is_none() || indices.contains(&Index::Learned), "--train-probe needs --index learned");
    Ok(())
}

impl TrainArgs {
    /// The training of a call that names these indices.
    pub fn training(&self, indices: &[Index]) -> Result<Training> {
        check_train_probe(self.train_probe, indices)?;
        self.attributes.check(indices)?;
        let training = Training {
            probe: self.train_probe.unwrap_or_default(),
            seed: self.seed.unwrap_or(0),
            ..Training::default()
        };
        training.check().map(|()| training)
    }

    /// The same for a call that may name a model.
    pub fn training_or(&self, model: &ModelArgs, indices: &[Index]) -> Result<Training> {
        require!(
            self.seed.is_none() || model.path.is_none(),
            "--seed has no effect beside --model, which has been fitted already: give it to `coldlink fit`"
        );
        let training = self.training(indices)?;
        Ok(Training { model: model.load()?, ..training })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct ReadArgs {
    /// Keep only the largest connected component
    #[arg(long)]
    pub giant: bool,
    /// edgelist, adjlist, matrix, sif, xlsx, parquet, arrow, numpy, mat, mtx, json, pajek, gml, graphml, gexf, xgmml, dot, dl, gdf, metis, dimacs, lgl, tgf or ntriples [default: told by the content]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<String>,
    /// The columns of a link's two ends: names in the header, or numbers from 1
    #[arg(long, value_name = "A,B", value_parser = two_columns)]
    columns: Option<[String; 2]>,
    /// The table's first row is a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The table's first row is data
    #[arg(long)]
    no_header: bool,
    /// Keep only the links of at least this weight
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    min_weight: Option<f64>,
    /// The column or attribute that holds the weight
    #[arg(long, value_name = "NAME")]
    weight_column: Option<String>,
    /// The sheet, variable, array or file in an archive
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
    /// The two ends are separate sets of nodes, such as users and items, even where their labels coincide
    #[arg(long, conflicts_with = "one_mode")]
    two_mode: bool,
    /// The two ends are one set of nodes, whatever the file declares or suggests
    #[arg(long)]
    one_mode: bool,
    /// A link goes from its first end to its second
    #[arg(long, conflicts_with = "two_mode")]
    directed: bool,
    /// The column that holds the time, for the probes latest and after [default: told by its name or its look]
    #[arg(long, value_name = "C")]
    time_column: Option<String>,
}

fn two_columns(text: &str) -> Result<[String; 2]> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [x, y] if !x.is_empty() && !y.is_empty() => Ok([x.to_owned(), y.to_owned()]),
        _ => Err(Error::Invalid("give two columns, as in 1,2 or from,to".to_owned())),
    }
}

impl ReadArgs {
    pub fn options(&self) -> Result<ReadOptions> {
        Ok(ReadOptions {
            format: self.input_format.as_deref().map(InputFormat::from_str).transpose()?,
            columns: self.columns.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            min_weight: self.min_weight,
            weight_column: self.weight_column.clone(),
            member: self.member.clone(),
            two_mode: (self.two_mode || self.one_mode).then_some(self.two_mode),
            directed: self.directed,
            time_column: self.time_column.clone(),
            ..ReadOptions::default()
        })
    }

    /// The same options as words of a command.
    pub fn words(&self) -> Vec<String> {
        let flags = [
            ("--giant", self.giant),
            ("--header", self.header),
            ("--no-header", self.no_header),
            ("--two-mode", self.two_mode),
            ("--one-mode", self.one_mode),
            ("--directed", self.directed),
        ];
        let values = [
            ("--input-format", self.input_format.clone()),
            ("--columns", self.columns.as_ref().map(|columns| columns.join(","))),
            ("--min-weight", self.min_weight.map(|weight| weight.to_string())),
            ("--weight-column", self.weight_column.clone()),
            ("--member", self.member.clone()),
        ];
        let flags = flags.into_iter().filter(|&(_, given)| given).map(|(flag, _)| flag.to_owned());
        flags
            .chain(values.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten())
            .collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArgs {
    /// Write to this file, whole or not at all. The endings .json and .parquet pick the format, and .gz and .zst compress [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// graphml is for rank alone [default: by the file's ending; otherwise table on a terminal, and tsv elsewhere]
    #[arg(long, value_name = "FORMAT")]
    pub format: Option<Format>,
}

#[derive(Args)]
#[command(next_help_heading = "Splitting")]
pub(super) struct SplitArgs {
    /// Decides every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The number of popularity groups
    #[arg(long, value_name = "D", default_value_t = 10)]
    groups: u32,
    /// Let random and group hold out links whose loss splits a component
    #[arg(long)]
    allow_disconnect: bool,
    /// The packets that must cross a link before path sees it
    #[arg(long, value_name = "N", default_value_t = 1)]
    packets: u32,
    /// The nodes that snowball starts from
    #[arg(long, value_name = "N", default_value_t = 1)]
    starts: u32,
}

impl SplitArgs {
    pub fn options(&self) -> SplitOptions {
        SplitOptions {
            seed: self.seed,
            groups: self.groups,
            allow_disconnect: self.allow_disconnect,
            packets: self.packets,
            starts: self.starts,
        }
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Running")]
pub(super) struct EngineArgs {
    /// auto, gpu, gpu-dense, gpu-sparse, cpu, cpu-dense or cpu-sparse; all give the same bytes
    #[arg(long, value_name = "NAME", default_value = "auto")]
    backend: Backend,
    /// A GPU, by its number in `coldlink devices` or a part of its name
    #[arg(long, value_name = "WHICH")]
    device: Option<String>,
    /// Compute the result again, plainly from the definitions, and fail if the two differ
    #[arg(long)]
    verify: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Running")]
pub(super) struct RunArgs {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// The memory budget, such as 512M or 8G [default: three quarters of what is available]
    #[arg(long, value_name = "SIZE", value_parser = parser(RuntimeOptions::parse_memory))]
    pub memory: Option<u64>,
    /// Print no notes and no progress
    #[arg(short, long)]
    pub quiet: bool,
    /// End standard error with a line of JSON: backend, read_s, compute_s, write_s
    #[arg(long)]
    pub timings: bool,
}

impl RunArgs {
    pub fn options(&self, engine: &EngineArgs) -> RuntimeOptions {
        let EngineArgs { backend, verify, .. } = *engine;
        RuntimeOptions {
            backend,
            verify,
            device: engine.device.clone(),
            threads: self.threads,
            memory: self.memory,
            observer: None,
        }
    }
}
