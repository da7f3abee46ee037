//! The best few partners of each row, by wedges.
//!
//! Rows share no threshold that could rise, so each finds its own. Its short lists are walked first,
//! and the [`prefilter`] makes a threshold of them, under which hubs can be skipped. So can the largest
//! hub, whatever the threshold, if it is the bulk of the row: of the partners that share nothing else,
//! only a few at one end of its list can be wanted. The cost is at most Σk² wedges.

mod accumulators;
mod prefilter;
mod row;
mod search;

use crate::engine::method::Bands;
use crate::engine::query::Query;
use crate::error::Result;
use crate::host::Parallel;
use row::{NodeRow, NodeTables};
use search::Searcher;

/// The hubs' bitsets may take `bytes`.
pub(super) fn run(query: &Query, bands: &mut Bands, bytes: usize, parallel: Parallel) -> Result<()> {
    let (lists, tables) = (query.layout.lists(parallel)?, &NodeTables::new(query, bytes, parallel)?);
    let row = |x| NodeRow { query, lists, tables, x };
    if !query.weights().is_empty() {
        return lists.each_row(bands, || Searcher::<f64>::new(query), |sums, x| sums.run(row(x)));
    }
    // A count is at most the row's degree, and narrow totals are filtered faster.
    let both = || (Searcher::<u16>::new(query), Searcher::<u32>::new(query));
    lists.each_row(bands, both, |(narrow, wide), x| {
        if query.degree(x) <= u16::MAX.into() { narrow.run(row(x)) } else { wide.run(row(x)) }
    })
}
