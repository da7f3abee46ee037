//! RDF as N-Triples or N-Quads. A triple links its subject to its object, unless that is a literal:
//! a name or a date describes the subject, and is no node.

use std::borrow::Cow;

use crate::error::{Result, counted, excerpt};
use crate::read::builder::Builder;
use crate::read::source::{Weights, fault};
use crate::read::text::{Text, escaped_string, first_content};

/// Splits off an IRI, without its brackets, or a blank node.
fn resource(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = match text.strip_prefix('<') {
        Some(iri) => iri.split_once('>')?,
        None => {
            let end =
                text.strip_prefix("_:")?.find([' ', '\t', '<', '"', '#']).map_or(text.len(), |end| end + 2);
            text.split_at(text[..end].trim_end_matches('.').len())
        }
    };
    (!name.is_empty()).then_some((name, rest.trim_start()))
}

/// What follows a literal and its language or type.
fn after_literal(text: &str) -> Option<&str> {
    let rest = escaped_string(text)?.1.trim_start();
    match rest.strip_prefix("^^") {
        Some(kind) => Some(resource(kind.trim_start())?.1),
        None => Some(
            rest.strip_prefix('@')
                .map_or(rest, |tag| tag.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '-'))
                .trim_start(),
        ),
    }
}

/// A line's subject, and its object unless that is a literal.
fn triple(line: &str) -> Option<(&str, Option<&str>)> {
    let (subject, rest) = resource(line)?;
    let (_, rest) = resource(rest)?;
    let (object, rest) = resource(rest)
        .map(|(object, rest)| (Some(object), rest))
        .or_else(|| Some((None, after_literal(rest)?)))?;
    let end = resource(rest).map_or(rest, |(_graph, rest)| rest).strip_prefix('.')?.trim_start();
    (end.is_empty() || end.starts_with('#')).then_some((subject, object))
}

/// An IRI may write any character as `\u` and four hexadecimal digits, or `\U` and eight.
fn unescaped(iri: &str) -> Cow<'_, str> {
    let Some((start, escapes)) = iri.split_once('\\') else { return iri.into() };
    let decode = |part: &str| {
        let (digits, rest) =
            part.strip_prefix(['u', 'U'])?.split_at_checked(if part.starts_with('u') { 4 } else { 8 })?;
        Some(format!("{}{rest}", char::from_u32(u32::from_str_radix(digits, 16).ok()?)?))
    };
    escapes
        .split('\\')
        .fold(start.to_owned(), |text, part| text + &decode(part).unwrap_or_else(|| format!("\\{part}")))
        .into()
}

pub(in crate::read) fn opens(head: &str) -> bool {
    first_content(head, &['#']).and_then(triple).is_some()
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let (source, mut literals) = (text.source, 0u64);
    source.open_as("N-Triples", Weights::Absent)?;
    links.directed = true;
    while let Some((_, line)) = text.next_content(&['#'])? {
        let broken =
            || fault!("expected a subject, a predicate, an object and a full stop, not {}", excerpt(line));
        let (subject, object) = triple(line).ok_or_else(broken)?;
        let subject = links.node(&unescaped(subject), source)?;
        match object {
            Some(object) => links.link_to(subject, &unescaped(object), None, source)?,
            None => literals += 1,
        }
    }
    if literals > 0 {
        source.note(format!("a literal is no node, so {} gave no link", counted(literals, "triple")));
    }
    Ok(())
}
