//! A user's program, written against what 1eaaf7f added. It must keep compiling and passing as it stands.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use coldlink::{
    Error, EvaluateOptions, Graph, Index, LinkRow, Metric, NetworkKind, Note, NoteKind, Observer, Probe,
    RankOptions, ReadOptions, Result, Runtime, RuntimeOptions, Selection, SplitOptions, Training,
};

use crate::calls::release_directory;

fn file(name: &str) -> PathBuf {
    release_directory().join("1eaaf7f").join(name)
}

fn read(name: &str, choose: fn(&mut ReadOptions), runtime: &Runtime) -> Result<Graph> {
    let mut options = ReadOptions::default();
    choose(&mut options);
    Graph::read(file(name), &options, runtime)
}

fn best<'a>(graph: &'a Graph, options: &RankOptions, runtime: &Runtime) -> Result<(&'a str, &'a str, f64)> {
    let pair = coldlink::rank(graph, options, runtime)?[0];
    Ok((graph.label(pair.source), graph.label(pair.target), pair.score))
}

#[test]
fn scores_across_two_sides_and_opens_their_saved_split() -> Result<()> {
    let runtime = Runtime::new(RuntimeOptions::default())?;
    let graph = read("inputs/baskets.csv", |options| options.two_mode = Some(true), &runtime)?;
    let (user, item) = (graph.node("3").unwrap(), graph.target("1").unwrap());
    assert!(graph.sources().contains(&user) && graph.targets().contains(&item));
    let index = Index::default_for(graph.kind());
    assert_eq!(coldlink::score(&graph, &[(user, item)], &[index], &runtime)?, [[1.58946813267]]);
    assert_eq!(
        coldlink::stats(&graph, 0, &runtime)?.sides,
        Some((graph.sources().len(), graph.targets().len()))
    );
    assert!(matches!(coldlink::rank(&graph, &RankOptions::default(), &runtime), Err(Error::Invalid(_))));

    let train = read("saved/two-mode-train.tsv", |_| (), &runtime)?;
    let mut options = EvaluateOptions::default();
    options.probe_links = Some(train.read_pairs(file("saved/two-mode-test.tsv"), &runtime)?);
    (options.indices, options.metrics) = (vec![Index::L3], vec![Metric::Mrr]);
    assert_eq!(train.kind(), NetworkKind::TwoMode);
    assert_eq!(coldlink::evaluate(&train, &options, &runtime)?[0].estimate.mean, 0.18203062318084487);
    Ok(())
}

#[test]
fn ranks_along_arcs_and_by_weights() -> Result<()> {
    let (runtime, mut options) = (Runtime::new(RuntimeOptions::default())?, RankOptions::default());
    let graph = read("inputs/arcs.tsv", |options| options.directed = true, &runtime)?;
    assert_eq!(best(&graph, &options, &runtime)?, ("34", "10", 0.508448540707));
    options.targets = Some(graph.read_targets(file("inputs/others.txt"), &runtime)?);
    assert_eq!(best(&graph, &options, &runtime)?, ("58", "1", 0.485714285714));
    options.exclude = Some(vec![(graph.node("58").unwrap(), graph.node("1").unwrap())]);
    assert_eq!(best(&graph, &options, &runtime)?, ("21", "1", 0.45));

    let graph = read("inputs/flows.csv", |options| options.weighted = true, &runtime)?;
    let mut options = RankOptions::default();
    options.index = Index::Wra;
    assert_eq!(best(&graph, &options, &runtime)?, ("n17", "n7", 2.89235068952));
    Ok(())
}

#[derive(Default)]
struct Listener(Mutex<Vec<Note>>);

impl Observer for Listener {
    fn notice(&self, note: &Note) {
        self.0.lock().unwrap().push(note.clone());
    }
}

#[test]
fn splits_rows_by_time_and_hears_what_is_left_out() -> Result<()> {
    let (listener, mut running) = (Arc::new(Listener::default()), RuntimeOptions::default());
    running.observer = Some(listener.clone());
    let (runtime, mut reading) = (Runtime::new(running)?, ReadOptions::default());
    reading.timed = true;
    let rows =
        [("a", "b", 1), ("b", "c", 2), ("c", "d", 3), ("a", "c", 4), ("d", "z", 5)].map(|(x, y, day)| {
            let mut row = LinkRow::new(x, y);
            row.time = format!("2020-03-0{day}").parse().ok();
            row
        });
    let graph = Graph::from_rows(rows, &reading, &runtime)?;
    for probe in [Probe::After("2020-03-03".parse()?), Probe::Latest(0.4)] {
        assert_eq!(coldlink::split(&graph, probe, &SplitOptions::default(), &runtime)?.test, [(0, 2)]);
    }
    assert!(listener.0.lock().unwrap().iter().any(|note| note.kind() == NoteKind::Probe));
    Ok(())
}

#[test]
fn learns_probabilities() -> Result<()> {
    let runtime = Runtime::new(RuntimeOptions::default())?;
    let (graph, mut training) = (read("inputs/arcs.tsv", |_| (), &runtime)?, Training::default());
    (training.probe, training.seed) = ("random=0.2".parse()?, 4);
    let mut options = RankOptions::default();
    (options.index, options.selection, options.training) =
        (Index::Learned, Selection::Top(1), training.clone());
    let pair = coldlink::rank(&graph, &options, &runtime)?[0];
    let pairs = [(pair.source, pair.target)];
    assert_eq!(
        coldlink::score_trained(&graph, &pairs, &[Index::Learned], &training, &runtime)?,
        [[pair.score]]
    );
    assert!(pair.score > 0.0 && pair.score <= 1.0);
    Ok(())
}
