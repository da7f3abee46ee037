//! Reads a table of calls, whose notation `calls.txt` explains, and runs one with any binary.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub fn release_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release")
}

/// A release, by the directory of its calls, answers, inputs and saved files. Each covers what it added.
#[derive(Clone, Copy)]
pub struct Release {
    pub commit: &'static str,
    directory: &'static str,
}

/// The oldest first.
pub const RELEASES: [Release; 2] =
    [Release { commit: "fe3e613", directory: "" }, Release { commit: "1eaaf7f", directory: "1eaaf7f" }];

impl Release {
    pub fn path(self, name: &str) -> PathBuf {
        release_directory().join(self.directory).join(name)
    }

    /// The networks and lists that were written for it, the examples, and all files of earlier releases.
    pub fn inputs(self) -> Files {
        let earlier = RELEASES.into_iter().take_while(|release| release.commit != self.commit);
        let directories = earlier.flat_map(|release| [release.path("inputs"), release.path("saved")]);
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
        directories.chain([examples, self.path("inputs")]).flat_map(|path| files_under(&path)).collect()
    }
}

/// The calls of a table, with its names and braces spelled out.
pub fn table(path: &Path) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let (mut names, mut calls) = (Vec::new(), Vec::new());
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.split_once(" = ") {
            Some((name, text)) => names.push((format!("${name}"), text)),
            None => {
                let line = names.iter().fold(line.to_owned(), |line, (name, text)| line.replace(name, text));
                expand(&line, &mut calls);
            }
        }
    }
    calls
}

/// Expands the innermost braces first, so nested ones give some calls twice; those are kept once.
fn expand(line: &str, calls: &mut Vec<String>) {
    match line.split_once('}') {
        Some((front, after)) => {
            let (before, choices) = front.rsplit_once('{').unwrap();
            choices.split('|').for_each(|choice| expand(&format!("{before}{choice}{after}"), calls));
        }
        None if calls.iter().any(|call| call == line) => {}
        None => calls.push(line.to_owned()),
    }
}

/// Files' contents by their relative paths.
pub type Files = BTreeMap<String, Vec<u8>>;

pub fn files_under(directory: &Path) -> Files {
    let mut files = Files::new();
    for entry in directory.read_dir().unwrap().map(Result::unwrap) {
        let (path, name) = (entry.path(), entry.file_name().into_string().unwrap());
        if path.is_dir() {
            files.extend(
                files_under(&path).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            );
        } else {
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}

pub struct Outcome {
    /// Of the last command that ran. A signal leaves none.
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// The files that are new or have changed.
    pub written: Files,
}

/// Runs a call in a new directory that holds those of `inputs` that it names.
pub fn run(binary: &Path, call: &str, inputs: &Files) -> Outcome {
    let directory = tempfile::tempdir().unwrap();
    for (name, bytes) in call.split(' ').filter_map(|word| inputs.get_key_value(word)) {
        fs::write(directory.path().join(name), bytes).unwrap();
    }
    let (mut code, mut stdout, mut stderr) = (Some(0), Vec::new(), String::new());
    for step in call.trim_start_matches("~ ").split(" && ") {
        let (words, stdin) = match step.split_once(" < ") {
            Some((words, name)) => (words, File::open(directory.path().join(name)).unwrap().into()),
            None => (step, Stdio::null()),
        };
        let output = Command::new(binary)
            .args(words.split(' '))
            .stdin(stdin)
            .current_dir(&directory)
            .output()
            .unwrap();
        code = output.status.code();
        stdout.extend(output.stdout);
        stderr += &String::from_utf8_lossy(&output.stderr);
        if code != Some(0) {
            break;
        }
    }
    let mut written = files_under(directory.path());
    written.retain(|name, bytes| inputs.get(name) != Some(bytes));
    Outcome { code, stdout, stderr, written }
}
