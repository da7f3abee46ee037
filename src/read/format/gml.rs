//! GML: nested lists of keys and values.

// It leaves alone an `&` that starts no entity such as `&uuml;` or `&#252;`.
use html_escape::decode_html_entities as unescaped;
use itertools::Itertools;

use super::declared::Declared;
use crate::error::{Result, excerpt};
use crate::read::source::{MAX_DEPTH, Weights, ensure, fault};
use crate::read::text::first_line;

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Quoted(&'a str),
    /// A quote that is never closed.
    Broken,
}

/// The tokens of a text, each with its offset.
fn tokens(text: &str) -> impl Iterator<Item = (usize, Token<'_>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        while rest.starts_with('#') {
            rest = rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..].trim_start();
        }
        let (token, length) = match rest.bytes().next()? {
            b'[' => (Token::Open, 1),
            b']' => (Token::Close, 1),
            b'"' => rest[1..]
                .find('"')
                .map_or((Token::Broken, rest.len()), |end| (Token::Quoted(&rest[1..=end]), end + 2)),
            _ => {
                let end = rest
                    .find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"'))
                    .unwrap_or(rest.len());
                (Token::Word(&rest[..end]), end)
            }
        };
        let offset = text.len() - rest.len();
        rest = &rest[length..];
        Some((offset, token))
    })
}

/// Whether a text opens a `graph [` list after a few plain keys at most.
pub(in crate::read) fn opens(head: &str) -> bool {
    let start: Vec<Token> = tokens(head).map(|(_, token)| token).take(40).collect();
    let first_list = start.iter().position(|&token| token == Token::Open).unwrap_or(0);
    matches!(start[..first_list].last(), Some(Token::Word(key)) if key.eq_ignore_ascii_case("graph"))
}

/// The keys of the node or edge that is open.
#[derive(Default)]
struct Item<'a> {
    id: Option<&'a str>,
    label: Option<&'a str>,
    name: Option<&'a str>,
    side: Option<&'a str>,
    ends: [Option<&'a str>; 2],
    weight: Option<&'a str>,
}

pub(in crate::read) fn read(text: &str, graph: &mut Declared) -> Result<usize> {
    graph.source.open_as("GML", Weights::Named)?;
    // A graph is undirected unless it says otherwise, which it may do after its edges.
    let says_directed = |(key, value)| matches!((key, value), ((_, Token::Word(key)), (_, Token::Word("1") | Token::Quoted("1"))) if key.eq_ignore_ascii_case("directed"));
    graph.links.mutual = graph.source.options.directed && !tokens(text).tuple_windows().any(says_directed);
    let (mut open, mut graphs, mut item) = (Vec::<(usize, String)>::new(), 0, Item::default());
    let mut tokens = tokens(text);
    while let Some((offset, token)) = tokens.next() {
        graph.place = offset;
        let in_graph = graphs == 1 && open.first().is_some_and(|(_, key)| key == "graph");
        let key = match token {
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                key.to_ascii_lowercase()
            }
            Token::Close => {
                let key;
                (graph.place, key) = open.pop().ok_or_else(|| fault!("this ] closes no list"))?;
                if in_graph && open.len() == 1 && key == "node" {
                    let name = unescaped(item.label.or(item.name).unwrap_or(""));
                    let code = graph.node(item.id.map(unescaped).as_deref(), &name)?;
                    graph.links.mark_side(code, item.side.unwrap_or(""));
                } else if in_graph && open.len() == 1 && key == "edge" {
                    graph.link(item.ends.map(|end| end.map(unescaped)), item.weight)?;
                }
                continue;
            }
            _ => {
                return Err(fault!(
                    "expected a key, not {}",
                    excerpt(first_line(&text[offset..]).0.trim_end())
                ));
            }
        };
        match tokens.next().map(|(_, token)| token) {
            Some(Token::Open) => {
                ensure!(open.len() < MAX_DEPTH, "lists nest deeper than the limit of {MAX_DEPTH}");
                graphs += usize::from(open.is_empty() && key == "graph");
                if open.len() == 1 {
                    item = Item::default();
                }
                open.push((offset, key));
            }
            Some(Token::Word(value) | Token::Quoted(value)) => match (open.len(), key.as_str()) {
                (1, "directed") if in_graph => graph.links.directed = value == "1",
                (2, "id") => item.id = Some(value),
                (2, "source") => item.ends[0] = Some(value),
                (2, "target") => item.ends[1] = Some(value),
                (2, key) if graph.is_weight(key) && (item.weight.is_none() || key == "weight") => {
                    item.weight = Some(value)
                }
                (2, "label") => item.label = Some(value),
                (2, "bipartite") => item.side = Some(value),
                (2, "name") => item.name = Some(value),
                _ => {}
            },
            Some(Token::Broken) => return Err(fault!("the quote is never closed: the file is cut off")),
            Some(Token::Close) | None => return Err(fault!("the key {} has no value", excerpt(&key))),
        }
    }
    let Some((offset, key)) = open.pop() else { return Ok(graphs) };
    graph.place = offset;
    Err(fault!("the list {} is never closed: the file is cut off", excerpt(&key)))
}
