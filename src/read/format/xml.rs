//! GraphML, GEXF and XGMML. Only XML's own five entities and character references are expanded; one that
//! a document declares is an error where it is needed, and nothing is ever fetched.

use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::declared::Declared;
use crate::error::{Error, Result, excerpt};
use crate::read::builder::{Builder, Code};
use crate::read::source::{MAX_DEPTH, Source, Weights};

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    GraphMl,
    Gexf,
    Xgmml,
}

/// What the text of the open element, or an attribute's key, stands for.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Role {
    Other,
    Side,
    /// A node's name, from the weakest claim to the strongest.
    Drawn,
    Label,
    Name,
    /// An edge's weight, likewise.
    Value,
    Weight,
    DefaultWeight,
}

enum Open {
    Node {
        code: Code,
        name: (Role, String),
    },
    Edge {
        offset: usize,
        ends: [Option<String>; 2],
        weight: Option<String>,
        is_arc: Option<bool>,
    },
    /// Whether its edges have a direction unless they say otherwise, if it declares that.
    Graph(Option<bool>),
    /// A GraphML key or a GEXF attribute, which may have a default.
    Key(Role),
    Value(Role, String),
    /// A GEXF list that declares its length: the offset, that length, and the items before it.
    Counted(usize, u64, u64),
    Other,
}

struct Document<'a> {
    graph: Declared<'a>,
    dialect: Dialect,
    open: Vec<Open>,
    roles: HashMap<String, Role>,
    default_weight: Option<String>,
    /// Whether the GEXF attributes that are being declared are those of edges.
    of_edges: bool,
    graphs: usize,
    items: u64,
}

pub(in crate::read) fn read(text: &str, source: &Source, links: &mut Builder) -> Result<()> {
    let graph = Declared::new(Some(text), source, links);
    let mut document = Document {
        graph,
        dialect: Dialect::GraphMl,
        open: Vec::new(),
        roles: HashMap::default(),
        default_weight: None,
        of_edges: false,
        graphs: 0,
        items: 0,
    };
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            document
                .graph
                .error(reader.error_position() as usize, format!("the XML is broken or cut off: {error}"))
        })?;
        match (event, document.open.last_mut()) {
            (Event::Start(element), _) => {
                let opened = document.start(&element, offset)?;
                document.open.push(opened);
            }
            (Event::End(_), _) => document.end()?,
            (Event::Text(part), Some(Open::Value(_, value))) => *value += &part,
            (Event::CData(part), Some(Open::Value(_, value))) => *value += &part,
            (Event::GeneralRef(name), Some(Open::Value(_, value))) => {
                let unknown = |_| {
                    document.graph.error(offset, format!("the entity {} is not expanded", excerpt(&name)))
                };
                *value += &quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(unknown)?;
            }
            (Event::Eof, Some(_)) => {
                return Err(document.graph.error(offset, "the XML is cut off: it ends inside an element"));
            }
            (Event::Eof, None) => return document.graph.finish(document.graphs),
            _ => {}
        }
    }
}

impl Document<'_> {
    fn open_as(&mut self, dialect: Dialect, title: &str) -> Result<()> {
        // XGMML's root is its one graph, and any other is a group inside it.
        (self.dialect, self.graphs) = (dialect, self.graphs + usize::from(dialect == Dialect::Xgmml));
        self.graph.source.open_as(title, Weights::Named)
    }

    fn is_gexf(&self) -> bool {
        self.dialect == Dialect::Gexf
    }

    fn default_direction(&self) -> Option<bool> {
        self.open
            .iter()
            .rev()
            .find_map(|open| if let Open::Graph(is_directed) = open { *is_directed } else { None })
    }

    fn attribute(&self, element: &BytesStart, name: &str, offset: usize) -> Result<Option<String>> {
        let broken = |error: &dyn std::fmt::Display| {
            self.graph.error(offset, format!("an attribute cannot be read: {error}"))
        };
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| broken(&error))?;
            if attribute.key.into_inner().eq_ignore_ascii_case(name) {
                return Ok(Some(
                    attribute
                        .normalized_value(XmlVersion::Implicit1_0)
                        .map_err(|error| broken(&error))?
                        .into_owned(),
                ));
            }
        }
        Ok(None)
    }

    fn role_of(&self, name: &str, of_nodes: bool, of_edges: bool) -> Role {
        match name.to_ascii_lowercase().as_str() {
            "name" if of_nodes => Role::Name,
            "label" if of_nodes => Role::Label,
            "bipartite" if of_nodes => Role::Side,
            "value" if of_edges && self.graph.is_weight(name) => Role::Value,
            _ if of_edges && self.graph.is_weight(name) => Role::Weight,
            _ => Role::Other,
        }
    }

    fn start(&mut self, element: &BytesStart, offset: usize) -> Result<Open> {
        let tag = element.local_name().into_inner().to_ascii_lowercase();
        let get = |document: &Self, name: &str| document.attribute(element, name, offset);
        match (self.open.len(), tag.as_str()) {
            (0, "graphml") => self.open_as(Dialect::GraphMl, "GraphML")?,
            (0, "gexf") => self.open_as(Dialect::Gexf, "GEXF")?,
            (0, "graph") => self.open_as(Dialect::Xgmml, "XGMML")?,
            (0, _) => {
                return Err(self.graph.error(
                    offset,
                    format!("this XML is not GraphML, GEXF or XGMML: its root is {}", excerpt(&tag)),
                ));
            }
            (MAX_DEPTH, _) => {
                return Err(self
                    .graph
                    .error(offset, format!("elements nest deeper than the limit of {MAX_DEPTH}")));
            }
            (1, "graph") if self.dialect != Dialect::Xgmml => self.graphs += 1,
            _ => {}
        }
        let known_role = |document: &Self, key: Option<String>| {
            key.and_then(|key| document.roles.get(&key).copied()).unwrap_or(Role::Other)
        };
        let direction = |document: &Self, names: [&str; 3]| {
            Ok::<_, Error>(match get(document, names[document.dialect as usize])?.as_deref().map(str::trim) {
                Some("directed" | "true" | "1") => Some(true),
                Some("undirected" | "mutual" | "false" | "0") => Some(false),
                _ => None,
            })
        };
        Ok(match tag.as_str() {
            _ if self.graphs > 1 => Open::Other,
            "graph" => {
                // GEXF and XGMML are undirected by default, and GraphML has no default.
                let unstated =
                    self.default_direction().or((self.dialect != Dialect::GraphMl).then_some(false));
                Open::Graph(direction(self, ["edgedefault", "defaultedgetype", "directed"])?.or(unstated))
            }
            // A group refers to nodes and edges that are declared elsewhere.
            "node" | "edge" if self.dialect == Dialect::Xgmml && get(self, "xlink:href")?.is_some() => {
                Open::Other
            }
            "att" if matches!(self.open.last(), Some(Open::Node { .. } | Open::Edge { .. })) => {
                let of_edges = matches!(self.open.last(), Some(Open::Edge { .. }));
                let role = self.role_of(&get(self, "name")?.unwrap_or_default(), !of_edges, of_edges);
                Open::Value(role, get(self, "value")?.unwrap_or_default())
            }
            "node" => {
                self.items += 1;
                let label = if self.dialect == Dialect::GraphMl { None } else { get(self, "label")? };
                let id = get(self, "id")?.or(label.clone().filter(|_| self.dialect == Dialect::Xgmml));
                Open::Node {
                    code: self.graph.node(offset, id.as_deref())?,
                    name: (Role::Label, label.unwrap_or_default()),
                }
            }
            "edge" => {
                self.items += 1;
                let own_weight = self.dialect != Dialect::GraphMl && self.graph.is_weight("weight");
                Open::Edge {
                    offset,
                    ends: [get(self, "source")?, get(self, "target")?],
                    weight: if own_weight { get(self, "weight")? } else { None },
                    is_arc: direction(self, ["directed", "type", "cy:directed"])?
                        .or(self.default_direction()),
                }
            }
            "hyperedge" => {
                return Err(self.graph.error(offset, "hyperedges are not read: a link joins two nodes"));
            }
            "nodes" | "edges" => get(self, "count")?
                .and_then(|count| count.trim().parse().ok())
                .map_or(Open::Other, |count| Open::Counted(offset, count, self.items)),
            "attributes" => {
                self.of_edges = get(self, "class")?.is_some_and(|class| class == "edge");
                Open::Other
            }
            "key" | "attribute" => {
                let (id, domain) =
                    (get(self, "id")?.unwrap_or_default(), get(self, "for")?.unwrap_or("all".to_owned()));
                let name =
                    get(self, if self.is_gexf() { "title" } else { "attr.name" })?.unwrap_or(id.clone());
                let applies = |to: &str| domain == to || domain == "all";
                let role = if self.is_gexf() {
                    self.role_of(&name, !self.of_edges && name == "bipartite", self.of_edges)
                } else {
                    self.role_of(&name, applies("node"), applies("edge"))
                };
                if role != Role::Other {
                    self.graph.source.hold(64 + id.len() as u64)?;
                    self.roles.insert(id, role);
                }
                Open::Key(role)
            }
            "default" if matches!(self.open.last(), Some(Open::Key(Role::Value | Role::Weight))) => {
                Open::Value(Role::DefaultWeight, String::new())
            }
            "data" => match known_role(self, get(self, "key")?) {
                Role::Other => Open::Other,
                role => Open::Value(role, String::new()),
            },
            "attvalue" => Open::Value(
                known_role(self, get(self, "for")?.or(get(self, "id")?)),
                get(self, "value")?.unwrap_or_default(),
            ),
            "nodelabel" => Open::Value(Role::Drawn, String::new()),
            _ => Open::Other,
        })
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(Open::Node { code, name }) => self.graph.name(code, &name.1)?,
            Some(Open::Edge { offset, ends: [x, y], weight, is_arc }) => {
                self.graph.direct(is_arc);
                // A GEXF edge without a weight has weight 1.
                let options = self.graph.source.options;
                let implied =
                    (self.is_gexf() && options.min_weight.is_some() && self.graph.is_weight("weight"))
                        .then_some("1");
                self.graph.link(
                    offset,
                    [x.as_deref(), y.as_deref()],
                    weight.as_deref().or(self.default_weight.as_deref()).or(implied),
                )?;
            }
            Some(Open::Value(Role::DefaultWeight, value)) => self.default_weight = Some(value),
            Some(Open::Value(role, value)) if role != Role::Other && !value.trim().is_empty() => {
                match self.open.iter_mut().rfind(|open| matches!(open, Open::Node { .. } | Open::Edge { .. }))
                {
                    Some(Open::Edge { weight, .. })
                        if role == Role::Weight || (role == Role::Value && weight.is_none()) =>
                    {
                        *weight = Some(value)
                    }
                    Some(Open::Node { code, .. }) if role == Role::Side => {
                        self.graph.links.mark_side(*code, &value)
                    }
                    Some(Open::Node { name, .. })
                        if role < Role::Value && (role > name.0 || name.1.is_empty()) =>
                    {
                        *name = (role, value)
                    }
                    _ => {}
                }
            }
            // Nested nodes may or may not be counted, so only a shortfall is sure to be wrong.
            Some(Open::Counted(offset, declared, before)) if self.items - before < declared => {
                return Err(self.graph.error(
                    offset,
                    format!("the list declares {declared} items, but holds {}", self.items - before),
                ));
            }
            _ => {}
        }
        Ok(())
    }
}
