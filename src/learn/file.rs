//! A model's file: lines of text, each a key and its values. docs/learned.md describes them.

use std::fmt::{Display, Write as _};
use std::io::{self, Read, Write};
use std::path::Path;
use std::str::FromStr;

use super::attributes::{COLUMN_SLOTS, ColumnSchema, FULL_WEIGHT, GRID_CELLS, Schema};
use super::calibration::Calibration;
use super::features::Feature;
use super::model::Parameters;
use super::rates::Rates;
use super::trees::{LEAVES, Tree, TreeSplit};
use super::walks::{Reach, STEPS};
use crate::error::{Error, Result, excerpt, name_of};
use crate::graph::{AttributeKind, NetworkKind};
use crate::probe::Probe;

const TITLE: &str = "coldlink model";
const VERSION: u32 = 1;
/// No model comes near this size, so a larger file is not read to its end.
const MOST_BYTES: u64 = 16 << 20;

pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MOST_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(".coldlink-").make_in(folder, create)?;
    file.write_all(bytes)?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// It does not see how lines end, which version control may change.
fn checksum<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let mut hasher = crc32fast::Hasher::new();
    lines.flat_map(|line| [line, "\n"]).for_each(|text| hasher.update(text.as_bytes()));
    format!("checksum {:08x}", hasher.finalize())
}

pub(super) fn print(model: &Parameters) -> String {
    let (Parameters { kind, trained_for, nodes, links, uses_times, reach, rates, .. }, used) =
        (model, model.used_columns());
    let Calibration { slope, start, by_odds, ceiling } = model.calibration;
    let mut text = format!(
        "{TITLE} {VERSION}\nkind {kind}\ntrained_for {trained_for}\nfitted_to {nodes} {links}\ntimes {uses_times}\n\
         reach {} {}\ncalibration {slope} {start} {by_odds} {ceiling}\nrates {}",
        reach.steps, reach.searches, rates.even
    );
    rates.by_degrees.iter().for_each(|rate| _ = write!(text, " {rate}"));
    for ColumnSchema { name, kind, weight, has_slot, grid, tokens } in &model.schema.0 {
        let kind = name_of(kind, &AttributeKind::ALL);
        _ = write!(text, "\nattribute {} {kind} {weight} {has_slot}", as_word(name));
        grid.iter().for_each(|edge| _ = write!(text, " {edge:?}"));
        tokens.iter().for_each(|token| _ = write!(text, " {}", as_word(token)));
    }
    text += "\nfeatures";
    used.iter().for_each(|&column| _ = write!(text, " {}", Feature::name(column)));
    for tree in &model.trees {
        _ = write!(text, "\ntree {}", tree.root);
        for TreeSplit { leaf, feature, threshold, values: [stay, leave] } in &tree.splits {
            let feature = used.partition_point(|&column| column < usize::from(*feature));
            _ = write!(text, "  {leaf} {feature} {threshold} {stay} {leave}");
        }
    }
    format!("{text}\n{}\n", checksum(text.lines()))
}

/// A text in JSON's quotes, with its white space escaped too.
fn as_word(text: &str) -> String {
    let escaped = |letter: char| {
        if letter.is_whitespace() { format!("\\u{:04x}", letter as u32) } else { letter.into() }
    };
    serde_json::Value::from(text).to_string().chars().map(escaped).collect()
}

/// The lines of a file, and the words of the one that is being read.
struct ModelText<'a> {
    file: &'a str,
    lines: &'a [&'a str],
    line: usize,
    words: std::iter::Peekable<std::str::SplitWhitespace<'a>>,
}

impl ModelText<'_> {
    fn error(&self, cause: impl Display) -> Error {
        Error::input(self.file, Some(self.line as u64), cause)
    }

    fn start(&mut self, key: &str) -> Result<&mut Self> {
        if let Some(word) = self.words.next() {
            return Err(self.error(format!("{} is one value too many", excerpt(word))));
        }
        self.words = self.lines.get(self.line).unwrap_or(&"").split_whitespace().peekable();
        self.line += 1;
        if self.words.next() == Some(key) {
            Ok(self)
        } else {
            Err(self.error(format!("the line should start with {key}")))
        }
    }

    fn value_if<T: FromStr>(&mut self, is_valid: impl Fn(&T) -> bool) -> Result<T> {
        let word = self.words.next().ok_or_else(|| self.error("a value is missing"))?;
        word.parse()
            .ok()
            .filter(is_valid)
            .ok_or_else(|| self.error(format!("{} cannot stand here", excerpt(word))))
    }

    fn value<T: FromStr>(&mut self) -> Result<T> {
        self.value_if(|_| true)
    }

    fn text(&mut self) -> Result<String> {
        let word: String = self.value()?;
        serde_json::from_str(&word)
            .map_err(|_| self.error(format!("{} is no text in quotes", excerpt(&word))))
    }

    fn attribute(&mut self, slots_left: bool) -> Result<ColumnSchema> {
        let (name, word) = (self.start("attribute")?.text()?, self.value::<String>()?);
        let kind = AttributeKind::ALL.into_iter().find(|(own, _)| *own == word).map(|(_, kind)| kind);
        let kind = kind.ok_or_else(|| self.error(format!("{} is no kind of attribute", excerpt(&word))))?;
        let may_have_slot = slots_left && matches!(kind, AttributeKind::Number | AttributeKind::Category);
        let weight = self.value_if(|&weight| weight <= FULL_WEIGHT)?;
        let has_slot = self.value_if(|&has_slot: &bool| may_have_slot || !has_slot)?;
        let (mut grid, mut tokens) = (Vec::new(), Vec::new());
        while self.words.peek().is_some() {
            if kind == AttributeKind::Number {
                let fits =
                    |edge: &f64| edge.is_finite() && grid.last() <= Some(edge) && grid.len() + 1 < GRID_CELLS;
                grid.push(self.value_if(fits)?);
            } else {
                tokens.push(self.text()?);
            }
        }
        Ok(ColumnSchema { name, kind, weight, has_slot, grid, tokens })
    }

    fn tree(&mut self, columns: &[usize]) -> Result<Tree<i16>> {
        let (root, mut splits) = (self.start("tree")?.value()?, Vec::new());
        while self.words.peek().is_some() {
            splits.push(TreeSplit {
                leaf: self
                    .value_if(|&leaf: &u8| usize::from(leaf) <= splits.len() && splits.len() + 1 < LEAVES)?,
                feature: columns[self.value_if(|&place: &usize| place < columns.len())?] as u8,
                threshold: self.value()?,
                values: [self.value()?, self.value()?],
            });
        }
        Ok(Tree::new(root, splits))
    }
}

pub(super) fn parse(bytes: &[u8], file: &str) -> Result<Parameters> {
    let text = String::from_utf8_lossy(bytes);
    let lines: Vec<&str> = text.trim_start_matches('\u{feff}').trim_end().lines().collect();
    let refuse = |cause: String| Err(Error::input(file, None, cause));
    match lines.first().and_then(|line| line.strip_prefix(TITLE)?.trim().parse::<u32>().ok()) {
        None | Some(0) => return refuse("this is no model: the command fit writes one".to_owned()),
        Some(VERSION) => {}
        Some(newer) => {
            return refuse(format!(
                "the model is of version {newer}, and this release reads up to {VERSION}: upgrade coldlink"
            ));
        }
    }
    let (last, lines) = lines.split_last().unwrap_or((&"", &[]));
    if *last != checksum(lines.iter().copied()) {
        let cause = if last.starts_with("checksum ") {
            "has been changed, since its checksum is wrong"
        } else {
            "is cut short"
        };
        return refuse(format!("the model {cause}: copy it again, or fit a new one"));
    }
    let mut words = ModelText { file, lines, line: 1, words: "".split_whitespace().peekable() };
    let name: String = words.start("kind")?.value()?;
    let kinds = [NetworkKind::Undirected, NetworkKind::TwoMode, NetworkKind::Directed];
    let kind = kinds.into_iter().find(|kind| kind.to_string() == name);
    let kind = kind.ok_or_else(|| words.error(format!("{} is no kind of network", excerpt(&name))))?;
    let trained_for: String = words.start("trained_for")?.value()?;
    let (nodes, links) = (words.start("fitted_to")?.value()?, words.value()?);
    let uses_times = words.start("times")?.value()?;
    let steps = words.start("reach")?.value_if(|steps| (STEPS[0]..=STEPS[1]).contains(steps))?;
    let reach = Reach { steps, searches: words.value()? };
    let calibration = Calibration {
        slope: words.start("calibration")?.value_if(|slope| (1e-3..1e3).contains(slope))?,
        start: words.value_if(|start: &f64| start.is_finite())?,
        by_odds: words.value()?,
        ceiling: words.value_if(|ceiling| (0.5..=1.0).contains(ceiling))?,
    };
    let for_new_nodes = trained_for.parse().is_ok_and(Probe::is_of_new_nodes);
    let mut rates =
        Rates { even: words.start("rates")?.value_if(|&even| even > 0)?, by_degrees: [0; _], for_new_nodes };
    rates.by_degrees.iter_mut().try_for_each(|rate| words.value().map(|value| *rate = value))?;
    let mut schema = Schema::default();
    while lines.get(words.line).is_some_and(|line| line.starts_with("attribute ")) {
        schema.0.push(words.attribute(schema.slots().count() < COLUMN_SLOTS)?);
    }
    let names: Vec<&str> = words.start("features")?.words.by_ref().collect();
    let unknown =
        |name: &str| words.error(format!("this release has no feature {}: upgrade coldlink", excerpt(name)));
    let columns: Vec<usize> = names
        .into_iter()
        .map(|name| Feature::column_of(name).ok_or_else(|| unknown(name)))
        .collect::<Result<_>>()?;
    let trees = (words.line..lines.len()).map(|_| words.tree(&columns)).collect::<Result<_>>()?;
    Ok(Parameters { kind, trained_for, nodes, links, uses_times, schema, reach, rates, trees, calibration })
}
