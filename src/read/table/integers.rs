//! The fast path for edge lists of plain integers, on all threads. It stops at the first line that
//! is anything else, and leaves that to the general reader, which would give the same links.

use memchr::memchr;

use super::fields::Delimiter;
use super::layout::Layout;
use super::verdict::Verdicts;
use crate::error::Result;
use crate::graph::Link;
use crate::read::builder::{Builder, FIRST_WORD};
use crate::read::text::Text;

const SMALLEST_PART: usize = 16 << 10;

/// What one thread has read of its part.
#[derive(Default)]
pub(super) struct Part {
    links: Vec<Link>,
    bytes: usize,
    verdicts: Verdicts,
}

pub(super) fn suits(layout: &Layout) -> bool {
    layout.ends == [0, 1]
        && !layout.needs_weight
        && layout.time.is_none()
        && layout.delimiter != Delimiter::Colons
        && layout.verdict.is_none_or(|verdict| !verdict.is_named)
        && layout.widest.is_none_or(|widest| widest >= layout.width)
}

/// Reads as many of the text's unread lines as it can, and returns their number.
pub(super) fn read(
    text: &mut Text,
    layout: &Layout,
    parts: &mut Vec<Part>,
    verdicts: &mut Verdicts,
    links: &mut Builder,
) -> Result<u64> {
    let (source, (unread, read_ahead)) = (text.source, text.unread_and_errand());
    let (parallel, mut rest) = (source.host.parallel().silent(), unread.as_bytes());
    let size = rest.len().div_ceil(4 * parallel.workers).max(SMALLEST_PART);
    let mut slices = Vec::new();
    while !rest.is_empty() {
        let end =
            rest.get(size..).and_then(|tail| memchr(b'\n', tail)).map_or(rest.len(), |at| size + at + 1);
        slices.extend(rest.split_off(..end));
    }
    parts.resize_with(slices.len(), Part::default);
    let marks = match layout.delimiter {
        Delimiter::Mark(mark) if layout.width == 2 => Some([mark; 2]),
        Delimiter::Space if layout.width == 2 => Some(*b" \t"),
        _ => None,
    };
    let states = &mut parallel.states(|| ());
    parallel.each_beside(read_ahead, states, parts.iter_mut().zip(&slices), |(), (part, bytes)| {
        let (mut links, mut done, mut verdicts) = (std::mem::take(&mut part.links), 0, Verdicts::default());
        links.clear();
        while let Some((link, end)) = marks
            .and_then(|marks| short_line(bytes, done, marks))
            .or_else(|| line(bytes, done, layout, &mut verdicts))
        {
            links.push(link);
            done = end;
        }
        *part = Part { links, bytes: done, verdicts };
        Ok(())
    })?;
    let (mut bytes, mut lines) = (0, 0);
    for (part, slice) in parts.iter().zip(slices) {
        links.extend(&part.links, source)?;
        links.drop_weights(part.links.len() as u64 * u64::from(layout.weight == Some(2) && layout.width > 2));
        verdicts.merge(part.verdicts);
        (bytes, lines) = (bytes + part.bytes, lines + part.links.len() as u64);
        if part.bytes < slice.len() {
            break;
        }
    }
    text.skip(bytes, lines);
    Ok(lines)
}

/// As [`line`], for the commonest kind: two integers of at most eight digits, with one of two marks between.
#[inline(always)]
fn short_line(bytes: &[u8], at: usize, marks: [u8; 2]) -> Option<(Link, usize)> {
    let line: &[u8; 18] = bytes[at..].first_chunk()?;
    let (x, first) = leading_digits(*line.first_chunk()?);
    let second = &line[first + 1..];
    let (y, digits) = leading_digits(*second.first_chunk()?);
    let is_plain = |digits: usize, start: u8| (digits == 1) | ((digits > 1) & (start != b'0'));
    let fits = ((line[first] == marks[0]) | (line[first] == marks[1])) & (second[digits] == b'\n');
    (fits & is_plain(first, line[0]) & is_plain(digits, second[0]))
        .then_some(((x as u32, y as u32), at + first + digits + 2))
}

/// The link on the line at `at`, and where the next line starts.
#[inline]
fn line(bytes: &[u8], at: usize, layout: &Layout, verdicts: &mut Verdicts) -> Option<(Link, usize)> {
    let (x, at) = integer(bytes, spaces(bytes, at))?;
    let (y, mut at) = integer(bytes, separator(bytes, at, layout.delimiter)?)?;
    for column in 2..layout.width {
        let start = separator(bytes, at, layout.delimiter)?;
        let is_of_number = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E');
        at = start + bytes[start..].iter().take_while(is_of_number).count();
        if !bytes[start..at].last()?.is_ascii_digit() {
            return None;
        }
        if layout.verdict.is_some_and(|verdict| verdict.column == column) {
            verdicts.see_bytes(&bytes[start..at]);
        }
    }
    at = spaces(bytes, at);
    match bytes[at..] {
        [b'\r', b'\n', ..] => Some(((x, y), at + 2)),
        [b'\n' | b'\r', ..] => Some(((x, y), at + 1)),
        _ => None,
    }
}

#[inline]
fn spaces(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at) == Some(&b' ') {
        at += 1;
    }
    at
}

#[inline]
fn separator(bytes: &[u8], at: usize, delimiter: Delimiter) -> Option<usize> {
    let fits = match delimiter {
        Delimiter::Space => matches!(bytes.get(at)?, b' ' | b'\t'),
        Delimiter::Mark(mark) => *bytes.get(at)? == mark,
        Delimiter::Colons => false,
    };
    fits.then(|| spaces(bytes, at + 1))
}

/// An integer in its one plain spelling that is its own code, and where it ends.
#[inline(always)]
fn integer(bytes: &[u8], start: usize) -> Option<(u32, usize)> {
    let (mut value, mut at) = bytes[start..].first_chunk().map_or((0, start), |&eight| {
        let (value, digits) = leading_digits(eight);
        (value, start + digits)
    });
    while at < start + 11
        && let Some(digit @ b'0'..=b'9') = bytes.get(at)
    {
        value = 10 * value + u64::from(digit - b'0');
        at += 1;
    }
    (at > start && (bytes[start] != b'0' || at == start + 1) && value < u64::from(FIRST_WORD))
        .then_some((value as u32, at))
}

/// The value and the number of the digits that eight bytes start with, without a branch for each.
#[inline(always)]
fn leading_digits(eight: [u8; 8]) -> (u64, usize) {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let values = u64::from_le_bytes(eight) ^ (EACH * u64::from(b'0'));
    // A byte over 9 has its top bit set after this; a carry out of it can only spoil later bytes.
    let others = (values.wrapping_add(EACH * 0x76) | values) & (EACH * 0x80);
    let digits = others.trailing_zeros() / 8;
    let ones = values.checked_shl(64 - 8 * digits).unwrap_or(0);
    let hundreds = (ones.wrapping_mul(10) + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let myriads = (hundreds.wrapping_mul(100) + (hundreds >> 16)) & 0x0000_ffff_0000_ffff;
    ((myriads.wrapping_mul(10_000) + (myriads >> 32)) & 0xffff_ffff, digits as usize)
}
