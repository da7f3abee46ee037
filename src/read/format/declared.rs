//! What most formats of network tools share: nodes are declared by id, and links refer to them.

use foldhash::HashMap;

use crate::error::{Result, excerpt};
use crate::read::builder::{Builder, Code, check_weight};
use crate::read::source::{Source, ensure, fault};
use crate::read::text::line_at;
use crate::read::values::number;

/// The bytes of a node's entry, with the slack of a growing table.
const ENTRY_BYTES: u64 = 48;

pub(in crate::read) struct Declared<'a> {
    pub source: &'a Source<'a>,
    pub links: &'a mut Builder,
    /// Where the item in hand stands, and so where a fault is: a byte offset in a text, or else a line.
    pub place: usize,
    /// For a node that is not declared so far, where a link first named it, and its id.
    pub nodes: HashMap<Code, Option<Box<(usize, String)>>>,
}

/// Has `read` fill a graph. It returns how many graphs the file holds, of which it has read the first.
/// Places are offsets in `text`, which become a line only for an error.
pub(in crate::read) fn read_graph<'a>(
    text: Option<&str>,
    source: &'a Source<'a>,
    links: &'a mut Builder,
    read: impl FnOnce(&mut Declared<'a>) -> Result<usize>,
) -> Result<()> {
    let mut graph = Declared { source, links, place: 0, nodes: HashMap::default() };
    let outcome = read(&mut graph).and_then(|graphs| graph.finish(graphs));
    outcome.map_err(|error| {
        source.locate(error, text.map_or(graph.place as u64, |text| line_at(text, graph.place)))
    })
}

impl Declared<'_> {
    /// Whether an attribute of this name is the weight that was asked for, or a usual name for one.
    pub fn is_weight(&self, name: &str) -> bool {
        match &self.source.options.weight_column {
            Some(wanted) => name.eq_ignore_ascii_case(wanted),
            None => name.eq_ignore_ascii_case("weight") || name.eq_ignore_ascii_case("value"),
        }
    }

    /// Of a link's attributes, the one that is its weight. `weight` goes before `value`.
    pub fn weight_among<T>(&self, attributes: impl IntoIterator<Item = (impl AsRef<str>, T)>) -> Option<T> {
        let weights = attributes.into_iter().filter(|(name, _)| self.is_weight(name.as_ref()));
        weights.min_by_key(|(name, _)| name.as_ref().eq_ignore_ascii_case("value")).map(|(_, value)| value)
    }

    /// Declares a node. Its name may be empty, or follow later.
    pub fn node(&mut self, id: Option<&str>, name: &str) -> Result<Code> {
        let id = id.map(str::trim).filter(|id| !id.is_empty()).ok_or_else(|| fault!("the node has no id"))?;
        let code = self.links.node(id, self.source)?;
        let before = self.nodes.insert(code, None);
        ensure!(before != Some(None), "a second node has the id {}", excerpt(id));
        self.source.hold(if before.is_none() { ENTRY_BYTES } else { 0 })?;
        self.links.name(code, name, self.source).map(|()| code)
    }

    pub fn link(&mut self, ends: [Option<impl AsRef<str>>; 2], weight: Option<&str>) -> Result<()> {
        let [x, y] = ends.each_ref().map(|end| end.as_ref().map_or("", |end| end.as_ref().trim()));
        ensure!(!x.is_empty() && !y.is_empty(), "the edge lacks its source or its target");
        let mut added = 0;
        let [x, y] = [x, y].map(|id| {
            let code = self.links.code(id);
            self.nodes.entry(code).or_insert_with(|| {
                added += 2 * ENTRY_BYTES + id.len() as u64;
                Some(Box::new((self.place, id.to_owned())))
            });
            code
        });
        self.source.hold(added)?;
        self.links.link(x, y, self.weight(weight)?, self.source)
    }

    /// Says whether the next links are arcs, if the file does.
    pub fn direct(&mut self, is_arc: Option<bool>) {
        self.links.mutual = is_arc == Some(false);
        self.links.directed |= is_arc == Some(true);
    }

    /// A link's weight as a number, which it must have for `min_weight`.
    pub fn weight(&self, text: Option<&str>) -> Result<Option<f64>> {
        let (options, weight) = (self.source.options, text.and_then(number));
        let may_pass = text.is_some() || options.min_weight.is_none();
        ensure!(may_pass, "the edge has no weight for `min_weight`; `weight_column` names the attribute");
        match text.filter(|_| weight.is_none() && options.wants_weights()) {
            Some(text) => Err(fault!("the weight {} is not a number", excerpt(text))),
            None => check_weight(weight, self.source).map(|()| weight),
        }
    }

    fn finish(&mut self, graphs: usize) -> Result<()> {
        if let Some((place, id)) = self.nodes.values().flatten().map(|unknown| &**unknown).min() {
            self.place = *place;
            return Err(fault!("the edge names the node {}, which is never declared", excerpt(id)));
        }
        if graphs > 1 {
            self.source.note(format!("it holds {graphs} graphs, and the first was read"));
        }
        if graphs == 0 { Err(self.source.error("it holds no graph")) } else { Ok(()) }
    }
}
