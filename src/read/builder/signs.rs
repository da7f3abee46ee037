//! The last check of a list: the finished graph is searched for the usual signs of a misread.
//! Each could also be what the file means, so none changes the graph; they are told to the user.

use std::hash::BuildHasher;

use foldhash::HashSet;
use itertools::Itertools;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfkc_quick};

use crate::error::excerpt;
use crate::graph::{Graph, Link, Side};
use crate::note::{Note, NoteKind};
use crate::read::source::Source;
use crate::read::values::{is_integer, is_missing_mark, whole_number};

/// Fewer links than this say nothing about a network's sides.
const HANDFUL: usize = 20;

/// What the reader of an edge list was not sure of.
#[derive(Default)]
pub(in crate::read) struct Guesses {
    /// The line and the ends of a first row that was read as a link, but could be a header.
    pub first_row: Option<(u64, [String; 2])>,
    /// The names of the two columns, if they are those of different things.
    pub unlike_ends: Option<[String; 2]>,
    /// The cycles that would prove that it has either of two sides first.
    pub cycles: usize,
}

/// Labels that are all plain integers show none of these signs.
pub(super) fn check_labels(graph: &Graph, guesses: &Guesses, source: &Source) {
    if let Some((line, ends)) = guesses.first_row.as_ref().filter(|(_, ends)| stands_alone(graph, ends)) {
        let [x, y] = ends.each_ref().map(|end| excerpt(end));
        source.warn(format!(
            "line {line} was read as a link, but {x} and {y} never come again: if it is a header, pass `header=true`"
        ));
    }
    // Integers come first in label order, so plain ones are passed over at little cost.
    let is_plain = |label: &str| is_integer(label) && !label.starts_with('0');
    let words = || graph.nodes().filter(|&node| !is_plain(graph.label(node)));
    let is_placeholder = |label: &str| is_missing_mark(label) || matches!(label, "." | "-" | "?" | "--");
    let placeholders = words().filter(|&node| is_placeholder(graph.label(node)));
    if let Some(node) = placeholders.max_by_key(|&node| graph.degree(node)) {
        let (label, degree) = (excerpt(graph.label(node)), graph.degree(node));
        let advice =
            "if it stands for a missing value, leave those fields empty, or name other ends with `columns`";
        if degree > 1 && graph.nodes().all(|other| graph.degree(other) <= degree) {
            source.warn(format!("the node with the most links is {label}: {advice}"));
        } else {
            source.note(format!("{label} was read as a node: {advice}"));
        }
    }
    if let Some((x, y)) = twins(graph, words()) {
        let is_hidden_by = |folds: usize| folded(graph.label(x), folds) == folded(graph.label(y), folds);
        let difference =
            DIFFERENCES[(1..DIFFERENCES.len()).take_while(|&folds| !is_hidden_by(folds)).count()];
        let [x, y] = [x, y].map(|node| excerpt(&graph.label(node).replace(is_odd_space, "␣")));
        source.warn(format!(
            "the labels {x} and {y} differ only in {difference}, and were read as two nodes: if they are one, spell them alike"
        ));
    }
}

/// Whether two labels are linked to each other and to nothing else, and few other pairs are so.
fn stands_alone(graph: &Graph, ends: &[String; 2]) -> bool {
    let is_leaf = |node: u32| graph.degree(node) == 1;
    let paired =
        || graph.nodes().filter(|&node| is_leaf(node) && is_leaf(graph.neighbours(node)[0])).count() / 2;
    graph.link_count() > 3
        && ends.iter().all(|end| graph.node(end).is_some_and(is_leaf))
        && 10 * paired().saturating_sub(1) < graph.link_count()
}

fn is_odd_space(c: char) -> bool {
    c != ' ' && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// What [`folded`] takes out of a label, in its order.
const DIFFERENCES: [&str; 5] =
    ["how a number is written", "their spaces", "their Unicode form", "their width or Unicode form", "case"];

/// A label without the first so many of the [`DIFFERENCES`].
fn folded(label: &str, folds: usize) -> String {
    let digits = is_integer(label).then(|| label.trim_start_matches('0'));
    let digits = digits.map(|digits| if digits.is_empty() { "0" } else { digits }.to_owned());
    let mut label = digits.or_else(|| whole_number(label)).unwrap_or_else(|| label.to_owned());
    if folds > 1 && !label.bytes().all(|byte| byte.is_ascii_graphic()) {
        label = label.replace(['\u{200b}', '\u{feff}'], "").split_whitespace().join(" ");
        label = match folds {
            2 => label,
            _ if is_nfkc_quick(label.chars()) == IsNormalized::Yes => label,
            3 => label.nfc().collect(),
            _ => label.nfkc().collect(),
        };
    }
    if folds > 4 { label.to_lowercase() } else { label }
}

/// Two nodes of one side whose labels are alike once they are folded. At least one is among `words`.
fn twins(graph: &Graph, words: impl Iterator<Item = u32>) -> Option<(u32, u32)> {
    let key = |node: u32| {
        (usize::from(!graph.sources().contains(&node)), folded(graph.label(node), DIFFERENCES.len()))
    };
    let mut hashes = Vec::new();
    for node in words {
        let (side, plain) = key(node);
        let is_respelled_integer = is_integer(&plain) && plain != graph.label(node);
        if let Some(other) = is_respelled_integer.then(|| graph.node_on(Side::BOTH[side], &plain)).flatten() {
            return Some((other, node));
        }
        hashes.push((foldhash::fast::FixedState::default().hash_one((side, plain)), node));
    }
    hashes.sort_unstable();
    let alike = hashes.array_windows().filter(|[x, y]| x.0 == y.0 && key(x.1) == key(y.1));
    alike.map(|[x, y]| (x.1, y.1)).min()
}

/// Warns of ids that lost digits when they became floats. `floats` are spellings with their integers.
pub(super) fn check_rounded_ids<'a>(mut floats: impl Iterator<Item = (&'a str, &'a str)>, source: &Source) {
    // A double holds 15 digits for sure, and a spreadsheet shows an id of 12 or more by its first six.
    let is_rounded = |&(spelled, plain): &(&str, &str)| {
        let is_shortened = spelled.contains('.') && spelled.contains('E') && spelled.len() < plain.len();
        plain.trim_end_matches('0').len() > 15 || (plain.len() > 11 && is_shortened)
    };
    if let Some((spelled, _)) = floats.find(is_rounded) {
        source.warn(format!(
            "the id {} seems to have lost its last digits, so different nodes may have become one: save the ids as text",
            excerpt(spelled)
        ));
    }
}

/// Warns if a network that was read as one-mode looks two-mode, and says whether it did.
pub(super) fn check_sides(
    graph: &Graph,
    links: &[Link],
    self_loops: u64,
    guesses: &Guesses,
    source: &Source,
) -> bool {
    // Only a label that comes again could have come in both columns.
    let has_recurring_labels =
        || graph.nodes().filter(|&node| graph.degree(node) > 1).nth(HANDFUL / 2).is_some();
    let sign = match &guesses.unlike_ends {
        _ if source.options.two_mode.is_some() => return false,
        Some([x, y]) => format!("its ends are named {} and {}", excerpt(x), excerpt(y)),
        None if links.len() < HANDFUL => return false,
        None if self_loops == 0 && share_no_label(graph, links) && has_recurring_labels() => {
            "its two columns share no label".to_owned()
        }
        None if are_numbered_apart(graph, links, self_loops) => {
            "its two ends share their numbers only as chance would have it, as if they numbered different things".to_owned()
        }
        None => return false,
    };
    let message = format!(
        "it was read as one-mode, but {sign}: `two_mode=true` keeps the two sides apart, and `two_mode=false` confirms one set of nodes"
    );
    source.tell(Note::warning(NoteKind::Network, message));
    true
}

pub(super) fn share_no_label(graph: &Graph, links: &[Link]) -> bool {
    let mut is_second: Vec<Option<bool>> = vec![None; graph.node_count()];
    let mut stays = |node: u32, second: bool| *is_second[node as usize].get_or_insert(second) == second;
    links.iter().all(|&(x, y)| stays(x, false) && stays(y, true))
}

/// Whether the ends are numbers that have nothing to do with each other: rows that are loops, rise, fall
/// or reverse another are as common as chance makes them. Real one-mode networks have hardly any loops,
/// or list the smaller end first, or have many more loops or reversed pairs.
fn are_numbered_apart(graph: &Graph, links: &[Link], self_loops: u64) -> bool {
    let id = |node: usize| graph.label(node as u32).parse::<i64>().ok().map(|id| id as f64);
    let Some((least, most)) = id(0).zip(id(graph.node_count() - 1)) else { return false };
    // Of many links, one in `step` shows enough.
    let (rows, step) = (links.len() as f64, (links.len() >> 16).next_power_of_two());
    let degrees = |step: usize| {
        let mut degrees = vec![[0u32; 2]; graph.node_count()];
        for &(x, y) in links.iter().step_by(step) {
            degrees[x as usize][0] += 1;
            degrees[y as usize][1] += 1;
        }
        degrees
    };
    // Among ids with gaps, chance puts one in both columns as often as it puts the next in the second.
    let is_chance = |degrees: &[[u32; 2]]| {
        let firsts = || (0..degrees.len()).filter(|&node| degrees[node][0] > 0);
        let is_second = |node: usize| degrees.get(node).is_some_and(|degree| degree[1] > 0);
        let next =
            firsts().filter(|&node| is_second(node + 1) && id(node).map(|id| id + 1.0) == id(node + 1));
        let (shared, next) = (firsts().filter(|&node| is_second(node)).count() as f64, next.count() as f64);
        shared <= 1.1 * next + 3.0 * (shared + next).sqrt() && 2.0 * shared <= firsts().count() as f64
    };
    let has_gaps = (graph.node_count() as f64) < 0.8 * (most - least);
    // Among many links of ids without gaps, chance is sure to give some loop.
    if self_loops == 0 && links.len() > 1 << 16 && !(has_gaps && is_chance(&degrees(step))) {
        return false;
    }
    let (degrees, mut by_chance, mut rising_by_chance, mut below) = (degrees(1), 0.0, 0.0, 0.0);
    for [x, y] in degrees.iter().map(|degree| degree.map(f64::from)) {
        (by_chance, rising_by_chance, below) =
            (by_chance + x * y / rows, rising_by_chance + below * y / rows, below + x);
    }
    // The number of ids in a column, and the length of their range.
    let [first, second] = [0, 1].map(|column| {
        let mut ids = (0..degrees.len()).filter(|&node| degrees[node][column] > 0);
        let (count, least, most) =
            (ids.clone().count(), ids.clone().next().and_then(id), ids.next_back().and_then(id));
        [count as f64, most.unwrap_or(0.0) - least.unwrap_or(0.0) + 1.0]
    });
    let ratio = |size: usize| first[size].min(second[size]) / first[size].max(second[size]);
    let are_full = [first, second].iter().all(|[count, range]| *count >= 0.9 * range);
    // Only ids that come again could be expected in both columns.
    let are_scattered = || has_gaps && rows >= 3.0 * first[0].min(second[0]) && is_chance(&degrees);
    let (loops, rising) = (self_loops as f64, links.iter().filter(|(x, y)| x < y).count() as f64);
    let reversed = || {
        let some: HashSet<Link> =
            links.iter().copied().filter(|(x, y)| (x ^ y) as usize & (step - 1) == step - 1).collect();
        some.iter().filter(|&&(x, y)| x < y && some.contains(&(y, x))).count() as f64
    };
    (ratio(1) < 0.8 || ratio(0) < 0.5 || (are_full && (ratio(0) < 0.8 || self_loops > 2)) || are_scattered())
        && by_chance > 0.0
        && (loops - by_chance).abs()
            <= 2.0 * by_chance.sqrt() + by_chance / 3.0 + if loops > by_chance { 2.0 } else { 0.0 }
        && 2.0 * rising > rising_by_chance
        && 2.0 * (rows - rising) > rows - rising_by_chance - by_chance
        && reversed() <= by_chance * by_chance / step as f64 + 3.0
}
