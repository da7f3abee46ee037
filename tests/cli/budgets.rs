//! Every command keeps to its memory budget, or is refused before its work with a budget that suffices.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coldlink::{
    Error, EvaluateOptions, Graph, Index, Observer, Probe, RankOptions, ReadOptions, Runtime, RuntimeOptions,
    Selection, bindings,
};

use crate::support::Desk;

/// The threads' stacks and the buffers of readers, writers and their codecs, which come on top of the budget.
const BUFFERS: u64 = 4 << 20;

/// Runs a command that must succeed, and returns the most bytes that it was seen to hold beside its code.
/// Only Linux tells, so elsewhere that is 0.
fn peak(desk: &Desk, line: &str) -> u64 {
    let mut child = desk.command(&format!("{line} --quiet")).spawn().unwrap();
    let (path, mut peak) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(&path).unwrap_or_default();
        let kibibytes = |key: &str| {
            status
                .lines()
                .find_map(|line| line.strip_prefix(key)?.trim_end_matches("kB").trim().parse::<u64>().ok())
        };
        if status.starts_with("Name:\tcoldlink") {
            let held =
                kibibytes("VmHWM:").zip(kibibytes("RssFile:")).map(|(most, code)| most.saturating_sub(code));
            peak = peak.max(held.max(kibibytes("RssAnon:")).unwrap_or(0) << 10);
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "{line}");
    peak
}

/// Runs a job in each format under 8 MiB, and again with room to spare.
fn sweep(desk: &Desk, job: &str) {
    for output in ["out.tsv", "out --format table", "out.csv.gz", "out.json.zst", "out.parquet"] {
        let written = || std::fs::read(desk.path(output.split(' ').next().unwrap())).unwrap();
        let line = format!("{job} -o {output} --threads 2 --memory 8M");
        let (peak, tight) = (peak(desk, &line), written());
        assert!(peak <= (8 << 20) + BUFFERS, "{line} took {peak} bytes");
        if output != "out.tsv" {
            desk.ok(&format!("{job} -o {output} --threads 3"));
            assert!(written() == tight, "{line} wrote other bytes than without a budget");
        }
    }
}

/// 3,160 pairs that share 30 neighbours with long names, which makes 19 MB of explanations.
fn with_wide_explanations() -> Desk {
    let (desk, name) = (Desk::new(), "n".repeat(200));
    let links = (0..80 * 30).map(|at| format!("a{}\t{name}{}\n", at % 80, at / 80));
    desk.write("net", format!("source\ttarget\n{}", links.collect::<String>()));
    desk
}

#[test]
fn explanations_keep_to_the_budget_in_every_format() {
    sweep(&with_wide_explanations(), "rank net --all --explain");
}

#[test]
fn merged_explanations_keep_to_the_budget_in_every_format() {
    let desk = with_wide_explanations();
    desk.ok("rank net --all --explain --shard 1/1 -o shard");
    sweep(&desk, "merge shard");
}

#[test]
fn long_labels_keep_to_the_budget_in_every_format() {
    let (desk, name) = (Desk::new(), "n".repeat(2000));
    desk.write("net", (0..100).map(|leaf| format!("hub\t{name}{leaf}\n")).collect::<String>());
    sweep(&desk, "rank net --all");
}

#[test]
fn a_full_row_group_of_parquet_keeps_to_the_budget() {
    let desk = Desk::new();
    desk.ok("generate ba --nodes 900 --links 3000 -o net");
    let peak = peak(&desk, "rank net --all --zeros --unsorted -o out.parquet --threads 2 --memory 6M");
    assert!(peak <= (6 << 20) + BUFFERS, "{peak} bytes");
}

#[test]
fn a_refusal_names_a_budget_that_suffices() {
    let desk = Desk::new();
    desk.ok("generate clustered --nodes 4000 --links 8000 -o net");
    desk.write("some", "1\n2\n");
    for (job, too_little) in [
        ("rank net -o out", "500K"),
        ("rank net --per-node 2 --index l3 -o out", "500K"),
        ("rank kitchen.csv --index learned --explain -o out", "1M"),
        ("score net --pairs net -o out", "600K"),
        ("score kitchen.csv --pairs kitchen.csv --index learned -o out", "1M"),
        ("matrix net --nodes some -o out.npy", "500K"),
        ("stats net -o out", "500K"),
        ("split net --train out --test test", "500K"),
        ("evaluate net --probe random=0.05,acquaintance=0.5 --runs 1 -o out", "500K"),
        ("evaluate kitchen.csv --index learned --runs 1 -o out", "1M"),
        ("tune net --runs 1 -o out", "500K"),
        ("study kitchen.csv --runs 1 --groups 2 -o report", "100K"),
        ("generate er --nodes 4000 --links 80000 -o out", "500K"),
    ] {
        let refusal = desk.run(&format!("{job} --threads 2 --memory {too_little}")).err;
        let named = refusal.split_once("raise --memory to ").unwrap_or_else(|| panic!("{job}: {refusal}")).1;
        let named = named.split([',', '\n']).next().unwrap();
        let peak = peak(&desk, &format!("{job} --threads 2 --memory {named}"));
        assert!(
            peak <= RuntimeOptions::parse_memory(named).unwrap() + BUFFERS,
            "{job} took {peak} of {named}"
        );
    }
    desk.ok("generate er --nodes 1000 --links 200000 -o dense");
    let refusal = desk.run("stats dense --memory 1M").err;
    assert!(refusal.contains("reading dense"), "{refusal}");
    desk.ok(&format!("stats dense --threads 2 --memory {}", refusal.rsplit(' ').next().unwrap()));
    assert!(desk.read("report/learned.tsv").contains("learned"));
}

#[derive(Default)]
struct Watch(AtomicBool);

impl Observer for Watch {
    fn progress(&self, _: f64) {
        self.0.store(true, Relaxed);
    }
}

/// Just under the least budget that a job takes, it must be refused with no progress made.
#[test]
fn a_refusal_comes_before_the_work() {
    let (desk, roomy) = (Desk::new(), Runtime::new(RuntimeOptions::default()).unwrap());
    let graph = Graph::read(desk.path("kitchen.csv"), &ReadOptions::default(), &roomy).unwrap();
    let (mut ranking, mut evaluation) = (RankOptions::default(), EvaluateOptions::default());
    (ranking.index, ranking.selection) = (Index::Learned, Selection::PerNode(1));
    (evaluation.probes, evaluation.runs) = (vec![Probe::Random(0.05), Probe::Acquaintance(0.5)], 1);
    let mut learning = evaluation.clone();
    (learning.indices, learning.probes) = (vec![Index::Learned], vec![Probe::default()]);
    let networks = [("kitchen".to_owned(), &graph)];
    type Job<'a> = &'a dyn Fn(&Runtime) -> coldlink::Result<()>;
    let jobs: [Job; 5] = [
        &|runtime| coldlink::rank(&graph, &ranking, runtime).map(drop),
        &|runtime| coldlink::score(&graph, &[(0, 1); 5000], &[Index::Learned], runtime).map(drop),
        &|runtime| coldlink::evaluate(&graph, &evaluation, runtime).map(drop),
        &|runtime| coldlink::evaluate(&graph, &learning, runtime).map(drop),
        &|runtime| {
            bindings::study(&networks, (1, &evaluation.split), (String::new(), str::to_owned), runtime)
                .map(drop)
        },
    ];
    for (at, job) in jobs.into_iter().enumerate() {
        // The budget grows by a five-hundredth at a time, until the job is taken on.
        let budgets = std::iter::successors(Some(1u64 << 12), |budget| Some(budget + budget / 500));
        let taken = budgets.take_while(|&budget| budget < 1 << 30).find(|&budget| {
            let (watch, mut options) = (Arc::new(Watch::default()), RuntimeOptions::default());
            (options.memory, options.threads, options.observer) =
                (Some(budget), Some(1), Some(watch.clone() as _));
            match job(&Runtime::new(options).unwrap()) {
                Err(Error::Memory(message)) => assert!(!watch.0.load(Relaxed), "job {at}: {message}"),
                outcome => return outcome.map(|()| true).unwrap(),
            }
            false
        });
        assert!(taken.is_some_and(|budget| budget > 1 << 12), "job {at}");
    }
}
