use crate::support::Desk;

#[test]
fn a_saved_model_gives_the_bytes_of_learned() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    desk.ok("fit train -o model");
    for line in [
        "rank train --top 9 --explain",
        "score train --pairs test --features",
        "evaluate train --probe-file test",
    ] {
        let saved = desk.ok(&format!("{line} --model model")).out;
        assert_eq!(saved, desk.ok(&format!("{line} --index learned")).out, "{line}");
    }
    let scored = desk.ok("score train --pairs test --model model --index cn --features").records();
    assert!(scored[0].len() > 10 && scored[0].contains_key("cn") && scored[0].contains_key("learned"));
    desk.ok("matrix train --model model -o all.npy");
    let judged = desk.ok("evaluate train --probe-file test --model model --scores all.npy").records();
    assert_eq!(judged[0]["mean"], judged[1]["mean"]);
    assert!(desk.ok("evaluate train --model model --runs 1").err.contains("too high"));
    desk.fails("rank train --model model --index ra", 2, &["--model"]);
    desk.fails("rank train --model model --directed", 2, &["undirected"]);
    desk.fails("rank train --model model -o model", 2, &["replace an input"]);
    desk.fails("rank train --model test", 1, &["test"]);
}

#[test]
fn a_model_learns_from_later_links() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --probe random=0.3 --train old --test new");
    desk.write("new", desk.read("new") + "kale\thoney\n");
    assert!(desk.ok("fit old --probe-file new -o model").err.contains("dropped 1 probe link"));
    assert!(desk.ok("rank kitchen.csv --model model").err.contains("expected to turn up"));
}

#[test]
fn unknown_labels_can_be_skipped() {
    let desk = Desk::new();
    desk.write("nodes", "honey\nkale\nyam\n");
    desk.write("pairs", "honey,tofu\nkale,tofu\napple,tofu\n");
    desk.write("tried", "kale,yam\n");
    desk.fails("rank kitchen.csv --nodes nodes", 1, &["line 2", "kale"]);
    let ranked = desk.ok("rank kitchen.csv --nodes nodes --exclude tried --per-node 2 --skip-unknown");
    assert!(ranked.records().len() == 2 && ranked.err.contains("2 labels"), "{}", ranked.err);
    let scored = desk.ok("score kitchen.csv --pairs pairs --skip-unknown");
    assert!(scored.records().len() == 2 && scored.err.contains("1 pair"), "{}", scored.err);
    desk.write("nodes", "kale\n");
    assert!(desk.ok("rank kitchen.csv --nodes nodes --skip-unknown").records().is_empty());
}

#[test]
fn a_file_with_times_is_told_of_the_probe_latest() {
    let desk = Desk::new();
    desk.write("papers.csv", include_str!("../../examples/papers.csv"));
    let warns = |line: &str| desk.ok(line).err.matches("--train-probe latest").count();
    assert_eq!(warns("fit papers.csv -o model"), 1);
    assert_eq!(warns("fit papers.csv --train-probe latest -o model"), 0);
    assert_eq!(warns("rank papers.csv --model model") + warns("rank papers.csv"), 0);
}
