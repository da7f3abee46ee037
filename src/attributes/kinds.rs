//! How a column is to be taken, told from its cells.

use foldhash::HashSet;

use crate::graph::{Attribute, AttributeKind};
use crate::read::raw::number;
use crate::time::Reading;

/// Cells of so many words on average are text, and no names.
const TEXT_WORDS: f64 = 2.5;

/// A number, or a date in seconds.
pub(crate) fn number_in(cell: &str) -> Option<f64> {
    let date = || {
        if let Reading::Date([day_first, month_first]) = Reading::of(cell)? {
            day_first.or(month_first)
        } else {
            None
        }
    };
    number(cell).or_else(date).filter(|value| value.is_finite())
}

/// A column's kind, or why it is passed over. Whole numbers in a column of `terms` are their names.
pub(super) fn kind_of(attribute: &Attribute, is_of_terms: bool) -> Result<AttributeKind, &'static str> {
    let Attribute { texts, rows, values, .. } = attribute;
    let nodes = (0..rows.len() as u32).filter(|&node| rows.degree(node) > 0).count();
    if nodes == 0 {
        return Err("is empty");
    }
    if values.is_some() {
        let is_sparse = 3 * rows.entries.len() <= nodes * texts.len();
        return Ok(if is_sparse { AttributeKind::Counts } else { AttributeKind::Embedding });
    }
    let cells = || (0..texts.len() as u32).map(|at| texts.get(at));
    if texts.len() == 1 && nodes == rows.len() {
        return Err("is the same for all");
    }
    let (has_many, is_unique) = (rows.entries.len() > nodes, 20 * texts.len() > 19 * rows.entries.len());
    // A code such as 007 is no number, and neither are two numbers with a comma between them.
    let is_code = |cell: &str| {
        cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
    };
    if cells().all(|cell| !is_code(cell) && (number_in(cell).is_some() || number(cell).is_some())) {
        let whole: Option<Vec<i64>> = cells().map(|cell| cell.parse().ok()).collect();
        let span = whole.as_ref().and_then(|whole| Some(whole.iter().max()?.abs_diff(*whole.iter().min()?)));
        let is_id =
            attribute.name.rsplit(['_', ' ', '.']).next().is_some_and(|end| end.eq_ignore_ascii_case("id"));
        return match span {
            Some(span) if is_unique && (is_id || span < nodes as u64 * 5 / 4) => {
                Err("is unique to each node")
            }
            Some(_) if has_many && (is_of_terms || is_id) => Ok(AttributeKind::Terms),
            Some(_) if is_id => Ok(AttributeKind::Category),
            _ => Ok(AttributeKind::Number),
        };
    }
    let words = cells().map(|cell| cell.split_whitespace().count()).sum::<usize>() as f64;
    let is_list = |&mark: &char| {
        let parts = || cells().flat_map(|cell| AttributeKind::List(mark).parts(cell));
        let (count, distinct) = (parts().count(), parts().collect::<HashSet<_>>().len());
        // Prose and names have commas too, but their parts seldom come again.
        let repeats = if mark == '|' { distinct < count } else { 3 * distinct <= 2 * count };
        50 * (count.saturating_sub(texts.len())) >= texts.len() && repeats && words <= 4.0 * count as f64
    };
    match ['|', ';', ','].into_iter().find(is_list) {
        Some(mark) => Ok(AttributeKind::List(mark)),
        None if words >= TEXT_WORDS * texts.len() as f64 && 2 * texts.len() > rows.entries.len() => {
            Ok(AttributeKind::Text)
        }
        None if is_unique && texts.len() > 1 => Err("is unique to each node"),
        None if has_many => Ok(AttributeKind::Terms),
        None => Ok(AttributeKind::Category),
    }
}
