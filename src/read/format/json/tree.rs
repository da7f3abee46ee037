//! JSON, parsed one level at a time.
//!
//! A value is a slice of the text until it is asked for. So the parts that no reader needs cost no
//! memory, long ids keep all their digits, and every value knows its line.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::value::RawValue;

use itertools::Itertools;

use crate::error::Result;
use crate::read::source::{MAX_DEPTH, Source};
use crate::read::text::{Text, line_at};

/// What an item of an array, or a member of an object, takes while its level is open.
const ITEM_BYTES: u64 = 32;
const MEMBER_BYTES: u64 = 128;

#[derive(Clone, Copy)]
pub(super) struct Json<'a>(&'a RawValue);

/// An object's members, in the text's order.
#[derive(Default)]
pub(super) struct Object<'a>(pub Vec<(String, Json<'a>)>);

/// Checks the nesting and the size of the widest level, and mends the `NaN` and `Infinity` that
/// Python writes, without moving any byte.
pub(super) fn prepare(text: Text) -> Result<String> {
    let (source, mut bytes, mut at) = (text.source, text.into_whole()?.into_bytes(), 0);
    // For each open level, what an item costs and what its items cost so far.
    let (mut open, mut widest) = (vec![(ITEM_BYTES, 0)], 0);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => {
                while let Some(step) = bytes.get(at + 1..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest))
                {
                    at += step + 1;
                    if bytes[at] == b'"' {
                        break;
                    }
                    at += 1;
                }
            }
            b'[' | b'{' if open.len() > MAX_DEPTH => {
                let line = line_at(&String::from_utf8_lossy(&bytes[..at]), at);
                let cause = format!("the JSON nests deeper than the limit of {MAX_DEPTH}");
                return Err(source.error_at(line, cause));
            }
            b'[' => open.push((ITEM_BYTES, 0)),
            b'{' => open.push((MEMBER_BYTES, 0)),
            b']' | b'}' if open.len() > 1 => _ = open.pop(),
            b'N' if bytes[at..].starts_with(b"NaN") => bytes[at..at + 3].copy_from_slice(b" \"\""),
            b'I' if bytes[at..].starts_with(b"Infinity") => bytes[at..at + 8].copy_from_slice(b"1e999999"),
            _ => {}
        }
        let is_top = open.len() == 1;
        if let Some((each, sum)) =
            open.last_mut().filter(|_| byte == b',' || (is_top && byte.is_ascii_graphic()))
        {
            *sum += *each;
            widest = widest.max(*sum);
        }
        at += 1;
    }
    source.hold(widest)?;
    String::from_utf8(bytes).map_err(|error| source.error(error))
}

/// The values of a text: one, or one a line.
pub(super) fn parse<'a>(text: &'a str, source: &Source) -> Result<Vec<Json<'a>>> {
    let values = serde_json::Deserializer::from_str(text).into_iter().map(|value| value.map(Json));
    values.collect::<serde_json::Result<_>>().map_err(|error| {
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        source.error_at(error.line() as u64, format!("the JSON is broken or cut off: {cause}"))
    })
}

impl<'a> Json<'a> {
    /// Where the value starts in the text that it was parsed from.
    pub fn offset(self, text: &str) -> usize {
        self.0.get().as_ptr().addr() - text.as_ptr().addr()
    }

    pub fn is_array(self) -> bool {
        self.0.get().starts_with('[')
    }

    pub fn is_object(self) -> bool {
        self.0.get().starts_with('{')
    }

    pub fn is_string(self) -> bool {
        self.0.get().starts_with('"')
    }

    /// An array's items; of any other value, none.
    pub fn items(self) -> Vec<Self> {
        let items: Option<Vec<&RawValue>> =
            self.is_array().then(|| serde_json::from_str(self.0.get()).ok()).flatten();
        items.into_iter().flatten().map(Json).collect()
    }

    /// An object's members; of any other value, none.
    pub fn members(self) -> Object<'a> {
        let map: Option<BTreeMap<String, &RawValue>> =
            self.is_object().then(|| serde_json::from_str(self.0.get()).ok()).flatten();
        let mut members: Vec<_> = map.into_iter().flatten().map(|(key, value)| (key, Json(value))).collect();
        members.sort_unstable_by_key(|(_, value)| value.0.get().as_ptr());
        Object(members)
    }

    /// An array's items, or the values of an object's members.
    pub fn values(self) -> Vec<Self> {
        self.items().into_iter().chain(self.members().0.into_iter().map(|(_, value)| value)).collect()
    }

    /// A string's content, or a number or truth value as it is written. An array, which is how
    /// NetworkX writes a tuple, is given without its spaces.
    pub fn text(self) -> Option<Cow<'a, str>> {
        match self.0.get() {
            raw if raw == "null" || self.is_object() => None,
            raw if self.is_array() && !raw.contains('"') => Some(raw.split_whitespace().join("").into()),
            _ if self.is_array() => {
                Some(format!("[{}]", self.items().iter().map(|item| item.0.get()).join(",")).into())
            }
            raw if self.is_string() && raw.contains('\\') => {
                Some(serde_json::from_str::<String>(raw).map_or(raw.into(), Cow::Owned))
            }
            raw if self.is_string() => Some(raw[1..raw.len() - 1].into()),
            raw => Some(raw.into()),
        }
    }
}

impl<'a> Object<'a> {
    /// The member with the first of these names that there is, in any letter case.
    pub fn get(&self, names: &[&str]) -> Option<Json<'a>> {
        let member = |name: &&str| self.0.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        names.iter().find_map(member).map(|&(_, value)| value)
    }

    pub fn text(&self, names: &[&str]) -> Option<Cow<'a, str>> {
        names.iter().find_map(|name| self.get(&[name])?.text())
    }

    /// The object with the members of those that hold an item's attributes, which come first.
    pub fn with_inner(mut self, names: &[&str]) -> Self {
        let mut all: Vec<_> =
            names.iter().filter_map(|name| self.get(&[name])).flat_map(|inner| inner.members().0).collect();
        all.append(&mut self.0);
        Self(all)
    }
}
