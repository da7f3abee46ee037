//! Times as people write them: numbers, and dates with or without a time of day.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, Timelike};

use crate::error::{Error, Result, excerpt};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The zones whose names mean one thing, with their hours east of Greenwich.
const ZONES: [(&str, i32); 13] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("est", -5),
    ("edt", -4),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("jst", 9),
];

/// A moment, for [`Probe::After`](crate::Probe::After).
///
/// It parses from a number, or from a date such as `"2020-06-01"` or `"1 June 2020 14:30"`. A date
/// without a time of day is its midnight, and one without a zone is in UTC.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Time {
    /// For a date, the seconds since 1970.
    value: f64,
    is_date: bool,
}

/// What a text can mean. A date such as 03/04/2020 has two readings, which only other dates can settle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Number(f64),
    /// With the day first, and with the month first. One of them may be no date.
    Date([Option<f64>; 2]),
}

impl Reading {
    pub fn of(text: &str) -> Option<Self> {
        let text = text.trim();
        match text.parse::<f64>() {
            Ok(number) => number.is_finite().then_some(Self::Number(number)),
            Err(_) if text.len() > 64 => None,
            Err(_) => {
                Some(date(&text.to_ascii_lowercase())?).filter(|date| *date != [None; 2]).map(Self::Date)
            }
        }
    }
}

fn date(text: &str) -> Option<[Option<f64>; 2]> {
    let extended = extended(text);
    let text = extended.as_deref().unwrap_or(text);
    let (before, seconds, after) = match (lone_zone(text), text.find(':')) {
        (Some((before, east)), _) => (before, -60.0 * f64::from(east), ""),
        (None, Some(colon)) => {
            let digits = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
            // A web server's log has a colon between the year and the hour too.
            let start = if colon - digits == 4 { colon + 1 } else { digits };
            let (seconds, after) = time_of_day(&text[start..])?;
            (&text[..start], seconds, after)
        }
        (None, None) => (text, 0.0, ""),
    };
    let (mut numbers, mut month) = (Vec::new(), None);
    for token in tokens(before).chain(tokens(after)) {
        let starts = |name: &&str| token.len() >= 3 && name.starts_with(token);
        if let Ok(number) = token.parse::<u32>() {
            numbers.push((number, token.len()));
        } else if let Some(place) = MONTHS.iter().position(starts).filter(|_| month.is_none()) {
            month = Some(place as u32 + 1);
        } else if !["t", "st", "nd", "rd", "th", "of", "at"].contains(&token) && !WEEKDAYS.iter().any(starts)
        {
            return None;
        }
    }
    let moment = |(year, digits): (u32, usize), month: u32, day: u32| {
        // As in POSIX, two digits are a year from 1969 to 2068.
        let century = match digits {
            4 => 0,
            2 => {
                if year < 69 {
                    2000
                } else {
                    1900
                }
            }
            _ => return None,
        };
        let midnight = NaiveDate::from_ymd_opt((century + year) as i32, month, day)?.and_hms_opt(0, 0, 0)?;
        Some(midnight.and_utc().timestamp() as f64 + seconds)
    };
    Some(
        [match (month, &numbers[..]) {
            (Some(month), &[year @ (_, 4), (day, _)] | &[(day, _), year]) => moment(year, month, day),
            (Some(month), &[year @ (_, 4)]) => moment(year, month, 1),
            (None, &[year @ (_, 4), (month, _), (day, _)]) => moment(year, month, day),
            (None, &[year @ (_, 4), (month, 1..=2)] | &[(month, 1..=2), year @ (_, 4)]) => {
                moment(year, month, 1)
            }
            (None, &[(all, 8)]) => moment((all / 10_000, 4), all / 100 % 100, all % 100),
            (None, &[(first, _), (second, _), year]) => {
                return Some([moment(year, second, first), moment(year, first, second)]);
            }
            _ => None,
        }; 2],
    )
}

/// Puts the colons into the time of day of ISO 8601's basic form, as in 20210314t150900z.
fn extended(text: &str) -> Option<String> {
    let (at, _) =
        text.match_indices('t').find(|&(at, _)| text[..at].ends_with(|c: char| c.is_ascii_digit()))?;
    let (date, rest) = text.split_at(at + 1);
    let (clock, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    match clock.len() {
        2 if !rest.starts_with([':', '.', ',']) => Some(format!("{date}{clock}:00{rest}")),
        4 => Some(format!("{date}{}:{}{rest}", &clock[..2], &clock[2..])),
        6 => Some(format!("{date}{}:{}:{}{rest}", &clock[..2], &clock[2..4], &clock[4..])),
        _ => None,
    }
}

/// A date that ends in a zone and has no time of day, as in 2021-03-14+02:00, and the zone's minutes east.
fn lone_zone(text: &str) -> Option<(&str, i32)> {
    let mut starts =
        text.char_indices().take_while(|&(_, c)| c != ':').filter(|&(at, c)| at >= 6 && !c.is_ascii_digit());
    starts.find_map(|(at, c)| {
        let (date, (east, _)) = (&text[..at], zone(&text[at..]).filter(|(_, rest)| rest.is_empty())?);
        let is_start = c == '+' || !date.ends_with(|c: char| c.is_ascii_alphabetic());
        // After a part of a date, a hyphen starts its next part.
        let has_day = match tokens(date).filter(|token| token.as_bytes()[0].is_ascii_digit()).count() {
            1 => c != '-' && at == 8,
            2 => c != '-' && date.contains(char::is_alphabetic),
            numbers => numbers == 3,
        };
        (is_start && has_day).then_some((date, east))
    })
}

/// The minutes east of Greenwich of the zone that a text starts with, or else 0, and what follows.
fn zone(mut text: &str) -> Option<(i32, &str)> {
    let name = &text[..text.bytes().take_while(u8::is_ascii_alphabetic).count()];
    let mut east = 0;
    if let Some((_, hours)) = ZONES.iter().find(|(known, _)| *known == name) {
        (east, text) = (60 * hours, &text[name.len()..]);
    }
    if let Some(offset) = text.strip_prefix(['+', '-']) {
        let length = offset.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b':').count();
        let digits: i32 = offset[..length].replace(':', "").parse().ok()?;
        let (hours, minutes) = if length <= 2 { (digits, 0) } else { (digits / 100, digits % 100) };
        let minutes = (hours < 24).then(|| 60 * hours + minutes)?;
        (east, text) = (east + if text.starts_with('-') { -minutes } else { minutes }, &offset[length..]);
    }
    Some((east, text))
}

/// The runs of digits and the runs of letters.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let runs = text
        .as_bytes()
        .chunk_by(|a, b| (a.is_ascii_digit(), is_letter(*a)) == (b.is_ascii_digit(), is_letter(*b)));
    runs.filter(|run| run[0].is_ascii_digit() || is_letter(run[0])).filter_map(|run| str::from_utf8(run).ok())
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || !byte.is_ascii()
}

/// The seconds from midnight in UTC, and what follows the time and its zone.
fn time_of_day(text: &str) -> Option<(f64, &str)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let mut parts = clock.trim_end_matches([',', '.']).splitn(3, ':');
    let (mut hours, minutes): (i32, i32) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 = parts.next().map_or(Some(0.0), |seconds| seconds.replace(',', ".").parse().ok())?;
    let mut rest = rest.trim_start();
    let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
    if let Some((after, shift)) =
        halves.iter().find_map(|(mark, shift)| Some((rest.strip_prefix(mark)?, shift)))
    {
        (hours, rest) = ((1..=12).contains(&hours).then_some(hours % 12 + shift)?, after.trim_start());
    }
    let (east, rest) = zone(rest)?;
    (hours <= 24 && minutes < 60 && seconds < 61.0)
        .then(|| (f64::from(3600 * hours + 60 * (minutes - east)) + seconds, rest))
}

impl Time {
    /// Its value among a network's times. Where those are numbers and this is a date, their size tells
    /// their unit: digits of year, month and day, or seconds since 1970 or a fraction of them.
    pub(crate) fn among(self, times: &[f64], are_dates: bool) -> Result<f64> {
        let latest = times.iter().copied().fold(f64::MIN, f64::max);
        let found = match (self.is_date, are_dates, self.date()) {
            (true, false, Some(date)) if (1e7..3e7).contains(&latest) => {
                let is_day = |&time: &f64| date_digits(time).is_some();
                times
                    .iter()
                    .all(is_day)
                    .then(|| f64::from(date.year() * 10_000) + f64::from(date.month() * 100 + date.day()))
            }
            (true, false, _) => [1.0, 1e3, 1e6, 1e9]
                .into_iter()
                .find(|unit| (1e8..1e11).contains(&(latest / unit)))
                .map(|unit| self.value * unit),
            (false, true, _) => date_digits(self.value).or((self.value >= 1e8).then_some(self.value)),
            _ => Some(self.value),
        };
        found.ok_or_else(|| {
            let example = Self { value: latest, is_date: are_dates };
            let kind = if are_dates { "a date" } else { "a number" };
            Error::Invalid(format!(
                "probe after={self}: the network's times end at {example}, so give {kind}"
            ))
        })
    }

    pub(crate) fn new(value: f64, is_date: bool) -> Self {
        Self { value, is_date }
    }

    fn date(self) -> Option<chrono::NaiveDateTime> {
        DateTime::from_timestamp_micros((self.value * 1e6).round() as i64)
            .filter(|_| self.is_date)
            .map(|date| date.naive_utc())
    }
}

/// The midnight of a number such as 20200601.
fn date_digits(number: f64) -> Option<f64> {
    date(&number.to_string()).filter(|_| number.fract() == 0.0)?[0]
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let cause = match Reading::of(text) {
            Some(Reading::Number(value)) => return Ok(Self { value, is_date: false }),
            Some(Reading::Date([Some(one), Some(other)])) if one != other => {
                "could have its day or its month first: write it as year-month-day"
            }
            Some(Reading::Date([Some(value), _] | [_, Some(value)])) => {
                return Ok(Self { value, is_date: true });
            }
            _ => "is neither a number nor a date such as 2020-06-01",
        };
        Err(Error::Invalid(format!("the time {} {cause}", excerpt(text))))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.date() {
            Some(date) if date.num_seconds_from_midnight() == 0 && date.nanosecond() == 0 => {
                write!(f, "{}", date.date())
            }
            Some(date) => write!(f, "{date:?}"),
            None => write!(f, "{}", self.value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_moment_is_that_moment() {
        let days = "2021-03-14|2021/3/14|2021.03.14|14/03/2021|3/14/2021|14.3.21|14 March 2021|Mar 14, 2021|14-Mar-21|March 14th, 2021";
        for text in days.split('|') {
            assert_eq!(text.parse::<Time>().unwrap(), Time::new(1_615_680_000.0, true), "{text}");
        }
        let moments = "2021-03-14T15:09|2021-03-14 15:09:00.000Z|2021-03-14T17:09:00+02:00|3/14/2021 3:09 PM|20210314T15:09|\
                       Sun, 14 Mar 2021 07:09:00 -0800|Sun Mar 14 15:09:00 UTC 2021|14 Mar 2021, 11:09 EDT|2021-03-14 20:39 GMT+5:30|\
                       [14/Mar/2021:08:09:00 -0700]|14/Mar/2021:15:09:00|20210314T150900Z|20210314T1609+01|20210314T170900.0+0200";
        for text in moments.split('|') {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), "2021-03-14T15:09:00", "{text}");
        }
        for text in
            ["2021-03-15+02:00", "2021-03-15 +0200", "20210315+02", "15 March 2021 CEST", "20210314T22"]
        {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), "2021-03-14T22:00:00", "{text}");
        }
        assert_eq!("2021-03-14Z".parse::<Time>().unwrap().to_string(), "2021-03-14");
        assert_eq!("2021-03-14-05:00".parse::<Time>().unwrap().to_string(), "2021-03-14T05:00:00");
        assert_eq!("Sun 14-03-2021".parse::<Time>().unwrap().to_string(), "2021-03-14");
        assert_eq!("1872-11".parse::<Time>().unwrap().to_string(), "1872-11-01");
        assert_eq!("12:30 am 1 Jan 1970".parse::<Time>().unwrap().value, 1800.0);
    }

    #[test]
    fn what_is_no_single_moment_is_refused() {
        assert!("03/04/2021".parse::<Time>().unwrap_err().to_string().contains("its day or its month first"));
        for text in [
            "",
            "soon",
            "2021-02-30",
            "13/13/2021",
            "10:30",
            "2021-03-14 25:00",
            "inf",
            "2021-03-14 10:00 XYZ",
            "14 März 2021",
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_date_is_put_in_the_unit_of_the_numbers() {
        let date: Time = "2021-03-14".parse().unwrap();
        for (times, expected) in
            [(1.7e9, 1_615_680_000.0), (1.7e12, 1_615_680_000e3), (20_220_101.0, 20_210_314.0)]
        {
            assert_eq!(date.among(&[times], false).unwrap(), expected);
        }
        assert!(date.among(&[2022.0], false).unwrap_err().to_string().contains("give a number"));
        assert!(
            Time::new(2021.0, false).among(&[1.7e9], true).unwrap_err().to_string().contains("give a date")
        );
    }
}
