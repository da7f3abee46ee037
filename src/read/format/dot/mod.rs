//! Graphviz DOT. Subgraphs are flattened, and an edge to a subgraph goes to each of its nodes.

mod tokens;

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;
use itertools::Itertools;

use super::declared::Declared;
use crate::error::{Error, Result};
use crate::read::builder::Code;
use crate::read::source::{MAX_DEPTH, Weights, ensure, fault};
use tokens::{Token, Tokens};

/// Takes the words before a graph's brace, and says whether the graph is directed.
fn open_graph(tokens: &mut Tokens) -> Option<bool> {
    tokens.take_keyword("strict");
    let is_directed = tokens.take_keyword("digraph");
    (is_directed || tokens.take_keyword("graph")).then_some(())?;
    tokens.take_id();
    tokens.take_mark('{').then_some(is_directed)
}

/// A link from a node called `graph` can go on with a dictionary, which no statement looks like.
pub(in crate::read) fn opens(head: &str) -> bool {
    let mut tokens = Tokens::new(head);
    open_graph(&mut tokens).is_some()
        && tokens.next != Token::Mark('\'')
        && !(tokens.take_mark('}')
            && matches!(tokens.next, Token::Word(_))
            && open_graph(&mut tokens).is_none())
}

/// A statement's label and weight.
type Attributes<'a> = [Option<Cow<'a, str>>; 2];

struct Parser<'a, 'b> {
    tokens: Tokens<'a>,
    graph: &'a mut Declared<'b>,
    /// The nodes of the open statements and subgraphs in order, so that each holds a range of them.
    mentions: Vec<Code>,
    /// The ranges of each named subgraph, since a name may come again.
    subgraphs: HashMap<Cow<'a, str>, Vec<Range<usize>>>,
    /// The mentions that the edges so far have gone through.
    work: u64,
}

pub(in crate::read) fn read(text: &str, graph: &mut Declared) -> Result<usize> {
    let (source, tokens) = (graph.source, Tokens::new(text));
    source.open_as("Graphviz DOT", Weights::Named)?;
    let mut parser = Parser { tokens, graph, mentions: Vec::new(), subgraphs: HashMap::default(), work: 0 };
    let is_directed =
        open_graph(&mut parser.tokens).ok_or_else(|| parser.expected("\"graph {\" or \"digraph {\""))?;
    parser.graph.direct(Some(is_directed));
    parser.statements(1, None)?;
    parser.tokens.take_mark(';');
    if open_graph(&mut parser.tokens).is_some() {
        source.note("it holds several graphs, and the first was read");
    } else if parser.tokens.next != Token::End {
        return Err(parser.expected("the end of the file after the graph's last brace"));
    }
    Ok(1)
}

impl<'a> Parser<'a, '_> {
    fn expected(&mut self, what: &str) -> Error {
        self.graph.place = self.tokens.offset;
        match self.tokens.next {
            Token::End => fault!("expected {what}, but the file is cut off"),
            Token::Unclosed => fault!("a quote or a comment is never closed"),
            _ => fault!("expected {what}"),
        }
    }

    fn id(&mut self, what: &str) -> Result<Cow<'a, str>> {
        self.tokens.take_id().ok_or_else(|| self.expected(what))
    }

    /// Reads up to the closing brace. `weight` is that of edges that state none.
    fn statements(&mut self, depth: usize, mut weight: Option<Cow<'a, str>>) -> Result<()> {
        self.graph.place = self.tokens.offset;
        ensure!(depth <= MAX_DEPTH, "subgraphs nest deeper than the limit of {MAX_DEPTH}");
        while !self.tokens.take_mark('}') {
            if self.tokens.take_keyword("edge") {
                let [_, stated] = self.attributes()?;
                weight = stated.or(weight);
            } else if self.tokens.take_keyword("node") || self.tokens.take_keyword("graph") {
                self.attributes()?;
            } else if !self.tokens.take_mark(';') {
                self.statement(depth, &weight)?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, depth: usize, default_weight: &Option<Cow<'a, str>>) -> Result<()> {
        let (offset, source) = (self.tokens.offset, self.graph.source);
        let is_node = !self.tokens.is_keyword("subgraph") && self.tokens.next != Token::Mark('{');
        let mut groups = vec![self.operand(depth, default_weight, false)?];
        while self.tokens.next == Token::Edge {
            self.tokens.take();
            groups.push(self.operand(depth, default_weight, true)?);
            self.work += groups.last().map_or(0, Vec::len) as u64;
            source.reserve(64 * groups.len() as u64 + 4 * self.work)?;
        }
        let [label, weight] = self.attributes()?;
        if let [nodes] = &groups[..] {
            // A label with an escape or a record's fields is a drawing, and no name.
            let name =
                label.filter(|label| is_node && !label.contains(['\\', '<', '|', '\n'])).unwrap_or_default();
            let mut named =
                nodes.iter().filter(|_| !name.is_empty()).flat_map(|range| &self.mentions[range.clone()]);
            return named.try_for_each(|&node| self.graph.links.name(node, &name, source));
        }
        self.graph.place = offset;
        let weight = self.graph.weight(weight.as_deref().or(default_weight.as_deref()))?;
        let mut before: Vec<Code> = Vec::new();
        for ranges in groups {
            self.work += ranges.iter().map(|range| range.len() as u64).sum::<u64>();
            source.reserve(4 * self.work)?;
            let nodes = ranges.into_iter().flat_map(|range| &self.mentions[range]).copied();
            let nodes: Vec<Code> = nodes.sorted_unstable().dedup().collect();
            source.reserve(8 * before.len() as u64 * nodes.len() as u64)?;
            for &x in &before {
                nodes.iter().try_for_each(|&y| self.graph.links.link(x, y, weight, source))?;
            }
            before = nodes;
        }
        Ok(())
    }

    /// Reads a subgraph or a list of nodes, or else passes over an attribute of the graph.
    fn operand(
        &mut self,
        depth: usize,
        weight: &Option<Cow<'a, str>>,
        follows_edge: bool,
    ) -> Result<Vec<Range<usize>>> {
        let (start, source) = (self.mentions.len(), self.graph.source);
        if self.tokens.take_keyword("subgraph") || self.tokens.next == Token::Mark('{') {
            let name = self.tokens.take_id();
            if self.tokens.take_mark('{') {
                self.statements(depth + 1, weight.clone())?;
            }
            let range = start..self.mentions.len();
            let Some(name) = name else { return Ok(vec![range]) };
            source.hold(128)?;
            let ranges = self.subgraphs.entry(name).or_default();
            ranges.push(range);
            // Only an edge needs all the parts, and a subgraph may be opened again for each of its nodes.
            if !follows_edge && self.tokens.next != Token::Edge {
                return Ok(Vec::new());
            }
            self.work += ranges.len() as u64;
            return source.reserve(4 * self.work).map(|()| ranges.clone());
        }
        loop {
            let id = self.id("a node, a subgraph or a closing brace")?;
            if self.tokens.take_mark('=') {
                return self.id("the attribute's value").map(|_| Vec::new());
            }
            // An empty label cannot be written or asked for, so its quotes stand for it.
            self.mentions.push(self.graph.links.node(if id.is_empty() { "\"\"" } else { &id }, source)?);
            source.hold(8)?;
            while self.tokens.take_mark(':') {
                self.id("a port")?;
            }
            if !self.tokens.take_mark(',') {
                return Ok(std::iter::once(start..self.mentions.len()).collect());
            }
        }
    }

    fn attributes(&mut self) -> Result<Attributes<'a>> {
        let [mut label, mut weight] = [None, None];
        while self.tokens.take_mark('[') {
            while !self.tokens.take_mark(']') {
                let key = self.id("an attribute or a closing bracket")?;
                let value =
                    self.tokens.take_mark('=').then(|| self.id("the attribute's value")).transpose()?;
                if self.graph.is_weight(&key) && (weight.is_none() || key == "weight") {
                    weight = value;
                } else if key == "label" {
                    label = value;
                }
                _ = self.tokens.take_mark(',') || self.tokens.take_mark(';');
            }
        }
        Ok([label, weight])
    }
}
