//! Results as figures, tables and a page.

mod advice;
mod chart;
mod curves;
mod figures;
mod graphml;
mod page;
mod tables;

pub use curves::NamedCurves;
pub(crate) use curves::{CURVE_FILES, curve_figures, curve_sheets};
pub(crate) use figures::bench as bench_figure;
pub(crate) use tables::Sheet;

pub(crate) use graphml::graphml;
pub use graphml::write_graphml;

use crate::experiment::study::Study;

/// How a study was run, so that anyone can run it again.
pub(crate) struct Provenance {
    pub command: String,
    pub seed: u64,
    pub runs: u32,
}

pub(crate) struct Report {
    pub page: String,
    /// SVG by the name of its file.
    pub figures: Vec<(&'static str, String)>,
    pub sheets: Vec<Sheet>,
}

impl Report {
    /// The files that a report is saved in.
    pub const FILES: [&str; 15] = [
        "index.html",
        "figure1.svg",
        "figure2.svg",
        "figure3.svg",
        "figure4.svg",
        "figure5.svg",
        "table2.tsv",
        "table3.tsv",
        "table4.tsv",
        "table5.tsv",
        "table6.tsv",
        "figure1.tsv",
        "lambda-curves.tsv",
        "best-lambdas.tsv",
        "learned.tsv",
    ];

    pub fn new(studies: &[Study], provenance: &Provenance) -> Self {
        let figures = figures::of_studies(studies);
        Self {
            page: page::render(studies, &figures, provenance),
            figures: Self::FILES[1..].iter().copied().zip(figures).collect(),
            sheets: tables::sheets(studies),
        }
    }
}

/// Text that cannot act on a terminal or break an XML document.
pub(crate) fn printable(text: &str) -> std::borrow::Cow<'_, str> {
    let is_code = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(is_code) {
        return text.into();
    }
    text.chars().map(|c| if is_code(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// A number to about so many significant digits, for people to read.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if value.fract() == 0.0 && value.abs() < 1e9 {
        return format!("{value}");
    }
    if !(1e-4..1e9).contains(&value.abs()) {
        return format!("{value:.*e}", digits.min(4) - 1);
    }
    format!("{value:.*}", (digits as f64 - 1.0 - value.abs().log10().floor()).max(0.0) as usize)
}
