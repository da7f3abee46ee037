use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::skip::skip;

/// A directory to work in, which holds the example network as `kitchen.csv`.
pub struct Desk(TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

pub type Record = HashMap<String, String>;

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("kitchen.csv", include_str!("../../examples/kitchen.csv"));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The command with these words. One that starts with `@` is a path among the shared networks.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_coldlink"));
        let word = |word: &str| word.strip_prefix('@').map_or(PathBuf::from(word), published);
        command.args(line.split_whitespace().map(word)).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(self.command(line), b"")
    }

    /// Runs a command that must succeed.
    pub fn ok(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.code, Some(0), "{line}: {}", outcome.err);
        outcome
    }

    /// Runs a command that must end with this code, print no result, and say all these things.
    pub fn fails(&self, line: &str, code: i32, messages: &[&str]) {
        let Outcome { code: found, out, err } = self.run(line);
        assert_eq!((found, out.as_str()), (Some(code), ""), "{line}: {err}");
        assert!(
            messages.iter().all(|message| err.contains(message)) && !err.contains("panicked"),
            "{line}: expected {messages:?} in {err}"
        );
    }

    /// A file's network in one line: its links in order, then its lone nodes.
    pub fn network(&self, bytes: impl AsRef<[u8]>, flags: &str) -> String {
        self.write("input", bytes);
        let all =
            self.ok(&format!("rank input --all --zeros --unsorted --index cn --format json {flags}")).json();
        self.ok(&format!("matrix input -o m.npy {flags}"));
        let labels: Vec<String> = self
            .read("m.labels.txt")
            .lines()
            .map(|label| label.trim_matches('"').replace("\"\"", "\""))
            .collect();
        let is_linked = |x: &str, y: &str| !all.iter().any(|row| row["source"] == x && row["target"] == y);
        let pairs =
            labels.iter().enumerate().flat_map(|(at, x)| labels[at + 1..].iter().map(move |y| (x, y)));
        let links: Vec<_> = pairs.filter(|(x, y)| is_linked(x, y)).collect();
        let lone =
            labels.iter().filter(|label| !links.iter().any(|(x, y)| x == label || y == label)).cloned();
        links.iter().map(|(x, y)| format!("{x}~{y}")).chain(lone).collect::<Vec<_>>().join(" | ")
    }

    /// The nodes and links that `stats` counts with these words, as in "4 3".
    pub fn counts(&self, words: &str) -> String {
        let stats = self.ok(&format!("stats {words}")).records();
        format!("{} {}", stats[0]["value"], stats[1]["value"])
    }

    /// Asserts that reading these bytes fails with these words.
    pub fn refuses(&self, bytes: impl AsRef<[u8]>, messages: &[&str]) {
        self.write("bad-input", bytes);
        self.fails("stats bad-input", 1, &[&["bad-input"], messages].concat());
    }

    /// Asserts that these bytes are read, with a note or a warning that has all these words.
    pub fn says(&self, bytes: impl AsRef<[u8]>, flags: &str, messages: &[&str]) {
        self.write("input", bytes);
        let said = self.ok(&format!("stats input {flags}")).err;
        assert!(messages.iter().all(|message| said.contains(message)), "expected {messages:?} in {said}");
    }

    pub fn has_gpu(&self) -> bool {
        !self.ok("devices").records().is_empty()
            || skip("the GPU cases", "there is no adapter; scripts/test installs a software one")
    }
}

impl Outcome {
    pub fn of(command: Command, input: &[u8]) -> Self {
        let output = assert_cmd::Command::from_std(command).write_stdin(input).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), out, err }
    }

    pub fn records(&self) -> Vec<Record> {
        records(&self.out)
    }

    pub fn json(&self) -> Vec<serde_json::Value> {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// The rows of a TSV without quotes, by the names in its header.
pub fn records(text: &str) -> Vec<Record> {
    let mut lines = text.lines().map(|line| line.split('\t').map(String::from));
    let names: Vec<String> = lines.next().unwrap().collect();
    lines.map(|fields| names.iter().cloned().zip(fields).collect()).collect()
}

pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap()
}

/// The directory of the published networks, which are no part of this repository.
pub fn networks() -> Option<PathBuf> {
    std::env::var_os("COLDLINK_DATA").map(|path| Path::new(env!("CARGO_MANIFEST_DIR")).join(path))
}

/// A file among the published networks. Once their directory is named, a missing file is a failure.
pub fn published(name: &str) -> PathBuf {
    let path = networks().expect("COLDLINK_DATA is set").join(name);
    assert!(path.is_file(), "COLDLINK_DATA is set, but {} is not there", path.display());
    path
}
