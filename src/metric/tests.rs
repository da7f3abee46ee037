//! Holds each metric to its definition, computed over a list of all pairs.

use std::collections::BTreeSet;

use crate::graph::Link;
use crate::graph::generate::Model;
use crate::testing::{self, Reference, all_indices, has_gpu, runtime};
use crate::{
    Backend, EvaluateOptions, Graph, Index, Metric, OutsideScores, Probe, SplitOptions, evaluate, split,
};

#[derive(Clone, Copy)]
struct Entry {
    /// The ends in whose own ranking the pair stands; one of them twice, if it is the only one.
    sources: [u32; 2],
    score: f64,
    positive: bool,
    product: u64,
    popularity: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn by_definition(metric: Metric, entries: &[Entry]) -> f64 {
    let (positives, negatives): (Vec<Entry>, Vec<Entry>) = entries.iter().partition(|entry| entry.positive);
    let win = |p: &Entry, n: &Entry| f64::from(p.score > n.score) + 0.5 * f64::from(p.score == n.score);
    let leading = |product: u64| {
        format!("{product:b}")
            .char_indices()
            .map(|(at, bit)| if at < 4 { bit } else { '0' })
            .collect::<String>()
    };
    let mut scores: Vec<f64> = entries.iter().map(|entry| entry.score).collect();
    scores.sort_by(|a, b| b.total_cmp(a));
    let ranks = |entry: &Entry| {
        scores.partition_point(|&score| score > entry.score)
            ..scores.partition_point(|&score| score >= entry.score)
    };
    let in_top = |entry: &Entry, count: u64| {
        (count as usize).saturating_sub(ranks(entry).start).min(ranks(entry).len()) as f64
            / ranks(entry).len() as f64
    };
    let discount = |rank: usize| 1.0 / (rank as f64 + 2.0).log2();
    let over_positives = |value: &dyn Fn(&Entry) -> f64| mean(positives.iter().map(value));
    let over_sources = |value: &dyn Fn(&[Entry]) -> f64| {
        let own = |source| entries.iter().filter(move |entry| entry.sources.contains(&source)).copied();
        let sources: BTreeSet<u32> = positives.iter().flat_map(|p| p.sources).collect();
        mean(sources.into_iter().map(|source| value(&own(source).collect::<Vec<_>>())))
    };
    let count = positives.len() as f64;
    match metric {
        Metric::Auc | Metric::AucSampled(_) => over_positives(&|p| mean(negatives.iter().map(|n| win(p, n)))),
        Metric::AucDegree => over_positives(&|p| {
            mean(negatives.iter().map(|n| win(p, n) * n.product as f64))
                / mean(negatives.iter().map(|n| n.product as f64))
        }),
        Metric::AucMatched => {
            let strata: Vec<String> = negatives.iter().map(|n| leading(n.product)).collect();
            let own = |p: &Entry, stratum: String| {
                mean(
                    negatives
                        .iter()
                        .zip(&strata)
                        .filter(|(_, other)| **other == stratum)
                        .map(|(n, _)| win(p, n)),
                )
            };
            mean(positives.iter().map(|p| own(p, leading(p.product))).filter(|auc| !auc.is_nan()))
        }
        Metric::Precision(top) => over_positives(&|p| in_top(p, top)) * count / top as f64,
        Metric::Recall(top) => over_positives(&|p| in_top(p, top)),
        Metric::Hits(top) => over_positives(&|p| {
            f64::from((negatives.iter().filter(|n| n.score >= p.score).count() as u64) < top)
        }),
        Metric::Ap => over_positives(&|p| {
            positives.iter().filter(|other| other.score >= p.score).count() as f64 / ranks(p).end as f64
        }),
        Metric::Ndcg => {
            over_positives(&|p| mean(ranks(p).map(discount))) / mean((0..positives.len()).map(discount))
        }
        Metric::TopPopularity(top) => {
            entries.iter().map(|entry| entry.popularity * in_top(entry, top)).sum::<f64>()
                / (top as f64).min(entries.len() as f64)
        }
        Metric::HitPopularity(top) => over_positives(&|p| p.popularity * in_top(p, top)) * count / top as f64,
        Metric::ProbePopularity => over_positives(&|p| p.popularity),
        Metric::Mrr => mean(positives.iter().flat_map(|p| {
            let rivals = |source: u32| negatives.iter().filter(move |n| n.sources.contains(&source));
            let sources = BTreeSet::from(p.sources).into_iter();
            sources.map(move |source| 1.0 / (1.0 + rivals(source).map(|n| win(n, p)).sum::<f64>()))
        })),
        Metric::PooledMrr => {
            over_positives(&|p| 1.0 / (1.0 + negatives.iter().map(|n| win(n, p)).sum::<f64>()))
        }
        Metric::NodePrecision(top) => over_sources(&|own| by_definition(Metric::Precision(top), own)),
        Metric::NodeRecall(top) => over_sources(&|own| by_definition(Metric::Recall(top), own)),
        Metric::NodeNdcg(top) => over_sources(&|own| {
            let gain = |rank: usize| if (rank as u64) < top { discount(rank) } else { 0.0 };
            let places = |p: &Entry| {
                own.iter().filter(|other| other.score > p.score).count()
                    ..own.iter().filter(|other| other.score >= p.score).count()
            };
            let positives = own.iter().filter(|entry| entry.positive);
            positives.clone().map(|p| mean(places(p).map(gain))).sum::<f64>()
                / (0..positives.count()).map(gain).sum::<f64>()
        }),
    }
}

fn metrics() -> Vec<Metric> {
    let names = "auc auc-degree auc-matched precision@7 precision@900 recall@40 hits@1 hits@30 hits@99999 ap ndcg top-popularity@5 \
                 top-popularity@700 top-popularity@99999 hit-popularity@60 probe-popularity mrr pooled-mrr \
                 node-precision@3 node-recall@999 node-ndcg@8";
    names.split_whitespace().map(|name| name.parse().unwrap()).collect()
}

fn entries(
    whole: &Graph,
    train: &Graph,
    pairs: impl Iterator<Item = Link>,
    score: impl Fn(Link) -> f64,
) -> Vec<Entry> {
    let degrees = |graph: &Graph, x: u32, y: u32| {
        [graph.successors(x).len() as u64, graph.predecessors(y).len() as u64]
    };
    let entry = |(x, y): Link| Entry {
        sources: [x, if whole.is_sided() { x } else { y }],
        score: score((x, y)),
        positive: whole.has_link(x, y),
        product: degrees(train, x, y).iter().product(),
        popularity: degrees(whole, x, y).iter().map(|degree| (degree.max(&1) - 1) as f64).product(),
    };
    pairs.map(entry).collect()
}

fn unlinked(train: &Graph) -> impl Iterator<Item = Link> + '_ {
    let pairs = testing::clique(train.nodes()).flat_map(|(x, y)| [(x, y), (y, x)]);
    pairs.filter(|&(x, y)| train.is_pair(x, y) && train.ordered((x, y)) == (x, y) && !train.has_link(x, y))
}

fn assert_close(found: f64, expected: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= 1e-10 * expected.abs().max(1.0), "{what:?}: {found}, not {expected}");
}

#[test]
fn every_metric_equals_its_definition_for_every_index_and_engine() {
    let loose = SplitOptions { allow_disconnect: true, seed: 3, ..SplitOptions::default() };
    let graphs = [
        testing::random(Model::Clustered, 70, 260, 1),
        testing::random(Model::Uniform, 90, 110, 2),
        testing::random(Model::Uniform, 66, 1200, 3),
    ];
    let gpu = has_gpu().then(|| runtime(Backend::Gpu, 2));
    let mut verifying = runtime(Backend::Cpu, 2);
    verifying.verify = true;
    let others = testing::other_kinds(&testing::random(Model::Clustered, 50, 130, 4));
    let plain = graphs.map(|graph| (graph, [all_indices(), vec![Index::Lambda(1.4)]].concat()));
    for (whole, indices) in plain.iter().chain(&others) {
        let options = EvaluateOptions {
            indices: indices.clone(),
            metrics: metrics(),
            runs: 1,
            split: loose.clone(),
            ..EvaluateOptions::default()
        };
        let rows = evaluate(whole, &options, &runtime(Backend::CpuSparse, 1)).unwrap();
        let train = split(whole, Probe::default(), &loose, &runtime(Backend::Cpu, 1)).unwrap().train;
        let reference = Reference::new(&train);
        let lists: Vec<_> = options
            .indices
            .iter()
            .map(|&index| entries(whole, &train, unlinked(&train), |(x, y)| reference.score(index, x, y)))
            .collect();
        for row in &rows {
            let (index, metric) = (row.index.unwrap_or(0), options.metrics[row.metric]);
            assert_close(
                row.estimate.mean,
                by_definition(metric, &lists[index]),
                (options.indices[index], metric),
            );
        }
        // A top that stops short of the zeros takes another path.
        let short = EvaluateOptions { metrics: vec![Metric::TopPopularity(5)], ..options.clone() };
        for row in evaluate(whole, &short, &runtime(Backend::Cpu, 3)).unwrap() {
            assert_close(
                row.estimate.mean,
                by_definition(short.metrics[0], &lists[row.index.unwrap()]),
                row.index,
            );
        }
        assert!(evaluate(whole, &options, &runtime(Backend::CpuDense, 3)).unwrap() == rows);
        assert!(evaluate(whole, &options, &verifying).unwrap() == rows);
        let ten = EvaluateOptions {
            indices: Index::ten()
                .into_iter()
                .filter(|index| index.check_kind(whole.kind()).is_ok())
                .collect(),
            metrics: [metrics(), vec![Metric::AucSampled(500)]].concat(),
            ..options
        };
        // Without a top's popularity, the histograms stay on the device.
        let mut binned = ten.clone();
        binned.metrics.retain(|metric| !matches!(metric, Metric::TopPopularity(_)));
        for (gpu, options) in gpu.iter().flat_map(|gpu| [(gpu, &ten), (gpu, &binned)]) {
            let expected = evaluate(whole, options, &runtime(Backend::CpuSparse, 2)).unwrap();
            assert!(evaluate(whole, options, gpu).unwrap() == expected);
        }
    }
}

#[test]
fn outside_scores_and_fixed_negatives_follow_the_same_definitions() {
    let (whole, cpu) = (testing::random(Model::Clustered, 60, 240, 4), runtime(Backend::Cpu, 2));
    let split = split(&whole, Probe::Random(0.2), &SplitOptions::default(), &cpu).unwrap();
    // Negative scores, ties, and pairs that are left out.
    let score = |(x, y): Link| ((x + y) % 5 != 0).then(|| f64::from((x * y) % 13) - 6.0);
    let scores = testing::clique(whole.nodes()).filter_map(|(x, y)| Some((x, y, score((x, y))?))).collect();
    let some: Vec<Link> = unlinked(&whole).step_by(3).chain(unlinked(&whole).take(20)).collect();
    let base = EvaluateOptions {
        probe_links: Some(split.test.clone()),
        indices: vec![Index::Aa],
        metrics: metrics(),
        scores: Some(scores),
        ..EvaluateOptions::default()
    };
    for negatives in [None, Some(some)] {
        let pairs: Vec<Link> = negatives
            .clone()
            .unwrap_or_else(|| unlinked(&whole).collect())
            .into_iter()
            .chain(split.test.iter().copied())
            .collect();
        let reference = Reference::new(&split.train);
        let lists = [
            entries(&whole, &split.train, pairs.iter().copied(), |(x, y)| reference.score(Index::Aa, x, y)),
            entries(&whole, &split.train, pairs.iter().copied(), |pair| {
                score(pair).unwrap_or(f64::NEG_INFINITY)
            }),
        ];
        for row in evaluate(&split.train, &EvaluateOptions { negatives, ..base.clone() }, &cpu).unwrap() {
            assert_close(
                row.estimate.mean,
                by_definition(base.metrics[row.metric], &lists[row.index.unwrap_or(0)]),
                (row.index, base.metrics[row.metric]),
            );
        }
    }
}

/// Asserts that each row is its definition over the list of its predictor.
fn assert_defined(rows: &[crate::Evaluation], options: &EvaluateOptions, lists: &[Vec<Entry>]) {
    for row in rows {
        let (index, metric) = (row.index.unwrap_or(0), options.metrics[row.metric]);
        let (found, expected) = (row.estimate.mean, by_definition(metric, &lists[index]));
        let what = (options.indices.get(index), metric, &options.narrowing());
        match metric {
            // Four times the largest standard error that so many draws can have.
            Metric::AucSampled(draws) => {
                assert!((found - expected).abs() < 2.0 / (draws as f64).sqrt(), "{what:?}")
            }
            _ => assert_close(found, expected, what),
        }
    }
}

/// Without `mrr`, these search only each source's first places.
fn node_metrics(top: u64) -> Vec<Metric> {
    vec![Metric::NodeRecall(1), Metric::NodePrecision(top), Metric::NodeNdcg(top)]
}

#[test]
fn the_search_for_a_nodes_first_places_sees_whole_ties() {
    let loose = SplitOptions { allow_disconnect: true, ..SplitOptions::default() };
    let gpu = has_gpu().then(|| runtime(Backend::Gpu, 2));
    let shapes = ["a spider", "cliques that touch", "a ring", "overlapping hubs"];
    for (_, whole) in testing::shapes().into_iter().filter(|(name, _)| shapes.contains(name)) {
        let (probe, indices) =
            (Probe::Random(0.3), vec![Index::Cn, Index::Salton, Index::Ra, Index::Pa, Index::L3]);
        let train = split(&whole, probe, &loose, &runtime(Backend::Cpu, 1)).unwrap().train;
        let reference = Reference::new(&train);
        let list = |&index| entries(&whole, &train, unlinked(&train), |(x, y)| reference.score(index, x, y));
        let lists: Vec<_> = indices.iter().map(list).collect();
        for top in [2, 20] {
            let mut options =
                EvaluateOptions { indices: indices.clone(), runs: 1, ..EvaluateOptions::default() };
            (options.probes, options.metrics, options.split) =
                (vec![probe], node_metrics(top), loose.clone());
            let rows = evaluate(&whole, &options, &runtime(Backend::CpuSparse, 2)).unwrap();
            assert_defined(&rows, &options, &lists);
            assert!(evaluate(&whole, &options, &runtime(Backend::CpuDense, 1)).unwrap() == rows);
            options.indices.pop();
            for gpu in gpu.iter().filter(|_| top == 2) {
                assert!(rows.starts_with(&evaluate(&whole, &options, gpu).unwrap()));
            }
        }
    }
}

#[test]
fn a_pair_outside_the_scope_is_neither_positive_nor_negative() {
    let base = testing::random(Model::Clustered, 44, 110, 7);
    let (loose, probe) =
        (SplitOptions { allow_disconnect: true, ..SplitOptions::default() }, Probe::Random(0.4));
    let mut verifying = runtime(Backend::CpuDense, 2);
    verifying.verify = true;
    let gpu = has_gpu().then(|| runtime(Backend::Gpu, 2));
    for whole in [testing::directed(&base), testing::two_mode(&base), base] {
        let train = split(&whole, probe, &loose, &verifying).unwrap().train;
        assert!(train.nodes().any(|node| train.degree(node) == 0));
        let score = |(x, y): Link| f64::from((x * y) % 7) - 3.0;
        let cells = whole.sources().flat_map(|x| whole.targets().map(move |y| score((x, y))));
        let matrix =
            OutsideScores::of_matrix(whole.sources().collect(), whole.targets().collect(), cells.collect());
        let matrix = matrix.unwrap();
        let mut all =
            EvaluateOptions { probes: vec![probe], runs: 1, split: loose.clone(), ..Default::default() };
        all.indices = vec![Index::Pa, Index::Jaccard, Index::Ra, Index::Cold];
        all.indices.retain(|index| index.check_kind(whole.kind()).is_ok());
        all.outside = vec![("mine".to_owned(), OutsideScores::of_function(move |_| Ok(matrix.clone())))];
        let nodes = |step| Some(whole.sources().step_by(step).collect());
        let targets = Some(whole.targets().filter(|node| node % 3 != 1).collect());
        let exclude = Some(Reference::new(&whole).pairs().step_by(4).collect());
        for mut options in [
            EvaluateOptions { nodes: nodes(2), ..all.clone() },
            EvaluateOptions { nodes: nodes(6), ..all.clone() },
            EvaluateOptions { targets: targets.clone(), ..all.clone() },
            EvaluateOptions { exclude: exclude.clone(), ..all.clone() },
            EvaluateOptions { known_nodes: true, ..all.clone() },
            EvaluateOptions { nodes: nodes(2), targets, exclude, known_nodes: true, ..all.clone() },
        ] {
            let has = |list: &Option<Vec<u32>>, node: u32| {
                list.as_ref().is_none_or(|list| list.contains(&node))
                    && (!options.known_nodes || train.degree(node) > 0)
            };
            let sources = |(x, y): Link| -> Vec<u32> {
                let ways = [(x, y), (y, x)].into_iter().take(if whole.is_sided() { 1 } else { 2 });
                ways.filter(|&(x, y)| has(&options.nodes, x) && has(&options.targets, y))
                    .map(|(x, _)| x)
                    .collect()
            };
            let is_excluded =
                |pair: &Link| options.exclude.as_ref().is_some_and(|pairs| pairs.contains(pair));
            let pairs: Vec<Link> =
                unlinked(&train).filter(|pair| !sources(*pair).is_empty() && !is_excluded(pair)).collect();
            let list = |score: &dyn Fn(Link) -> f64| {
                let mut list = entries(&whole, &train, pairs.iter().copied(), score);
                for (entry, own) in list.iter_mut().zip(pairs.iter().map(|&pair| sources(pair))) {
                    entry.sources = [own[0], own[own.len() - 1]];
                }
                list
            };
            let reference = Reference::new(&train);
            let of_indices =
                options.indices.iter().map(|&index| list(&|(x, y)| reference.score(index, x, y)));
            let lists: Vec<_> = of_indices.chain([list(&score)]).collect();
            for metrics in [
                [metrics(), vec![Metric::AucSampled(5000)]].concat(),
                [node_metrics(4), vec![Metric::Auc]].concat(),
            ] {
                options.metrics = metrics;
                let rows = evaluate(&whole, &options, &runtime(Backend::CpuSparse, 1)).unwrap();
                assert_defined(&rows, &options, &lists);
                assert!(evaluate(&whole, &options, &verifying).unwrap() == rows);
            }
            options.indices.pop();
            for gpu in gpu.iter().filter(|_| options.known_nodes) {
                assert!(
                    evaluate(&whole, &options, gpu).unwrap()
                        == evaluate(&whole, &options, &verifying).unwrap()
                );
            }
        }
    }
}

#[test]
fn thinned_curves_keep_their_areas() {
    let whole = testing::random(Model::Clustered, 3000, 30_000, 8);
    let mut options = EvaluateOptions { curves: true, runs: 1, ..EvaluateOptions::default() };
    (options.probes, options.indices) = (vec![Probe::Random(0.3)], vec![Index::Cn, Index::Ra, Index::Pa]);
    for row in evaluate(&whole, &options, &runtime(Backend::Cpu, 2)).unwrap() {
        let super::Curves { roc, precision_recall, auc, ap } = row.curves.unwrap();
        assert!(roc.len() <= 2002 && roc[0] == (0.0, 0.0) && roc[roc.len() - 1] == (1.0, 1.0));
        assert!(roc.is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1) && auc == row.estimate.mean);
        let area: f64 = roc.array_windows().map(|[a, b]| (b.0 - a.0) * (a.1 + b.1) / 2.0).sum();
        assert!((area - auc).abs() <= 0.0005, "{area} against {auc}");
        let area: f64 = precision_recall.array_windows().map(|[a, b]| (b.0 - a.0) * b.1).sum();
        assert!(
            (area - ap).abs() <= 0.001 && precision_recall.last().unwrap().0 == 1.0,
            "{area} against {ap}"
        );
    }
}

#[test]
fn when_all_scores_tie_the_auc_is_a_half() {
    let matching = testing::graph(40, (0..20).map(|pair| (2 * pair, 2 * pair + 1)));
    let metrics = vec![Metric::Auc, Metric::AucSampled(100), Metric::AucDegree, Metric::AucMatched];
    let options =
        EvaluateOptions { probe_links: Some(vec![(1, 2), (5, 30)]), metrics, ..EvaluateOptions::default() };
    assert!(
        evaluate(&matching, &options, &runtime(Backend::Cpu, 1))
            .unwrap()
            .iter()
            .all(|row| row.estimate.mean == 0.5)
    );
}

#[test]
fn the_sampled_auc_converges_to_the_exact_one() {
    let (sparse, dense) =
        (testing::random(Model::Clustered, 120, 500, 5), testing::random(Model::Uniform, 30, 420, 6));
    for graph in [testing::directed(&dense), testing::two_mode(&sparse), sparse, dense] {
        let draws = [400, 400_000];
        let metrics = vec![Metric::Auc, Metric::AucSampled(draws[0]), Metric::AucSampled(draws[1])];
        let options = EvaluateOptions {
            indices: vec![if graph.is_two_mode() { Index::L3 } else { Index::Ra }, Index::Pa],
            metrics,
            runs: 1,
            ..EvaluateOptions::default()
        };
        for [exact, sampled @ ..] in
            evaluate(&graph, &options, &runtime(Backend::Cpu, 2)).unwrap().as_chunks::<3>().0
        {
            for (row, draws) in sampled.iter().zip(draws) {
                assert!(
                    (row.estimate.mean - exact.estimate.mean).abs() < 4.0 * 0.5 / (draws as f64).sqrt(),
                    "{row:?} against {exact:?}"
                );
            }
        }
    }
}

/// 3 million nodes have 4.5e12 pairs, which only counting can cover.
#[test]
fn zero_scores_and_pa_are_counted_and_not_visited() {
    let graph = testing::graph(3_000_000, [(0, 1), (1, 2), (2, 3)]);
    let options = EvaluateOptions {
        probe_links: Some(vec![(0, 2)]),
        indices: vec![Index::Cn, Index::Pa],
        ..EvaluateOptions::default()
    };
    let negatives = 3e6 * (3e6 - 1.0) / 2.0 - 4.0;
    for row in evaluate(&graph, &options, &runtime(Backend::Cpu, 2)).unwrap() {
        assert_eq!(row.estimate.mean, (negatives - 0.5) / negatives);
    }
}
