//! The samplers against their definitions, simulated step by step on tiny graphs.

use super::{Probe, Sampler, Split, SplitOptions};
use crate::graph::generate::Model;
use crate::graph::{Components, Graph, Link, NetworkKind, Side};
use crate::random::{Purpose, Random};
use crate::split;
use crate::testing::{self, runtime};
use crate::{Backend, Error, Index, LinkRow, ReadOptions, Time};

const RUNS: u64 = 20_000;

/// Two unequal routes from 0 to 5, a triangle and a leaf.
fn tiny() -> Graph {
    testing::graph(8, [(0, 1), (0, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5), (5, 6), (4, 6), (6, 7)])
}

/// Asserts that each link is held out as often by the sampler as by `simulate`.
fn same_frequencies(
    probe: Probe,
    options: &SplitOptions,
    mut simulate: impl FnMut(&Graph, &mut Random) -> Vec<Link>,
) {
    let (graph, runtime) = (tiny(), runtime(Backend::Cpu, 1));
    let (sampler, mut random) = (Sampler::new(&graph, options, 1), Random::new(9, Purpose::Generate, 0));
    let drawn: Vec<Link> =
        (0..RUNS).flat_map(|run| sampler.split(probe, run, runtime.host.parallel()).unwrap().test).collect();
    let simulated: Vec<Link> = (0..RUNS).flat_map(|_| simulate(&graph, &mut random)).collect();
    for link in graph.links() {
        let [found, expected] = [&drawn, &simulated]
            .map(|held| held.iter().filter(|&&other| other == link).count() as f64 / RUNS as f64);
        let error = (2.0 * expected.max(1e-3) * (1.0 - expected).max(1e-3) / RUNS as f64).sqrt();
        assert!((found - expected).abs() < 4.0 * error, "{probe}, link {link:?}: {found}, not {expected}");
    }
}

/// The three links that are left once `step` has shown each of the others `times` times.
fn left_unseen(graph: &Graph, times: u32, mut step: impl FnMut() -> Vec<Link>) -> Vec<Link> {
    let mut unseen: Vec<(Link, u32)> = graph.links().map(|link| (link, times)).collect();
    loop {
        for (x, y) in step() {
            unseen
                .iter_mut()
                .filter(|(link, _)| *link == (x.min(y), x.max(y)))
                .for_each(|(_, left)| *left -= 1);
            unseen.retain(|&(_, left)| left > 0);
            if unseen.len() == 3 {
                return unseen.into_iter().map(|(link, _)| link).collect();
            }
        }
    }
}

/// Tries the candidates in random order, and spares those whose loss would split the graph.
fn remove_in_turn(graph: &Graph, mut candidates: Vec<Link>, count: usize, random: &mut Random) -> Vec<Link> {
    random.shuffle(&mut candidates);
    let mut held = Vec::new();
    for link in candidates {
        held.push(link);
        if held.len() > count || Components::of(&graph.without(&held)).count() > 1 {
            held.pop();
        }
    }
    held
}

#[test]
fn random_follows_its_definition() {
    same_frequencies(Probe::Random(0.2), &SplitOptions::default(), |graph, random| {
        remove_in_turn(graph, graph.links().collect(), 2, random)
    });
    same_frequencies(
        Probe::Random(0.1),
        &SplitOptions { allow_disconnect: true, ..SplitOptions::default() },
        |graph, random| vec![random.pick(&graph.links().collect::<Vec<_>>())],
    );
}

#[test]
fn group_follows_its_definition() {
    same_frequencies(
        Probe::Group(1),
        &SplitOptions { groups: 2, ..SplitOptions::default() },
        |graph, random| {
            let mut links: Vec<Link> = graph.links().collect();
            random.shuffle(&mut links);
            links.sort_by_key(|&(x, y)| (graph.degree(x) - 1) * (graph.degree(y) - 1));
            remove_in_turn(graph, links[..5].to_vec(), 2, random)
        },
    );
}

#[test]
fn acquaintance_follows_its_definition() {
    same_frequencies(Probe::Acquaintance(0.3), &SplitOptions::default(), |graph, random| {
        left_unseen(graph, 1, || {
            let node = random.index(8) as u32;
            vec![(node, random.pick(graph.neighbours(node)))]
        })
    });
}

#[test]
fn walk_follows_its_definition() {
    same_frequencies(Probe::Walk(0.3), &SplitOptions::default(), |graph, random| {
        let mut node = random.index(8) as u32;
        left_unseen(graph, 1, || {
            let next = random.pick(graph.neighbours(node));
            vec![(std::mem::replace(&mut node, next), next)]
        })
    });
}

fn shortest_paths(graph: &Graph, from: u32, to: u32) -> Vec<Vec<u32>> {
    let mut paths = vec![vec![from]];
    while !paths.iter().any(|path| path.ends_with(&[to])) {
        paths = paths
            .iter()
            .flat_map(|path| {
                graph.neighbours(path[path.len() - 1]).iter().map(move |&next| [&path[..], &[next]].concat())
            })
            .collect();
    }
    paths.into_iter().filter(|path| path.ends_with(&[to])).collect()
}

#[test]
fn path_follows_its_definition() {
    let routes: Vec<_> = testing::clique(0..8)
        .flat_map(|(x, y)| [(x, y), (y, x)])
        .map(|(x, y)| shortest_paths(&tiny(), x, y))
        .collect();
    for packets in [1, 3] {
        same_frequencies(
            Probe::Path(0.3),
            &SplitOptions { packets, ..SplitOptions::default() },
            |graph, random| {
                left_unseen(graph, packets, || {
                    let paths = &routes[random.index(routes.len())];
                    paths[random.index(paths.len())].windows(2).map(|step| (step[0], step[1])).collect()
                })
            },
        );
    }
}

#[test]
fn snowball_follows_its_definition() {
    same_frequencies(Probe::Snowball(0.5), &SplitOptions::default(), |graph, random| {
        let mut reached = vec![random.index(8) as u32];
        for at in 0..4 {
            let mut fresh: Vec<u32> = graph
                .neighbours(reached[at])
                .iter()
                .copied()
                .filter(|node| !reached.contains(node))
                .collect();
            random.shuffle(&mut fresh);
            reached.extend(fresh);
        }
        graph.links().filter(|(x, y)| !(reached[..4].contains(x) && reached[..4].contains(y))).collect()
    });
}

#[test]
fn splits_do_not_depend_on_threads_or_memory() {
    let graph = testing::random(Model::Clustered, 400, 2000, 1);
    let small = crate::Runtime::new(crate::RuntimeOptions {
        threads: Some(3),
        memory: Some(400_000),
        ..Default::default()
    })
    .unwrap();
    for probe in ["random", "cold", "acquaintance", "walk", "path", "snowball"] {
        let [one, three] = [&runtime(Backend::Cpu, 1), &small]
            .map(|runtime| split(&graph, probe.parse().unwrap(), &SplitOptions::default(), runtime).unwrap());
        assert_eq!(one.test, three.test, "{probe}");
        assert_eq!(one.train.link_count() + one.test.len(), 2000);
    }
}

#[test]
fn awkward_networks_are_refused_with_a_way_out() {
    let chain = testing::graph(200_000, (1..200_000).map(|node| (node - 1, node)));
    let apart = testing::graph(20, testing::clique(0..10).chain(testing::clique(10..20)));
    let leafy = testing::graph(40, testing::clique(0..20).chain((20..40).map(|leaf| (0, leaf))));
    let cases = [
        (&chain, "random", "`allow_disconnect=true`"),
        (&chain, "walk", "larger share"),
        (&testing::random(Model::Clustered, 100_000, 500_000, 1), "path", "minutes"),
        (&apart, "walk", "`giant=true`, or use walk=0.5"),
        (&apart, "snowball", "`giant=true`"),
        (&apart, "random=0.001", "larger share"),
        (&testing::graph(3, [(0, 1), (1, 2)]), "cold", "`groups`"),
    ];
    for (graph, probe, advice) in cases {
        match split(graph, probe.parse().unwrap(), &SplitOptions::default(), &runtime(Backend::Cpu, 2)) {
            Err(Error::Infeasible(message)) => assert!(message.contains(advice), "{probe}: {message}"),
            other => panic!("{probe} gave {:?}", other.map(|split| split.test.len())),
        }
    }
    let error = split(
        &leafy,
        Probe::Group(1),
        &SplitOptions { groups: 11, ..SplitOptions::default() },
        &runtime(Backend::Cpu, 1),
    )
    .unwrap_err();
    assert!(error.to_string().contains("group=2"), "{error}");
}

/// A row's ends, weight and time.
type Row = (u32, u32, f64, f64);

fn of_rows(rows: &[Row], kind: NetworkKind) -> Graph {
    let (two_mode, directed) = (Some(kind == NetworkKind::TwoMode), kind == NetworkKind::Directed);
    let options = ReadOptions { two_mode, directed, weighted: true, timed: true, ..ReadOptions::default() };
    let rows = rows.iter().map(|&(x, y, weight, time)| LinkRow {
        weight: Some(weight),
        time: Some(Time::new(time, false)),
        ..LinkRow::new(x.to_string(), y.to_string())
    });
    Graph::from_rows(rows, &options, &runtime(Backend::Cpu, 1)).unwrap()
}

/// The training graph must be the one that is read from a file without the held-out and the later rows.
#[test]
fn nothing_that_is_held_out_or_later_changes_the_training_graph_or_a_score() {
    let (runtime, mut random) = (runtime(Backend::Cpu, 1), Random::new(3, Purpose::Generate, 0));
    let probes = ["random", "cold", "acquaintance", "walk", "path", "snowball", "latest=0.2", "after=13"];
    for kind in [NetworkKind::Undirected, NetworkKind::Directed, NetworkKind::TwoMode] {
        let mut row = || {
            let (x, y) = random.pair(24);
            (x, y, 0.1 + random.unit(), random.index(20) as f64)
        };
        let rows: Vec<Row> = (0..330).map(|_| row()).collect();
        // The detour through the giant component renumbers the links.
        let graph =
            of_rows(&[&[(100, 101, 1.0, 0.0), (100, 101, 1.0, 19.0)], &rows[..]].concat(), kind).giant();
        let link = |&(x, y, ..): &Row| {
            graph.ordered((graph.node(&x.to_string()).unwrap(), graph.target(&y.to_string()).unwrap()))
        };
        for probe in probes.map(|probe| probe.parse::<Probe>().unwrap()) {
            let options = SplitOptions { allow_disconnect: true, ..SplitOptions::default() };
            let Split { train, test } = split(&graph, probe, &options, &runtime).unwrap();
            let cut = match probe {
                Probe::After(_) => 13.0,
                Probe::Latest(_) => train.values.times.iter().flatten().copied().fold(0.0, f64::max),
                _ => f64::INFINITY,
            };
            let seen: Vec<Row> =
                rows.iter().copied().filter(|row| row.3 <= cut && !test.contains(&link(row))).collect();
            let nodes =
                Side::BOTH.into_iter().flat_map(|side| graph.side(side).map(move |node| (node, side)));
            let blind =
                of_rows(&seen, kind).with_nodes(nodes.map(|(node, side)| (graph.label(node), side))).0;
            assert_eq!(train.link_list(), blind.link_list(), "{kind} {probe}");
            assert_eq!(train.values.weights, blind.values.weights, "{kind} {probe}");
            assert_eq!(train.values.times, blind.values.times, "{kind} {probe}");

            // A fit is slow without optimisation, and sees no more than the graph that was just compared.
            let learned = (probe.is_timed() && kind == NetworkKind::Undirected).then_some(Index::Learned);
            let mut indices = testing::all_indices();
            indices.extend([Index::Wcn, Index::Waa, Index::Wra].into_iter().chain(learned));
            indices.retain(|index| index.check_kind(kind).is_ok());
            let [found, expected] =
                [&train, &blind].map(|graph| crate::score(graph, &test, &indices, &runtime));
            assert_eq!(found.unwrap(), expected.unwrap(), "{kind} {probe}");
        }
    }
}
