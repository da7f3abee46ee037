//! A column that says whether a row is a link, as in the training sets of classifiers.
//!
//! Under a name such as `label`, rows of 0 or false are non-links. Without such a name a 0 may be a
//! weight or a type, so the rows stay links and a warning tells of the other reading. Only the whole
//! file shows that the column has two values, so both are settled at its end. Rows of -1 in a column
//! of signs stay links too, with a warning.

use super::fields::Fields;
use super::names::{is_sign, is_verdict, weight_column};
use super::sample::Sample;
use crate::read::source::Source;
use crate::read::values::{is_missing_mark, number_or_truth};

#[derive(Clone, Copy)]
pub(super) struct VerdictColumn {
    pub column: usize,
    pub is_named: bool,
}

impl VerdictColumn {
    /// `others` are the filled columns that are no end, and the names start at column `shift`.
    pub fn find(
        sample: &Sample,
        first: usize,
        others: &[usize],
        names: Option<&Fields>,
        shift: usize,
    ) -> Option<Self> {
        let is_binary = |&column: &usize| {
            let mut seen = Verdicts::default();
            sample.from(first).for_each(|row| _ = seen.see(row.get(column)));
            !seen.other
        };
        let name = |column: usize| names.map_or("", |names| names.get(column - shift));
        let binary: Vec<usize> = others.iter().copied().filter(is_binary).collect();
        let named = binary.iter().copied().find(|&column| is_verdict(name(column)));
        let is_signed = |&column: &usize| {
            is_sign(name(column)) || sample.column(first, column).any(|field| field.starts_with("-1"))
        };
        let unnamed = match names {
            Some(names) if others.len() > 1 => weight_column(names).map(|column| column + shift),
            _ => others.last().copied(),
        };
        let other =
            binary.iter().copied().find(is_signed).or(unnamed.filter(|column| binary.contains(column)));
        named.or(other).map(|column| Self { column, is_named: named.is_some() })
    }

    /// Tells the user what became of the rows of 0, and says whether they are non-links.
    pub fn settle(self, seen: Verdicts, name: &str, source: &Source) -> bool {
        let keeping = |least: u8| format!("`weight_column={}` with `min_weight={least}`", self.column + 1);
        let marks_non_links = self.is_named && seen.are_binary();
        if marks_non_links {
            source.note(format!(
                "rows where column {name} is 0 or false are non-links; {} keeps them",
                keeping(0)
            ));
        } else if self.is_named && seen.no && !seen.other && !seen.yes {
            source.warn(format!("column {name} is 0 or false in every row, but the rows were read as links"));
        } else if seen.yes && !seen.other && (seen.no || seen.minus) {
            let (values, low) = if seen.minus { ("signs", "-1") } else { ("only 1 and 0", "0") };
            source.warn(format!(
                "column {name} holds {values}, and every row was read as a link: if {low} marks a non-link, pass {}",
                keeping(1)
            ));
        }
        marks_non_links
    }
}

/// The values that a column has had so far.
#[derive(Default, Clone, Copy)]
pub(super) struct Verdicts {
    yes: bool,
    no: bool,
    minus: bool,
    other: bool,
}

impl Verdicts {
    /// Returns the field's verdict, if it is one. A missing value says nothing about the column.
    pub fn see(&mut self, field: &str) -> Option<bool> {
        if field.is_empty() || field == "-" || is_missing_mark(field) {
            return None;
        }
        let value = number_or_truth(field);
        *match value {
            Some(1.0) => &mut self.yes,
            Some(0.0) => &mut self.no,
            Some(-1.0) => &mut self.minus,
            _ => &mut self.other,
        } = true;
        value.filter(|&value| value == 0.0 || value == 1.0).map(|value| value == 1.0)
    }

    #[inline]
    pub fn see_bytes(&mut self, field: &[u8]) {
        match field {
            b"1" | b"1.0" => self.yes = true,
            _ if self.other => {}
            _ => _ = self.see(str::from_utf8(field).unwrap_or_default()),
        }
    }

    pub fn are_binary(self) -> bool {
        self.yes && self.no && !self.minus && !self.other
    }

    pub fn merge(&mut self, other: Self) {
        self.yes |= other.yes;
        self.no |= other.no;
        self.minus |= other.minus;
        self.other |= other.other;
    }
}
