//! Reads a network: hands each kind of content to its reader.

use std::io::Read;
use std::path::Path;

use super::builder::Builder;
use super::container::{Content, unpack, unpack_path};
use super::format::{
    dimacs, dl, dot, excel, gdf, gml, json, lgl, market, matlab, metis, ntriples, numpy, pajek, tgf, xml,
};
use super::options::{InputFormat, ReadOptions};
use super::sniff;
use super::source::Source;
use super::table::{self, Table};
use super::text::Text;
use crate::error::{Error, Result, require};
use crate::graph::{Graph, Side};
use crate::host::Host;

/// Reads a network file, or standard input for `-`.
pub(crate) fn from_path(path: &Path, options: &ReadOptions, host: &Host) -> Result<Graph> {
    let source = Source::of_path(path, options, host);
    gather(&source, |links| {
        unpack_path(path, &source, &mut |content, part| read_content(content, part, links))
    })
}

pub(crate) fn from_reader(
    reader: &mut dyn Read,
    name: &str,
    options: &ReadOptions,
    host: &Host,
) -> Result<Graph> {
    let source = Source::new(name, options, host);
    gather(&source, |links| unpack(reader, &source, &mut |content, part| read_content(content, part, links)))
}

pub(super) fn check_options(options: &ReadOptions) -> Result<()> {
    require!(options.min_weight.is_none_or(f64::is_finite), "`min_weight` must be a finite number");
    require!(
        options.weight_column.is_none() || options.wants_weights(),
        "`weight_column` has no effect without `min_weight` or a weighted index"
    );
    require!(
        !(options.directed && options.two_mode == Some(true)),
        "the links of a two-mode network all go from a source to a target: give `two_mode=true` without `directed`"
    );
    Ok(())
}

pub(super) fn gather(source: &Source, read: impl FnOnce(&mut Builder) -> Result<()>) -> Result<Graph> {
    check_options(source.options)?;
    let mut links = Builder::default();
    read(&mut links)?;
    if source.member().is_some() {
        return Err(
            source.error("`member` picks a sheet, a variable or a file in an archive, and this has none")
        );
    }
    if links.is_empty() {
        return Err(source.error("it holds no links"));
    }
    links.finish(source)
}

pub(super) fn read_content(content: Content, source: &Source, links: &mut Builder) -> Result<()> {
    match content {
        Content::Text(reader) => read_text(Text::new(reader, source)?, links),
        Content::Workbook(zip) => {
            excel::with_sheet(zip, source, |text| table::read(Table::Text(text), links))
        }
        Content::Matlab(bytes) => matlab::read(&bytes, source, links),
        Content::Columns(mut columns) => table::read(Table::Stored(&mut *columns, source), links),
        Content::Npy(bytes) => numpy::open(&bytes, source)?.read(source, links),
        Content::Npz(zip) => numpy::read_archive(zip, source, links),
        Content::NodeTable(reader) => table::read_nodes(&mut Text::new(reader, source)?, links),
        Content::NodeCount(count) => Builder::check_declared(count, Some(1), source)
            .map(|count| links.number_nodes(Side::First, 0, count)),
    }
}

pub(super) fn read_text(mut text: Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    let format = source.options.format.map_or_else(|| sniff::format(&text), |format| Ok(Some(format)))?;
    let outcome = match format.unwrap_or(InputFormat::EdgeList) {
        InputFormat::Matrix if json::opens(text.head()) => {
            return json::read(text.into_whole()?, source, links);
        }
        InputFormat::EdgeList | InputFormat::AdjacencyList | InputFormat::Matrix | InputFormat::Sif => {
            table::read(Table::Text(&mut text), links)
        }
        InputFormat::Pajek => pajek::read(&mut text, links),
        InputFormat::MatrixMarket => market::read(&mut text, links),
        InputFormat::Dl => dl::read(&mut text, links),
        InputFormat::Gdf => gdf::read(&mut text, links),
        InputFormat::Metis => metis::read(&mut text, links),
        InputFormat::Dimacs => dimacs::read(&mut text, links),
        InputFormat::Lgl => lgl::read(&mut text, links),
        InputFormat::Tgf => tgf::read(&mut text, links),
        InputFormat::NTriples => ntriples::read(&mut text, links),
        InputFormat::Gml => return gml::read(&text.into_whole()?, source, links),
        InputFormat::Dot => return dot::read(&text.into_whole()?, source, links),
        InputFormat::Json => return json::read(text.into_whole()?, source, links),
        InputFormat::GraphMl | InputFormat::Gexf | InputFormat::Xgmml => {
            return xml::read(&text.into_whole()?, source, links);
        }
        binary @ (InputFormat::Matlab
        | InputFormat::Excel
        | InputFormat::Parquet
        | InputFormat::Arrow
        | InputFormat::NumPy) => {
            Err(source.error(format!("it does not begin as `input_format={}` requires", binary.name())))
        }
    };
    // The builder knows no lines, so a weight that it refuses gets the line that was read last.
    outcome.map_err(|error| match error {
        Error::Input { file, line: None, cause } if links.has_refused_a_weight => {
            Error::Input { file, line: Some(text.line), cause }
        }
        other => other,
    })
}
