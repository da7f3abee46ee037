//! Pajek networks (`.net`) and projects (`.paj`).

use crate::error::{Result, excerpt};
use crate::graph::Side;
use crate::read::builder::Builder;
use crate::read::cells::{numbered, weight};
use crate::read::source::{Source, Weights, ensure, fault};
use crate::read::text::{Text, first_word, lines};
use crate::read::values::number;

/// Lines of description that may come before the first section.
const PREAMBLE: usize = 100;

#[derive(Clone, Copy, PartialEq, Default)]
enum Section {
    /// Text before the network, a partition, a vector, or another network.
    Skipped,
    /// After `*Network`, or at the start, where `*Vertices` opens a network.
    #[default]
    Expecting,
    Vertices,
    Pairs,
    Lists,
    /// The cells that have been read.
    Matrix(u64),
}

#[derive(Default)]
struct Reader {
    section: Section,
    /// The vertices, and how many of them are on the first side of a two-mode network.
    size: Option<(u32, u32)>,
    /// Whether the network that is read has ended.
    closed: bool,
    networks: usize,
    /// Whether the section's links have a direction.
    arcs: bool,
}

pub(in crate::read) fn opens(head: &str) -> bool {
    lines(head).filter(|line| !line.starts_with('%')).take(PREAMBLE).any(|line| {
        let (keyword, count) = first_word(line.trim());
        keyword.eq_ignore_ascii_case("*vertices")
            && count.chars().next().is_none_or(|c| c.is_ascii_digit() || c == '-')
    })
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    source.open_as("a Pajek network", Weights::Unnamed)?;
    let mut reader = Reader::default();
    while let Some((at, line)) = text.next_content(&['%'])? {
        if line.starts_with('*') {
            reader.open_section(line, at, source)?;
        } else {
            reader.row(line, source, links)?;
        }
    }
    reader.close_section()?;
    if let Some(wanted) = source.member() {
        return Err(source.error(format!("`member` {} names no *Network here", excerpt(wanted))));
    }
    let (vertices, first_side) =
        reader.size.ok_or_else(|| source.error("it has no network with a *Vertices line"))?;
    if reader.networks > 1 && source.options.member.is_none() {
        let count = reader.networks;
        source.note(format!(
            "it holds {count} networks, and the first was read; `member` picks another by its name"
        ));
    }
    if (1..vertices).contains(&first_side) {
        links.divide_after(first_side);
    }
    links.number_nodes(Side::First, 1, vertices);
    Ok(())
}

impl Reader {
    /// The rows and columns of a `*Matrix`, and the vertices before its first column.
    fn matrix_shape(&self) -> (u64, u64, u64) {
        match self.size.map_or((0, 0), |(all, first)| (u64::from(all), u64::from(first))) {
            (all, 0) => (all, all, 0),
            (all, first) => (first, all - first, first),
        }
    }

    fn close_section(&self) -> Result<()> {
        let (rows, columns, _) = self.matrix_shape();
        match self.section {
            Section::Matrix(cells) if cells < rows * columns => {
                Err(fault!("the *Matrix ends after {cells} of its {rows} × {columns} cells"))
            }
            _ => Ok(()),
        }
    }

    fn open_section(&mut self, line: &str, at: u64, source: &Source) -> Result<()> {
        self.close_section()?;
        let (keyword, rest) = first_word(line);
        let keyword = keyword.to_ascii_lowercase();
        let reading = self.size.is_some() && !self.closed;
        self.section = match keyword.as_str() {
            "*network" => {
                self.closed |= reading;
                let is_named = |wanted: &str| rest.trim().trim_matches('"').eq_ignore_ascii_case(wanted);
                let is_wanted = !self.closed && source.member().is_none_or(is_named);
                self.networks += 1;
                if is_wanted {
                    source.take_member();
                    source.describe(format!("the Pajek network {}", excerpt(rest.trim_matches('"'))));
                    Section::Expecting
                } else {
                    Section::Skipped
                }
            }
            "*partition" | "*vector" | "*permutation" | "*cluster" | "*hierarchy" => {
                self.closed |= reading;
                Section::Skipped
            }
            "*vertices" if self.section == Section::Expecting => {
                let (all, first) = vertex_counts(rest).ok_or_else(|| {
                    fault!("*Vertices must be followed by their number, not by {}", excerpt(rest))
                })?;
                self.size = Some((Builder::check_declared(all, at, source)?, first as u32));
                Section::Vertices
            }
            "*vertices" if reading => return Err(fault!("a second *Vertices in one network")),
            "*arcs" | "*edges" | "*arcslist" | "*edgeslist" | "*matrix"
                if self.section == Section::Expecting =>
            {
                return Err(fault!("{} comes before *Vertices", excerpt(line)));
            }
            _ if !reading => self.section,
            "*arcs" | "*edges" => Section::Pairs,
            "*arcslist" | "*edgeslist" => Section::Lists,
            "*matrix" => Section::Matrix(0),
            _ => return Err(fault!("the Pajek section {} is not read", excerpt(line))),
        };
        self.arcs = keyword.starts_with("*arcs") || keyword == "*matrix";
        Ok(())
    }

    fn row(&mut self, line: &str, source: &Source, links: &mut Builder) -> Result<()> {
        let ((first, rest), (rows, columns, offset)) = (first_word(line), self.matrix_shape());
        let (mut words, vertex) = (rest.split_whitespace(), |word| numbered(word, offset + columns));
        let mut link = |x: u32, y: u32, value: f64| {
            (links.directed, links.mutual) = (links.directed || self.arcs, !self.arcs);
            links.link(x, y, weight(value, source), source)
        };
        match &mut self.section {
            Section::Skipped | Section::Expecting => {}
            Section::Vertices => {
                let name = rest.strip_prefix('"').map_or(words.next().or(Some("")), quoted_name);
                let name = name.ok_or_else(|| fault!("the label's quote is never closed"))?;
                links.name(
                    vertex(Some(first))?,
                    &name.replace("\\\"", "\"").replace("&#34;", "\""),
                    source,
                )?;
            }
            Section::Pairs => {
                let (x, y) = (vertex(Some(first))?, vertex(words.next())?);
                // Drawing options may follow in place of the value, which is then 1.
                link(x, y, words.next().and_then(number).unwrap_or(1.0))?;
            }
            Section::Lists => {
                let x = vertex(Some(first))?;
                // A minus sign marks a negative link.
                for word in words {
                    let value = if word.starts_with('-') { -1.0 } else { 1.0 };
                    link(x, vertex(Some(word.trim_start_matches('-')))?, value)?;
                }
            }
            // A row may wrap over several lines. After a row of a two-mode matrix may come its sum.
            Section::Matrix(done) => {
                ensure!(*done < rows * columns, "the *Matrix has more than its {rows} rows");
                let mut words = line.split_whitespace();
                for word in words.by_ref().take((columns - *done % columns) as usize) {
                    let value =
                        number(word).ok_or_else(|| fault!("the cell {} is not a number", excerpt(word)))?;
                    if value != 0.0 {
                        link((*done / columns + 1) as u32, (offset + *done % columns + 1) as u32, value)?;
                    }
                    *done += 1;
                }
                let fits = words.count() <= usize::from(offset > 0);
                ensure!(fits, "the row has more than the {columns} cells of the *Matrix");
            }
        }
        Ok(())
    }
}

/// All the vertices, and those of a first side.
fn vertex_counts(text: &str) -> Option<(u64, u64)> {
    let mut counts = text.split_whitespace().take_while(|word| !word.starts_with('%')).map(str::parse);
    counts.next()?.ok().zip(counts.next().unwrap_or(Ok(0)).ok()).filter(|(all, first)| first <= all)
}

/// The text up to the quote that ends a label. Quotes inside it come in pairs, or else it runs to its
/// last quote; drawing options with quotes of their own may follow it.
fn quoted_name(text: &str) -> Option<&str> {
    let quotes = || text.match_indices('"').map(|(at, _)| at).filter(|&at| !text[..at].ends_with('\\'));
    let count = quotes().count();
    // An even number of quotes stands before the one that ends the label, and so after it.
    let ends = |&(before, at): &(usize, usize)| {
        before % 2 == 0 && count % 2 == 1 && text[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    quotes().enumerate().find(ends).map(|(_, at)| at).or_else(|| text.rfind('"')).map(|at| &text[..at])
}
