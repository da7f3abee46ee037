//! GraphML, GEXF and XGMML. Only XML's own five entities and character references are expanded; one that
//! a document declares is an error where it is needed, and nothing is ever fetched.

use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::declared::Declared;
use crate::error::{Result, excerpt};
use crate::read::builder::Code;
use crate::read::source::{MAX_DEPTH, Weights, ensure, fault};

#[derive(Clone, Copy, PartialEq, Default)]
enum Dialect {
    #[default]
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

#[derive(Default)]
struct Document {
    dialect: Dialect,
    open: Vec<Open>,
    roles: HashMap<String, Role>,
    default_weight: Option<String>,
    /// Whether the GEXF attributes that are being declared are those of edges.
    of_edges: bool,
    graphs: usize,
    items: u64,
}

pub(in crate::read) fn read(text: &str, graph: &mut Declared) -> Result<usize> {
    let (mut document, mut reader) = (Document::default(), Reader::from_str(text));
    reader.config_mut().expand_empty_elements = true;
    loop {
        graph.place = reader.buffer_position() as usize;
        let event = reader.read_event().inspect_err(|_| graph.place = reader.error_position() as usize);
        match (
            event.map_err(|error| fault!("the XML is broken or cut off: {error}"))?,
            document.open.last_mut(),
        ) {
            (Event::Start(element), _) => {
                let opened = document.start(&element, graph)?;
                document.open.push(opened);
            }
            (Event::End(_), _) => document.end(graph)?,
            (Event::Text(part), Some(Open::Value(_, value))) => *value += &part,
            (Event::CData(part), Some(Open::Value(_, value))) => *value += &part,
            (Event::GeneralRef(name), Some(Open::Value(_, value))) => {
                let unknown = |_| fault!("the entity {} is not expanded", excerpt(&name));
                *value += &quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(unknown)?;
            }
            (Event::Eof, Some(_)) => return Err(fault!("the XML is cut off: it ends inside an element")),
            (Event::Eof, None) => return Ok(document.graphs),
            _ => {}
        }
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    let broken = |error: &dyn std::fmt::Display| fault!("an attribute cannot be read: {error}");
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| broken(&error))?;
        if attribute.key.into_inner().eq_ignore_ascii_case(name) {
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|error| broken(&error))?;
            return Ok(Some(value.into_owned()));
        }
    }
    Ok(None)
}

fn role_of(name: &str, of_nodes: bool, of_edges: bool, graph: &Declared) -> Role {
    match name.to_ascii_lowercase().as_str() {
        "name" if of_nodes => Role::Name,
        "label" if of_nodes => Role::Label,
        "bipartite" if of_nodes => Role::Side,
        "value" if of_edges && graph.is_weight(name) => Role::Value,
        _ if of_edges && graph.is_weight(name) => Role::Weight,
        _ => Role::Other,
    }
}

impl Document {
    fn start(&mut self, element: &BytesStart, graph: &mut Declared) -> Result<Open> {
        let tag = element.local_name().into_inner().to_ascii_lowercase();
        ensure!(self.open.len() < MAX_DEPTH, "elements nest deeper than the limit of {MAX_DEPTH}");
        if self.open.is_empty() {
            self.dialect = match tag.as_str() {
                "graphml" => Dialect::GraphMl,
                "gexf" => Dialect::Gexf,
                "graph" => Dialect::Xgmml,
                _ => {
                    return Err(fault!(
                        "this XML is not GraphML, GEXF or XGMML: its root is {}",
                        excerpt(&tag)
                    ));
                }
            };
            graph.source.open_as(["GraphML", "GEXF", "XGMML"][self.dialect as usize], Weights::Named)?;
        }
        let (dialect, get) = (self.dialect, |name: &str| attribute(element, name));
        // XGMML's root is its one graph, and any other is a group inside it.
        self.graphs +=
            usize::from(tag == "graph" && self.open.len() == usize::from(dialect != Dialect::Xgmml));
        let role =
            |key: Option<String>| key.and_then(|key| self.roles.get(&key).copied()).unwrap_or(Role::Other);
        let direction = |names: [&str; 3]| -> Result<Option<bool>> {
            let of_graph =
                |open: &Open| if let Open::Graph(is_directed) = open { *is_directed } else { None };
            Ok(match get(names[dialect as usize])?.as_deref().map(str::trim) {
                Some("directed" | "true" | "1") => Some(true),
                Some("undirected" | "mutual" | "false" | "0") => Some(false),
                _ => self.open.iter().rev().find_map(of_graph),
            })
        };
        Ok(match tag.as_str() {
            _ if self.graphs > 1 => Open::Other,
            "graph" => {
                // GEXF and XGMML are undirected by default, and GraphML has no default.
                let unstated = (dialect != Dialect::GraphMl).then_some(false);
                Open::Graph(direction(["edgedefault", "defaultedgetype", "directed"])?.or(unstated))
            }
            // A group refers to nodes and edges that are declared elsewhere.
            "node" | "edge" if dialect == Dialect::Xgmml && get("xlink:href")?.is_some() => Open::Other,
            "att" if matches!(self.open.last(), Some(Open::Node { .. } | Open::Edge { .. })) => {
                let of_edges = matches!(self.open.last(), Some(Open::Edge { .. }));
                let role = role_of(&get("name")?.unwrap_or_default(), !of_edges, of_edges, graph);
                Open::Value(role, get("value")?.unwrap_or_default())
            }
            "node" => {
                self.items += 1;
                let label = if dialect == Dialect::GraphMl { None } else { get("label")? };
                let id = get("id")?.or(label.clone().filter(|_| dialect == Dialect::Xgmml));
                Open::Node {
                    code: graph.node(id.as_deref(), "")?,
                    name: (Role::Label, label.unwrap_or_default()),
                }
            }
            "edge" => {
                self.items += 1;
                let own_weight = dialect != Dialect::GraphMl && graph.is_weight("weight");
                Open::Edge {
                    offset: graph.place,
                    ends: [get("source")?, get("target")?],
                    weight: if own_weight { get("weight")? } else { None },
                    is_arc: direction(["directed", "type", "cy:directed"])?,
                }
            }
            "hyperedge" => return Err(fault!("hyperedges are not read: a link joins two nodes")),
            "nodes" | "edges" => get("count")?
                .and_then(|count| count.trim().parse().ok())
                .map_or(Open::Other, |count| Open::Counted(graph.place, count, self.items)),
            "attributes" => {
                self.of_edges = get("class")?.is_some_and(|class| class == "edge");
                Open::Other
            }
            "key" | "attribute" => {
                let (id, domain) = (get("id")?.unwrap_or_default(), get("for")?.unwrap_or("all".to_owned()));
                let name =
                    get(if dialect == Dialect::Gexf { "title" } else { "attr.name" })?.unwrap_or(id.clone());
                let applies = |to: &str| domain == to || domain == "all";
                let role = match dialect {
                    Dialect::Gexf => {
                        role_of(&name, !self.of_edges && name == "bipartite", self.of_edges, graph)
                    }
                    _ => role_of(&name, applies("node"), applies("edge"), graph),
                };
                if role != Role::Other {
                    graph.source.hold(64 + id.len() as u64)?;
                    self.roles.insert(id, role);
                }
                Open::Key(role)
            }
            "default" if matches!(self.open.last(), Some(Open::Key(Role::Value | Role::Weight))) => {
                Open::Value(Role::DefaultWeight, String::new())
            }
            "data" => match role(get("key")?) {
                Role::Other => Open::Other,
                role => Open::Value(role, String::new()),
            },
            "attvalue" => Open::Value(role(get("for")?.or(get("id")?)), get("value")?.unwrap_or_default()),
            "nodelabel" => Open::Value(Role::Drawn, String::new()),
            _ => Open::Other,
        })
    }

    fn end(&mut self, graph: &mut Declared) -> Result<()> {
        let source = graph.source;
        match self.open.pop() {
            Some(Open::Node { code, name }) => graph.links.name(code, &name.1, source)?,
            Some(Open::Edge { offset, ends, weight, is_arc }) => {
                graph.place = offset;
                graph.direct(is_arc);
                // A GEXF edge without a weight has weight 1.
                let is_one = self.dialect == Dialect::Gexf && graph.is_weight("weight");
                let implied = source.options.min_weight.and(is_one.then_some("1"));
                graph.link(ends, weight.as_deref().or(self.default_weight.as_deref()).or(implied))?;
            }
            Some(Open::Value(Role::DefaultWeight, value)) => self.default_weight = Some(value),
            Some(Open::Value(role, value)) if role != Role::Other && !value.trim().is_empty() => {
                let owner =
                    self.open.iter_mut().rfind(|open| matches!(open, Open::Node { .. } | Open::Edge { .. }));
                match (owner, role) {
                    (Some(Open::Edge { weight, .. }), Role::Weight) => *weight = Some(value),
                    (Some(Open::Edge { weight, .. }), Role::Value) => _ = weight.get_or_insert(value),
                    (Some(Open::Node { code, .. }), Role::Side) => graph.links.mark_side(*code, &value),
                    (Some(Open::Node { name, .. }), _)
                        if role < Role::Value && (role > name.0 || name.1.is_empty()) =>
                    {
                        *name = (role, value)
                    }
                    _ => {}
                }
            }
            // Nested nodes may or may not be counted, so only a shortfall is sure to be wrong.
            Some(Open::Counted(offset, declared, before)) if self.items - before < declared => {
                graph.place = offset;
                return Err(fault!("the list declares {declared} items, but holds {}", self.items - before));
            }
            _ => {}
        }
        Ok(())
    }
}
