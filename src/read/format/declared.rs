//! What most formats of network tools share: nodes are declared by id, and links refer to them.

use foldhash::HashMap;

use crate::error::{Error, Result, excerpt};
use crate::read::builder::{Builder, Code, check_weight};
use crate::read::source::Source;
use crate::read::text::line_at;
use crate::read::values::number;

/// The bytes of a node's entry, with the slack of a growing table.
const ENTRY_BYTES: u64 = 48;

pub(super) struct Declared<'a> {
    pub source: &'a Source<'a>,
    pub links: &'a mut Builder,
    /// A place is a byte offset in this text, which becomes a line only for an error. Without a
    /// text, a place is a line.
    text: Option<&'a str>,
    /// For a node that is not declared so far, where a link first named it, and its id.
    nodes: HashMap<Code, Option<Box<(usize, String)>>>,
}

impl<'a> Declared<'a> {
    pub fn new(text: Option<&'a str>, source: &'a Source<'a>, links: &'a mut Builder) -> Self {
        Self { source, links, text, nodes: HashMap::default() }
    }

    pub fn error(&self, place: usize, cause: impl std::fmt::Display) -> Error {
        self.source.error_at(self.line(place), cause)
    }

    fn line(&self, place: usize) -> u64 {
        self.text.map_or(place as u64, |text| line_at(text, place))
    }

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

    pub fn node(&mut self, place: usize, id: Option<&str>) -> Result<Code> {
        let id = id
            .map(str::trim)
            .filter(|id| !id.is_empty())
            .ok_or_else(|| self.error(place, "the node has no id"))?;
        let code = self.links.node(id, self.source)?;
        match self.nodes.insert(code, None) {
            Some(None) => Err(self.error(place, format!("a second node has the id {}", excerpt(id)))),
            Some(_) => Ok(code),
            None => self.source.hold(ENTRY_BYTES).map(|()| code),
        }
    }

    pub fn name(&mut self, code: Code, name: &str) -> Result<()> {
        self.links.name(code, name, self.source)
    }

    pub fn link(&mut self, place: usize, ends: [Option<&str>; 2], weight: Option<&str>) -> Result<()> {
        let [Some(x), Some(y)] = ends.map(|end| end.map(str::trim).filter(|end| !end.is_empty())) else {
            return Err(self.error(place, "the edge lacks its source or its target"));
        };
        let mut added = 0;
        let [x, y] = [x, y].map(|id| {
            let code = self.links.code(id);
            self.nodes.entry(code).or_insert_with(|| {
                added += 2 * ENTRY_BYTES + id.len() as u64;
                Some(Box::new((place, id.to_owned())))
            });
            code
        });
        self.source.hold(added)?;
        self.links.link(x, y, self.weight(place, weight)?, self.source)
    }

    /// Says whether the next links are arcs, if the file does.
    pub fn direct(&mut self, is_arc: Option<bool>) {
        self.links.mutual = is_arc == Some(false);
        self.links.directed |= is_arc == Some(true);
    }

    /// A link's weight as a number, which it must have for `min_weight`.
    pub fn weight(&self, place: usize, weight: Option<&str>) -> Result<Option<f64>> {
        match (weight, weight.and_then(number)) {
            (_, Some(value)) => {
                let is_refused = check_weight(Some(value), None, self.source).is_err();
                check_weight(Some(value), is_refused.then(|| self.line(place)), self.source)
                    .map(|()| Some(value))
            }
            (None, _) if self.source.options.min_weight.is_none() => Ok(None),
            _ if !self.source.options.wants_weights() => Ok(None),
            (Some(weight), _) => {
                Err(self.error(place, format!("the weight {} is not a number", excerpt(weight))))
            }
            (None, _) => Err(self.error(
                place,
                "the edge has no weight for `min_weight`; `weight_column` names the attribute",
            )),
        }
    }

    /// Ends a file that held this many graphs.
    pub fn finish(self, graphs: usize) -> Result<()> {
        if let Some((place, id)) = self.nodes.values().flatten().map(|unknown| &**unknown).min() {
            return Err(self
                .error(*place, format!("the edge names the node {}, which is never declared", excerpt(id))));
        }
        match graphs {
            0 => return Err(self.source.error("it holds no graph")),
            1 => {}
            _ => self.source.note(format!("it holds {graphs} graphs, and the first was read")),
        }
        Ok(())
    }
}
