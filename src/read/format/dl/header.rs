//! What a DL file says before `DATA:`: the size, the form of the data, and the labels.

use crate::error::{Result, excerpt};
use crate::read::source::{ensure, fault};
use crate::read::text::Text;

#[derive(Default, Clone, Copy, PartialEq)]
pub(super) enum Form {
    #[default]
    Full,
    Upper,
    Lower,
    /// A row, a column and maybe a value on each line.
    Edges,
    /// A row and its columns on each line.
    Lists,
    /// Each row in turn: the number of its columns, and then those.
    CountedLists,
}

#[derive(Default)]
pub(super) struct Header {
    /// The numbers of rows and of columns.
    pub shape: [u64; 2],
    pub is_two_mode: bool,
    pub matrices: u64,
    pub form: Form,
    pub lacks_diagonal: bool,
    /// For the rows and for the columns: their labels, and whether the data names them.
    pub labels: [Vec<String>; 2],
    pub is_embedded: [bool; 2],
    pub matrix_labels: Vec<String>,
}

/// The words of a line. Spaces, commas and equals signs separate them, except inside quotes.
pub(super) fn words(mut line: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c.is_whitespace() || matches!(c, ',' | '=' | '\u{1a}');
    std::iter::from_fn(move || {
        line = line.trim_start_matches(is_separator);
        let quoted = line.strip_prefix('"').and_then(|quoted| quoted.split_once('"'));
        let (word, rest) =
            quoted.unwrap_or_else(|| line.split_at(line.find(is_separator).unwrap_or(line.len())));
        let is_word = !line.is_empty();
        line = rest;
        is_word.then_some(word)
    })
}

/// A word of the header, after the number of its line.
type Word = (u64, String);

/// The words up to `DATA:`, in which a colon is a word of its own, and the rest of that line.
fn header_words(text: &mut Text) -> Result<(Vec<Word>, Vec<String>)> {
    let (source, mut all) = (text.source, Vec::<Word>::new());
    while let Some((at, line)) = text.next_content(&[])? {
        let mut words = words(line);
        while let Some(word) = words.next() {
            source.hold(96 + 2 * word.len() as u64)?;
            let is_keyword = |(start, _): &(&str, &str)| {
                ["", "data", "labels", "embedded"].iter().any(|keyword| start.eq_ignore_ascii_case(keyword))
            };
            let Some((keyword, rest)) = word.split_once(':').filter(is_keyword) else {
                all.push((at, word.to_owned()));
                continue;
            };
            all.extend((!keyword.is_empty()).then(|| (at, keyword.to_owned())));
            if all.pop_if(|(_, last)| last.eq_ignore_ascii_case("data")).is_some() {
                source.hold(16 * line.len() as u64)?;
                let data = [rest].into_iter().filter(|rest| !rest.is_empty()).chain(words);
                return Ok((all, data.map(str::to_owned).collect()));
            }
            all.push((at, ":".to_owned()));
            all.extend((!rest.is_empty()).then(|| (at, rest.to_owned())));
        }
    }
    Err(fault!("the file ends before its DATA:"))
}

/// Returns the header, and the data that shares a line with its end.
pub(super) fn read(text: &mut Text) -> Result<(Header, Vec<String>)> {
    let (source, (words, first_data)) = (text.source, header_words(text)?);
    let lower: Vec<String> = words.iter().map(|(_, word)| word.to_ascii_lowercase()).collect();
    let lower: Vec<&str> = lower.iter().map(String::as_str).collect();
    let (mut header, mut at) = (Header { matrices: 1, ..Header::default() }, 0);
    // The sides that a list of labels is for; none for the matrices.
    let mut list: Option<&[usize]> = None;
    while let Some((line, word)) = words.get(at) {
        let (sides, rest): (&[usize], _) = match &lower[at..] {
            ["row", rest @ ..] => (&[0], rest),
            ["col" | "column", rest @ ..] => (&[1], rest),
            ["matrix" | "level", rest @ ..] => (&[], rest),
            rest => (&[0, 1], rest),
        };
        let before = lower.len() - at - rest.len();
        let is_full = list.is_none_or(|sides| match sides {
            [side, ..] => header.labels[*side].len() as u64 >= header.shape[*side],
            [] => header.matrix_labels.len() as u64 >= header.matrices,
        });
        at += match (rest, list) {
            (["labels", ":", "embedded", ..] | ["labels", "embedded", ..], _) => {
                sides.iter().for_each(|&side| header.is_embedded[side] = true);
                list = None;
                before + if rest[1] == ":" { 3 } else { 2 }
            }
            (["labels", ":", ..], _) => {
                list = Some(sides);
                before + 2
            }
            (_, Some(sides)) if !is_full => {
                sides.iter().for_each(|&side| header.labels[side].push(word.clone()));
                header.matrix_labels.extend(sides.is_empty().then(|| word.clone()));
                1
            }
            _ => header.take_setting(&lower[at..]).ok_or_else(|| {
                let cause = "is no keyword of DL that is read, or lacks a value that is";
                source.error_at(*line, format!("{} {cause}", excerpt(word)))
            })?,
        };
    }
    ensure!(!header.shape.contains(&0), "DATA: comes before N, or NR and NC");
    Ok((header, first_data))
}

impl Header {
    /// Takes the setting that the words start with, and returns how many they were.
    fn take_setting(&mut self, words: &[&str]) -> Option<usize> {
        match *words {
            ["dl" | ":" | "format", ..] => return Some(1),
            ["n", count, ..] => self.shape = [count.parse().ok()?; 2],
            ["nr", count, ..] => self.shape[0] = count.parse().ok()?,
            ["nc", count, ..] => self.shape[1] = count.parse().ok()?,
            ["nm", count, ..] => self.matrices = count.parse().ok().filter(|&count| count > 0)?,
            ["diagonal" | "diag", presence @ ("present" | "absent"), ..] => {
                self.lacks_diagonal = presence == "absent"
            }
            [form, ..] => {
                self.form = match form {
                    "fullmatrix" | "fm" => Form::Full,
                    "upperhalf" | "uh" => Form::Upper,
                    "lowerhalf" | "lh" => Form::Lower,
                    "edgelist" | "edgelist1" | "el1" | "edgelist2" | "el2" => Form::Edges,
                    "nodelist" | "nodelist1" | "nl1" | "nodelist2" | "nl2" => Form::Lists,
                    "nodelist1b" | "nl1b" => Form::CountedLists,
                    _ => return None,
                };
                self.is_two_mode = form.ends_with('2');
                return Some(1);
            }
            [] => return None,
        }
        Some(2)
    }
}
