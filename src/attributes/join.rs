//! Matches the labels of attributes with a network's nodes, and tells the user what came of it.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::Attributes;
use super::kinds::{kind_of, odd_cell};
use super::layout::{Column, Content, Layout};
use crate::error::{Error, Result, counted, excerpt, require};
use crate::graph::{Attribute, AttributeKind, Graph, Labels, Lists, Renumbering, Side};
use crate::host::Host;
use crate::note::{Note, NoteKind};
use crate::read::raw::{Raw, whole_number};

/// The columns that a note names.
const NAMED_COLUMNS: usize = 20;

/// Finds a network's nodes by their labels as a table may spell them.
struct NodeFinder<'a> {
    graph: &'a Graph,
    sides: [HashMap<&'a str, u32>; 2],
    /// Whether each label is the letter of its side and a number, as those of a matrix are.
    is_lettered: bool,
}

impl<'a> NodeFinder<'a> {
    const LETTERS: [char; 2] = ['r', 'c'];

    fn new(graph: &'a Graph) -> Self {
        let own = |side: Side| graph.side(side).filter(move |_| side == Side::First || graph.is_two_mode());
        let sides =
            Side::BOTH.map(|side| own(side).map(|node| (graph.label(node), node)).collect::<HashMap<_, _>>());
        let has_letter = |label: &str, letter: char| {
            label.strip_prefix(letter).is_some_and(|id| id.parse::<u64>().is_ok())
        };
        let has_letters =
            |side: usize| sides[side].keys().all(|label| has_letter(label, Self::LETTERS[side]));
        Self { graph, is_lettered: graph.is_two_mode() && has_letters(0) && has_letters(1), sides }
    }

    fn spelled<'l>(&self, label: &'l str, side: Side) -> Cow<'l, str> {
        if self.sides[side as usize].contains_key(label) {
            return label.into();
        }
        let plain = whole_number(label).map_or(label.into(), Cow::Owned);
        let lacks_letter = self.is_lettered && plain.parse::<u64>().is_ok();
        if lacks_letter { format!("{}{plain}", Self::LETTERS[side as usize]).into() } else { plain }
    }

    fn find(&self, label: &str, side: Side) -> Option<u32> {
        self.sides[side as usize].get(&*self.spelled(label, side)).copied()
    }

    /// Whether a label tells its side.
    fn has_sides_apart(&self) -> bool {
        self.graph.is_two_mode()
            && !self.is_lettered
            && !self.sides[0].keys().any(|label| self.sides[1].contains_key(label))
    }
}

/// One file, or one table in memory.
struct Given<'a> {
    attributes: &'a Attributes,
    side: Side,
    layout: Layout<'a>,
    /// Whether it describes nodes of the other side too. The side of a new node is then unknown.
    has_both_sides: bool,
}

impl<'a> Given<'a> {
    fn new(attributes: &'a Attributes, side: Side, finder: &NodeFinder) -> Result<Self> {
        let are_apart = finder.has_sides_apart();
        let is_across = |label: &str| are_apart && finder.find(label, other(side)).is_some();
        let layout = Layout::of(attributes, &|label| finder.find(label, side).is_some() || is_across(label))?;
        let has_both_sides = layout.labels.iter().any(is_across);
        Ok(Self { attributes, side, layout, has_both_sides })
    }

    fn nodes(&self, finder: &NodeFinder) -> Vec<Option<u32>> {
        let across = |label: &str| finder.find(label, other(self.side)).filter(|_| self.has_both_sides);
        self.layout
            .labels
            .iter()
            .map(|label| finder.find(label, self.side).or_else(|| across(label)))
            .collect()
    }

    fn tell(&self, note: Note, host: &Host) {
        host.tell_once(note.about(&self.attributes.name));
    }

    /// Objects to labels that are not the network's.
    fn check(&self, finder: &NodeFinder, host: &Host) -> Result<()> {
        let (graph, nodes) = (finder.graph, self.nodes(finder));
        let matched: HashSet<u32> = nodes.iter().flatten().copied().collect();
        let own = graph.side(self.side);
        let count = own.clone().filter(|node| matched.contains(node)).count();
        let unknown = || {
            self.layout.labels.iter().zip(&nodes).filter(|(_, node)| node.is_none()).map(|(label, _)| label)
        };
        let lacking =
            examples(own.clone().filter(|node| !matched.contains(node)).map(|node| graph.label(node)));
        let spellings = match examples(unknown()) {
            spelled if spelled.is_empty() => format!("it lacks {lacking}"),
            spelled => format!("it has labels such as {spelled}, and the network such as {lacking}"),
        };
        let all = counted(
            own.len(),
            if graph.is_two_mode() { ["source", "target"][self.side as usize] } else { "node" },
        );
        let is_numbered = matches!(self.attributes.raw, Raw::Matrix(_)) && self.attributes.labels.is_none();
        let flag = ["`attributes`", "`target_attributes`"][other(self.side) as usize];
        if count == 0 {
            let is_across = graph.is_two_mode()
                && self.layout.labels.iter().any(|label| finder.find(label, other(self.side)).is_some());
            let hint = match (is_across, is_numbered) {
                (true, _) => format!(". It names the other side, so give it as {flag}"),
                (_, true) => ". Row i of a matrix is the node labelled i".to_owned(),
                _ => String::new(),
            };
            let cause = format!("it names none of the network's {all}: {spellings}{hint}");
            return Err(Error::input(&self.attributes.name, None, cause));
        }
        let warn = |message: String| self.tell(Note::warning(NoteKind::Input, message), host);
        if 2 * count < own.len() {
            warn(format!("it names only {count} of the network's {all}: {spellings}"));
        }
        if is_numbered && nodes[0].is_none() && finder.find(&nodes.len().to_string(), self.side).is_some() {
            warn("its rows are the nodes labelled from 0, and the network seems to count from 1: if so, put a row of zeros first".to_owned());
        }
        if self.has_both_sides && unknown().next().is_some() {
            let count = counted(unknown().collect::<HashSet<_>>().len(), "node");
            warn(format!(
                "it describes both sides, so {count} that the network lacks had to be left out: give each side its own, as `attributes` and `target_attributes`"
            ));
        }
        Ok(())
    }
}

fn other(side: Side) -> Side {
    if side == Side::First { Side::Second } else { Side::First }
}

fn examples<'a>(labels: impl Iterator<Item = &'a str>) -> String {
    let mut seen = HashSet::default();
    labels.filter(|&label| seen.insert(label)).take(3).map(excerpt).collect::<Vec<_>>().join(", ")
}

/// The network with the attributes of its sources and of its targets, and its nodes' new numbers. Unless it
/// `adds_nodes`, those that only the attributes name are left out.
pub(crate) fn join(
    graph: &Graph,
    sides: [&[Attributes]; 2],
    adds_nodes: bool,
    host: &Host,
) -> Result<(Graph, Renumbering)> {
    require!(
        sides[1].is_empty() || graph.is_two_mode(),
        "`target_attributes` are for the second side of a two-mode network, and this one is {}: give them as `attributes`, or read it with `two_mode=true`",
        graph.kind()
    );
    let all = || {
        Side::BOTH.into_iter().flat_map(|side| sides[side as usize].iter().map(move |given| (given, side)))
    };
    let columns = |given: &Attributes| {
        if let Raw::Table(table) = &given.raw { table.len().min(1) * table.width(0) } else { 1 }
    };
    let bytes = |given: &Attributes| {
        given.bytes().saturating_add((8 * columns(given).min(64) * graph.node_count()) as u64)
    };
    let held = 2 * graph.bytes() + 64 * graph.node_count() as u64;
    host.reserve(
        all().fold(held, |sum, (given, _)| sum.saturating_add(bytes(given))),
        "taking the attributes",
        "",
    )?;

    let finder = NodeFinder::new(graph);
    let given =
        all().map(|(attributes, side)| Given::new(attributes, side, &finder)).collect::<Result<Vec<_>>>()?;
    given.iter().try_for_each(|given| given.check(&finder, host))?;
    let mut new = HashSet::default();
    for given in given.iter().filter(|given| adds_nodes && !given.has_both_sides) {
        let unknown = given.layout.labels.iter().filter(|label| finder.find(label, given.side).is_none());
        new.extend(unknown.map(|label| (finder.spelled(label, given.side), given.side)));
    }
    let (larger, numbers) = graph.with_nodes(new.iter().map(|(label, side)| (&**label, *side)));

    let (finder, mut kept) = (NodeFinder::new(&larger), Vec::new());
    for given in &given {
        let (nodes, mut taken) = (given.nodes(&finder), Vec::new());
        for (at, column) in given.layout.columns.iter().enumerate() {
            host.check_cancelled()?;
            let mut attribute = gathered(column, &nodes, larger.node_count());
            let kind = kind_of(&attribute, at == 0);
            attribute.kind = kind.ok();
            if let Some(cell) = odd_cell(&attribute) {
                let message = format!(
                    "{} is not taken as numbers, since it holds {}: if it should be, empty such cells",
                    excerpt(&column.name),
                    excerpt(cell)
                );
                given.tell(Note::warning(NoteKind::Input, message), host);
            }
            taken.push((add(&mut kept, attribute), kind));
        }
        let described: HashSet<u32> = nodes.into_iter().flatten().collect();
        given.tell(Note::new(NoteKind::Input, summary(given, &taken, described.len())), host);
        if !given.layout.unread.is_empty() {
            let names = examples(given.layout.unread.iter().map(String::as_str));
            let message = format!(
                "the type of {names} is not read: write a list as text, such as a|b, and a vector as columns"
            );
            given.tell(Note::warning(NoteKind::Input, message), host);
        }
    }
    let has_any = |&node: &u32| kept.iter().any(|attribute| attribute.rows.degree(node) > 0);
    let mut message = format!(
        "{} of {} have attributes",
        larger.nodes().filter(has_any).count(),
        counted(larger.node_count(), "node")
    );
    if !new.is_empty() {
        message +=
            &format!("; added {} that only the attributes name, without links", counted(new.len(), "node"));
    }
    if !given.is_empty() {
        host.note(NoteKind::Input, message);
    }
    drop(finder);
    Ok((larger.described(kept), numbers))
}

/// How each column was taken, and why any was not.
fn summary(
    given: &Given,
    taken: &[(String, std::result::Result<AttributeKind, &str>)],
    nodes: usize,
) -> String {
    let told = |(name, kind): &(String, std::result::Result<AttributeKind, &str>)| match kind {
        Ok(kind) if kind.is_matrix() => format!("{name} as {kind}"),
        Ok(kind) => format!("{} as {kind}", excerpt(name)),
        Err(reason) => format!("not {}, which {reason}", excerpt(name)),
    };
    let mut columns: Vec<String> = taken.iter().take(NAMED_COLUMNS).map(told).collect();
    columns.extend((taken.len() > NAMED_COLUMNS).then(|| format!("{} more", taken.len() - NAMED_COLUMNS)));
    let by = given
        .layout
        .label_column
        .as_deref()
        .map_or_else(String::new, |name| format!(", named in {}", excerpt(name)));
    format!("attributes of {}{by}: took {}", counted(nodes, "node"), columns.join("; "))
}

/// A column by node. The order of its rows has no say.
fn gathered(column: &Column, nodes: &[Option<u32>], count: usize) -> Attribute {
    let (texts, mut entries): (Labels, Vec<(u32, u32, f32)>) = match &column.content {
        Content::Cells(cells) => {
            let cells = || cells.iter().filter_map(|&(row, cell)| Some((nodes[row as usize]?, cell)));
            let mut texts = Vec::from_iter(cells().map(|(_, cell)| cell).collect::<HashSet<_>>());
            texts.sort_unstable();
            let places: HashMap<&str, u32> = texts.iter().copied().zip(0..).collect();
            (texts.iter().collect(), cells().map(|(node, cell)| (node, places[cell], 0.0)).collect())
        }
        Content::Matrix(names, entries) => {
            let finite = entries.iter().filter(|entry| entry.2.is_finite());
            (
                names.clone(),
                finite
                    .filter_map(|&(row, column, value)| Some((nodes[row as usize]?, column, value)))
                    .collect(),
            )
        }
    };
    entries.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    entries.dedup_by(|next, kept| {
        let is_same = (next.0, next.1) == (kept.0, kept.1);
        kept.2 = if is_same { (kept.2 + next.2).clamp(f32::MIN, f32::MAX) } else { kept.2 };
        is_same
    });
    let starts = (0..=count as u32).map(|node| entries.partition_point(|entry| entry.0 < node)).collect();
    let is_matrix = matches!(column.content, Content::Matrix(..));
    Attribute {
        name: column.name.clone(),
        kind: None,
        texts,
        rows: Lists { starts, entries: entries.iter().map(|entry| entry.1).collect() },
        values: is_matrix.then(|| entries.iter().map(|entry| entry.2).collect()),
    }
}

/// Adds an attribute, and returns its name. Columns of one name and kind that describe different nodes, such as
/// the cities of users and of shops, become one. Otherwise a name that is taken gets a number.
fn add(kept: &mut Vec<Attribute>, mut attribute: Attribute) -> String {
    let stem = attribute.name.clone();
    for number in 2.. {
        let Some(earlier) =
            kept.iter_mut().find(|earlier| earlier.name.eq_ignore_ascii_case(&attribute.name))
        else {
            break;
        };
        let nodes = 0..attribute.rows.len() as u32;
        let are_apart =
            nodes.clone().all(|node| earlier.rows.degree(node).min(attribute.rows.degree(node)) == 0);
        let is_alike = earlier.kind == attribute.kind
            && (attribute.values.is_none() || earlier.texts == attribute.texts);
        if are_apart && is_alike {
            let both = [&*earlier, &attribute];
            let entries = || {
                both.into_iter().flat_map(|own| {
                    nodes.clone().flat_map(move |node| own.rows.span(node).map(move |at| (own, node, at)))
                })
            };
            let content = match attribute.values {
                Some(_) => {
                    let entry = |(own, node, at): (&Attribute, u32, usize)| {
                        Some((node, own.rows.entries[at], own.values.as_ref()?[at]))
                    };
                    Content::Matrix(attribute.texts.clone(), entries().filter_map(entry).collect())
                }
                None => Content::Cells(
                    entries().map(|(own, node, at)| (node, own.texts.get(own.rows.entries[at]))).collect(),
                ),
            };
            let column = Column { name: attribute.name.clone(), content };
            *earlier = Attribute {
                kind: attribute.kind,
                ..gathered(&column, &Vec::from_iter(nodes.clone().map(Some)), nodes.len())
            };
            return attribute.name;
        }
        if *earlier == attribute {
            return attribute.name;
        }
        attribute.name = format!("{stem} ({number})");
    }
    let name = attribute.name.clone();
    kept.push(attribute);
    name
}
