//! The names that headers give their columns.

use super::fields::Fields;

/// Pairs that no real link is likely to join.
const SURE: [(&str, &str); 10] = [
    ("officialsymbolinteractora", "officialsymbolinteractorb"),
    ("officialsymbola", "officialsymbolb"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("source", "dest"),
];

const LIKELY: [(&str, &str); 21] = [
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("head", "tail"),
    ("subject", "object"),
    ("bait", "prey"),
    ("parent", "child"),
    ("tf", "target"),
    ("regulator", "target"),
    ("drug", "target"),
    ("ego", "alter"),
    ("follower", "followee"),
    ("citing", "cited"),
    ("predator", "prey"),
    ("consumer", "resource"),
    ("user", "item"),
    ("user", "friend"),
    ("person", "friend"),
    ("row", "col"),
    ("start", "end"),
];

/// What may stand around such a name, as in `FromNodeId`, and before a 1 and a 2, as in `protein1`.
const NOUNS: [&str; 18] = [
    "node",
    "vertex",
    "id",
    "name",
    "label",
    "gene",
    "protein",
    "interactor",
    "symbol",
    "user",
    "drug",
    "author",
    "actor",
    "person",
    "item",
    "entity",
    "species",
    "character",
];

const WEIGHTS: [&str; 9] = [
    "weight",
    "combinedscore",
    "score",
    "value",
    "confidence",
    "strength",
    "correlation",
    "prediction",
    "probability",
];

/// Columns that are no end of a link.
const OTHERS: [&str; 14] = [
    "",
    "id",
    "edgeid",
    "edge",
    "index",
    "no",
    "time",
    "timestamp",
    "date",
    "year",
    "type",
    "label",
    "count",
    "relation",
];

/// A name in lower case, without spaces or punctuation.
pub(in crate::read) fn plain_name(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) struct NamedEnds {
    pub columns: [usize; 2],
    /// Otherwise the row is a header only if no other row has such labels.
    pub is_sure: bool,
}

/// Whether a text is nothing but nouns, or nothing at all.
fn is_nouns(text: &str) -> bool {
    text.is_empty()
        || (text.len() < 32 && NOUNS.iter().any(|noun| text.strip_prefix(noun).is_some_and(is_nouns)))
}

/// The columns that a row, if it is a header, names as the two ends.
pub(super) fn named_ends(row: &Fields) -> Option<NamedEnds> {
    const WIDEST: usize = 256;
    let names: Vec<String> = row.iter().take(WIDEST).map(plain_name).collect();
    let place = |name: &str| names.iter().position(|known| known == name);
    let exactly = |&(from, to): &(&str, &str)| Some([place(from)?, place(to)?]);
    let swapped = |from: &str, to: &str, fits: fn(&str, &str) -> bool| {
        names.iter().enumerate().find_map(|(column, name)| {
            let mut around = name.rmatch_indices(from).map(|(at, _)| (&name[..at], &name[at + from.len()..]));
            around.find_map(|(before, after)| {
                Some([column, place(&format!("{before}{to}{after}")).filter(|_| fits(before, after))?])
            })
        })
    };
    let among_nouns =
        |&(from, to): &(&str, &str)| swapped(from, to, |before, after| is_nouns(before) && is_nouns(after));
    let numbered = |&(from, to): &(&str, &str)| {
        swapped(from, to, |before, after| NOUNS.iter().any(|noun| before.ends_with(noun)) && is_nouns(after))
    };
    let sure = SURE.iter().find_map(exactly).or_else(|| SURE.iter().find_map(among_nouns));
    let likely = || {
        [("1", "2"), ("a", "b"), ("0", "1"), ("x", "y")]
            .iter()
            .find_map(numbered)
            .or_else(|| LIKELY.iter().find_map(among_nouns))
    };
    sure.or_else(likely).map(|columns| NamedEnds { columns, is_sure: sure.is_some() })
}

pub(super) fn weight_column(header: &Fields) -> Option<usize> {
    WEIGHTS.iter().find_map(|name| header.iter().position(|field| plain_name(field) == *name))
}

pub(super) fn is_no_end(name: &str) -> bool {
    let name = plain_name(name);
    OTHERS.contains(&name.as_str()) || WEIGHTS.contains(&name.as_str())
}
