//! Tells what separates a table's fields, by splitting its first lines in each way.

use super::fields::{Delimiter, Fields};
use crate::read::values::is_numeric;

/// Rows above a header that are taken for its title.
pub(super) const TITLE_ROWS: usize = 20;

pub(super) fn find(lines: &[&str]) -> Delimiter {
    let starts = || lines.iter().map(|line| &line[..line.floor_char_boundary(4096)]);
    let split = |delimiter| starts().map(|line| Fields::of(line, delimiter)).collect::<Vec<_>>();
    let words = split(Delimiter::Space);
    let usable = |mark: u8| Some(split(Delimiter::Mark(mark))).filter(|rows| separates(mark, rows, &words));
    let [tabs, semicolons, commas] = [b'\t', b';', b','].map(usable);
    let others = [&semicolons, &commas].map(|rows| rows.as_deref().map_or(0, split_rows));
    if tabs.is_some_and(|rows| 2 * split_rows(&rows) > others[0].max(others[1])) {
        return Delimiter::TAB;
    }
    match (semicolons, commas) {
        (Some(semicolons), Some(commas)) if commas_come_first(&semicolons, &commas) => Delimiter::Mark(b','),
        (Some(_), _) => Delimiter::Mark(b';'),
        (None, Some(_)) => Delimiter::Mark(b','),
        // Many protein ids hold a bar and many names two colons, so these separate only where spaces do not.
        _ if 2 * split_rows(&words) >= words.len() => Delimiter::Space,
        _ if usable(b'|').is_some() => Delimiter::Mark(b'|'),
        _ if 2 * split_rows(&split(Delimiter::Colons)) > words.len() => Delimiter::Colons,
        _ => Delimiter::Space,
    }
}

fn split_rows(rows: &[Fields]) -> usize {
    rows.iter().filter(|row| row.len() > 1).count()
}

/// Whether a mark is what separates the fields, rather than spaces.
fn separates(mark: u8, rows: &[Fields], words: &[Fields]) -> bool {
    let Some(first) = rows.iter().position(|row| row.len() > 1) else { return false };
    let split: Vec<(&Fields, &Fields)> = rows.iter().zip(words).filter(|(row, _)| row.len() > 1).collect();
    let is_spaced_only = |(row, words): &(&Fields, &Fields)| {
        row.len() == 1 && words.len() > 1 && !words.iter().any(|word| word.contains(mark as char))
    };
    let spaced_only = rows.iter().zip(words).skip(first).filter(is_spaced_only).count();
    // As in "1 2 0,5", "a b {'x': 1, 'y': 2}" and "1 2<tab>1".
    let comes_after_ends = |(row, words): &(&Fields, &Fields)| {
        let third = words.get(2);
        let ends_are_whole = row.get(0).split_whitespace().count() >= if mark == b'\t' { 2 } else { 3 };
        let all_numbers = words.iter().all(is_numeric);
        ends_are_whole
            && (third.starts_with(['{', '#'])
                || if mark == b'\t' { all_numbers } else { is_numeric(third) && third.contains(',') })
    };
    let pads_another = |(row, _): &(&Fields, &Fields)| {
        mark == b'\t' && (row.get(0).ends_with([',', ';']) || row.get(1).starts_with([',', ';']))
    };
    let only_indents = |(row, _): &(&Fields, &Fields)| {
        mark == b'\t' && row.iter().filter(|field| !field.is_empty()).count() == 1
    };
    let is_inside_quotes = |(_, words): &(&Fields, &Fields)| {
        let is_bare = |(at, word): (usize, &str)| word.contains(mark as char) && !words.is_quoted(at);
        mark != b'\t' && !words.iter().enumerate().any(is_bare)
    };
    first <= TITLE_ROWS
        && !split.iter().all(is_inside_quotes)
        && split.len() > 2 * spaced_only
        && !split.iter().all(comes_after_ends)
        && !split.iter().all(pads_another)
        && !split.iter().all(only_indents)
}

/// Whether semicolons stand only inside a later column of comma-separated rows.
fn commas_come_first(semicolons: &[Fields], commas: &[Fields]) -> bool {
    let are_clear = |row: &Fields| row.len() < 2 || !row.iter().take(2).any(|end| end.contains(';'));
    split_rows(commas) > split_rows(semicolons) || commas.iter().all(are_clear)
}
