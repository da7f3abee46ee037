//! Finds the column of the times, by its name or else by its look.

use super::names::plain_name;
use super::sample::Sample;
use crate::time::Reading;

/// The likeliest first.
const NAMES: &str = "time timestamp datetime date ts t when createdat created epoch year day";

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
    let number = |reading| if let Some(Reading::Number(number)) = reading { Some(number) } else { None };
    let numbers = |column: usize| readings(column).map(number).collect::<Option<Vec<f64>>>();
    let all_numbers =
        |column: usize, fits: fn(f64) -> bool| readings(column).all(|time| number(time).is_some_and(fits));
    let is_dates = |column: usize| {
        2 * readings(column).filter(|reading| matches!(reading, Some(Reading::Date(_)))).count()
            > readings(column).count()
    };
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
        &|column| is_like_time(name(column)) && numbers(column).is_some(),
        &|column| name(column).is_empty() && all_numbers(column, is_year),
        &is_clock,
    ];
    // Beside a column of dates, one that is named "time" may hold just the time of day.
    let is_readable = |column: usize| readings(column).any(|reading| reading.is_some());
    let by_look = |test: &&dyn Fn(usize) -> bool| others.iter().copied().find(|&column| test(column));
    let tests = &tests[..if is_expected { 5 } else { 3 }];
    likeliest(others.iter().copied().filter(|&column| is_readable(column)), &name)
        .or_else(|| tests.iter().find_map(by_look))
}

fn is_like_time(name: &str) -> bool {
    ["time", "date", "year"].iter().any(|part| plain_name(name).contains(part))
}

fn likeliest<'a>(columns: impl Iterator<Item = usize>, name: impl Fn(usize) -> &'a str) -> Option<usize> {
    let rank = |column| NAMES.split(' ').position(|known| known == plain_name(name(column)));
    columns.filter_map(|column| Some((rank(column)?, column))).min().map(|(_, column)| column)
}

/// The column whose name is the likeliest for a time.
pub fn time_by_name(names: &[String]) -> Option<usize> {
    likeliest(0..names.len(), |column| &names[column])
        .or_else(|| names.iter().position(|name| is_like_time(name)))
}
