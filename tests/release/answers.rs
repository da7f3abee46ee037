//! Holds the command line to the releases' answers: exit code, standard output and written files,
//! byte for byte. Standard error is free to change, and so is the packing of a compressed or Parquet file.
//!
//! `scripts/record-release` makes `answers.txt` and `saved/` from a release. Only a corrected wrong
//! result may change an entry by hand, and its commit says why.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use parquet::file::reader::{FileReader, SerializedFileReader};
use rayon::prelude::*;

use crate::calls::{Files, Outcome, RELEASES, Release, files_under, run, table};
use crate::skip::skip;

/// A longer answer is recorded as its length and checksum.
const LONGEST_IN_FULL: usize = 200;
/// So many differences are shown in full; the others are only named.
const DIFFERENCES_SHOWN: usize = 10;

/// A file that `study` has written beside the others since the release.
const ADDED_SINCE: &str = "learned.tsv";

/// This build, or the one that `COLDLINK_UNDER_TEST` names, such as one for another processor.
fn current_binary() -> &'static Path {
    static OTHER: std::sync::LazyLock<Option<PathBuf>> =
        std::sync::LazyLock::new(|| std::env::var_os("COLDLINK_UNDER_TEST").map(PathBuf::from));
    OTHER.as_deref().unwrap_or(Path::new(env!("CARGO_BIN_EXE_coldlink")))
}

fn inputs_and_saved(release: Release) -> Files {
    release.inputs().into_iter().chain(files_under(&release.path("saved"))).collect()
}

/// The name of a file's packing, and what it holds. For Parquet that is its columns' types and its rows.
fn unpacked(bytes: &[u8]) -> (&'static str, Vec<u8>) {
    let all = |reader: &mut dyn Read| {
        let mut content = Vec::new();
        reader.read_to_end(&mut content).map(|_| content).unwrap()
    };
    match bytes {
        [0x1f, 0x8b, ..] => ("gzip of ", all(&mut flate2::read::GzDecoder::new(bytes))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => ("zstd of ", all(&mut zstd::Decoder::new(bytes).unwrap())),
        [b'P', b'A', b'R', b'1', ..] => {
            let file = SerializedFileReader::new(bytes::Bytes::copy_from_slice(bytes)).unwrap();
            let columns = file.metadata().file_metadata().schema_descr().columns().iter();
            let types = columns.map(|column| format!("{} {}\n", column.name(), column.physical_type()));
            let rows = file.get_row_iter(None).unwrap().map(|row| format!("{}\n", row.unwrap()));
            ("Parquet of ", types.chain(rows).collect::<String>().into_bytes())
        }
        _ => ("", bytes.to_vec()),
    }
}

fn described(bytes: &[u8]) -> String {
    let (packing, bytes) = unpacked(bytes);
    match str::from_utf8(&bytes) {
        Ok(text) if text.len() <= LONGEST_IN_FULL => format!("{packing}{text:?}"),
        _ => format!("{packing}{} bytes, CRC-32 {:08x}", bytes.len(), crc32fast::hash(&bytes)),
    }
}

/// What the record holds of a call.
fn answer(call: &str, outcome: &Outcome) -> String {
    let mut text =
        format!("exit {}\n", outcome.code.map_or("by a signal".to_owned(), |code| code.to_string()));
    let pinned = if call.starts_with('~') {
        outcome.stdout.split_inclusive(|&byte| byte == b'\n').find(|line| line.len() > 1).unwrap_or_default()
    } else {
        &outcome.stdout
    };
    if !pinned.is_empty() {
        _ = writeln!(text, "stdout {}", described(pinned));
    }
    for (name, bytes) in outcome.written.iter().filter(|(name, _)| !name.ends_with(ADDED_SINCE)) {
        // Pages and figures are for people, so their wording may change.
        let is_for_people = (name.ends_with(".html") || name.ends_with(".svg")) && !bytes.is_empty();
        _ = writeln!(
            text,
            "file {name} {}",
            if is_for_people { "exists".to_owned() } else { described(bytes) }
        );
    }
    text
}

/// Runs the calls that `is_chosen` picks, and names each whose answer is not the recorded one.
fn check(release: Release, is_chosen: impl Fn(&str) -> bool) {
    let record = fs::read_to_string(release.path("answers.txt")).unwrap();
    let recorded: HashMap<&str, &str> =
        record.split("\n$ ").skip(1).map(|entry| entry.split_once('\n').unwrap()).collect();
    let (mut calls, inputs) = (table(&release.path("calls.txt")), inputs_and_saved(release));
    assert!(
        calls.len() == recorded.len() && calls.iter().all(|call| recorded.contains_key(call.as_str())),
        "calls.txt and answers.txt list other calls: run scripts/record-release"
    );
    calls.retain(|call| is_chosen(call));
    assert!(!calls.is_empty());
    let difference = |call: &String| {
        let outcome = run(current_binary(), call, &inputs);
        let (found, expected) = (answer(call, &outcome), recorded[call.as_str()]);
        (found != expected)
            .then(|| format!("$ {call}\nthe release:\n{expected}now:\n{found}{}", outcome.stderr))
    };
    let differences: Vec<String> = calls.par_iter().filter_map(difference).collect();
    let shown = differences
        .iter()
        .enumerate()
        .map(|(at, text)| if at < DIFFERENCES_SHOWN { text } else { text.lines().next().unwrap() });
    assert!(
        differences.is_empty(),
        "{} of {} calls differ from the release {}:\n\n{}",
        differences.len(),
        calls.len(),
        release.commit,
        shown.collect::<Vec<_>>().join("\n")
    );
}

fn needs_gpu(call: &str) -> bool {
    call.contains("--backend gpu")
}

fn has_gpu(binary: &Path) -> bool {
    run(binary, "devices", &Files::new()).stdout.trim_ascii_end().contains(&b'\n')
}

#[test]
fn the_cpu_gives_the_answers_of_fe3e613() {
    check(RELEASES[0], |call| !needs_gpu(call));
}

#[test]
fn the_cpu_gives_the_answers_of_1eaaf7f() {
    check(RELEASES[1], |call| !needs_gpu(call));
}

#[test]
fn the_gpu_gives_the_releases_answers() {
    if has_gpu(current_binary()) || skip("the release's answers on the GPU", "there is no adapter") {
        RELEASES.into_iter().for_each(|release| check(release, needs_gpu));
    }
}

/// `calls.txt` shows that the saved files still open. This shows that they are still what is written,
/// so that old and new shards of one ranking can be merged.
#[test]
fn the_saved_files_are_written_again_byte_for_byte() {
    for release in RELEASES {
        let saved = files_under(&release.path("saved"));
        for (name, bytes) in save(release, current_binary(), |call| !call.starts_with('~')) {
            assert_eq!(described(&bytes), described(&saved[&name]), "{name} of {}", release.commit);
        }
    }
}

/// The files that the chosen calls of `saved.txt` write.
fn save(release: Release, binary: &Path, is_chosen: impl Fn(&str) -> bool) -> Files {
    let (mut known, mut saved) = (release.inputs(), Files::new());
    for call in table(&release.path("saved.txt")).into_iter().filter(|call| is_chosen(call)) {
        let outcome = run(binary, &call, &known);
        assert_eq!(outcome.code, Some(0), "{call}: {}", outcome.stderr);
        assert!(!outcome.written.is_empty(), "{call} wrote nothing");
        known.extend(outcome.written.clone());
        saved.extend(outcome.written);
    }
    saved
}

#[test]
#[ignore = "it writes the record: scripts/record-release runs it"]
fn record() {
    let binary =
        PathBuf::from(std::env::var_os("COLDLINK_RELEASE").expect("COLDLINK_RELEASE names a binary"));
    let commit = std::env::var("COLDLINK_COMMIT").expect("COLDLINK_COMMIT names a release");
    let release = RELEASES.into_iter().find(|release| release.commit == commit).expect("it is in RELEASES");
    assert!(has_gpu(&binary), "the record needs an adapter; scripts/test installs a software one");
    fs::create_dir_all(release.path("saved")).unwrap();
    for (name, bytes) in save(release, &binary, |_| true) {
        // What an earlier release saved must keep opening, so it is never replaced.
        let path = release.path("saved").join(name);
        if !path.exists() {
            fs::write(path, bytes).unwrap();
        }
    }
    let inputs = inputs_and_saved(release);
    let entry = |call: &String| format!("\n$ {call}\n{}", answer(call, &run(&binary, call, &inputs)));
    let entries: String = table(&release.path("calls.txt")).par_iter().map(entry).collect();
    let heading = "# The release's answers to calls.txt, as scripts/record-release wrote them.\n";
    fs::write(release.path("answers.txt"), heading.to_owned() + &entries).unwrap();
}
