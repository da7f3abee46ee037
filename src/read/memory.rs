//! Networks from a program's own data.

use super::builder::{Builder, Code, FIRST_WORD, Prefix, Values, check_weight};
use super::network::build;
use super::options::ReadOptions;
use super::source::{Source, ensure};
use crate::error::{Result, require};
use crate::graph::{Graph, Link, Side};
use crate::host::Host;
use crate::time::Time;

/// A row of a table of links, for [`Graph::from_rows`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LinkRow<S> {
    /// The label of the first end.
    pub source: S,
    /// The label of the second end.
    pub target: S,
    /// For [`ReadOptions::weighted`] and [`ReadOptions::min_weight`].
    pub weight: Option<f64>,
    /// For [`ReadOptions::timed`].
    pub time: Option<Time>,
}

impl<S> LinkRow<S> {
    /// A row without a weight or a time.
    pub fn new(source: S, target: S) -> Self {
        Self { source, target, weight: None, time: None }
    }
}

pub(crate) fn from_rows<S: AsRef<str>>(
    rows: impl IntoIterator<Item = LinkRow<S>>,
    nodes: impl IntoIterator<Item = S>,
    options: &ReadOptions,
    host: &Host,
) -> Result<Graph> {
    let source = &Source::new("the network", options, host).by_rows();
    build(source, |builder| {
        if options.two_mode == Some(true) {
            builder.keep_sides_apart(Prefix::IfShared);
        }
        nodes.into_iter().try_for_each(|label| builder.node(label.as_ref(), source).map(drop))?;
        (1..).zip(rows).try_for_each(|(place, row)| {
            let ends = (builder.code(row.source.as_ref()), builder.code(row.target.as_ref()));
            let time = row.time.map(|time| time.to_string()).unwrap_or_default();
            add(builder, ends, row.weight, &time, place, source).map_err(|error| source.locate(error, place))
        })
    })
}

/// A table of links by column. Its ends are places in `labels` or, without those, integer labels.
#[derive(Clone, Copy, Default)]
pub struct LinkColumns<'a> {
    /// The first ends, and the second.
    pub ends: [&'a [i64]; 2],
    /// Distinct texts.
    pub labels: Option<&'a [String]>,
    /// Further nodes, named as the ends are: any nodes or sources, and targets.
    pub lone: [&'a [i64]; 2],
    /// Whether the order of a link's ends tells nothing, so that two sides must follow from the links.
    pub is_unordered: bool,
    /// The names of the ends, if this is a user's table. It is then read and checked as its file would be.
    pub end_names: Option<[&'a str; 2]>,
    /// NaN stands for none.
    pub weights: Option<&'a [f64]>,
    /// The distinct times as texts, and each row's place among them.
    pub times: Option<(&'a [String], &'a [i64])>,
}

pub(crate) fn from_columns(columns: LinkColumns, options: &ReadOptions, host: &Host) -> Result<Graph> {
    const CHUNK: usize = 1 << 14;
    let LinkColumns { ends: [sources, targets], labels, lone, is_unordered, end_names, weights, times } =
        columns;
    let lengths = [Some(targets.len()), weights.map(<[_]>::len), times.map(|(_, places)| places.len())];
    require!(
        lengths.iter().flatten().all(|&rows| rows == sources.len()),
        "the table's columns differ in length"
    );
    let is_named = |place: &i64| labels.is_none_or(|labels| (0..labels.len() as i64).contains(place));
    let mut ends = [sources, targets, lone[0], lone[1]].into_iter().flatten();
    require!(ends.all(is_named), "a link names a node that has no label");
    let source = &Source::new("the network", options, host).by_rows();
    build(source, |builder| {
        builder.mutual = is_unordered;
        match end_names {
            Some(names) => builder.take_ends_named(names, source),
            None if options.two_mode == Some(true) && !is_unordered => {
                builder.keep_sides_apart(Prefix::IfShared)
            }
            None => {}
        }
        let codes: Option<Vec<Code>> =
            labels.map(|labels| labels.iter().map(|label| builder.code(label)).collect());
        let code = |builder: &mut Builder, end: i64| match (&codes, end) {
            (Some(codes), place) => codes[place as usize],
            (None, integer) if (0..FIRST_WORD.into()).contains(&integer) => integer as u32,
            (None, integer) => builder.code(itoa::Buffer::new().format(integer)),
        };
        for side in Side::BOTH {
            for &end in lone[side as usize] {
                let code = code(builder, end);
                builder.keep(side, code);
            }
        }
        let mut links = Vec::new();
        for first in (0..sources.len()).step_by(CHUNK) {
            let ends = sources[first..].iter().zip(&targets[first..]).take(CHUNK);
            links.clear();
            links.extend(ends.map(|(&x, &y)| (code(builder, x), code(builder, y))));
            if weights.is_none() && !options.wants_times() {
                builder.extend(&links, source)?;
                continue;
            }
            for (row, &ends) in (first..).zip(&links) {
                let time = times
                    .and_then(|(texts, places)| texts.get(places[row] as usize))
                    .map_or("", String::as_str);
                let weight = weights.map(|weights| weights[row]).filter(|weight| !weight.is_nan());
                let row = row as u64 + 1;
                add(builder, ends, weight, time, row, source).map_err(|error| source.locate(error, row))?;
            }
        }
        Ok(())
    })
}

fn add(
    builder: &mut Builder,
    (x, y): Link,
    weight: Option<f64>,
    time: &str,
    row: u64,
    source: &Source,
) -> Result<()> {
    let options = source.options;
    check_weight(weight, source)?;
    ensure!(weight.is_some() || options.min_weight.is_none(), "the link has no weight for `min_weight`");
    let time = if options.wants_times() { builder.clock.read(time, row, source)? } else { [0.0; 2] };
    builder.add_row(x, y, Values { weight, time }, source)
}
