//! Tells what a table's rows mean. Each reading other than an edge list is weighed against the whole
//! sample. One that fits is taken; if some only may fit, the user is asked; else it is an edge list.

use super::adjacency;
use super::fields::Delimiter;
use super::frame::{Frame, is_matrix};
use super::header::Header;
use super::names::{is_series, named_ends};
use super::sample::Sample;
use super::sif::is_sif;
use crate::error::Result;
use crate::read::options::InputFormat;
use crate::read::source::Source;

pub(super) enum Kind {
    Edges,
    Adjacency,
    Sif,
    Matrix(Frame),
}

pub(super) fn find(sample: &Sample, header: &Header, source: &Source) -> Result<Kind> {
    let options = source.options;
    let frame = Frame::find(sample, options.header);
    let is_konect = |line: &str| ["% sym", "% asym", "% bip"].iter().any(|mark| line.starts_with(mark));
    match options.format {
        Some(InputFormat::AdjacencyList) => return Ok(Kind::Adjacency),
        Some(InputFormat::Sif) => return Ok(Kind::Sif),
        Some(InputFormat::Matrix) => return Ok(Kind::Matrix(frame)),
        Some(InputFormat::EdgeList) => return Ok(Kind::Edges),
        _ if sample.comments.first().is_some_and(|(_, line)| is_konect(line)) => return Ok(Kind::Edges),
        _ => {}
    }
    let as_adjacency = adjacency::is_adjacency(sample, header, source);
    let as_edges = || {
        if as_adjacency != Some(false) {
            source.warn(
                "each row was read as one link, but it may list a node's neighbours: `input_format=adjlist` reads them all, and `input_format=edgelist` confirms an edge list",
            );
        }
        Ok(Kind::Edges)
    };
    if options.columns.is_some() {
        return as_edges();
    }
    let as_sif = if header.names.is_some() { Some(false) } else { is_sif(sample, header.first_row, source) };
    let as_matrix = weigh_matrix(sample, header, &frame);
    let ask = |cause: &str| Err(source.error_at(sample.rows.first().map_or(1, |row| row.line), cause));
    match (as_adjacency, as_matrix, as_sif) {
        (Some(true), _, Some(false) | None) => Ok(Kind::Adjacency),
        (_, Some(true), _) => {
            if sample.filled_columns(frame.first_row).first().copied() < frame.name_column {
                source.warn("it was read as a matrix, without the headings above and beside its names");
            }
            Ok(Kind::Matrix(frame))
        }
        (_, None, _) => ask(
            "this could be an edge list or a matrix: pass `input_format=edgelist` or `input_format=matrix`",
        ),
        (_, _, Some(true)) => Ok(Kind::Sif),
        (_, _, None) => {
            let spaces = if sample.delimiter == Delimiter::Space {
                ". If labels hold spaces, put them in quotes or separate them by tabs"
            } else {
                ""
            };
            ask(&format!(
                "the rows have three words or more. If the second is the type of link, pass `input_format=sif`; if all after the first are its neighbours, `input_format=adjlist`; if two columns are the ends, name them with `columns`{spaces}"
            ))
        }
        _ => as_edges(),
    }
}

/// `None` where the table could be either. Names of ends speak against a matrix, unless they are
/// just the first two of a series or stand over nothing but 0 and 1.
pub(super) fn weigh_matrix(sample: &Sample, header: &Header, frame: &Frame) -> Option<bool> {
    let Some(names) = header.names.as_ref().filter(|names| named_ends(names).is_some()) else {
        return is_matrix(sample, frame);
    };
    if frame.repeats_its_names(sample) || is_series(names) {
        is_matrix(sample, frame)
    } else {
        Some(frame.is_binary(sample) && is_matrix(sample, frame) == Some(true))
    }
}
