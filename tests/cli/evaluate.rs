use crate::support::{Desk, number, records};

#[test]
fn stats_of_a_triangle_with_a_tail() {
    let desk = Desk::new();
    desk.write("net", "a b\nb c\nc a\nc d\ne e\n");
    let expected = [5.0, 4.0, 2.0, 7.0 / 9.0, -5.0 / 7.0, 1.6, 8.0 / 6.0, 3.6 / 2.56, 1.25];
    let names = "nodes links components clustering assortativity mean-degree mean-distance heterogeneity mean-popularity".split(' ');
    for ((row, name), value) in desk.ok("stats net").records().iter().zip(names).zip(expected) {
        assert!(row["statistic"] == name && (number(row, "value") - value).abs() < 1e-12, "{row:?}");
    }
    desk.write("ring", "a b\nb c\nc a\n");
    assert_eq!(desk.ok("stats ring").records()[4]["value"], "-");
    desk.ok("generate ba --nodes 21000 --links 30000 -o large");
    assert!(desk.ok("stats large").err.contains("sampled"));
}

#[test]
fn a_saved_split_evaluates_as_the_first_run_does() {
    let desk = Desk::new();
    desk.write("net", desk.read("kitchen.csv") + "salt,salt\n");
    for probe in ["random=0.2", "cold", "acquaintance", "walk=0.4", "path", "group=2 --allow-disconnect"] {
        desk.ok(&format!("split net --probe {probe} --seed 5 --train train --test test"));
        let metrics = "--metric auc,auc-sampled@50,recall@20,probe-popularity --index ra,pa,cold --seed 5";
        let [saved, drawn] =
            [format!("train --probe-file test {metrics}"), format!("net --probe {probe} --runs 1 {metrics}")]
                .map(|line| {
                    desk.ok(&format!("evaluate {line}"))
                        .out
                        .lines()
                        .map(|line| line.split_once('\t').unwrap().1.to_owned())
                        .collect::<Vec<_>>()
                });
        assert_eq!(saved, drawn, "{probe}");
    }
    desk.fails("evaluate net --probe-file test", 1, &["test: ", "training graph too"]);
}

#[test]
fn rows_keep_the_users_spelling_and_the_table_marks_the_best() {
    let desk = Desk::new();
    let rows = desk.ok("evaluate kitchen.csv --probe cold,group=1 --index LHN,lambda=1.0 --metric AUC,probe-popularity --runs 3").records();
    let names: Vec<String> =
        rows.iter().map(|row| format!("{} {} {}", row["probe"], row["index"], row["metric"])).collect();
    assert_eq!(
        names[..4],
        ["cold - probe-popularity", "cold LHN AUC", "cold lambda=1.0 AUC", "group=1 - probe-popularity"]
    );
    assert!(rows[1]["mean"] == rows[5]["mean"] && number(&rows[1], "sem") > 0.0 && rows[1]["runs"] == "3");
    let table = desk.ok("evaluate kitchen.csv --probe cold --index pa,ra --runs 3 --format table").out;
    assert!(table.lines().nth(1).unwrap().split_whitespace().nth(3).unwrap().ends_with('*'), "{table}");
}

#[test]
fn outside_scores_and_negatives_are_judged_and_checked() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    desk.ok("rank train --all -o ra");
    let judged = desk.ok("evaluate train --probe-file test --scores ra --index ra --metric auc,ap");
    let rows = judged.records();
    assert_eq!(
        (rows[2]["index"].as_str(), &rows[2]["mean"], &rows[3]["mean"]),
        ("scores", &rows[0]["mean"], &rows[1]["mean"])
    );
    assert!(judged.err.contains("rank last"));
    desk.write("negatives", "honey,tofu\napple,noodle\n");
    assert_eq!(
        desk.ok("evaluate train --probe-file test --negatives negatives --index ra --metric hits@3")
            .records()[0]["mean"],
        "1"
    );
    desk.write("bad", "honey,tofu,0.5\ntofu,honey,0.7\n");
    desk.fails("evaluate train --probe-file test --scores bad", 1, &["bad, line 2", "line 1"]);
    desk.write("bad", "honey,tofu,0.5\napple,tofu,nan\n");
    desk.fails("evaluate train --probe-file test --scores bad", 1, &["bad, line 2", "not a number"]);
    desk.fails("evaluate train --probe-file test --negatives test", 1, &["test, line 2", "no negative"]);
    desk.fails("evaluate train --scores ra", 2, &["--probe-file"]);
}

#[test]
fn several_predictors_are_named_by_their_files_and_may_be_matrices() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    desk.write("some", "honey\ntofu\napple\nbutter\n");
    desk.ok("rank train --index l3 --all -o l3.tsv");
    desk.ok("matrix train --index l3 -o whole.npy");
    desk.ok("matrix train --index cn --dtype f32 --nodes some -o rows.npy");
    let line = "evaluate train --probe-file test --metric auc,mrr,node-ndcg@5,top-popularity@9";
    let rows =
        desk.ok(&format!("{line} --index l3 --scores l3.tsv --scores whole.npy --against whole")).records();
    assert_eq!([0, 4, 8].map(|at| rows[at]["index"].as_str()), ["l3", "l3.tsv", "whole.npy"]);
    assert!(rows.iter().all(|row| row["difference"] == "0" && row["low"] == "-"), "{rows:?}");
    let judged = desk.ok(&format!("{line} --index cn --scores rows.npy --nodes some --against scores"));
    assert!(judged.records().iter().all(|row| row["difference"] == "0") && !judged.err.contains("leave out"));
    assert!(desk.ok(&format!("{line} --scores rows.npy")).err.contains("rank last"));

    let mut bytes = std::fs::read(desk.path("whole.npy")).unwrap();
    let cells = bytes.len() - 128;
    bytes[128..128 + cells / 2].fill(0x3f);
    desk.write("whole.npy", &bytes);
    desk.fails(&format!("{line} --scores whole.npy"), 1, &["whole.npy", "two scores", "transpose"]);
    bytes[128..].fill(0xff);
    desk.write("whole.npy", &bytes);
    desk.fails(&format!("{line} --scores whole.npy"), 1, &["whole.npy", "not a number"]);
    desk.write("whole.labels.txt", "honey\n");
    desk.fails(&format!("{line} --scores whole.npy"), 1, &["whole.labels.txt names 1 node"]);
    desk.write("whole.npy", &bytes[..cells]);
    desk.fails(&format!("{line} --scores whole.npy"), 1, &["whole.npy", "cut off"]);
    desk.write("bare.npy", &bytes);
    desk.fails(&format!("{line} --scores bare.npy"), 1, &["bare.labels.txt"]);
}

#[test]
fn every_kind_of_index_is_judged_on_chosen_pairs_as_its_matrix_is() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --probe random=0.3 --train train --test test");
    desk.ok("rank train --index cn --top 40 -o tried");
    let labels: Vec<String> = records(&desk.read("kitchen.csv").replace(',', "\t"))
        .iter()
        .flat_map(|row| row.values().cloned())
        .collect();
    for (list, letters) in [("nodes", 'a'..'n'), ("targets", 'c'..'t')] {
        let chosen = labels.iter().filter(|label| label.starts_with(|first| letters.contains(&first)));
        desk.write(list, chosen.cloned().collect::<Vec<_>>().join("\n"));
    }
    for index in ["wra", "learned"] {
        desk.ok(&format!("matrix train --index {index} -o all.npy"));
        let rows = desk.ok(&format!(
            "evaluate train --probe-file test --index {index} --scores all.npy --against scores --nodes nodes \
             --targets targets --exclude tried --metric auc,auc-matched,node-ndcg@3"
        ));
        assert!(rows.records().iter().all(|row| row["difference"] == "0"), "{}", rows.out);
    }
}

#[test]
fn nodes_that_only_the_probe_names_are_counted_and_can_be_left_out() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    desk.write("later", desk.read("test") + "kale\thoney\nkale\tyam\nyam\ttofu\n");
    let means = |flags: &str| {
        let outcome = desk.ok(&format!("evaluate train --index pa,ra,l3 --metric auc,mrr {flags}"));
        (outcome.records().iter().map(|row| number(row, "mean")).collect::<Vec<_>>(), outcome.err)
    };
    let (all, known) = (means("--probe-file later"), means("--probe-file later --known-nodes"));
    assert!(all.1.contains("warning: 3 of 25 probe links") && all.1.contains("--known-nodes"), "{}", all.1);
    assert!(known.0 == means("--probe-file test").0 && known.0 != all.0 && !known.1.contains("warning"));
    desk.fails("evaluate train --probe-file test --exclude test", 1, &["--exclude", "no probe link"]);
}

#[test]
fn lists_of_nodes_survive_the_renumbering_of_a_probe_by_time() {
    let desk = Desk::new();
    let early = "from,to,year\nb,c,1\nc,d,1\nd,e,1\ne,f,1\nf,g,1\nc,g,1\n";
    desk.write("early", early);
    desk.write("net", format!("{early}a,b,2\nb,d,2\nd,f,2\nb,e,2\n"));
    desk.write("late", "b,d\nd,f\nb,e\n");
    desk.write("nodes", "b\nf\n");
    desk.write("tried", "b,g\n");
    let [timed, given] = ["net --probe after=1", "early --probe-file late"].map(|line| {
        let rows = desk.ok(&format!("evaluate {line} --nodes nodes --exclude tried --index cn,pa")).records();
        rows.iter().map(|row| number(row, "mean")).collect::<Vec<_>>()
    });
    // Under cn the positives score 1, 1 and 0, and the negatives b–f and c–f score 0 and 1.
    assert!(timed == given && timed[0] == 7.0 / 12.0, "{timed:?} {given:?}");
}

#[test]
fn mrr_warns_of_a_shared_list_of_negatives() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    desk.write("few", "honey,tofu\napple,noodle\n");
    let said = |flags: &str| desk.ok(&format!("evaluate train --probe-file test {flags}")).err;
    assert!(said("--negatives few --metric mrr").contains("--metric pooled-mrr"));
    assert!(!(said("--negatives few --metric pooled-mrr") + &said("--metric mrr")).contains("warning"));
}

#[test]
fn a_paired_difference_follows_from_each_run() {
    let desk = Desk::new();
    let runs = desk.ok("evaluate kitchen.csv --index pa,ra --runs 5 --each-run").records();
    assert_eq!((runs.len(), &*runs[0]["run"], &*runs[9]["run"], &*runs[9]["index"]), (10, "1", "5", "ra"));
    let leads: Vec<f64> =
        (0..5).map(|run| number(&runs[run], "value") - number(&runs[5 + run], "value")).collect();
    let mean = leads.iter().sum::<f64>() / 5.0;
    let reach = 2.776_445_105_2 * (leads.iter().map(|lead| (lead - mean).powi(2)).sum::<f64>() / 20.0).sqrt();
    let rows = desk.ok("evaluate kitchen.csv --index pa --against ra --runs 5").records();
    for (column, expected) in [("difference", mean), ("low", mean - reach), ("high", mean + reach)] {
        assert!((number(&rows[0], column) - expected).abs() < 1e-10 && rows[1][column] == "0", "{rows:?}");
    }
    desk.fails("evaluate kitchen.csv --against gnn", 2, &["--against", "gnn"]);
}

#[test]
fn curves_are_written_as_tables_and_figures_or_not_at_all() {
    let desk = Desk::new();
    desk.fails("evaluate missing.csv --curves figures", 1, &["missing.csv"]);
    desk.fails("evaluate kitchen.csv --curves figures -o figures/roc.tsv", 2, &["another name"]);
    assert_eq!(desk.files(), ["kitchen.csv"]);
    let line = "evaluate kitchen.csv --probe random,cold --index ra,pa";
    desk.ok(&format!("{line} --metric mrr --runs 3 --curves figures"));
    let roc = records(&desk.read("figures/roc.tsv"));
    for row in desk.ok(&format!("{line} --runs 1")).records() {
        let own = roc.iter().filter(|point| point["probe"] == row["probe"] && point["index"] == row["index"]);
        let points: Vec<_> = own.map(|point| (number(point, "fpr"), number(point, "tpr"))).collect();
        let area: f64 = points.array_windows().map(|[a, b]| (b.0 - a.0) * (a.1 + b.1) / 2.0).sum();
        assert!((area - number(&row, "mean")).abs() < 0.001);
        assert!(desk.read("figures/roc.svg").contains(&format!("{:.3}", number(&row, "mean"))));
    }
    assert!(desk.read("figures/pr.tsv").starts_with("probe\tindex\trecall\tprecision\n"));
    assert!(desk.read("figures/pr.svg").contains("precision"));
}

#[test]
fn tune_agrees_with_evaluate_and_ends_with_a_command_that_runs() {
    let desk = Desk::new();
    let tuned = desk.ok("tune kitchen.csv --probe cold --runs 10 --giant");
    let curve = tuned.records();
    assert_eq!((curve.len(), curve[43]["lambda"].as_str()), (81, "0.3"));
    assert_eq!(
        curve[50]["mean"],
        desk.ok("evaluate kitchen.csv --probe cold --runs 10 --index lhn").records()[0]["mean"]
    );
    let next = tuned.err.lines().last().unwrap().strip_prefix("Next: coldlink ").unwrap();
    assert!(next.contains("--giant") && desk.ok(next).records().len() == 100);

    // The headline is the mean of the ten runs that follow those that chose λ*.
    let best = next.rsplit(' ').next().unwrap();
    let mean = |runs: u32| {
        number(
            &desk
                .ok(&format!("evaluate kitchen.csv --probe cold --runs {runs} --index lambda={best}"))
                .records()[0],
            "mean",
        )
    };
    assert!(curve.iter().all(|row| number(row, "mean") <= mean(10)));
    assert!(tuned.err.contains(&format!("AUC {:.4}", 2.0 * mean(20) - mean(10))), "{}", tuned.err);

    desk.ok("split kitchen.csv --train train --test test");
    assert!(desk.ok("tune train --probe-file test --lambdas -1:1:0.5").err.contains("each half"));
}

#[test]
fn a_complete_graph_has_nothing_to_evaluate() {
    let desk = Desk::new();
    desk.ok("generate er --nodes 8 --links 28 -o full");
    desk.fails("evaluate full", 1, &["every pair of nodes is linked"]);
    assert!(desk.ok("rank full").err.contains("no unlinked pair"));
}
