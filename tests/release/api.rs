//! Names every public item, field, variant and trait impl of the release, with its type. The check
//! is that this file compiles: add to it when a release adds to the API, and never take from it.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use coldlink::{
    Backend, Error, Estimate, EvaluateOptions, Evaluation, Graph, Index, InputFormat, Metric, Observer, Pair,
    Probe, RankOptions, ReadOptions, Result, Runtime, RuntimeOptions, Selection, Shard, Split, SplitOptions,
    Stats, TuneOptions, Tuning,
};

type Link = (u32, u32);

/// Each of the types has all of the traits.
macro_rules! implement {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// The struct has these public fields, of these types.
macro_rules! fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        $(const _: fn(&mut $type) -> &mut $field_type = |value| &mut value.$field;)+
    };
}
pub(crate) use {fields, implement};

implement!(Backend, Error, Graph, Runtime, RuntimeOptions, Split => Debug + Send + Sync + Unpin + 'static);
implement!(Runtime, RuntimeOptions => Clone);
implement!(Graph, Split => Clone + UnwindSafe + RefUnwindSafe);
implement!(
    Backend, Estimate, EvaluateOptions, Evaluation, Index, InputFormat, Metric, Pair, Probe, RankOptions,
    ReadOptions, Selection, Shard, SplitOptions, Stats, TuneOptions, Tuning
    => Debug + Clone + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implement!(Backend, Index, InputFormat, Metric, Pair, Probe, Selection, Shard => Copy);
implement!(Backend, InputFormat, Metric, Selection, Shard, SplitOptions => Eq);
implement!(
    Backend, EvaluateOptions, Index, Metric, Probe, RankOptions, ReadOptions, RuntimeOptions, SplitOptions,
    TuneOptions => Default
);
implement!(Backend, Index, InputFormat, Metric, Probe, Shard => FromStr<Err = Error>);
implement!(Backend, Index, Metric, Probe, Shard => Display);
implement!(Error => std::error::Error);
implement!(Pair => bytemuck::Pod);
const _: () = assert!(size_of::<Pair>() == 16 && std::mem::offset_of!(Pair, score) == 8);

fields!(RuntimeOptions {
    backend: Backend,
    device: Option<String>,
    threads: Option<usize>,
    memory: Option<u64>,
    verify: bool,
    observer: Option<Arc<dyn Observer>>,
});
fields!(ReadOptions {
    format: Option<InputFormat>,
    columns: Option<[String; 2]>,
    header: Option<bool>,
    min_weight: Option<f64>,
    weight_column: Option<String>,
    member: Option<String>,
});
fields!(RankOptions {
    index: Index,
    selection: Selection,
    nodes: Option<Vec<u32>>,
    min_score: Option<f64>,
    zeros: bool,
    shard: Option<Shard>,
});
fields!(Pair { source: u32, target: u32, score: f64 });
fields!(SplitOptions { seed: u64, groups: u32, allow_disconnect: bool, packets: u32, starts: u32 });
fields!(Split { train: Graph, test: Vec<Link> });
fields!(EvaluateOptions {
    probes: Vec<Probe>,
    probe_links: Option<Vec<Link>>,
    indices: Vec<Index>,
    metrics: Vec<Metric>,
    runs: u32,
    first_run: u32,
    split: SplitOptions,
    scores: Option<Vec<(u32, u32, f64)>>,
    negatives: Option<Vec<Link>>,
});
fields!(Evaluation { probe: usize, index: Option<usize>, metric: usize, estimate: Estimate });
fields!(Estimate { mean: f64, sem: f64, values: Vec<f64> });
fields!(TuneOptions {
    probe: Probe,
    probe_links: Option<Vec<Link>>,
    lambdas: Vec<f64>,
    runs: u32,
    split: SplitOptions,
});
fields!(Tuning { curve: Vec<(f64, Estimate)>, best: f64, plateau: (f64, f64), fresh: Option<Estimate> });
fields!(Stats {
    nodes: usize,
    links: usize,
    components: usize,
    clustering: Option<f64>,
    assortativity: Option<f64>,
    mean_degree: Option<f64>,
    mean_distance: Option<f64>,
    distance_sources: Option<usize>,
    heterogeneity: Option<f64>,
    mean_popularity: Option<f64>,
});

const _: [Index; 13] = {
    use Index::*;
    [Cn, Salton, Jaccard, Sorensen, Hpi, Hdi, Lhn, Pa, Aa, Ra, Lp, L3, Cold]
};
const _: fn(f64) -> Index = Index::Lambda;
const _: [Metric; 6] =
    [Metric::Auc, Metric::AucDegree, Metric::AucMatched, Metric::Ap, Metric::Ndcg, Metric::ProbePopularity];
const _: [fn(u64) -> Metric; 6] = {
    use Metric::*;
    [AucSampled, Precision, Recall, Hits, TopPopularity, HitPopularity]
};
const _: [fn(f64) -> Probe; 5] =
    [Probe::Random, Probe::Acquaintance, Probe::Walk, Probe::Path, Probe::Snowball];
const _: fn(u32) -> Probe = Probe::Group;
const _: [fn(usize) -> Selection; 2] = [Selection::Top, Selection::PerNode];
const _: Selection = Selection::All;
const _: [fn(String) -> Error; 5] =
    [Error::Invalid, Error::Infeasible, Error::Memory, Error::Gpu, Error::Mismatch];
const _: fn() -> Result<()> = || std::result::Result::Err(Error::Cancelled);
const _: fn(Error) -> Option<(String, std::io::Error)> =
    |error| if let Error::Io { file, source, .. } = error { Some((file, source)) } else { None };
type InputFields = (String, Option<u64>, String);
const _: fn(Error) -> Option<InputFields> =
    |error| if let Error::Input { file, line, cause, .. } = error { Some((file, line, cause)) } else { None };

const _: fn(&Graph, &RankOptions, &Runtime) -> Result<Vec<Pair>> = coldlink::rank;
type Score = fn(&Graph, &[Link], &[Index], &Runtime) -> Result<Vec<Vec<f64>>>;
const _: Score = coldlink::score;
const _: fn(&Graph, Probe, &SplitOptions, &Runtime) -> Result<Split> = coldlink::split;
const _: fn(&Graph, &EvaluateOptions, &Runtime) -> Result<Vec<Evaluation>> = coldlink::evaluate;
const _: fn(&Graph, &TuneOptions, &Runtime) -> Result<Tuning> = coldlink::tune;
const _: fn(&Graph, u64, &Runtime) -> Result<Stats> = coldlink::stats;
const _: fn(RuntimeOptions) -> Result<Runtime> = Runtime::new;
const _: fn(&str) -> Result<u64> = RuntimeOptions::parse_memory;
const _: fn(&str) -> Result<Vec<f64>> = TuneOptions::parse_lambdas;
const _: fn(Vec<f64>) -> Option<Estimate> = Estimate::of;
const _: fn(u32, u32) -> Result<Shard> = Shard::new;
const _: [fn(&Graph) -> usize; 2] = [Graph::node_count, Graph::link_count];
const _: fn(&Graph, u32) -> &str = Graph::label;
const _: fn(&Graph, &str) -> Option<u32> = Graph::node;
const _: fn(&Graph, u32) -> &[u32] = Graph::neighbours;
const _: fn(&Graph) -> Graph = Graph::giant;
const _: fn(&Graph) -> Box<dyn Iterator<Item = Link> + Send + Sync + '_> = |graph| Box::new(graph.links());

/// The generic functions, called with no more than their bounds promise.
#[expect(dead_code, reason = "it only has to compile")]
fn generic_functions<S: AsRef<str>>(
    (graph, runtime, options): (&Graph, &Runtime, &ReadOptions),
    (links, nodes): (impl IntoIterator<Item = (S, S)>, impl IntoIterator<Item = S>),
    path: impl AsRef<Path>,
    reader: impl std::io::Read,
) {
    let _: Result<Graph> = Graph::from_links::<S>(links, nodes, runtime);
    let _: Result<Graph> = Graph::from_reader(reader, "name", options, runtime);
    let _: Result<Graph> = Graph::read(&path, options, runtime);
    let _: Result<Vec<u32>> = graph.read_nodes(&path, runtime);
    let _: Result<Vec<Link>> = graph.read_pairs(&path, runtime);
    let _: Result<Vec<(u32, u32, f64)>> = graph.read_scores(&path, runtime);
}

/// An observer needs no method of its own.
#[test]
fn an_observer_has_its_three_methods_with_defaults() {
    struct Silent;
    impl Observer for Silent {}
    let observer: Arc<dyn Observer> = Arc::new(Silent);
    observer.note("a note");
    observer.progress(0.5f64);
    assert!(!observer.cancelled());
}

/// These two enums can be cast to numbers, so their order is part of the API.
#[test]
fn plain_enums_keep_their_numbers() {
    use {Backend::*, InputFormat::*};
    assert_eq!([Auto, Gpu, Cpu, CpuDense, CpuSparse].map(|backend| backend as usize), [0, 1, 2, 3, 4]);
    let formats = [EdgeList, Matrix, Sif, Pajek, Gml, GraphMl, Gexf, MatrixMarket, Matlab, Excel];
    assert_eq!(formats.map(|format| format as usize), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
}
