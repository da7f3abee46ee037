//! Pajek networks (`.net`) and projects (`.paj`).

use crate::error::{Result, excerpt};
use crate::graph::Side;
use crate::read::builder::Builder;
use crate::read::cells;
use crate::read::source::{Source, Weights};
use crate::read::text::{Text, first_word, lines};
use crate::read::values::number;

/// Lines of description that may come before the first section.
const PREAMBLE: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Text before the network, a partition, a vector, or another network.
    Skipped,
    /// After `*Network`, or at the start, where `*Vertices` opens a network.
    Expecting,
    Vertices,
    Pairs,
    Lists,
    /// The cells that have been read.
    Matrix(u64),
}

struct Reader<'a> {
    source: &'a Source<'a>,
    links: &'a mut Builder,
    section: Section,
    /// The vertices, and how many of them are on the first side of a two-mode network.
    size: Option<(u32, u32)>,
    /// Whether the network that is read has ended.
    closed: bool,
    networks: usize,
    /// Whether the section's links have a direction.
    arcs: bool,
    line: u64,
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
    let mut reader = Reader {
        source,
        links,
        section: Section::Expecting,
        size: None,
        closed: false,
        networks: 0,
        arcs: false,
        line: 0,
    };
    while let Some((at, line)) = text.next_line()? {
        reader.line = at;
        match line.trim() {
            line if line.is_empty() || line.starts_with('%') => {}
            line if line.starts_with('*') => reader.open_section(line)?,
            line => reader.row(line)?,
        }
    }
    reader.close_section()?;
    if let Some(wanted) = source.member() {
        return Err(source.error(format!("`member` {} names no *Network here", excerpt(wanted))));
    }
    let (vertices, first_side) =
        reader.size.ok_or_else(|| source.error("it has no network with a *Vertices line"))?;
    if reader.networks > 1 && source.options.member.is_none() {
        source.note(format!(
            "it holds {} networks, and the first was read; `member` picks another by its name",
            reader.networks
        ));
    }
    if (1..vertices).contains(&first_side) {
        links.divide_after(first_side);
    }
    links.number_nodes(Side::First, 1, vertices);
    Ok(())
}

impl Reader<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> crate::Error {
        self.source.error_at(self.line, cause)
    }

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
                Err(self.error(format!("the *Matrix ends after {cells} of its {rows} × {columns} cells")))
            }
            _ => Ok(()),
        }
    }

    fn open_section(&mut self, line: &str) -> Result<()> {
        self.close_section()?;
        let (keyword, rest) = first_word(line);
        let keyword = keyword.to_ascii_lowercase();
        let reading = self.size.is_some() && !self.closed;
        self.section = match keyword.as_str() {
            "*network" => {
                self.closed |= reading;
                let is_named = |wanted: &str| rest.trim().trim_matches('"').eq_ignore_ascii_case(wanted);
                let is_wanted = !self.closed && self.source.member().is_none_or(is_named);
                self.networks += 1;
                if is_wanted {
                    self.source.take_member();
                    self.source.describe(format!("the Pajek network {}", excerpt(rest.trim_matches('"'))));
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
                self.size = Some(self.vertex_counts(rest)?);
                Section::Vertices
            }
            "*vertices" if reading => return Err(self.error("a second *Vertices in one network")),
            "*arcs" | "*edges" | "*arcslist" | "*edgeslist" | "*matrix"
                if self.section == Section::Expecting =>
            {
                return Err(self.error(format!("{} comes before *Vertices", excerpt(line))));
            }
            _ if !reading => self.section,
            "*arcs" | "*edges" => Section::Pairs,
            "*arcslist" | "*edgeslist" => Section::Lists,
            "*matrix" => Section::Matrix(0),
            _ => return Err(self.error(format!("the Pajek section {} is not read", excerpt(line)))),
        };
        self.arcs = keyword.starts_with("*arcs") || keyword == "*matrix";
        Ok(())
    }

    fn vertex_counts(&self, text: &str) -> Result<(u32, u32)> {
        let mut counts =
            text.split_whitespace().take_while(|word| !word.starts_with('%')).map(str::parse::<u64>);
        match (counts.next(), counts.next().unwrap_or(Ok(0))) {
            (Some(Ok(all)), Ok(first)) if first <= all => {
                Ok((Builder::check_declared(all, Some(self.line), self.source)?, first as u32))
            }
            _ => Err(self.error(format!(
                "*Vertices must be followed by their number, not by {}",
                excerpt(text.trim())
            ))),
        }
    }

    fn vertex(&self, word: &str) -> Result<u32> {
        let count = self.size.map_or(0, |(all, _)| all);
        let id = word.parse().ok().filter(|id| (1..=count).contains(id));
        id.ok_or_else(|| {
            self.error(format!("{} is no vertex: *Vertices declares 1 to {count}", excerpt(word)))
        })
    }

    fn link(&mut self, x: u32, y: u32, value: f64) -> Result<()> {
        self.links.directed |= self.arcs;
        self.links.mutual = !self.arcs;
        self.links.link(x, y, cells::weight(value, self.source), self.source)
    }

    fn row(&mut self, line: &str) -> Result<()> {
        let (first, rest) = first_word(line);
        let mut words = rest.split_whitespace();
        match self.section {
            Section::Skipped | Section::Expecting => {}
            Section::Vertices => {
                let name = match rest.strip_prefix('"') {
                    Some(quoted) => {
                        quoted_name(quoted).ok_or_else(|| self.error("the label's quote is never closed"))?
                    }
                    None => words.next().unwrap_or(""),
                };
                let id = self.vertex(first)?;
                self.links.name(id, &name.replace("\\\"", "\"").replace("&#34;", "\""), self.source)?;
            }
            Section::Pairs => {
                let second =
                    words.next().ok_or_else(|| self.error("the row is short: a link needs two vertices"))?;
                // Drawing options may follow in place of the value, which is then 1.
                self.link(
                    self.vertex(first)?,
                    self.vertex(second)?,
                    words.next().and_then(number).unwrap_or(1.0),
                )?;
            }
            Section::Lists => {
                let x = self.vertex(first)?;
                // A minus sign marks a negative link.
                for word in words {
                    self.link(
                        x,
                        self.vertex(word.trim_start_matches('-'))?,
                        if word.starts_with('-') { -1.0 } else { 1.0 },
                    )?;
                }
            }
            Section::Matrix(done) => self.matrix_row(line, done)?,
        }
        Ok(())
    }

    /// A row may wrap over several lines. After a row of a two-mode matrix may come its sum.
    fn matrix_row(&mut self, line: &str, mut done: u64) -> Result<()> {
        let (rows, columns, offset) = self.matrix_shape();
        if done == rows * columns {
            return Err(self.error(format!("the *Matrix has more than its {rows} rows")));
        }
        let mut words = line.split_whitespace();
        for word in words.by_ref().take((columns - done % columns) as usize) {
            let value = number(word)
                .ok_or_else(|| self.error(format!("the cell {} is not a number", excerpt(word))))?;
            if value != 0.0 {
                self.link((done / columns + 1) as u32, (offset + done % columns + 1) as u32, value)?;
            }
            done += 1;
        }
        self.section = Section::Matrix(done);
        if words.count() > usize::from(offset > 0) {
            Err(self.error(format!("the row has more than the {columns} cells of the *Matrix")))
        } else {
            Ok(())
        }
    }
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
