//! Models as values and as files.

use proptest::prelude::*;

use super::{LEARNED, unlinked};
use crate::graph::generate::Model as Random;
use crate::testing::{self, directed, observed, random, runtime};
use crate::{Backend, Error, Graph, Model, Probe, Training, score_trained};

fn fitted(graph: &Graph, training: &Training) -> Model {
    Model::fit(graph, training, &runtime(Backend::Cpu, 2)).unwrap()
}

fn by(model: &Model) -> Training {
    Training { model: Some(model.clone()), ..Training::default() }
}

#[test]
fn a_saved_model_gives_the_scores_of_a_fresh_one_and_warns_of_another_network() {
    let (graph, (runtime, notes)) = (random(Random::Clustered, 60, 200, 1), observed(Backend::Cpu, 2));
    let (training, folder) = (Training { seed: 3, ..Training::default() }, tempfile::tempdir().unwrap());
    let (model, path) = (fitted(&graph, &training), folder.path().join("model"));
    model.save(&path).unwrap();
    let loaded = Model::load(&path).unwrap();
    assert_eq!(loaded, model);
    let score = |graph: &Graph, training: &Training| {
        score_trained(graph, &unlinked(graph), LEARNED, training, &runtime)
    };
    for _ in 0..2 {
        assert_eq!(score(&graph, &by(&loaded)).unwrap(), score(&graph, &training).unwrap());
    }
    score(&random(Random::Clustered, 66, 230, 2), &by(&loaded)).unwrap();
    assert_eq!(*notes.0.lock().unwrap(), [""; 0]);
    score(&random(Random::Clustered, 60, 500, 2), &by(&loaded)).unwrap();
    assert!(
        notes.0.lock().unwrap()[0]
            .contains("was fitted to 60 nodes and 200 links, and this network has 60 nodes and 500")
    );
    let refusal = score(&directed(&graph), &by(&loaded)).unwrap_err().to_string();
    assert!(refusal.contains("is for undirected networks, and this one is directed"), "{refusal}");
}

#[test]
fn a_model_of_times_refuses_a_network_without_them() {
    let plain = random(Random::Clustered, 60, 200, 1);
    let mut timed = plain.clone();
    timed.values.times = Some(timed.links().map(|(x, y)| f64::from((7 * x + 13 * y) % 60)).collect());
    assert!(!fitted(&timed, &Training::default()).uses_times());
    let model = fitted(&timed, &Training { probe: Probe::Latest(0.2), ..Training::default() });
    let outcome = score_trained(&plain, &[(0, 1)], LEARNED, &by(&model), &runtime(Backend::Cpu, 1));
    assert!(outcome.unwrap_err().to_string().contains("`time_column`"));
}

/// The lines with a checksum that fits them.
fn sealed(lines: &[String]) -> String {
    let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
    format!("{text}checksum {:08x}\n", crc32fast::hash(text.as_bytes()))
}

#[test]
fn a_damaged_file_is_refused_with_its_cause_and_never_a_panic() {
    let graph = random(Random::Clustered, 40, 120, 1);
    let model = fitted(&graph, &Training::default());
    let text = String::from_utf8(model.to_bytes()).unwrap();
    assert_eq!(Model::from_bytes(text.replace('\n', "\r\n").as_bytes()).unwrap(), model);
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    lines.pop();
    let renamed: Vec<String> = lines.iter().map(|line| line.replace("features ", "features hue ")).collect();
    for (damaged, cause) in [
        (text[..text.len() / 2].to_owned(), "is cut short"),
        (text.replacen("tree ", "tree 1", 1), "has been changed"),
        (text.replacen("model 1", "model 2", 1), "upgrade coldlink"),
        ("a\tb\n".to_owned(), "is no model"),
        (String::new(), "is no model"),
        (sealed(&renamed), "9: this release has no feature \"hue\""),
    ] {
        let error = Model::from_bytes(damaged.as_bytes()).unwrap_err();
        assert!(matches!(error, Error::Input { .. }) && error.to_string().contains(cause), "{error}");
    }

    // A file that passes its checksum may still hold any values.
    lines.truncate(12);
    let words = vec![
        "",
        "0",
        "-1",
        "16",
        "255",
        "2147483647",
        "-2147483648",
        "18446744073709551615",
        "1e308",
        "NaN",
        "true",
    ];
    let (runtime, pairs) = (runtime(Backend::Cpu, 1), unlinked(&graph));
    proptest!(testing::seeded(300), |(line in 1..lines.len(), word in 0..70usize, new in prop::sample::select(words))| {
        let (mut lines, mut own) = (lines.clone(), lines[line].split_whitespace().collect::<Vec<_>>());
        let at = word % own.len();
        own[at] = new;
        lines[line] = own.join(" ");
        if let Ok(model) = Model::from_bytes(sealed(&lines).as_bytes()) {
            let scores = score_trained(&graph, &pairs[..20], LEARNED, &by(&model), &runtime).unwrap().remove(0);
            prop_assert!(scores.iter().all(|&score| score > 0.0 && score <= 1.0));
        }
    });
}
