//! How a column is to be taken, told from its cells.

use foldhash::HashSet;

use crate::graph::{Attribute, AttributeKind, Labels};
use crate::read::raw::number;
use crate::time::Reading;

/// Cells of so many words on average are text, and no names.
const TEXT_WORDS: f64 = 2.5;

/// The number in each of a column's cells, or its date in seconds. A comma parts thousands, and a day comes before
/// its month, if all cells allow that.
pub(crate) fn numbers_in(texts: &Labels) -> Vec<Option<f64>> {
    let is_grouped = |cell: &str| {
        let mut groups = cell.trim_start_matches('-').split('.').next().unwrap_or_default().split(',');
        let is_first = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
        groups.next().is_some_and(is_first) && groups.all(|group| group.len() == 3)
    };
    let has_thousands = texts.iter().filter(|cell| cell.contains(',')).all(is_grouped);
    let is_mark = |mark: char| matches!(mark, '\u{a0}' | '\u{202f}') || (has_thousands && mark == ',');
    let plain =
        |cell: &str| if cell.contains(is_mark) { number(&cell.replace(is_mark, "")) } else { number(cell) };
    let dates =
        |cell: &str| if let Some(Reading::Date(dates)) = Reading::of(cell) { Some(dates) } else { None };
    let order = usize::from(texts.iter().filter_map(dates).any(|[day_first, _]| day_first.is_none()));
    texts.iter().map(|cell| plain(cell).or_else(|| dates(cell)?[order])).collect()
}

/// A cell that keeps a column from being numbers, where nearly all others are.
pub(super) fn odd_cell(attribute: &Attribute) -> Option<&str> {
    let numbers = numbers_in(&attribute.texts);
    let odd = || attribute.texts.iter().zip(&numbers).filter(|(_, number)| number.is_none());
    odd()
        .next()
        .map(|(cell, _)| cell)
        .filter(|_| attribute.values.is_none() && 8 * odd().count() <= numbers.len())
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
    let cells = || texts.iter();
    if texts.len() == 1 && nodes == rows.len() {
        return Err("is the same for all");
    }
    let (has_many, is_unique) = (rows.entries.len() > nodes, 20 * texts.len() > 19 * rows.entries.len());
    // A code such as 007 is no number.
    let is_code = |cell: &str| {
        cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
    };
    if !cells().any(is_code) && numbers_in(texts).iter().all(Option::is_some) {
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
