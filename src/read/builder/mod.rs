//! Gathers the links that a reader finds, and makes the graph of them.
//!
//! While a file is read, a node is a [`Code`], which costs no hashing if its label is an integer. At
//! the end the nodes get their numbers in label order, the sides of a two-mode network are kept
//! apart, and the graph is checked for the signs of a misread.

mod draft;
mod places;
mod row_values;
mod sides;
mod signs;
mod words;

pub(super) use row_values::{Clock, Values, check_weight};
pub(super) use sides::{Prefix, side_label};

use std::mem::take;

use itertools::Itertools;

use super::source::{Source, ensure};
use super::table::{are_unlike_things, are_user_and_item};
use super::values::{is_integer, number_or_truth, whole_number};
use crate::error::{Result, counted, excerpt};
use crate::graph::{Graph, Labels, Link, MAX_NODES, NetworkKind, Side};
use crate::simd::room_if_available;
use draft::Draft;
use places::Places;
use row_values::RowValues;
use sides::{PROOF_OF_SIDES, Sides};
use signs::Guesses;
use words::Words;
pub(super) use words::{Code, FIRST_WORD};

/// The peak bytes of a link and of a node, on the way to a graph.
const LINK_BYTES: u64 = 21;
const NODE_BYTES: u64 = 64;

#[derive(Default)]
pub(super) struct Builder {
    links: Vec<Link>,
    /// Pairs that the file marks as no link, while that is in doubt, and their number once it is sure.
    non_links: Vec<Link>,
    denied: u64,
    /// The values of the links, and of the non-links.
    values: [RowValues; 2],
    pub clock: Clock,
    /// Nodes that may have no link, for each side. Words are here only where their side matters.
    lone: [Vec<Code>; 2],
    words: Words,
    /// Names for nodes that the file calls by an id.
    names: Labels,
    named: Vec<Code>,
    sides: Sides,
    /// The nodes whose attribute `bipartite` gives their side.
    marked: Vec<(Code, Side)>,
    self_loops: u64,
    weights: u64,
    light: u64,
    /// Whether the file declares that some of its links have a direction.
    pub directed: bool,
    /// Whether it declares that the links now being read have none. Each is then an arc both ways.
    pub mutual: bool,
    /// What a saved split says that it is.
    pub saved_kind: Option<NetworkKind>,
    /// Set for a list of links or of neighbours, whose meaning was guessed.
    pub guesses: Option<Guesses>,
}

impl Builder {
    pub fn is_empty(&self) -> bool {
        self.codes().next().is_none() && self.words.len() == 0
    }

    /// The code of a label that is about to be linked.
    pub fn code(&mut self, label: &str) -> Code {
        self.words.code(label)
    }

    /// Adds a node, which may have no link.
    pub fn node(&mut self, label: &str, source: &Source) -> Result<Code> {
        self.node_on(Side::First, label, source)
    }

    /// The same for a file that may keep two sides apart.
    pub fn node_on(&mut self, side: Side, label: &str, source: &Source) -> Result<Code> {
        let code = self.code(label);
        self.keep(side, code);
        self.check_size(source).map(|()| code)
    }

    /// Makes a node of a code, whether or not it gets a link.
    pub fn keep(&mut self, side: Side, code: Code) {
        let lone = &mut self.lone[side as usize];
        if (code < FIRST_WORD || self.sides.are_apart()) && lone.last() != Some(&code) {
            lone.push(code);
        }
    }

    /// Refuses the number of nodes that a line, or 0 for none, declares, before anything is allocated for them.
    pub fn check_declared(count: u64, line: u64, source: &Source) -> Result<u32> {
        if count > MAX_NODES {
            return Err(
                source.error_at(line, format!("it declares {count} nodes, and the limit is {MAX_NODES}"))
            );
        }
        let place = if line > 0 { format!(", line {line}") } else { String::new() };
        let job = format!("{}{place}: holding the {count} nodes that it declares", source.name);
        source.host.reserve(count * NODE_BYTES, &job, "")?;
        Ok(count as u32)
    }

    /// Adds `count` nodes that are numbered from `first`, each of which is its own code.
    pub fn number_nodes(&mut self, side: Side, first: u32, count: u32) {
        self.lone[side as usize].extend(first..first + count);
    }

    pub fn name(&mut self, code: Code, name: &str, source: &Source) -> Result<()> {
        if !name.trim().is_empty() {
            self.names.push(name.trim());
            self.named.push(code);
        }
        self.check_size(source)
    }

    /// From here on, the first and the second ends of the links are separate sets of nodes.
    pub fn keep_sides_apart(&mut self, prefix: Prefix) {
        self.sides = Sides::Apart(prefix);
    }

    /// Opens a list whose sides, if the user asks for two, are the first and the second ends of its
    /// links, unless so many `cycles` prove that it has either side first.
    pub fn take_list(&mut self, cycles: usize, source: &Source) {
        self.guesses = Some(Guesses { cycles, ..Guesses::default() });
        if source.options.two_mode == Some(true) {
            self.sides = Sides::Asked(cycles);
        }
    }

    /// The same for a table whose ends have these names, which may declare two sides.
    pub fn take_ends_named(&mut self, names: [&str; 2], source: &Source) {
        self.take_list(PROOF_OF_SIDES, source);
        if are_user_and_item(names) && source.options.two_mode != Some(false) {
            self.keep_sides_apart(Prefix::IfShared);
        }
        self.guesses.get_or_insert_default().unlike_ends =
            are_unlike_things(names).then(|| names.map(str::to_owned));
    }

    /// Takes a node's attribute `bipartite`, by which NetworkX marks the sides with 0 and 1.
    pub fn mark_side(&mut self, code: Code, mark: &str) {
        let side = number_or_truth(mark.trim()).filter(|&mark| mark == 0.0 || mark == 1.0);
        self.marked.extend(side.map(|side| (code, Side::BOTH[side as usize])));
    }

    /// Declares that the nodes 1 to `count` are one side of a two-mode network, and the rest the other.
    pub fn divide_after(&mut self, count: u32) {
        self.sides = Sides::After(count);
    }

    /// Adds a link, unless its weight is under `min_weight`. Its nodes stay in any case.
    #[inline]
    pub fn link(&mut self, x: Code, y: Code, weight: Option<f64>, source: &Source) -> Result<()> {
        self.add_row(x, y, Values { weight, ..Values::default() }, source)
    }

    #[inline]
    pub fn add_row(&mut self, x: Code, y: Code, values: Values, source: &Source) -> Result<()> {
        let (options, weight) = (source.options, values.weight);
        let is_light = weight.is_some_and(|weight| options.is_light(weight));
        self.weights += u64::from(weight.is_some() && !is_light);
        if is_light || (x == y && !self.sides.are_apart()) {
            *if is_light { &mut self.light } else { &mut self.self_loops } += 1;
            self.keep(Side::First, x);
            self.keep(Side::Second, y);
            return self.check_size(source);
        }
        check_weight(weight, source)?;
        for link in [(x, y), (y, x)].into_iter().take(1 + usize::from(self.mutual && options.directed)) {
            self.links.push(link);
            self.values[0].push(values, options);
        }
        self.check_size(source)
    }

    pub fn link_to(&mut self, x: Code, label: &str, weight: Option<f64>, source: &Source) -> Result<()> {
        let y = self.code(label);
        self.link(x, y, weight, source)
    }

    /// Prepares for so many links, so that their list need not grow. Untouched room takes no memory.
    pub fn make_room(&mut self, links: u64, source: &Source) {
        if self.links.is_empty() && links <= source.host.budget / (4 * LINK_BYTES) {
            self.links = room_if_available(links as usize);
        }
    }

    /// Adds links between integer codes, all of which are kept.
    pub fn extend(&mut self, links: &[Link], source: &Source) -> Result<()> {
        let options = source.options;
        let is_plain = !(options.weighted || options.wants_times() || (self.mutual && options.directed));
        for run in links.chunks(256) {
            if !is_plain || run.iter().fold(false, |any, (x, y)| any | (x == y)) {
                run.iter().try_for_each(|&(x, y)| self.link(x, y, None, source))?;
            } else {
                self.links.extend_from_slice(run);
            }
        }
        self.check_size(source)
    }

    /// Counts weights that were passed over without being read.
    pub fn drop_weights(&mut self, count: u64) {
        self.weights += count;
    }

    /// Adds two nodes that the file marks as not linked.
    pub fn non_link(&mut self, x: Code, y: Code, values: Values, source: &Source) -> Result<()> {
        if values.weight.is_some_and(|weight| source.options.is_light(weight)) {
            return self.add_row(x, y, values, source);
        }
        self.non_links.push((x, y));
        self.values[1].push(values, source.options);
        self.check_size(source)
    }

    /// Keeps only the nodes of those pairs if the marks `hold`, and else makes links of them after all.
    pub fn settle_non_links(&mut self, hold: bool, source: &Source) -> Result<()> {
        let (pairs, values) = (take(&mut self.non_links), take(&mut self.values[1]));
        for (row, (x, y)) in pairs.into_iter().enumerate() {
            if hold {
                self.denied += 1;
                self.keep(Side::First, x);
                self.keep(Side::Second, y);
            } else {
                self.add_row(x, y, values.get(row), source)?;
            }
        }
        Ok(())
    }

    /// Every mention of a node so far, but for lone words and pairs in doubt.
    pub fn codes(&self) -> impl Iterator<Item = Code> + '_ {
        self.links.iter().flat_map(|&(x, y)| [x, y]).chain(self.lone.iter().flatten().copied())
    }

    /// The bytes that the nodes and links so far will need at their peak.
    #[inline]
    pub fn bytes(&self) -> u64 {
        let links = LINK_BYTES * (self.links.len() + self.non_links.len()) as u64
            + self.values[0].bytes()
            + self.values[1].bytes();
        let lone = 4 * (self.lone[0].len() + self.lone[1].len() + self.named.len()) as u64;
        links + lone + 2 * (self.words.bytes() + self.names.bytes()) + NODE_BYTES * self.words.len() as u64
    }

    #[inline]
    fn check_size(&self, source: &Source) -> Result<()> {
        ensure!(self.words.len() as u64 <= MAX_NODES, "it has more nodes than the limit of {MAX_NODES}");
        source.reserve_so_far(self.bytes())
    }

    /// Where ids are integers and some are written as floats, as happens to a column with a gap in
    /// it, gives each its plain spelling. Labels that are all written alike stay as they are.
    pub fn unify_numbers(&mut self, source: &Source) -> Result<()> {
        let mut floats = Vec::new();
        for (code, word) in self.words.iter().filter(|(_, word)| !is_integer(word)) {
            let Some(plain) = whole_number(word) else { return Ok(()) };
            floats.push((code, plain));
        }
        let Some((code, plain)) = floats.first() else { return Ok(()) };
        let spellings = floats.iter().map(|(code, plain)| (self.words.get(*code), &plain[..]));
        signs::check_rounded_ids(spellings, source);
        let are_all_floats = floats.len() == self.words.len() && self.codes().all(|code| code >= FIRST_WORD);
        if are_all_floats && floats.iter().map(|(_, plain)| plain).all_unique() {
            return Ok(());
        }
        let example = excerpt(self.words.get(*code));
        source.note(format!("ids that are written as floats were read as integers: {example} is {plain}"));
        drop(floats);
        let old = take(&mut self.words);
        let codes: Vec<Code> =
            old.iter().map(|(_, word)| self.code(whole_number(word).as_deref().unwrap_or(word))).collect();
        let recode = |code: Code| code.checked_sub(FIRST_WORD).map_or(code, |place| codes[place as usize]);
        self.lone.iter_mut().flatten().for_each(|code| *code = recode(*code));
        if !self.sides.are_apart() {
            codes.iter().for_each(|&code| self.keep(Side::First, code));
        }
        let (links, values) = (take(&mut self.links), take(&mut self.values[0]));
        let (weights, mutual) = (self.weights, take(&mut self.mutual));
        for (row, (x, y)) in links.into_iter().enumerate() {
            self.add_row(recode(x), recode(y), values.get(row), source)?;
        }
        (self.weights, self.mutual) = (weights, mutual);
        Ok(())
    }

    pub fn finish(mut self, source: &Source) -> Result<Graph> {
        source.release_all();
        let (places, integers) = Places::of(&self.links, &self.lone, source.host)?;
        let nodes = (integers.len() + self.words.len()) as u64;
        let directed = source.options.directed || self.saved_kind == Some(NetworkKind::Directed);
        let link_bytes = if directed { 2 * LINK_BYTES } else { LINK_BYTES };
        source.reserve(link_bytes * self.links.len() as u64 + self.values[0].bytes() + NODE_BYTES * nodes)?;
        let (mut labels, has_words) = (Labels::numbered(integers.iter().copied()), self.words.len() > 0);
        self.words.iter().for_each(|(_, word)| labels.push(word));
        let mut draft =
            Draft { labels, sides: Vec::new(), links: take(&mut self.links), is_sorted: !has_words };
        if has_words || !places.keeps_integers() {
            draft.renumber(source.host, |code| places.place(code))?;
        }
        let is_two_mode =
            source.options.two_mode.or(self.saved_kind.map(|kind| kind == NetworkKind::TwoMode));
        self.sides.mark(&mut draft, (&self.lone, &self.marked), &places, is_two_mode, source)?;
        let names = (0..).zip(&self.named).map(|(at, &code)| (places.place(code), self.names.get(at)));
        draft.sort(names, source)?;
        drop(places);
        let (mut graph, links) = draft.into_graph(directed, source.host)?;
        graph.values = take(&mut self.values[0]).merge(&graph, &links, &self.clock, source)?;
        self.report(&graph, &links, source);
        if let Some(guesses) = self.guesses.as_ref().filter(|_| has_words || !self.named.is_empty()) {
            signs::check_labels(&graph, guesses, source);
        }
        let may_have_sides =
            self.guesses.as_ref().filter(|_| !self.sides.are_declared() && !graph.is_sided());
        let is_doubted = may_have_sides
            .is_some_and(|guesses| signs::check_sides(&graph, &links, self.self_loops, guesses, source));
        let would_split = || {
            self.guesses.as_ref().is_some_and(|guesses| guesses.cycles > 0)
                && !signs::share_no_label(&graph, &links)
        };
        self.sides.report(&graph, is_doubted, would_split, source);
        Ok(graph)
    }

    /// `links` are in the file's order, with their repeats.
    fn report(&self, graph: &Graph, links: &[Link], source: &Source) {
        let repeats = (links.len() - graph.link_count()) as u64;
        let least = source.options.min_weight.unwrap_or(0.0);
        let tell = |count: u64, noun: &str| (count > 0).then(|| counted(count, noun));
        let dropped = [
            tell(self.light, "link").map(|links| format!("{links} of weight under {least}")),
            tell(self.denied, "non-link"),
            (self.directed && !graph.is_sided()).then(|| "direction (`directed=true` keeps it)".to_owned()),
            tell(repeats, if graph.is_sided() { "repeated link" } else { "repeated or reversed link" }),
            tell(self.self_loops, "self-loop"),
            tell(self.weights, "weight").filter(|_| !source.options.weighted),
        ];
        let dropped = dropped.into_iter().flatten().join(", ");
        let noun = if graph.is_directed() { "arc" } else { "undirected link" };
        let read =
            format!("read {} and {}", counted(graph.node_count(), "node"), counted(graph.link_count(), noun));
        if !dropped.is_empty() {
            source.conclude(format!("{read}; dropped {dropped}"));
        } else if source.is_described() {
            source.conclude(read);
        }
        if graph.is_directed() && self.mutual && !self.directed {
            source.warn("it declares that its links have no direction, so `directed=true` takes each as an arc both ways");
        }
        if graph.values.weights.iter().any(|weights| weights.iter().all(|&weight| weight == 1.0))
            && self.weights == 0
        {
            source.warn("it has no weights other than 1; `weight_column` names the column or attribute that holds them");
        }
        let joint = if graph.is_directed() { '→' } else { '–' };
        let show =
            |&(x, y): &Link| format!("{} {joint} {}", excerpt(graph.label(x)), excerpt(graph.label(y)));
        let first: Vec<String> = links.iter().take(source.options.links_shown).map(show).collect();
        if !first.is_empty() {
            source.note(format!("its first links are {}", first.join(", ")));
        }
    }
}
