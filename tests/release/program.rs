//! A user's program, written against the release. It must keep compiling and passing as it stands.

use std::sync::{Arc, Mutex};

use coldlink::{
    Backend, Error, EvaluateOptions, Graph, Index, Metric, Observer, Probe, RankOptions, ReadOptions, Result,
    Runtime, RuntimeOptions, Selection, Shard, SplitOptions, TuneOptions,
};

use crate::calls::release_directory;

fn kitchen(runtime: &Runtime) -> Result<Graph> {
    let text = include_bytes!("../../examples/kitchen.csv");
    Graph::from_reader(&text[..], "kitchen.csv", &ReadOptions::default(), runtime)
}

#[test]
fn ranks_and_scores() -> Result<()> {
    let mut running = RuntimeOptions::default();
    running.backend = "cpu-sparse".parse::<Backend>()?;
    (running.threads, running.verify) = (Some(2), true);
    running.memory = Some(RuntimeOptions::parse_memory("64M")?);
    let runtime = Runtime::new(running)?;
    let graph = kitchen(&runtime)?;

    let mut options = RankOptions::default();
    options.selection = Selection::Top(2);
    let best = coldlink::rank(&graph, &options, &runtime)?;
    let named: Vec<_> =
        best.iter().map(|pair| (graph.label(pair.source), graph.label(pair.target), pair.score)).collect();
    assert_eq!(named, [("garlic", "potato", 0.8625), ("garlic", "onion", 0.798946886447)]);

    options.selection = Selection::All;
    let whole = coldlink::rank(&graph, &options, &runtime)?;
    let mut shares = Vec::new();
    for number in 1..=3 {
        options.shard = Some(Shard::new(number, 3)?);
        shares.extend(coldlink::rank(&graph, &options, &runtime)?);
    }
    shares.sort_by(|a, b| b.score.total_cmp(&a.score).then((a.source, a.target).cmp(&(b.source, b.target))));
    assert_eq!(shares, whole);

    let pairs = [(graph.node("lemon").unwrap(), graph.node("basil").unwrap())];
    let scores = coldlink::score(&graph, &pairs, &[Index::Cn, "jaccard".parse()?], &runtime)?;
    assert_eq!(scores, [[2.0], [0.133333333333]]);
    Ok(())
}

#[test]
fn describes_evaluates_and_tunes() -> Result<()> {
    let runtime = Runtime::new(RuntimeOptions::default())?;
    let graph = kitchen(&runtime)?;
    let stats = coldlink::stats(&graph, 0, &runtime)?;
    assert_eq!((stats.nodes, stats.links, stats.clustering), (62, 221, Some(0.6143506465238214)));

    let mut options = EvaluateOptions::default();
    (options.probes, options.indices) = (vec![Probe::Group(1)], vec![Index::Ra, Index::Cold]);
    (options.metrics, options.runs, options.split.seed) = (vec![Metric::Auc], 5, 2);
    let rows = coldlink::evaluate(&graph, &options, &runtime)?;
    let means: Vec<_> = rows.iter().map(|row| (row.index, row.estimate.mean)).collect();
    assert_eq!(means, [(Some(0), 0.8364344039194339), (Some(1), 0.9512574850299401)]);
    (options.first_run, options.runs) = (3, 2);
    assert_eq!(
        coldlink::evaluate(&graph, &options, &runtime)?[0].estimate.values,
        rows[0].estimate.values[3..]
    );

    let mut options = TuneOptions::default();
    (options.probe, options.runs) = ("cold".parse()?, 5);
    options.lambdas = TuneOptions::parse_lambdas("0:2:0.5")?;
    let tuning = coldlink::tune(&graph, &options, &runtime)?;
    assert_eq!((tuning.best, tuning.plateau, tuning.curve.len()), (1.0, (0.5, 2.0), 5));
    Ok(())
}

#[test]
fn opens_a_saved_split_and_ranking() -> Result<()> {
    let (runtime, saved) = (Runtime::new(RuntimeOptions::default())?, release_directory().join("saved"));
    let train = Graph::read(saved.join("train.tsv"), &ReadOptions::default(), &runtime)?;
    let test = train.read_pairs(saved.join("test.tsv"), &runtime)?;

    let mut options = SplitOptions::default();
    options.seed = 3;
    let split = coldlink::split(&kitchen(&runtime)?, Probe::Random(0.2), &options, &runtime)?;
    assert!(split.test == test && split.train.links().eq(train.links()));

    let predicted = train.read_scores(saved.join("predicted.tsv"), &runtime)?;
    let (pairs, scores): (Vec<_>, Vec<_>) = predicted.iter().map(|&(x, y, score)| ((x, y), score)).unzip();
    assert_eq!((scores.len(), coldlink::score(&train, &pairs, &[Index::Aa], &runtime)?), (300, vec![scores]));
    Ok(())
}

#[derive(Default)]
struct Listener {
    notes: Mutex<Vec<String>>,
    stops: bool,
}

impl Observer for Listener {
    fn note(&self, message: &str) {
        self.notes.lock().unwrap().push(message.to_owned());
    }

    fn cancelled(&self) -> bool {
        self.stops
    }
}

fn observed_by(listener: &Arc<Listener>) -> Result<Runtime> {
    let mut options = RuntimeOptions::default();
    options.observer = Some(listener.clone());
    Runtime::new(options)
}

#[test]
fn hears_notes_and_tells_errors_apart() -> Result<()> {
    let listener = Arc::new(Listener::default());
    let runtime = observed_by(&listener)?;
    let path = Graph::from_links([("a", "b"), ("b", "a"), ("b", "c")], ["lone"], &runtime)?;
    assert_eq!((path.node_count(), path.giant().node_count(), path.neighbours(1)), (4, 3, &[0, 2][..]));
    assert!(!listener.notes.lock().unwrap().is_empty(), "the repeated link gets a note");

    let options = ReadOptions::default();
    assert!(matches!(Graph::read("no such file", &options, &runtime), Err(Error::Io { .. })));
    let short = Graph::from_reader(&b"a b\nb c\nd\n"[..], "short", &options, &runtime);
    assert!(matches!(short, Err(Error::Input { file, line: Some(3), .. }) if file == "short"));
    assert!(matches!("oracle".parse::<Index>(), Err(Error::Invalid(_))));
    let split = coldlink::split(&path, Probe::Random(0.5), &SplitOptions::default(), &runtime);
    assert!(matches!(split, Err(Error::Infeasible(_))));

    let (graph, stopping) = (kitchen(&runtime)?, Arc::new(Listener { stops: true, ..Listener::default() }));
    let stopped = coldlink::evaluate(&graph, &EvaluateOptions::default(), &observed_by(&stopping)?);
    assert!(matches!(stopped, Err(Error::Cancelled)));
    Ok(())
}
