//! The links that came last, which is the test that a real prediction faces.
//!
//! Nothing can be known of a node before its first link. So a node that has no training link takes no
//! part, and its links are neither trained on nor asked for. A training link weighs only what its rows
//! up to the cut add up to.

use std::fmt::Display;

use super::{Probe, Sampler, Split};
use crate::error::{Error, Result, counted};
use crate::graph::Graph;
use crate::host::Host;
use crate::note::{Note, NoteKind};
use crate::time::Time;

/// The links' times, which `user` cannot do without.
pub(super) fn times(graph: &Graph, user: impl Display) -> Result<&[f64]> {
    graph.values.times.as_deref().ok_or_else(|| {
        Error::Invalid(format!("{user} needs the links' times, and the network was read without: name their column with `time_column`"))
    })
}

pub(super) fn split(sampler: &Sampler, probe: Probe, host: &Host) -> Result<Split> {
    let (graph, values) = (sampler.graph, &sampler.graph.values);
    let times = times(graph, probe)?;
    let mut sorted = times.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let cut = match probe {
        Probe::After(time) => time.among(times, values.are_dates)?,
        // A hair is taken off, since a product such as 0.7 × 10 can come out just over a whole number.
        _ => {
            sorted[((1.0 - probe.share()) * times.len() as f64 * (1.0 - 1e-14)).ceil().max(1.0) as usize - 1]
        }
    };
    let later: Vec<_> =
        sampler.links().iter().zip(times).filter(|&(_, &time)| time > cut).map(|(&link, _)| link).collect();
    let mut train = graph.without(&later);
    train.values.forget_after(cut);
    let test: Vec<_> =
        later.iter().copied().filter(|&(x, y)| train.degree(x) > 0 && train.degree(y) > 0).collect();
    let [first, cut, last] =
        [sorted[0], cut, sorted[sorted.len() - 1]].map(|time| Time::new(time, values.are_dates));
    if test.is_empty() {
        let cause = match later.len() {
            0 => format!("no link is later than {cut}"),
            count if count == times.len() => format!("every link is later than {cut}"),
            _ => format!("each link after {cut} has a node that no earlier link has"),
        };
        return Err(Error::Infeasible(format!(
            "{probe} has nothing to test: {cause}. The times run from {first} to {last}"
        )));
    }
    let left_out = match later.len() - test.len() {
        0 => String::new(),
        count => format!(", and leaves out {count} more, to nodes that have no link until then"),
    };
    let message = format!("{probe} holds out {} later than {cut}{left_out}", counted(test.len(), "link"));
    host.tell_once(Note::new(NoteKind::Probe, message));
    Ok(Split { train, test })
}
