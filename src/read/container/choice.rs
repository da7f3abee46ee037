//! Picks the file of an archive that holds the network, by what each begins with and then by its name.

use itertools::Itertools;

use super::archive::{Archive, file_name, has_members, is_document};
use super::layers::{Packing, decompress};
use crate::error::{Error, Result};
use crate::read::options::ReadOptions;
use crate::read::sniff;
use crate::read::source::Source;
use crate::read::table::{self, Promise};
use crate::read::text::Text;

/// With more files than this that could be the network, the user is asked at once.
const MOST_OPENED: usize = 64;

/// A download from a collection that keeps the links and the nodes in files of their own.
pub(super) struct Collection {
    pub links: String,
    pub nodes: String,
    /// Whether the second file only counts the nodes.
    pub are_counted: bool,
}

impl Collection {
    pub fn of(paths: &[String]) -> Option<Self> {
        let only = |name: &str| {
            paths
                .iter()
                .filter(|path| file_name(path).trim_end_matches(".gz") == name)
                .exactly_one()
                .ok()
                .cloned()
        };
        let netzschleuder = || {
            only("gprops.csv")?;
            Some(Self { links: only("edges.csv")?, nodes: only("nodes.csv")?, are_counted: false })
        };
        let ogb =
            || Some(Self { links: only("edge.csv")?, nodes: only("num-node-list.csv")?, are_counted: true });
        netzschleuder().or_else(ogb)
    }
}

/// Whether the name is that of a file that travels with a network, such as a table of its nodes.
fn is_companion(path: &str, paths: &[String]) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let starts = ["citation.", "meta.", "metadata", "ent.", "rel.", "manifest", "num-"];
    let parts =
        ["node", "vertices", "feat", "label", "attr", "_coord.", "name.txt", ".clu", ".vec", ".content"];
    // A text file beside a GML or Pajek file of the same name describes it.
    let describes = path
        .strip_suffix("txt")
        .is_some_and(|stem| ["gml", "net", "paj"].iter().any(|end| paths.contains(&format!("{stem}{end}"))));
    describes
        || starts.iter().any(|start| name.starts_with(start))
        || parts.iter().any(|part| name.contains(part))
}

fn names_links(path: &str) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let is_links = |word: &str| ["edge", "edges", "edgelist", "links", "cites"].contains(&word);
    name.starts_with("out.") || name.split(|c: char| !c.is_ascii_alphabetic()).any(is_links)
}

fn glance(archive: &mut Archive, path: &str, layers: usize, source: &Source) -> Result<Promise> {
    let (options, mut promise) = (ReadOptions::default(), Promise::Possible);
    let source = &source.glance(path, &options);
    let outcome = archive.open(path, source).and_then(|file| {
        if let (Packing::Plain, mut reader, _) = decompress(file, layers, source)? {
            let text = Text::new(&mut reader, source)?;
            promise = if sniff::format(&text)?.is_some() { Promise::Sure } else { table::promise(&text)? };
        }
        Ok(())
    });
    match outcome {
        // A file that is empty or of an unknown format is no network; one that is damaged may be.
        Err(Error::Input { cause, .. }) if !cause.contains("damaged") && !cause.contains("unpacked") => {
            Ok(Promise::Unlikely)
        }
        Err(Error::Cancelled) => Err(Error::Cancelled),
        _ => Ok(promise),
    }
}

pub(super) fn pick(archive: &mut Archive, layers: usize, source: &Source) -> Result<String> {
    let paths = archive.paths();
    let all: Vec<&str> = paths.iter().map(String::as_str).collect();
    let is_alone = all.len() == 1 && matches!(archive, Archive::Zip(_));
    let likely =
        all.iter().copied().filter(|path| is_alone || !is_document(path)).sorted().dedup().collect_vec();
    if let Some(wanted) = source.member() {
        let named = all.iter().filter(|path| file_name(path) == wanted).at_most_one();
        match (named, likely.iter().filter(|path| has_members(path)).exactly_one()) {
            (Ok(Some(&path)), _) if !all.contains(&wanted) => {
                return Ok(source.take_member().map_or(path, |_| path).to_owned());
            }
            (Ok(None), Ok(&only)) if !all.iter().any(|path| path.eq_ignore_ascii_case(wanted)) => {
                return Ok(only.to_owned());
            }
            _ => {}
        }
    }
    if source.member().is_some() || !(2..=MOST_OPENED).contains(&likely.len()) {
        return source.pick_member("file", &all, &likely).map(str::to_owned);
    }
    let mut ranked = Vec::new();
    for path in likely {
        let is_companion = is_companion(path, &paths);
        let promise = match glance(archive, path, layers, source)? {
            Promise::Sure if is_companion => Promise::Possible,
            _ if is_companion => Promise::Unlikely,
            Promise::Possible if names_links(path) => Promise::Sure,
            promise => promise,
        };
        ranked.push((path, (promise, !is_companion)));
    }
    source.pick_best("file", &all, &ranked, |rank| rank == (Promise::Possible, true)).map(str::to_owned)
}
