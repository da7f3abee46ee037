//! Finds the nodes that a list names, and counts the labels that the network lacks.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::error::{Error, Result, counted, excerpt};
use crate::graph::{Graph, Link, Side};
use crate::host::Host;
use crate::note::NoteKind;
use crate::read::builder::side_label;
use crate::read::source::Source;
use crate::read::table::Row;
use crate::read::table::fields::shielded_formula;
use crate::read::values::whole_number;

/// Finds nodes by label faster than the graph's own search.
pub(super) struct Finder<'a> {
    pub graph: &'a Graph,
    /// The sources, and the targets if those are other nodes.
    nodes: [HashMap<&'a str, u32>; 2],
    /// Whether every label starts with the letter of its side.
    is_lettered: bool,
}

impl<'a> Finder<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let has_letters =
            |side: Side| graph.side(side).all(|node| graph.label(node).starts_with(&side_label(side, "")));
        let own = |side: Side| graph.side(side).filter(move |_| side == Side::First || graph.is_two_mode());
        let nodes = Side::BOTH.map(|side| own(side).map(|node| (graph.label(node), node)).collect());
        Self { graph, nodes, is_lettered: Side::BOTH.into_iter().all(has_letters) }
    }

    pub fn exactly(&self, label: &str, side: Side) -> Option<u32> {
        self.nodes[if self.graph.is_two_mode() { side as usize } else { 0 }].get(label).copied()
    }

    /// A label as the graph spells it. A list may write an id as the network's file did: as a float,
    /// or without the letter of its side, which its column then tells.
    pub fn spelled<'l>(&self, label: &'l str, side: Side) -> Cow<'l, str> {
        let is_lettered = || label.strip_prefix(['r', 'c']).is_some_and(|id| id.parse::<u64>().is_ok());
        if self.exactly(label, side).is_some() || is_lettered() {
            return label.into();
        }
        if let Some(formula) = shielded_formula(label).filter(|formula| self.exactly(formula, side).is_some())
        {
            return formula.into();
        }
        let plain = whole_number(label);
        match plain {
            _ if self.is_lettered => side_label(side, plain.as_deref().unwrap_or(label)).into(),
            Some(plain) if self.exactly(&plain, side).is_some() => plain.into(),
            _ => label.into(),
        }
    }

    pub fn find(&self, label: &str, side: Side) -> Option<u32> {
        self.exactly(label, side).or_else(|| self.exactly(&self.spelled(label, side), side))
    }

    pub fn knows(&self, label: &str) -> bool {
        Side::BOTH.into_iter().any(|side| self.find(label, side).is_some())
    }

    pub fn node(&self, label: &str, side: Side, line: u64, source: &Source) -> Result<u32> {
        self.find(label, side).ok_or_else(|| {
            let (noun, other) = if side == Side::First { ("source", "target") } else { ("target", "source") };
            let cause = match excerpt(label) {
                quoted if self.knows(label) => {
                    format!("{quoted} is no {noun} of the two-mode network, but a {other}")
                }
                quoted => format!("the network has no node {quoted}"),
            };
            source.error_at(line, cause)
        })
    }

    /// Two labels with the source first. A list may have them the other way round, if neither is known
    /// on the side where it stands.
    pub fn upright<'l>(&self, [x, y]: [&'l str; 2]) -> [&'l str; 2] {
        let is_found = |x: &str, y: &str| self.find(x, Side::First).or(self.find(y, Side::Second)).is_some();
        if self.graph.is_two_mode() && !is_found(x, y) && is_found(y, x) { [y, x] } else { [x, y] }
    }

    /// A row's two nodes, which may be the same.
    pub fn ends(&self, row: &Row, source: &Source) -> Result<Link> {
        let [x, y] = self.upright(row.ends);
        Ok((self.node(x, Side::First, row.line, source)?, self.node(y, Side::Second, row.line, source)?))
    }
}

/// The rows of a list that name a node which the network lacks, and the error of the first.
#[derive(Default)]
pub(super) struct Unknown(pub Option<(u64, Error)>);

impl Unknown {
    /// Passes on what was found. An error is only counted, if such rows are skipped.
    pub fn sift<T>(&mut self, found: Result<T>, skips: bool) -> Result<Option<T>> {
        match found {
            Err(error) if skips => self.0.get_or_insert((0, error)).0 += 1,
            found => return found.map(Some),
        }
        Ok(None)
    }

    pub fn warn(self, noun: &str, outcome: &str, host: &Host) {
        if let Some((count, error)) = self.0 {
            host.warn(NoteKind::Input, format!("{error}, so {} {outcome}", counted(count, noun)));
        }
    }
}
