//! All the counts of one row, against the sheets of all nodes.

use super::totals::Totals;
use super::weights::Weights;
use crate::engine::layout::{Position, SHEET, Sheet};
use crate::engine::query::{Batch, Query};
use crate::error::Result;
use crate::simd::adder::{Adder, Adding, Line};
use crate::simd::ones;

pub(super) struct Scratch {
    totals: Totals,
    batch: Box<Batch>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { totals: Totals::ZERO, batch: Batch::new() }
    }
}

pub(super) struct WholeRow<'a> {
    pub query: &'a Query<'a>,
    pub weights: &'a Weights,
    pub sheets: &'a [Sheet],
    pub x: Position,
    /// The neighbours of degree 2 or more.
    pub middles: &'a [Position],
    pub scratch: &'a mut Scratch,
}

/// The columns of a sheet that are no candidates of a row.
#[inline(always)]
pub(super) fn unwanted(query: &Query, sheet: &Sheet, x: Position) -> Line {
    let mut unwanted = if query.candidates.with_links { Line::ZERO } else { sheet.lines[x.index()] };
    if sheet.span().range().contains(&x.index()) {
        unwanted.set(x.index() % SHEET);
        if query.candidates.is_triangle() {
            unwanted = Line::FULL.without(Line::first(x.index() % SHEET).without(unwanted));
        }
    }
    unwanted
}

impl Adding for WholeRow<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, adder: impl Adder) -> Result<()> {
        let Self { query, weights, sheets, x, middles, scratch: Scratch { totals, batch } } = self;
        let flush = |batch: &mut Batch| batch.flush(query, x, 0.0, |y, count| query.score(count, x, y));
        for sheet in sheets.iter().take_while(|sheet| !query.candidates.is_triangle() || sheet.columns[0] < x)
        {
            totals.add_up(adder, weights, &sheet.lines, middles);
            let counts = totals.upper_bounds(weights);
            let passed = counts.at_least(adder, 1).without(unwanted(query, sheet, x));
            for (word, &passed) in passed.0.iter().enumerate().filter(|&(_, &passed)| passed != 0) {
                let (first, counts) = (sheet.columns[64 * word].0, counts.numbers_of_word(word));
                batch.extend(ones(passed).map(|at| (Position(first + at as u32), counts[at].into())));
                if batch.is_full() {
                    flush(batch)?;
                }
            }
        }
        flush(batch)
    }
}
