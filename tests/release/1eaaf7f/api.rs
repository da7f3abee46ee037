//! Names every public item, field, variant and trait impl that 1eaaf7f added, with its type. The check is that
//! this file compiles.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;

use coldlink::{
    Error, EvaluateOptions, Graph, Index, InputFormat, LinkRow, Metric, NetworkKind, Note, NoteKind,
    Observer, Probe, RankOptions, ReadOptions, Result, Runtime, Stats, Time, Training,
};

use crate::api::{fields, implement};

type Link = (u32, u32);

implement!(
    LinkRow<String>, NetworkKind, Note, NoteKind, Time, Training
    => Debug + Clone + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implement!(LinkRow<&'static str>, NetworkKind, NoteKind, Time => Copy);
implement!(NetworkKind, Note, NoteKind => Eq);
implement!(Note, NoteKind => Hash);
implement!(NetworkKind, Note, Time => Display);
implement!(Time => FromStr<Err = Error>);
implement!(Training => Default);

fields!(ReadOptions {
    two_mode: Option<bool>,
    directed: bool,
    weighted: bool,
    timed: bool,
    time_column: Option<String>,
});
fields!(RankOptions { training: Training, targets: Option<Vec<u32>>, exclude: Option<Vec<Link>> });
fields!(EvaluateOptions { train_probe: Option<Probe> });
fields!(Training { probe: Probe, seed: u64 });
fields!(Stats { sides: Option<(usize, usize)> });
fields!(LinkRow<String> { source: String, target: String, weight: Option<f64>, time: Option<Time> });

const _: [Index; 4] = [Index::Wcn, Index::Waa, Index::Wra, Index::Learned];
const _: Metric = Metric::Mrr;
const _: fn(f64) -> Probe = Probe::Latest;
const _: fn(Time) -> Probe = Probe::After;

type Score = fn(&Graph, &[Link], &[Index], &Training, &Runtime) -> Result<Vec<Vec<f64>>>;
const _: Score = coldlink::score_trained;
const _: fn(NetworkKind) -> Index = Index::default_for;
const _: fn(&Graph) -> NetworkKind = Graph::kind;
const _: [fn(&Graph) -> Range<u32>; 2] = [Graph::sources, Graph::targets];
const _: fn(&Graph, &str) -> Option<u32> = Graph::target;
const _: fn(u8, u8) -> LinkRow<u8> = LinkRow::new;
const _: fn(&Note) -> NoteKind = Note::kind;
const _: fn(&Note) -> bool = Note::is_warning;
const _: fn(&Note) -> String = Note::message;
const _: fn(&dyn Observer, &Note) = |observer, note| observer.notice(note);

/// The generic functions, called with no more than their bounds promise.
#[expect(dead_code, reason = "it only has to compile")]
fn generic_functions<S: AsRef<str>>(
    (graph, runtime, options): (&Graph, &Runtime, &ReadOptions),
    rows: impl IntoIterator<Item = LinkRow<S>>,
    path: impl AsRef<Path>,
) {
    let _: Result<Graph> = Graph::from_rows::<S>(rows, options, runtime);
    let _: Result<Vec<u32>> = graph.read_targets(path, runtime);
}

/// These enums can be cast to numbers, so their order is part of the API.
#[test]
fn plain_enums_keep_their_numbers() {
    use {InputFormat::*, NetworkKind::*, NoteKind as About};
    assert_eq!([Undirected, TwoMode, Directed].map(|kind| kind as usize), [0, 1, 2]);
    let formats =
        [AdjacencyList, Parquet, Arrow, NumPy, Json, Xgmml, Dot, Dl, Gdf, Metis, Dimacs, Lgl, Tgf, NTriples];
    assert!(formats.into_iter().map(|format| format as usize).eq(10..24));
    let kinds = [
        About::Input,
        About::Network,
        About::Probe,
        About::Ranking,
        About::Evaluation,
        About::Backend,
        About::Output,
    ];
    assert!(kinds.into_iter().map(|kind| kind as usize).eq(0..7));
}
