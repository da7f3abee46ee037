//! Finds the column of the times, by its name or else by its look.

use super::names::plain_name;
use super::sample::Sample;
use crate::time::Reading;

/// The likeliest first.
const NAMES: &str = "time timestamp datetime date ts t when createdat created epoch year day";
const PARTS_OF_NAMES: [&str; 3] = ["time", "date", "year"];

/// `others` are the filled columns beside the `ends`, and the sample's data begins at row `first`. Years and
/// rising numbers could as well be weights, so they count only if a time `is_expected`.
pub(super) fn find<'a>(
    sample: &Sample,
    first: usize,
    ends: [usize; 2],
    others: &[usize],
    name: impl Fn(usize) -> &'a str,
    is_expected: bool,
) -> Option<usize> {
    let readings = |column: usize| sample.column(first, column).map(Reading::of);
    let numbers = |column: usize| -> Option<Vec<f64>> {
        readings(column)
            .map(|reading| if let Reading::Number(number) = reading? { Some(number) } else { None })
            .collect()
    };
    let all_numbers = |column: usize, fits: fn(f64) -> bool| {
        numbers(column).is_some_and(|numbers| numbers.into_iter().all(fits))
    };
    let is_dates = |column: usize| {
        2 * readings(column).filter(|reading| matches!(reading, Some(Reading::Date(_)))).count()
            > readings(column).count()
    };
    let is_named = |column: usize, wanted: &str| plain_name(name(column)) == wanted;
    let is_named_like =
        |column: usize| PARTS_OF_NAMES.iter().any(|part| plain_name(name(column)).contains(part));
    // Seconds since 1970, or a fraction of them, from 1973 on; the digits of a day; or a year.
    let is_stamp = |time: f64| {
        [1.0, 1e3, 1e6, 1e9].iter().any(|unit| (1e8..4e9).contains(&(time / unit)))
            || (1.8e7..2.2e7).contains(&time)
    };
    let is_year = |time: f64| time.fract() == 0.0 && (1500.0..2200.0).contains(&time);
    // A log is in the order of its times. A table that is sorted by weight has the heaviest first.
    let is_clock = |column: usize| {
        let is_unnamed_place = name(column).is_empty() && (column < ends[0] || column > ends[1] + 1);
        let rises = |times: Vec<f64>| {
            times.is_sorted() && times.first() < times.last() && (is_unnamed_place || times.len() >= 20)
        };
        name(column).is_empty() && numbers(column).is_some_and(rises)
    };
    let tests: [&dyn Fn(usize) -> bool; 5] = [
        &is_dates,
        &|column| all_numbers(column, is_stamp) && !plain_name(name(column)).ends_with("id"),
        &|column| is_named_like(column) && numbers(column).is_some(),
        &|column| name(column).is_empty() && all_numbers(column, is_year),
        &is_clock,
    ];
    // Beside a column of dates, one that is named "time" may hold just the time of day.
    let is_readable = |column: usize| readings(column).any(|reading| reading.is_some());
    let by_name = NAMES
        .split(' ')
        .find_map(|wanted| others.iter().find(|&&column| is_named(column, wanted) && is_readable(column)));
    by_name
        .or_else(|| {
            tests[..if is_expected { 5 } else { 3 }]
                .iter()
                .find_map(|test| others.iter().find(|&&column| test(column)))
        })
        .copied()
}

/// The column whose name is the likeliest for a time.
pub fn time_by_name(names: &[String]) -> Option<usize> {
    let names: Vec<String> = names.iter().map(|name| plain_name(name)).collect();
    let like = || names.iter().position(|name| PARTS_OF_NAMES.iter().any(|part| name.contains(part)));
    NAMES.split(' ').find_map(|wanted| names.iter().position(|name| name == wanted)).or_else(like)
}
