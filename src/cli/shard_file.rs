//! The file that `rank --shard` writes and `merge` reads: a ranking in TSV, between a line that
//! says what it is a share of and a line that proves it whole. `docs/clusters.md` has the format.

use std::cmp::Ordering;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use serde_json::{Value, json};

use super::table::{Column, Table};
use crate::error::{Error, Result};
use crate::graph::{Attribute, Graph, Link, label_order};
use crate::host::Parallel;
use crate::learn::AppliedModel;
use crate::random::mix;
use crate::rank::merge::ShardRows;
use crate::rank::{RankOptions, Selection, Shard};
use crate::read::fields::Fields;

const OPENING: &str = "# coldlink-shard ";
/// Each version is the one before with more keys in its first line. The lowest that serves is written.
const VERSIONS: [&str; 3] = ["1", "2", "3"];
const KEYS_OF_VERSION_3: [&str; 3] = ["model", "within", "attributes"];
const CLOSING: &str = "# end ";

/// The columns of a ranking, and so of its shards.
pub(super) fn ranking_columns(explain: bool, is_learned: bool) -> &'static [Column<'static>] {
    use Column::{Float, Integer, List, Text};
    let all = &[
        Text("source"),
        Text("target"),
        Float("score"),
        Integer("source-degree"),
        Integer("target-degree"),
        Integer("common"),
        List("via"),
        List("features"),
    ];
    if explain { &all[..7 + usize::from(is_learned)] } else { &all[..3] }
}

fn fingerprint(words: impl Iterator<Item = u64>) -> String {
    format!("{:016x}", words.fold(0, |digest, word| mix(digest ^ word)))
}

/// The fingerprint of a set.
fn of_set(mut members: Vec<u64>) -> String {
    members.sort_unstable();
    members.dedup();
    fingerprint(members.into_iter())
}

fn of_nodes(nodes: &[u32]) -> String {
    of_set(nodes.iter().copied().map(u64::from).collect())
}

fn as_word((x, y): Link) -> u64 {
    u64::from(x) << 32 | u64::from(y)
}

/// What the later versions add to a job.
fn further_keys(
    graph: &Graph,
    options: &RankOptions,
    model: Option<&AppliedModel>,
) -> impl Iterator<Item = (&'static str, String)> {
    let excluded =
        |pairs: &Vec<Link>| of_set(pairs.iter().map(|&pair| as_word(graph.ordered(pair))).collect());
    let keys = [
        ("kind", graph.is_sided().then(|| graph.kind().to_string())),
        ("sources", graph.is_two_mode().then(|| graph.sources().len().to_string())),
        (
            "weights",
            graph
                .values
                .weights
                .as_ref()
                .map(|weights| fingerprint(weights.iter().map(|weight| weight.to_bits()))),
        ),
        ("train-probe", model.map(|applied| applied.model.trained_for().to_owned())),
        ("seed", options.train_probe().map(|_| options.training.seed.to_string())),
        ("model", model.map(|model| format!("{:016x}", model.model.fingerprint()))),
        (
            "attributes",
            (!graph.attributes().is_empty())
                .then(|| of_set(graph.attributes().iter().map(Attribute::fingerprint).collect())),
        ),
        ("within", options.within.map(|within| within.to_string())),
        ("targets", options.targets.as_deref().map(of_nodes)),
        ("exclude", options.exclude.as_ref().map(excluded)),
    ];
    keys.into_iter().filter_map(|(key, value)| Some((key, value?)))
}

/// What all shards of one ranking have in common.
fn job(graph: &Graph, options: &RankOptions, explain: bool) -> Value {
    let labels = graph.nodes().flat_map(|node| graph.label(node).bytes().map(u64::from).chain([u64::MAX]));
    let links = graph.links().map(as_word);
    let listed = options.nodes.as_deref().map(of_nodes);
    let (selection, count) = match options.selection {
        Selection::Top(count) => ("top", Some(count)),
        Selection::PerNode(count) => ("per-node", Some(count)),
        Selection::All => (if options.in_label_order() { "unsorted" } else { "all" }, None),
    };
    json!({
        "network": fingerprint(labels.chain(links)), "index": options.index.to_string(), "selection": selection, "count": count,
        "nodes": listed, "min-score": options.min_score.map(|score| score.to_string()), "zeros": options.zeros, "explain": explain,
    })
}

pub(super) fn opening_line(
    graph: &Graph,
    options: &RankOptions,
    model: Option<&AppliedModel>,
    explain: bool,
    shard: Shard,
) -> String {
    let (mut job, mut version) = (job(graph, options, explain), VERSIONS[0]);
    for (key, value) in further_keys(graph, options, model) {
        let needed = VERSIONS[1 + usize::from(KEYS_OF_VERSION_3.contains(&key))];
        (job[key], version) = (value.into(), version.max(needed));
    }
    format!("{OPENING}{version} {shard} {job}")
}

pub(super) fn closing_line(table: &Table, ties: u64) -> String {
    format!(
        "{CLOSING}{}",
        json!({ "rows": table.rows, "ties": ties, "crc32": table.checksum.clone().map(crc32fast::Hasher::finalize) })
    )
}

/// What was done to a shard by a program that took it for text, going by its first line.
fn change_by_a_shell(line: &[u8]) -> Option<&'static str> {
    let (encoding, mark) = Encoding::for_bom(line).unwrap_or((UTF_8, 0));
    if !encoding.decode(line).0.starts_with(OPENING) {
        None
    } else if encoding != UTF_8 {
        Some("the encoding UTF-16")
    } else if mark > 0 {
        Some("a byte-order mark")
    } else {
        line.ends_with(b"\r\n").then_some("CRLF line ends")
    }
}

/// A file that is open only while a block is read, so that any number of them can be merged.
struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&count| self.offset += count as u64)
    }
}

pub(super) struct ShardFile {
    pub name: String,
    pub shard: Shard,
    pub job: Value,
    pub rows: u64,
    ties: u64,
    /// The row that was read last.
    pub fields: Fields,
    score: f64,
    reader: BufReader<Reopened>,
    line: u64,
    text: String,
}

impl ShardFile {
    /// Reads the whole file to check it, and returns it ready for its first row.
    pub fn open(path: &Path, parallel: Parallel) -> Result<Self> {
        let mut file = Self::start(path)?;
        let length = path.metadata().map_or(0, |metadata| metadata.len());
        let (mut checksum, mut rows) = (crc32fast::Hasher::new(), 0u64);
        while file.read_row()? {
            checksum.update(file.text.as_bytes());
            rows += 1;
            if rows.is_multiple_of(1 << 10) {
                parallel.report(file.reader.get_ref().offset as usize, length as usize)?;
            }
        }
        let closing: Value = serde_json::from_str(&file.text[CLOSING.len()..])
            .map_err(|_| file.error("the shard is cut off in its last line"))?;
        if closing["rows"].as_u64() != rows.checked_sub(1) || closing["crc32"] != checksum.finalize() {
            return Err(
                file.error("the shard's rows do not match its last line: it has been changed or damaged")
            );
        }
        if file.append_line()? {
            return Err(
                file.error("more follows the shard's last line: give each shard as a file of its own")
            );
        }
        let mut file = Self {
            rows: rows.saturating_sub(1),
            ties: closing["ties"].as_u64().unwrap_or(0),
            ..Self::start(path)?
        };
        file.read_row()?;
        Ok(file)
    }

    fn start(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if !path.metadata().map_err(|error| Error::io(&name, error))?.is_file() {
            return Err(Error::input(&name, None, "a shard is read twice, so it must be a regular file"));
        }
        let mut reader = BufReader::with_capacity(1 << 16, Reopened { path: path.to_owned(), offset: 0 });
        let mut first = Vec::new();
        reader
            .by_ref()
            .take(1 << 16)
            .read_until(b'\n', &mut first)
            .map_err(|error| Error::io(&name, error))?;
        let wrong = |cause: &str| Error::input(&name, Some(1), cause);
        if let Some(change) = change_by_a_shell(&first) {
            return Err(wrong(&format!(
                "the shard has been given {change}, as PowerShell's > does: write it with -o FILE, and copy it as binary"
            )));
        }
        let first = String::from_utf8_lossy(&first);
        let opening = first
            .strip_prefix(OPENING)
            .ok_or_else(|| wrong("this is no shard: `coldlink rank --shard I/N` writes those"))?;
        let (shard, job) = match opening.splitn(3, ' ').collect::<Vec<_>>()[..] {
            [version, shard, job] if VERSIONS.contains(&version) => {
                shard.parse().ok().zip(serde_json::from_str(job).ok().filter(Value::is_object))
            }
            [version, _, _] => {
                return Err(wrong(&format!(
                    "the shard's format is version {version}, and this coldlink reads versions 1 to 3"
                )));
            }
            _ => None,
        }
        .ok_or_else(|| wrong("the shard's first line is cut off or damaged"))?;
        Ok(Self {
            name,
            shard,
            job,
            rows: 0,
            ties: 0,
            fields: Fields::default(),
            score: 0.0,
            reader,
            line: 1,
            text: String::new(),
        })
    }

    fn error(&self, cause: &str) -> Error {
        Error::input(&self.name, Some(self.line), cause)
    }

    fn append_line(&mut self) -> Result<bool> {
        self.line += 1;
        match self.reader.read_line(&mut self.text) {
            Ok(length) => Ok(length > 0),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                Err(self.error("the shard is damaged: this is not UTF-8"))
            }
            Err(error) => Err(Error::io(&self.name, error)),
        }
    }

    /// Reads the next row, or says that the closing line has come.
    fn read_row(&mut self) -> Result<bool> {
        self.text.clear();
        while self.append_line()? {
            if self.text.starts_with(CLOSING) {
                return Ok(false);
            }
            if self.fields.split_tabs(&self.text) {
                return Ok(true);
            }
        }
        Err(self.error("the shard is cut off: its closing line is missing"))
    }

    pub fn selection(&self) -> Selection {
        match (self.job["selection"].as_str(), self.job["count"].as_u64()) {
            (Some("top"), Some(count)) => Selection::Top(count as usize),
            (Some("per-node"), Some(count)) => Selection::PerNode(count as usize),
            _ => Selection::All,
        }
    }

    /// Whether the rows go by source, and not by score.
    pub fn is_by_source(&self) -> bool {
        matches!(self.job["selection"].as_str(), Some("per-node" | "unsorted"))
    }
}

impl ShardRows for ShardFile {
    fn advance(&mut self) -> Result<bool> {
        let has_row = self.read_row()?;
        if has_row {
            self.score = self.fields.get(2).parse().map_err(|_| self.error("the row has no score"))?;
        }
        Ok(has_row)
    }

    fn score(&self) -> f64 {
        self.score
    }

    fn compare_ends(&self, other: &Self) -> Ordering {
        let by_label = |column| label_order(self.fields.get(column), other.fields.get(column));
        by_label(0).then_with(|| by_label(1))
    }

    fn ties(&self) -> u64 {
        self.ties
    }
}
