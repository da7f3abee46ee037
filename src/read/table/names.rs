//! The names that headers give their columns. Each list has plain names with spaces between them.

use super::fields::Fields;

/// Pairs that no real link is likely to join.
const SURE: &str = "officialsymbolinteractora/officialsymbolinteractorb officialsymbola/officialsymbolb source/target \
    from/to src/dst src/dest src/tgt src/trg source/destination source/dest";

const LIKELY: &str = "origin/destination origin/dest sender/receiver sender/recipient head/tail subject/object bait/prey \
    parent/child tf/target regulator/target drug/target ego/alter follower/followee citing/cited \
    predator/prey consumer/resource user/item user/friend person/friend row/col i/j start/end \
    hometeam/awayteam winner/loser caller/callee";

/// What may stand around such a name, as in `FromNodeId`, and before a 1 and a 2, as in `protein1`.
const NOUNS: &str = "node vertex id name label gene protein interactor symbol user drug author actor person item entity \
    species character";

const WEIGHTS: &str =
    "weight combinedscore score value confidence strength correlation prediction probability";

/// Names for a model's output, the plainest first.
const SCORES: &str =
    "score probability prediction proba prob pred yscore yprob ypred logit likelihood similarity";

/// Columns that say whether a row is a link at all.
const VERDICTS: &str = "label labels y ytrue truelabel truth groundtruth islink isedge haslink hasedge linkexists edgeexists \
    isconnected target link linked exists connected edgelabel";

/// The two sides of a table of ratings or purchases.
const USERS: &str = "user customer reviewer shopper listener viewer";
const ITEMS: &str =
    "item movie film product book isbn asin song track artist anime game business video recipe joke";

/// Kinds of things, so that two different ones suggest two sides.
const THINGS: [&str; 12] = [
    "user customer person author actor student member patient director",
    ITEMS,
    "drug compound chemical",
    "gene protein enzyme",
    "disease phenotype symptom sideeffect",
    "paper article document publication",
    "plant",
    "pollinator",
    "host",
    "parasite virus phage",
    "group event company board course club",
    "tag word keyword",
];

/// Columns that are no end of a link.
const OTHERS: &str = "unnamed0 indexlevel0 nulldaskindex ts datetime step timestep snapshot day week month rating \
    predicate id edgeid edge index no time timestamp date year type label count relation when createdat created epoch";

/// Types that a typed header writes after a name and a colon.
const TYPES: &str = "token tokenseq float floatseq int long double string";

/// A name in lower case, without spaces, punctuation or a type.
pub(in crate::read) fn plain_name(name: &str) -> String {
    match name.rsplit_once(':') {
        Some((name, kind)) if !name.is_empty() && has(TYPES, kind) => plain_name(name),
        _ => name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect(),
    }
}

/// Whether a list has this name, however it is spelled.
pub(in crate::read) fn has(list: &str, name: &str) -> bool {
    let name = plain_name(name);
    list.split(' ').any(|known| known == name)
}

fn pairs(list: &str) -> impl Iterator<Item = (&str, &str)> {
    list.split(' ').filter_map(|pair| pair.split_once('/'))
}

pub(super) struct NamedEnds {
    pub columns: [usize; 2],
    /// Otherwise the row is a header only if no other row has such labels.
    pub is_sure: bool,
}

/// Whether a text is nothing but nouns, or nothing at all.
fn is_nouns(text: &str) -> bool {
    text.is_empty()
        || (text.len() < 32 && NOUNS.split(' ').any(|noun| text.strip_prefix(noun).is_some_and(is_nouns)))
}

/// The columns that a row, if it is a header, names as the two ends.
pub(super) fn named_ends(row: &Fields) -> Option<NamedEnds> {
    const WIDEST: usize = 256;
    // Trying each place in a long field, which is no name anyway, would take quadratic time.
    let plain = |name: &str| plain_name(if name.len() > 256 { "" } else { name });
    let names: Vec<String> = row.iter().take(WIDEST).map(plain).collect();
    let place = |name: &str| names.iter().position(|known| known == name);
    let exactly = |(from, to): (&str, &str)| Some([place(from)?, place(to)?]);
    let swapped = |from: &str, to: &str, fits: fn(&str, &str) -> bool| {
        names.iter().enumerate().find_map(|(column, name)| {
            let mut around = name.rmatch_indices(from).map(|(at, _)| (&name[..at], &name[at + from.len()..]));
            around.find_map(|(before, after)| {
                Some([column, place(&format!("{before}{to}{after}")).filter(|_| fits(before, after))?])
            })
        })
    };
    let among_nouns =
        |(from, to): (&str, &str)| swapped(from, to, |before, after| is_nouns(before) && is_nouns(after));
    let numbered = |(from, to): (&str, &str)| {
        swapped(from, to, |before, after| {
            NOUNS.split(' ').any(|noun| before.ends_with(noun)) && is_nouns(after)
        })
    };
    let sure = pairs(SURE).find_map(exactly).or_else(|| pairs(SURE).find_map(among_nouns));
    let likely =
        || pairs("1/2 a/b 0/1 x/y").find_map(numbered).or_else(|| pairs(LIKELY).find_map(among_nouns));
    sure.or_else(likely)
        .or_else(|| user_and_item(&names))
        .or_else(|| (names.len() == 2 && are_unlike_things([&names[0], &names[1]])).then_some([0, 1]))
        .map(|columns| NamedEnds { columns, is_sure: sure.is_some() })
}

pub(super) fn weight_column(header: &Fields) -> Option<usize> {
    WEIGHTS.split(' ').find_map(|name| header.iter().position(|field| plain_name(field) == name))
}

/// The columns that may hold a model's output, the likeliest first.
pub(super) fn score_columns(header: &Fields) -> Vec<usize> {
    let names: Vec<String> = header.iter().map(plain_name).collect();
    let exact = SCORES.split(' ').filter_map(|score| names.iter().position(|name| name == score));
    let is_like = |name: &str| ["score", "probabilit", "predict"].iter().any(|part| name.contains(part));
    exact.chain((0..names.len()).filter(|&column| is_like(&names[column]))).collect()
}

pub(super) fn is_verdict(name: &str) -> bool {
    has(VERDICTS, name)
}

pub(super) fn is_sign(name: &str) -> bool {
    has("sign signs polarity", name)
}

/// Whether a plain name is one of these things, as in `movies`, `movieid` or `idmovie`.
fn is_among(name: &str, things: &str) -> bool {
    let is_key =
        |rest: &str| ["", "s", "id", "ids", "idx", "index", "name", "no", "key", "symbol"].contains(&rest);
    things
        .split(' ')
        .any(|thing| name.strip_prefix(thing).is_some_and(is_key) || name.strip_prefix("id") == Some(thing))
}

fn user_and_item(names: &[String]) -> Option<[usize; 2]> {
    let place = |things: &str| names.iter().position(|name| is_among(name, things));
    // Two users beside an item, as in a table of trades, are a network of users.
    let users =
        names.iter().filter(|name| USERS.split(' ').any(|user| name.contains(user)) && name.ends_with("id"));
    let is_first = |column: usize| names[..column].iter().filter(|name| !is_no_end(name)).count() < 2;
    Some([place(USERS)?, place(ITEMS)?])
        .filter(|ends| users.count() < 2 && ends.iter().all(|&end| is_first(end)))
}

/// Whether these names of the two ends declare a two-mode network.
pub(in crate::read) fn are_user_and_item(ends: [&str; 2]) -> bool {
    user_and_item(&ends.map(plain_name)).is_some()
}

pub(in crate::read) fn are_unlike_things(ends: [&str; 2]) -> bool {
    let [x, y] = ends.map(plain_name);
    let kind = |name: &str| THINGS.iter().position(|things| is_among(name, things));
    kind(&x).zip(kind(&y)).is_some_and(|(x, y)| x != y) || (is_among(&x, THINGS[2]) && is_among(&y, "target"))
}

/// Whether a row is one word with different numbers, as in `node1 node2 node3`.
pub(super) fn is_series(row: &Fields) -> bool {
    let mut stems = row.iter().skip(1).map(|name| name.trim_end_matches(|c: char| c.is_ascii_digit()));
    let first = stems.next();
    row.len() > 2 && stems.all(|stem| Some(stem) == first)
}

/// Whether a column numbers things, and so measures nothing.
pub(super) fn is_key(name: &str) -> bool {
    let name = plain_name(name);
    name.is_empty() || name.ends_with("id") || has("unnamed0 indexlevel0 index no type label relation", &name)
}

pub(super) fn is_no_end(name: &str) -> bool {
    plain_name(name).is_empty() || has(OTHERS, name) || has(WEIGHTS, name)
}
