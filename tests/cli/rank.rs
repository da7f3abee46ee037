use crate::support::{Desk, Outcome, number};

#[test]
fn the_worked_examples_hold() {
    let desk = Desk::new();
    desk.write("path", "a b\nb c\n");
    assert_eq!(desk.ok("rank path --index aa").out, "source\ttarget\tscore\na\tc\t1.44269504089\n");
    desk.write("messy", "a c\nc a\nb c\nc c\n");
    let messy = desk.ok("rank messy");
    assert_eq!(messy.out, "source\ttarget\tscore\na\tb\t0.5\n");
    assert!(messy.err.contains("1 repeated or reversed link, 1 self-loop"), "{}", messy.err);
    assert_eq!(desk.ok("rank messy --quiet").err, "");
}

#[test]
fn ties_go_in_label_order_and_a_cut_inside_one_is_noted() {
    let desk = Desk::new();
    desk.write("star", "hub b\nhub 10\nhub 9\nhub 009\nhub B\n");
    let cut = desk.ok("rank star --index cn --top 5");
    assert_eq!(cut.out, "source\ttarget\tscore\n009\t9\t1\n009\t10\t1\n009\tB\t1\n009\tb\t1\n9\t10\t1\n");
    assert!(cut.err.contains("inside a tie"));
    assert!(!desk.ok("rank star --top 10").err.contains("tie"));
    assert!(desk.ok("rank star --per-node 1").err.contains("tie for 5 nodes"));
}

#[test]
fn sums_that_are_equal_on_paper_tie() {
    // 1 and 2 share nodes of degrees 2, 3 and 6; 3 and 4 share three of degree 3.
    let shared = [("a", 1, 0), ("b", 1, 1), ("c", 1, 4), ("d", 3, 1), ("e", 3, 1), ("f", 3, 1)];
    let rows = |&(z, x, leaves): &(&str, u32, u32)| {
        format!("{x} {z}\n{} {z}\n", x + 1)
            + &(0..leaves).map(|leaf| format!("{z} {z}{leaf}\n")).collect::<String>()
    };
    let desk = Desk::new();
    desk.write("sums", shared.iter().map(rows).collect::<String>());
    assert_eq!(desk.ok("rank sums --top 2").out, "source\ttarget\tscore\n1\t2\t1\n3\t4\t1\n");
}

#[test]
fn one_answer_on_every_backend_thread_count_budget_and_line_order() {
    let desk = Desk::new();
    let network = desk.ok("generate clustered --nodes 700 --links 5000 --seed 3").out;
    desk.write("forward", &network);
    desk.write(
        "backward",
        network
            .lines()
            .skip(1)
            .collect::<Vec<_>>()
            .iter()
            .rev()
            .map(|line| line.split('\t').rev().collect::<Vec<_>>().join(",") + "\n")
            .collect::<String>(),
    );
    let mut settings = vec![
        "--backend cpu-dense --threads 3",
        "--backend cpu --threads 1 --memory 500K",
        "--backend cpu-sparse --verify",
    ];
    settings.extend(desk.has_gpu().then_some("--backend gpu --verify"));
    for job in [
        "rank {} --all",
        "rank {} --all --unsorted --lambda -1.5",
        "rank {} --per-node 4 --index aa --explain",
        "rank {} --top 30000 --index jaccard",
    ] {
        let expected = desk.ok(&job.replace("{}", "forward")).out;
        for setting in &settings {
            assert!(
                desk.ok(&format!("{} {setting}", job.replace("{}", "backward"))).out == expected,
                "{job} {setting}"
            );
        }
    }
    for job in [
        "evaluate {} --probe cold,walk,path --runs 6 --metric auc,ap,auc-sampled@99",
        "tune {} --runs 4",
        "stats {}",
    ] {
        assert_eq!(
            desk.ok(&job.replace("{}", "forward --threads 1")).out,
            desk.ok(&job.replace("{}", "backward --threads 3")).out,
            "{job}"
        );
    }
}

#[test]
fn explain_nodes_min_score_and_zeros() {
    let desk = Desk::new();
    desk.write("net", "a,b\nb,c\na,\"x,y\"\n\"x,y\",c\nc,d\n");
    desk.write("some", "Node\na\n");
    assert_eq!(
        desk.ok("rank net --explain --index cn --nodes some --zeros").out,
        "source\ttarget\tscore\tsource-degree\ttarget-degree\tcommon\tvia\na\tc\t2\t2\t3\t2\tb,\"x,y\"\na\td\t0\t2\t1\t0\t\n"
    );
    assert_eq!(desk.ok("rank net --index cn --min-score 2").records().len(), 2);
    desk.write("typo", "a\n\nzebra\n");
    desk.fails("rank net --nodes typo", 1, &["typo, line 3", "zebra"]);
}

#[test]
fn score_keeps_the_order_and_spelling_given_and_names_unknown_nodes() {
    let desk = Desk::new();
    desk.write("pairs", "from;to\r\nlemon;basil\r\ngarlic;basil");
    let rows = desk.ok("score kitchen.csv --pairs pairs --index CN,lambda=0.50,salton").records();
    assert_eq!((rows[0]["source"].as_str(), number(&rows[0], "CN"), rows.len()), ("lemon", 2.0, 2));
    assert_eq!(rows[1]["lambda=0.50"], rows[1]["salton"]);
    desk.write("pairs", "lemon,basil\n# a remark\nlemon,kale\n");
    desk.fails("score kitchen.csv --pairs pairs", 1, &["pairs, line 3", "\"kale\""]);
    desk.write("pairs", "kale,chard\nlemon,basil\n");
    desk.fails("score kitchen.csv --pairs pairs", 1, &["pairs, line 1", "\"kale\""]);
}

#[test]
fn matrix_writes_npy_and_labels() {
    let desk = Desk::new();
    desk.write("net", "c a\na b\nb c\nc d\n");
    desk.ok("matrix net --index cn -o m.npy");
    let bytes = std::fs::read(desk.path("m.npy")).unwrap();
    assert!(bytes.starts_with(
        b"\x93NUMPY\x01\x00\x76\x00{'descr': '<f8', 'fortran_order': False, 'shape': (4, 4), }"
    ));
    let cells: Vec<f64> = bytes[128..].as_chunks().0.iter().map(|&cell| f64::from_le_bytes(cell)).collect();
    assert_eq!(cells, [0, 1, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0].map(f64::from));
    assert_eq!(desk.read("m.labels.txt"), "a\nb\nc\nd\n");
}

#[test]
fn generate_gives_just_what_was_asked_for() {
    let desk = Desk::new();
    let mut clustering = Vec::new();
    for (model, nodes, links) in [
        ("er", 3000, 9000),
        ("ba", 3000, 9001),
        ("clustered", 3000, 9000),
        ("er", 50, 10),
        ("er", 40, 780),
        ("ba", 40, 780),
        ("clustered", 40, 700),
    ] {
        let line = format!("generate {model} --nodes {nodes} --links {links}");
        desk.ok(&format!("{line} -o net"));
        let stats = desk.ok("stats net").records();
        assert_eq!(
            (number(&stats[0], "value"), number(&stats[1], "value")),
            (f64::from(nodes), f64::from(links)),
            "{line}"
        );
        assert_eq!(desk.ok(&line).out, desk.read("net"));
        assert!(links == 780 || desk.ok(&format!("{line} --seed 1")).out != desk.read("net"));
        clustering.push(stats[3]["value"].parse().unwrap_or(0.0));
    }
    assert!(clustering[2] > 0.3 && clustering[1] < 0.05, "{clustering:?}");
}

#[test]
fn the_top_of_five_billion_ties_comes_in_little_memory() {
    let desk = Desk::new();
    desk.write("star", (1..=100_000).map(|leaf| format!("0 {leaf}\n")).collect::<String>());
    let expected: Vec<String> = (2..12).map(|leaf| format!("1 {leaf}")).collect();
    let mut settings = vec![
        "--index lp",
        "--index cold",
        "--index pa",
        "--lambda -2",
        "--index jaccard",
        "--index aa --backend cpu-dense",
    ];
    settings.extend(desk.has_gpu().then_some("--backend gpu"));
    for setting in settings {
        let rows = desk.ok(&format!("rank star --top 10 --memory 64M --threads 2 {setting}")).records();
        assert!(
            rows.iter()
                .map(|row| format!("{} {}", row["source"], row["target"]))
                .eq(expected.iter().cloned()),
            "{setting}"
        );
    }
    assert_eq!(desk.ok("rank star --per-node 1 --memory 64M --threads 2").records().len(), 100_000);
    desk.fails("rank star --memory 9M --threads 2", 1, &["needs about", "--memory"]);
}

#[test]
fn numbers_that_make_no_sense_are_refused_by_name() {
    let desk = Desk::new();
    let cases = [
        ("rank --lambda NaN", "lambda"),
        ("rank --lambda 500", "works from -"),
        ("rank --top 0", "--top"),
        ("rank --per-node 0", "--per-node"),
        ("rank --min-score nan", "--min-score"),
        ("rank --threads 0", "--threads"),
        ("rank --memory lots", "--memory"),
        ("rank --shard 3/2", "--shard"),
        ("rank --unsorted", "--all"),
        ("rank --top 5 --all", "--all"),
        ("rank --index oracle", "unknown index"),
        ("rank --index wcn --backend gpu", "CPU only"),
        ("evaluate --probe random=1.5", "share"),
        ("evaluate --probe group=11", "from 1 to 10"),
        ("evaluate --probe snowball", "loses whole nodes"),
        ("evaluate --metric precision@0", "precision@0"),
        ("evaluate --runs 0", "--runs"),
        ("tune --lambdas 2:1:0.1", "--lambdas"),
    ];
    for (line, message) in cases {
        desk.fails(&format!("{line} kitchen.csv"), 2, &[message]);
    }
}

#[test]
fn timings_end_standard_error() {
    let err = Desk::new().ok("rank kitchen.csv --timings --backend cpu-dense").err;
    let timings: serde_json::Value = serde_json::from_str(err.lines().last().unwrap()).unwrap();
    assert_eq!(timings["backend"], "cpu-dense");
    assert!(["read_s", "compute_s", "write_s"].iter().all(|key| timings[key].is_f64()));
}

#[test]
fn without_a_driver_auto_works_and_gpu_says_what_to_install() {
    let desk = Desk::new();
    let without_driver = |line: &str| {
        let mut command = desk.command(line);
        command.env("WGPU_BACKEND", "noop");
        Outcome::of(command, b"")
    };
    assert_eq!(without_driver("rank kitchen.csv").out, desk.ok("rank kitchen.csv").out);
    let refused = without_driver("rank kitchen.csv --backend gpu");
    assert!(refused.code == Some(1) && refused.err.contains("--backend cpu"), "{}", refused.err);
    assert_eq!(refused.err.contains("apt install mesa-vulkan-drivers"), cfg!(target_os = "linux"));
}

#[test]
fn devices_are_listed_tested_and_picked() {
    let desk = Desk::new();
    if desk.has_gpu() {
        let device = &desk.ok("devices").records()[0];
        assert_eq!(device["self-test"], "passed");
        let by_name = desk.ok(&format!(
            "rank kitchen.csv --backend gpu --device {}",
            device["name"].split(' ').next().unwrap().to_uppercase()
        ));
        assert_eq!(by_name.out, desk.ok("rank kitchen.csv --backend gpu --device 0").out);
        assert_eq!(by_name.err.contains("software adapter"), device["kind"] == "software");
        desk.fails("rank kitchen.csv --backend gpu --device abacus", 1, &["abacus", "the devices are 0"]);
    }
}

#[test]
fn bench_compares_the_engines_and_draws_them() {
    let desk = Desk::new();
    let rows =
        desk.ok("bench --nodes 200 --densities 0.1 --backend cpu --plot plot.svg --format json").json();
    assert!(rows.iter().any(|row| row["engine"] == "cpu/portable" && row["ceiling-share"].is_number()));
    assert_eq!(rows.iter().filter(|row| row["agrees"] == "yes").count(), 4);
    assert!(desk.read("plot.svg").contains("cpu-dense"));
}

#[test]
fn bench_ends_with_the_gpu_beside_the_cpu() {
    let desk = Desk::new();
    if desk.has_gpu() {
        let err = desk.ok("bench kitchen.csv --index ra").err;
        let (before, block) = err.split_once("\n\ncoldlink ").unwrap();
        assert_eq!(block.contains("a software adapter"), before.contains("a software adapter"));
        assert!(block.contains("The GPU pays on"), "{block}");
        for job in ["top 1000, ra", "| popcount", "evaluate, ra", "| wedges", "per-node 10, cold", "| trees"]
        {
            let line = block.lines().find(|line| line.contains(job)).unwrap();
            assert_eq!(
                line.split('|').filter(|cell| cell.trim().parse::<f64>().is_ok()).count(),
                6,
                "{line}"
            );
        }
    }
}

#[test]
fn timings_tell_the_gpus_traffic() {
    let desk = Desk::new();
    for backend in ["cpu"].into_iter().chain(desk.has_gpu().then_some("gpu")) {
        let err = desk.ok(&format!("rank kitchen.csv --timings --backend {backend}")).err;
        let timings: serde_json::Value = serde_json::from_str(err.lines().last().unwrap()).unwrap();
        for key in ["to_device_bytes", "from_device_bytes", "submissions"] {
            assert_eq!(timings[key].as_u64() > Some(0), backend == "gpu", "{err}");
        }
    }
}

#[test]
fn every_command_has_help_with_an_example_and_completions() {
    let desk = Desk::new();
    let script = desk.ok("completions bash").out;
    for command in
        "rank score matrix stats split evaluate tune study merge bench generate devices completions"
            .split(' ')
    {
        assert!(
            desk.ok(&format!("{command} --help")).out.contains(&format!("  coldlink {command}")),
            "{command}"
        );
        assert!(script.contains(command));
    }
}

#[test]
fn a_pair_without_a_common_neighbour_is_explained_by_its_strongest_paths() {
    let desk = Desk::new();
    let explained = |flags: &str| {
        let rows = desk.ok(&format!("rank net --all --zeros --explain {flags}")).records();
        let row = rows.iter().find(|row| row["source"] == "x" && row["target"] == "y").unwrap();
        format!("{} {}", row["common"], row["via"])
    };
    // The path through a and b passes two nodes of degree 2, and those through c one of degree 4.
    desk.write("net", "source target\nx c\nd c\ne c\nf c\nd y\ne y\nf y\nx a\nb a\nb y\nd e\n");
    for index in ["lp", "l3", "cold"] {
        assert_eq!(explained(&format!("--index {index}")), "0 a > b,c > f,c > d");
    }
    assert_eq!(explained("--index l3 --directed"), "0 a < b,c < e,c < f");
    assert_eq!(explained("--index ra"), "0 ");
}

#[test]
fn a_note_names_the_index_that_the_kind_of_network_picks() {
    let desk = Desk::new();
    desk.write("net", "user,item\nann,tea\nbo,tea\nbo,jam\n");
    for job in ["rank net", "score net --two-mode --pairs net", "matrix net --two-mode -o out.npy"] {
        assert!(desk.ok(job).err.contains("note: the index is l3"), "{job}");
        assert!(!desk.ok(&format!("{job} --index lp")).err.contains("the index is"), "{job}");
    }
    assert!(!desk.ok("rank kitchen.csv").err.contains("the index is"));
}
