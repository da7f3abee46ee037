use crate::support::Desk;

fn shard(desk: &Desk, job: &str, count: u32) -> String {
    let names = (1..=count).rev().map(|number| {
        desk.ok(&format!("rank {job} --shard {number}/{count} -o s{number}"));
        format!("s{number}")
    });
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn merged_shards_are_the_bytes_and_notes_of_one_run() {
    let desk = Desk::new();
    desk.write("net", desk.read("kitchen.csv") + "\"# end\nof it\",garlic\n10,egg\n9,egg\n");
    desk.write("some", "lemon\n9\nrice\n");
    let jobs = [
        "--top 40 --index cn",
        "--top 3",
        "--all --explain",
        "--per-node 3 --index lhn",
        "--all --unsorted --zeros",
        "--nodes some --top 150 --zeros",
        "--min-score 99",
        "--lambda 9 --all",
    ];
    for (job, count) in jobs.into_iter().zip([1, 2, 3, 4, 5, 3, 2, 2]) {
        let files = shard(&desk, &format!("net {job}"), count);
        for format in ["tsv", "json", "csv"] {
            let (whole, merged) = (
                desk.ok(&format!("rank net {job} --format {format}")),
                desk.ok(&format!("merge {files} --format {format}")),
            );
            assert!(whole.out == merged.out, "{job} as {format}");
            assert_eq!(whole.err.contains("inside a tie"), merged.err.contains("inside a tie"), "{job}");
        }
    }
    let files = shard(&desk, "net --top 50", 3);
    assert_eq!(desk.ok(&format!("merge {files} --top 7")).out, desk.ok("rank net --top 7").out);
    desk.fails(&format!("merge {files} --top 51"), 2, &["--top 50"]);
}

#[test]
fn merge_refuses_shards_that_do_not_make_a_whole() {
    let desk = Desk::new();
    shard(&desk, "kitchen.csv", 3);
    desk.fails("merge s1 s3", 1, &["missing: 2/3"]);
    desk.fails("merge s1 s2 s3 s2", 1, &["2/3 is repeated"]);
    desk.fails("merge s1 s2 kitchen.csv", 1, &["kitchen.csv", "no shard"]);
    desk.write("other", desk.read("kitchen.csv") + "egg,mint\n");
    for (job, cause) in [
        ("other --shard 3/3", "another network"),
        ("kitchen.csv --index aa --shard 3/3", "index"),
        ("kitchen.csv --shard 3/4", "one of 4"),
    ] {
        desk.ok(&format!("rank {job} -o foreign"));
        desk.fails("merge s1 s2 foreign", 1, &["foreign", cause]);
    }
    let whole = desk.read("s3");
    let damaged = [
        (whole[..whole.rfind("# end").unwrap()].to_owned(), "cut off"),
        (whole[..whole.len() - 5].to_owned(), "cut off"),
        (whole.replacen("\t0.", "\t1.", 1), "damaged"),
        (whole.replace("shard 1 ", "shard 4 "), "version 4"),
    ];
    for (text, cause) in damaged {
        desk.write("damaged", text);
        desk.fails("merge s1 s2 damaged", 1, &["damaged, line", cause]);
    }
}

#[test]
fn a_shard_that_a_shell_has_rewritten_is_refused_with_the_way_out() {
    let desk = Desk::new();
    let shard = desk.ok("rank kitchen.csv --shard 1/1").out;
    let crlf = shard.replace('\n', "\r\n");
    let wide = |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{crlf}").encode_utf16().flat_map(unit).collect();
    for (bytes, change) in [
        (crlf.clone().into_bytes(), "CRLF"),
        (format!("\u{feff}{shard}").into_bytes(), "byte-order mark"),
        (wide(u16::to_le_bytes), "UTF-16"),
        (wide(u16::to_be_bytes), "UTF-16"),
    ] {
        desk.write("shard", bytes);
        desk.fails("merge shard", 1, &["shard, line 1", change, "-o FILE"]);
    }
    desk.write("network", "\u{feff}a,b\r\n");
    desk.fails("merge network", 1, &["no shard"]);
}

#[test]
fn patterns_find_the_files_that_a_user_means() {
    let desk = Desk::new();
    let whole = desk.ok("rank kitchen.csv").out;
    for directory in ["run[1]", "run1"] {
        std::fs::create_dir(desk.path(directory)).unwrap();
    }
    desk.write("run1/shard-1.tsv", "no shard");
    for number in [1, 2] {
        desk.ok(&format!("rank kitchen.csv --shard {number}/2 -o run[1]/shard-{number}.tsv"));
        desk.ok(&format!("rank kitchen.csv --shard {number}/2 -o shard-{number}.tsv"));
    }
    let of_windows = ["SHARD-*.TSV", r"run[1]\shard-*.tsv"].into_iter().filter(|_| cfg!(windows));
    for pattern in ["shard-?.tsv", "shard-[12]*", "run[1]/shard-*.tsv"].into_iter().chain(of_windows) {
        assert_eq!(desk.ok(&format!("merge {pattern}")).out, whole, "{pattern}");
    }
    desk.fails("merge part-*.tsv", 1, &["part-*.tsv: no file matches"]);
    desk.fails("study *.gml -o report", 1, &["*.gml: no file matches"]);
}

#[test]
fn a_shard_names_its_model() {
    let desk = Desk::new();
    desk.write("earlier", include_str!("../release/1eaaf7f/saved/learned-2.shard"));
    let job = "rank kitchen.csv --index learned --top 8 --explain";
    let model = |flags: &str, file: &str| {
        desk.ok(&format!("{job} {flags} -o {file}"));
        desk.read(file).split_once("\"model\":\"").unwrap().1[..16].to_owned()
    };
    let (own, other) = (model("--shard 1/2 --threads 1", "s1"), model("--shard 2/2 --seed 1", "seeded"));
    assert!(own == model("--shard 2/2 --threads 3", "s2") && own != other);
    desk.write("refitted", desk.read("s2").replace(&own, &other));
    desk.ok("merge s1 s2");
    desk.fails("merge s1 refitted", 1, &["refitted", "another model"]);
    desk.fails("merge s1 earlier", 1, &["earlier", "another model"]);
    desk.fails("merge s1 seeded", 1, &["seed is"]);
    desk.write("saved", include_str!("../saved/learned-shard.tsv"));
    assert_eq!(desk.ok("merge saved").records().len(), 2);
}

/// These files were saved by version 1 of the formats, and must open in every later release.
#[test]
fn saved_shards_and_splits_keep_opening() {
    let desk = Desk::new();
    desk.write("s1", include_str!("../saved/shard-1-of-2.tsv"));
    desk.write("s2", include_str!("../saved/shard-2-of-2.tsv"));
    assert_eq!(desk.ok("merge s1 s2").out, desk.ok("rank kitchen.csv --top 4").out);
    assert_eq!(desk.ok("rank kitchen.csv --top 4 --shard 1/2").out, desk.read("s1"));
    assert_eq!(
        desk.network(
            "# source\ttarget\nsource\ttarget\n\"#1\"\tb c\n# nodes without links:\tx\t\"#y\"\n",
            ""
        ),
        "#1~b c | source~target | #y | x"
    );
    desk.ok("split kitchen.csv --probe cold --train train --test test");
    assert_eq!(desk.read("test"), include_str!("../saved/cold-probe.tsv"));
}
