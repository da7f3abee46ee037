//! What the top of an edge list says about the rest: the comments of KONECT and SNAP, and a line that
//! counts the nodes and links.
//!
//! A line of counts looks like a link. If the sample allows that it counts, it is held back, and the
//! whole file decides: it counts if that many rows follow and their ids fit.

use foldhash::HashSet;

use super::header::Header;
use super::sample::{Sample, SampleRow};
use crate::error::counted;
use crate::graph::Side;
use crate::read::builder::{Builder, FIRST_WORD};
use crate::read::source::Source;

/// What the comments at the top say.
#[derive(Default)]
pub(super) struct Banner {
    /// KONECT numbers the two sides of a bipartite network apart.
    pub is_two_mode: bool,
    pub is_directed: bool,
    pub is_undirected: bool,
    /// The line that declares a number of links, and that number.
    pub declared: Option<(u64, u64)>,
}

impl Banner {
    pub fn of(sample: &Sample, header: &Header) -> Self {
        let (mut banner, mut is_konect) = (Self::default(), false);
        let first = sample.rows.get(header.first_row);
        for (line, comment) in
            sample.comments.iter().take_while(|(line, _)| first.is_none_or(|row| *line < row.line))
        {
            let lower = comment.to_ascii_lowercase();
            let declared = |links: &str| links.parse().ok().map(|links| (*line, links));
            match lower.split_whitespace().take(6).collect::<Vec<_>>()[..] {
                ["%", kind @ ("sym" | "asym" | "bip"), ..] => {
                    (is_konect, banner.is_two_mode, banner.is_directed) =
                        (true, kind == "bip", kind == "asym");
                    banner.is_undirected = kind == "sym";
                }
                ["%", links, _, _] if is_konect => banner.declared = declared(links),
                ["#", "nodes:", _, "edges:", links] => banner.declared = declared(links),
                ["#", "directed", "graph" | "graph:", ..] => banner.is_directed = true,
                ["#", "undirected", "graph" | "graph:", ..] => banner.is_undirected = true,
                _ => {}
            }
        }
        banner
    }
}

pub(super) fn check_count((line, declared): (u64, u64), rows: u64, source: &Source) {
    // Some collections count each link once and list it twice.
    if rows < declared || rows > declared.saturating_mul(2) {
        let declared = counted(declared, "link");
        source.warn(format!("line {line} declares {declared}, but the file has {rows}; is it cut off?"));
    }
}

/// The first row or two, which may count the nodes and the links.
pub(super) struct CountLine<'a> {
    pub rows: &'a [SampleRow],
    nodes: u64,
    /// Missing where one number stands alone, which may count either.
    links: Option<u64>,
    /// Whether the row has another width than a link, so that it can be none.
    stands_out: bool,
}

impl<'a> CountLine<'a> {
    /// Knows `n`, `n m`, `m n`, `n` over `m`, and Matrix Market's `n n m` without its banner.
    pub fn find(sample: &'a Sample, header: &Header, source: &Source) -> Option<Self> {
        let rows = sample.rows.get(header.first_row..).filter(|_| header.names.is_none())?;
        let numbers = |row: &SampleRow| {
            row.fields.iter().take(4).map(|field| field.parse().ok()).collect::<Option<Vec<u64>>>()
        };
        let (taken, nodes, links) = match (&numbers(rows.first()?)?[..], numbers(rows.get(1)?).as_deref()) {
            (&[nodes], Some(&[links])) => (2, nodes, Some(links)),
            (&[count], _) => (1, count, None),
            (&[nodes, links], _) => (1, nodes, Some(links)),
            (&[rows, columns, links], _) => (1, rows.max(columns), Some(links)),
            _ => return None,
        };
        let (first, rest) = (header.first_row + taken, (rows.len() - taken) as u64);
        let stands_out = sample.from(first).all(|row| row.len() != rows[0].fields.len());
        let labels: HashSet<&str> = sample.column(first, 0).collect();
        let fit = |nodes: u64, links: u64| nodes >= labels.len() as u64 && links.saturating_mul(2) >= rest;
        let could_count = links.is_none_or(|links| fit(nodes, links) || (nodes > links && fit(links, nodes)));
        let is_size_line =
            stands_out && rows[0].fields.len() == 3 && rows[0].fields.get(0) == rows[0].fields.get(1);
        let may_count = is_size_line || (could_count && source.options.header.is_none());
        may_count.then(|| Self { rows: &rows[..taken], nodes, links, stands_out })
    }

    /// Decides whether the line counts, now that `rows` have followed it, and if so adds its nodes.
    pub fn settle(&self, rows: u64, source: &Source, links: &mut Builder) -> crate::Result<bool> {
        if let Some(nodes) = self.links.filter(|&second| second < rows && self.nodes == rows) {
            return Self { nodes, links: Some(rows), ..*self }.settle(rows, source, links);
        }
        let (line, fields) = (self.rows[0].line, &self.rows[0].fields);
        let rows_fit = self.links.is_some_and(|links| rows == links || rows == links.saturating_mul(2));
        let (least, most) =
            links.codes().fold((FIRST_WORD, 0), |(least, most), code| (least.min(code), most.max(code)));
        let span = u64::from(most) + u64::from(least == 0);
        // Nodes without links may come last, but not most of them.
        let ids_fit = most < FIRST_WORD && span <= self.nodes && self.nodes <= 2 * span;
        let labels_fit = || links.codes().collect::<HashSet<_>>().len() as u64 == self.nodes;
        let is_id = |number: u64| links.codes().any(|code| u64::from(code) == number);
        let is_size = fields.len() == 1 || fields.get(0) == fields.get(1);
        let counts = match self.links {
            None => rows == self.nodes || (ids_fit && span + 1 >= self.nodes),
            Some(declared) if self.stands_out && fields.len() != 2 && (rows_fit || is_size) => {
                check_count((line, declared), rows, source);
                true
            }
            Some(declared) if rows_fit && (ids_fit || labels_fit()) => {
                let could_be_link = !self.stands_out && (rows < 4 || (is_id(self.nodes) && is_id(declared)));
                if could_be_link && rows >= 4 {
                    source.warn(format!("line {line} was read as a link, but may count the nodes and links; `header=true` skips it"));
                }
                !could_be_link
            }
            Some(declared) => {
                if rows > 20 && (rows == declared || (ids_fit && declared > self.nodes)) {
                    source.warn(format!(
                        "line {line} was read as a link, but may count the nodes and {declared} links, of which {rows} follow; `header=true` skips it"
                    ));
                }
                false
            }
        };
        if counts {
            let undo = if self.stands_out { "" } else { "; `header=false` reads it as a link" };
            source.note(format!("line {line} was taken for a count of the nodes or links{undo}"));
        }
        if counts && ids_fit && fields.len() < 3 && (self.links.is_some() || rows != self.nodes) {
            let count = Builder::check_declared(self.nodes, line, source)?;
            links.number_nodes(Side::First, u32::from(least > 0), count);
        }
        Ok(counts)
    }
}
