//! Holds every feature to its definition, in f64 and on dense matrices.

use std::collections::BTreeSet;

use super::unlinked;
use crate::graph::generate::Model;
use crate::graph::{Graph, Link};
use crate::learn::columns::FeatureReader;
use crate::learn::features::{FEATURES, Feature, LINK_FEATURES};
use crate::learn::logarithm::{OF_ZERO, level};
use crate::learn::nodes::Nodes;
use crate::learn::recount::Recount;
use crate::learn::walks::{Reach, SourceBlock, View};
use crate::testing::{self, directed, random, runtime, two_mode};

type Matrix = Vec<Vec<f64>>;

fn table(n: usize, cell: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..n).map(|x| (0..n).map(|y| cell(x, y)).collect()).collect()
}

/// The product of two matrices, with each inner node's factor between them.
fn product(a: &Matrix, inner: impl Fn(usize) -> f64, b: &Matrix) -> Matrix {
    table(a.len(), |x, y| (0..a.len()).map(|z| a[x][z] * inner(z) * b[z][y]).sum())
}

/// Each feature by name, for the pairs of one network.
fn reference(graph: &Graph, reach: Reach) -> impl Fn(&str, Link) -> f64 {
    let n = graph.node_count();
    let (links, is_directed): (Vec<Link>, bool) = (graph.links().collect(), graph.is_directed());
    let place = |x: usize, y: usize| links.iter().position(|&link| link == (x as u32, y as u32));
    let arcs = table(n, |x, y| f64::from(is_directed && place(x, y).is_some()));
    let back = table(n, |x, y| arcs[y][x]);
    let a = table(n, |x, y| f64::from(place(x, y).or(place(y, x)).is_some()));
    let degrees: Vec<f64> = a.iter().map(|row| row.iter().sum()).collect();
    let k: Vec<f64> = degrees.iter().map(|degree| degree.max(1.0)).collect();
    let (one, inverse, root) = (|_| 1.0, |z: usize| 1.0 / k[z], |z: usize| k[z].powf(-0.5));
    let mut walks = vec![a.clone(), a.clone()];
    (2..=7).for_each(|length| walks.push(product(&walks[length - 1], inverse, &a)));
    let cn = product(&a, one, &a);
    let (paths3, l3) = (product(&cn, one, &a), product(&product(&a, root, &a), root, &a));
    let bifans = product(&product(&arcs, root, &back), root, &arcs);
    let by_arcs =
        [[&arcs, &arcs], [&arcs, &back], [&back, &arcs], [&back, &back]].map(|[a, b]| product(a, inverse, b));

    let cosine = |x: usize, y: usize| if x == y { 0.0 } else { cn[x][y] / (k[x] * k[y]).sqrt() };
    let is_among_best =
        |x: usize, y: usize| (0..n).filter(|&z| cosine(x, z) >= cosine(x, y) - 1e-12).count() <= 24;
    let similar =
        table(n, |x, y| f64::from(is_among_best(x, y) || is_among_best(y, x)) * cosine(x, y).powi(3));
    let to_neighbours = product(&similar, one, &a);

    let mut distances = table(n, |x, y| if x == y { 0.0 } else { 1.0 / a[x][y] });
    for (z, x, y) in (0..n * n * n).map(|at| (at / n / n, at / n % n, at % n)) {
        distances[x][y] = distances[x][y].min(distances[x][z] + distances[z][y]);
    }
    let component = |x: usize| (0..n).filter(|&y| distances[x][y].is_finite()).collect::<Vec<_>>();
    let landmarks_of = |x: usize| {
        let (members, mut landmarks) = (component(x), Vec::<usize>::new());
        for _ in 0..32.min(members.len() / 4) {
            let remote =
                |&&y: &&usize| (landmarks.iter().map(|&z| distances[z][y] as u32).min(), degrees[y] as u32);
            landmarks.extend(members.iter().max_by_key(remote));
        }
        landmarks
    };
    let landmarks: Vec<Vec<usize>> = (0..n).map(landmarks_of).collect();
    let sizes: Vec<f64> = (0..n).map(|x| component(x).len() as f64).collect();
    let mut cores = vec![0.0; n];
    for least in 1..n {
        let mut core: BTreeSet<usize> = (0..n).collect();
        while let Some(&x) = core.iter().find(|&&x| core.iter().filter(|&&y| a[x][y] > 0.0).count() < least) {
            core.remove(&x);
        }
        core.into_iter().for_each(|x| cores[x] = least as f64);
    }

    let times = graph.values.times.clone().unwrap_or_default();
    let age_of = |at: usize| {
        times
            .get(at)
            .map(|&time| times.iter().filter(|&&other| other > time).count() as f64 / times.len() as f64)
    };
    let ages = table(n, |x, y| {
        [place(x, y), place(y, x)].into_iter().filter_map(|at| age_of(at?)).fold(f64::INFINITY, f64::min)
    });
    let recency = table(n, |x, y| (4096.0 * 0.5f64.powf(ages[x][y] / 0.1)).floor() / 4096.0);
    let (recent, has_times, is_sided) =
        (product(&recency, inverse, &recency), !times.is_empty(), graph.is_sided());

    move |name, (x, y)| {
        let (x, y) = (x as usize, y as usize);
        let (first, second) = if is_sided || (degrees[x], x) < (degrees[y], y) { (x, y) } else { (y, x) };
        let of_node = |name: &str, x: usize| {
            let (own_ages, over) = (
                || ages[x].iter().copied().filter(|age| age.is_finite()),
                |of: &dyn Fn(usize) -> f64| (0..n).map(|z| a[x][z] * of(z)).sum::<f64>(),
            );
            let activity = |half_life: f64| own_ages().map(|age| 0.5f64.powf(age / half_life)).sum();
            match name {
                "degree" => degrees[x],
                "neighbour_degree" => over(&|z| degrees[z]) / k[x],
                "neighbour_share" => over(&|z| 1.0 / k[z]),
                "clustering" => over(&|z| cn[x][z]) / (k[x] * (k[x] - 1.0)).max(1.0),
                "component_size" => sizes[x],
                "core_number" => cores[x],
                "returns2" => walks[2][x][x] / k[x],
                "returns4" => walks[4][x][x] / k[x],
                "out_degree" => arcs[x].iter().sum(),
                "in_degree" => back[x].iter().sum(),
                "activity1" => activity(0.01),
                "activity5" => activity(0.05),
                "activity20" => activity(0.2),
                "first_age" => own_ages().reduce(f64::max).unwrap_or(has_times.into()),
                "last_age" => own_ages().reduce(f64::min).unwrap_or(has_times.into()),
                _ => panic!("{name} has no reference"),
            }
        };
        let walk = |length: usize| if length <= reach.steps { walks[length][x][y] } else { 0.0 };
        let (kk, distance) = (k[x] * k[y], distances[x][y]);
        let returns = |name: &str| (kk * of_node(name, x) * of_node(name, y)).sqrt().max(1e-30);
        let gaps = || landmarks[x].iter().map(|&z| (distances[z][x] - distances[z][y]).abs());
        let known = if reach.searches { 16.0 } else { reach.steps as f64 };
        match name {
            "ra" => walk(2),
            "ra3" => walk(3),
            "pa" => degrees[x] * degrees[y],
            "cn" => cn[x][y],
            "jaccard" => cn[x][y] / (degrees[x] + degrees[y] - cn[x][y]).max(1.0),
            "salton" => cn[x][y] / kk.sqrt(),
            "hpi" => cn[x][y] / k[x].min(k[y]),
            "lhn" => cn[x][y] / kk,
            "paths3" => paths3[x][y],
            "paths3_scaled" => paths3[x][y] / kk,
            "l3" => l3[x][y],
            "cold" => (walk(2) + 0.1 * l3[x][y]) / kk,
            "overlap1" => walk(2) / returns("returns2"),
            "overlap2" => walk(4) / returns("returns4"),
            "first_similarity" => to_neighbours[first][second],
            "second_similarity" => to_neighbours[second][first],
            "distance_low" | "distance_high" | "landmark_gap" if distance.is_infinite() => 65535.0,
            "distance_low" | "distance_high" if distance <= known => distance,
            "distance_low" => gaps().fold(known + 1.0, f64::max),
            "distance_high" => {
                landmarks[x].iter().map(|&z| distances[z][x] + distances[z][y]).fold(255.0, f64::min)
            }
            "landmark_gap" => gaps().sum(),
            "ra_forth" => by_arcs[0][x][y],
            "ra_successors" => by_arcs[1][x][y],
            "ra_predecessors" => by_arcs[2][x][y],
            "ra_back" => by_arcs[3][x][y],
            "bifans" => bifans[x][y],
            "reciprocity" => arcs[y][x],
            "ra_recent" => recent[x][y],
            _ => match (name.strip_prefix("walks"), name.strip_suffix("_product"), name.split_once('_')) {
                (Some(length), ..) => walk(length.parse().unwrap()) / kk.sqrt(),
                (_, Some(name), _) => of_node(name, x) * of_node(name, y),
                (.., Some(("first", name))) => of_node(name, first),
                (.., Some(("second", name))) => of_node(name, second),
                _ => panic!("{name} has no reference"),
            },
        }
    }
}

#[test]
fn every_feature_has_the_value_of_its_definition_from_either_end() {
    let clustered = random(Model::Clustered, 44, 130, 1);
    let mut timed = clustered.clone();
    timed.values.times = Some(timed.links().map(|(x, y)| f64::from((7 * x + 13 * y) % 60)).collect());
    // A long chain with a triangle, a small component and a lone node.
    let chain = testing::graph(36, (0..29).map(|x| (x, x + 1)).chain([(3, 5), (31, 32), (32, 33), (33, 34)]));
    let [near, far] = [(4, false), (7, true)].map(|(steps, searches)| Reach { steps, searches });
    let cases = [
        (directed(&clustered), near),
        (two_mode(&clustered), far),
        (timed, far),
        (chain.clone(), near),
        (chain, far),
    ];
    let mut seen = BTreeSet::new();
    for (graph, reach) in cases {
        let nodes = Nodes::new(&graph, true, runtime(crate::Backend::Cpu, 1).host.parallel()).unwrap();
        let (view, expected) = (View { graph: &graph, nodes: &nodes, reach }, reference(&graph, reach));
        let (mut block, mut columns) = (SourceBlock::new(view), FeatureReader::default());
        let mut logs = |(x, y): Link, is_lazy: bool| {
            block.start_from(&[(x + 1) % graph.sources().end, x]);
            block.finish(Some(&[(1, y)][..]).filter(|_| is_lazy));
            columns.set(&block, &[(1, y)]);
            std::array::from_fn::<_, FEATURES, _>(|at| {
                let mut column = [0];
                columns.fill(&block, Feature::at(at), &mut column, |log| log);
                column[0]
            })
        };
        let is_apart = |&(x, y): &Link| !graph.has_link(y, x) || graph.is_directed();
        for (x, y) in unlinked(&graph).into_iter().filter(is_apart).step_by(7) {
            let found = logs((x, y), true);
            assert_eq!(found.map(level), Recount::new(view, x).levels(y), "({x}, {y})");
            let other = if graph.is_sided() { (x, y) } else { (y, x) };
            assert_eq!(found.map(level), logs(other, false).map(level), "({x}, {y})");
            for (column, log) in found.into_iter().enumerate().take(LINK_FEATURES) {
                let (name, value) = (
                    Feature::name(column),
                    if log < OF_ZERO / 2 { 0.0 } else { (f64::from(log) / 65536.0).exp2() },
                );
                // Neighbours by an arc the other way have the length of their shortest detour.
                if name.starts_with("distance") && graph.has_link(y, x) {
                    continue;
                }
                // A logarithm's table is off by up to 2^-10, and no feature adds up more than four of one sign.
                // An activity has 32 bits after the point for each link.
                let (expected, units) =
                    (expected(&name, (x, y)), if name.contains("activity") { 1e-7 } else { 0.0 });
                assert!(
                    (value - expected).abs() <= 4.0 / 1024.0 * expected + units,
                    "{name} of ({x}, {y}): {value} for {expected}"
                );
                seen.extend((value > 0.0).then_some(name));
            }
        }
    }
    assert_eq!(seen.len(), LINK_FEATURES, "each feature has a name of its own, and was above 0 somewhere");
}
