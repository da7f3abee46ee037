//! The weights and times of a file's rows, and how those of one link become one.

use crate::error::{Result, excerpt};
use crate::graph::{Graph, Link, LinkValues, PreciseSum, WeightedRow};
use crate::read::options::ReadOptions;
use crate::read::source::{Source, fault};
use crate::time::Reading;

/// Weights lie within this factor of 1, so that no sum or quotient of them overflows or vanishes.
const WEIGHT_RANGE: f64 = 1e100;

/// What a row says beside its ends.
#[derive(Clone, Copy, Default)]
pub(in crate::read) struct Values {
    pub weight: Option<f64>,
    /// The time if dates have their day first, and if they have their month first.
    pub time: [f64; 2],
}

/// The values of each row, where they are wanted.
#[derive(Default)]
pub(super) struct RowValues {
    weights: Vec<f64>,
    times: Vec<[f64; 2]>,
}

impl RowValues {
    #[inline]
    pub fn push(&mut self, values: Values, options: &ReadOptions) {
        self.weights.extend(options.weighted.then(|| values.weight.unwrap_or(1.0)));
        self.times.extend(options.wants_times().then_some(values.time));
    }

    pub fn get(&self, row: usize) -> Values {
        let (weight, time) = (self.weights.get(row).copied(), self.times.get(row).copied());
        Values { weight, time: time.unwrap_or_default() }
    }

    /// With the copies that merging takes.
    pub fn bytes(&self) -> u64 {
        let history = size_of::<WeightedRow>() * self.weights.len().min(self.times.len());
        (32 * self.weights.len() + 24 * self.times.len() + history) as u64
    }

    /// `rows` are the graph's links as the file had them.
    pub fn merge(self, graph: &Graph, rows: &[Link], clock: &Clock, source: &Source) -> Result<LinkValues> {
        if !source.options.weighted && !source.options.wants_times() {
            return Ok(LinkValues::default());
        }
        let link_of_entry = graph.link_of_entry();
        let link = |(x, y): Link| graph.lists().entry(x, y).map_or(0, |entry| link_of_entry[entry]);
        let mut values = LinkValues { are_dates: clock.first_date.is_some(), ..LinkValues::default() };
        if source.options.wants_times() {
            let (times, reading) =
                (values.times.insert(vec![f64::INFINITY; graph.link_count()]), clock.settle(source)?);
            let mut last = vec![f64::NEG_INFINITY; if self.weights.is_empty() { 0 } else { times.len() }];
            for (link, time) in rows.iter().copied().map(link).zip(&self.times) {
                times[link] = times[link].min(time[reading]);
                last.get_mut(link).into_iter().for_each(|last| *last = last.max(time[reading]));
            }
            for ((&(x, y), &weight), time) in rows.iter().zip(&self.weights).zip(self.times) {
                let (link, is_reversed) = (link((x, y)), graph.ordered((x, y)) != (x, y));
                let row = WeightedRow { link, is_reversed, weight, time: time[reading] };
                values.history.extend((times[link] < last[link]).then_some(row));
            }
            let way = |row: &WeightedRow| (row.link, row.is_reversed);
            source
                .host
                .sort(&mut values.history, |a, b| way(a).cmp(&way(b)).then(a.weight.total_cmp(&b.weight)));
        }
        if source.options.weighted {
            // Sorted, the rows add up alike in whatever order they came.
            let mut rows: Vec<(Link, f64)> = rows.iter().copied().zip(self.weights).collect();
            source.host.sort(&mut rows, |a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let weights = values.weights.insert(vec![0.0; graph.link_count()]);
            for rows in rows.chunk_by(|a, b| a.0 == b.0) {
                let weight = &mut weights[link(rows[0].0)];
                *weight = weight.max(PreciseSum::of(rows.iter().map(|&(_, weight)| weight)));
            }
        }
        Ok(values)
    }
}

/// Refuses a weight that the weighted indices cannot use, unless `min_weight` drops its row.
pub(in crate::read) fn check_weight(weight: Option<f64>, source: &Source) -> Result<()> {
    let options = source.options;
    match weight.filter(|&weight| options.weighted && !options.is_light(weight)) {
        Some(weight) if weight <= 0.0 => {
            Err(fault!("the weight {weight} is not above 0: `min_weight` keeps only the heavier links"))
        }
        Some(weight) if !(1.0 / WEIGHT_RANGE..=WEIGHT_RANGE).contains(&weight) => Err(fault!(
            "the weight {weight:e} is outside 1e-100 to 1e100: scale the weights, or drop the lightest with `min_weight`"
        )),
        _ => Ok(()),
    }
}

/// What the times so far show of the way in which they are written. Each field is a first example.
#[derive(Default)]
pub(in crate::read) struct Clock {
    first_number: Option<Example>,
    first_date: Option<Example>,
    /// A date whose day cannot be first, and one whose month cannot.
    objections: [Option<Example>; 2],
    /// A date that is another one each way.
    open: Option<Example>,
}

/// A line, and the time on it.
type Example = (u64, String);

impl Clock {
    pub fn read(&mut self, text: &str, line: u64, source: &Source) -> Result<[f64; 2]> {
        let keep = |example: &mut Option<Example>| _ = example.get_or_insert_with(|| (line, excerpt(text)));
        let time = match Reading::of(text) {
            Some(Reading::Number(number)) => {
                keep(&mut self.first_number);
                [number; 2]
            }
            Some(Reading::Date(readings)) => {
                keep(&mut self.first_date);
                match readings {
                    [None, _] => keep(&mut self.objections[0]),
                    [_, None] => keep(&mut self.objections[1]),
                    [one, other] if one != other => keep(&mut self.open),
                    _ => {}
                }
                readings.map(Option::unwrap_or_default)
            }
            None if text.trim().is_empty() => return Err(fault!("the row has no time")),
            None => {
                let advice = "`time_column` names another column";
                return Err(fault!("the time {} is neither a number nor a date; {advice}", excerpt(text)));
            }
        };
        let clash = match (&self.first_number, &self.first_date, &self.objections) {
            (Some(one), Some(other), _) => Some((one, other, "are a number and a date")),
            (.., [Some(one), Some(other)]) => Some((one, other, "have the month first and the day first")),
            _ => None,
        };
        clash.map_or(Ok(time), |((first, one), (second, other), cause)| {
            let [first, second] = [first, second].map(|&line| source.place(line));
            Err(fault!("the times {one} ({first}) and {other} ({second}) {cause}: write all alike"))
        })
    }

    /// Which of a date's two readings holds.
    fn settle(&self, source: &Source) -> Result<usize> {
        match (&self.objections, &self.open) {
            ([None, None], Some((line, date))) => Err(source.error_at(
                *line,
                format!("the date {date} could be day-first or month-first, and no other settles it: write the dates as year-month-day"),
            )),
            ([day_is_not_first, _], _) => Ok(usize::from(day_is_not_first.is_some())),
        }
    }
}
