use crate::support::Desk;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("links.csv", include_str!("../../examples/colleagues.csv"));
    desk.write("staff.csv", include_str!("../../examples/staff.csv"));
    desk
}

#[test]
fn a_new_node_gets_partners_of_its_own_field_by_a_fresh_model_a_saved_one_and_shards() {
    let desk = desk();
    desk.write("new", "Yara\nZeno\n");
    let rank = "rank links.csv --attributes staff.csv --nodes new --per-node 3 --explain";
    let fresh = desk.ok(&format!("{rank} --index learned --train-probe new-nodes"));
    assert!(
        fresh.records().len() == 6
            && fresh.records().iter().all(|row| row["features"].contains("both have field="))
    );
    assert!(fresh.err.contains("added 2 nodes") && !fresh.err.contains("warning"), "{}", fresh.err);
    assert!(desk.ok(&format!("{rank} --index learned")).err.contains("--train-probe new-nodes"));

    desk.ok("fit links.csv --attributes staff.csv --train-probe new-nodes -o model");
    for shard in [1, 2] {
        desk.ok(&format!("{rank} --model model --shard {shard}/2 -o {shard}.shard"));
    }
    assert_eq!(desk.ok("merge 1.shard 2.shard").out, fresh.out);
    desk.write("staff.csv", desk.read("staff.csv").replace("Yara,ecology", "Yara,physics"));
    desk.ok(&format!("{rank} --model model --shard 2/2 -o 2.shard"));
    assert!(desk.run("merge 1.shard 2.shard").err.contains("attributes"));
}

#[test]
fn attributes_need_a_use() {
    let desk = desk();
    desk.fails("rank links.csv --attributes staff.csv", 2, &["--index learned"]);
    desk.fails("evaluate links.csv --attributes staff.csv --index ra", 2, &["--index learned"]);
    desk.fails("rank links.csv --index learned --target-attributes staff.csv", 2, &["--two-mode"]);
    desk.fails("fit links.csv --attributes staff.csv -o staff.csv", 2, &["replace an input"]);
    desk.fails("fit kitchen.csv --attributes staff.csv -o model", 1, &["\"Ada\"", "\"apple\""]);
    desk.ok("fit links.csv -o model");
    desk.fails("rank links.csv --model model --attributes staff.csv", 2, &["fitted without attributes"]);
    desk.fails("rank links.csv --model model --seed 1", 2, &["--seed"]);
}

#[test]
fn a_saved_model_with_attributes_keeps_its_scores() {
    let desk = desk();
    desk.write("model", include_str!("../saved/colleagues.model"));
    desk.write("vectors.txt", include_str!("../saved/colleagues-vectors.txt"));
    let ranked = desk.ok(
        "rank links.csv --attributes staff.csv --attributes vectors.txt --model model --per-node 2 --verify",
    );
    assert_eq!(ranked.out, include_str!("../saved/colleagues-by-model.tsv"));
}
