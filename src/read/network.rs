//! Reads a network: hands each kind of content to its reader.

use std::io::Read;
use std::path::Path;

use super::builder::Builder;
use super::container::{Content, unpack, unpack_path};
use super::format::declared::{Declared, read_graph};
use super::format::{
    dimacs, dl, dot, excel, gdf, gml, json, lgl, market, matlab, metis, ntriples, numpy, pajek, tgf, xml,
};
use super::options::{InputFormat, ReadOptions};
use super::sniff;
use super::source::{Source, ensure, fault};
use super::table::{self, Table};
use super::text::Text;
use crate::error::{Result, require};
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

/// Checks the options, has `read` find the links, and makes the graph.
pub(super) fn build(source: &Source, read: impl FnOnce(&mut Builder) -> Result<()>) -> Result<Graph> {
    let (options, mut links) = (source.options, Builder::default());
    require!(options.min_weight.is_none_or(f64::is_finite), "`min_weight` must be a finite number");
    require!(
        options.weight_column.is_none() || options.wants_weights(),
        "`weight_column` has no effect without `min_weight` or a weighted index"
    );
    require!(
        !(options.directed && options.two_mode == Some(true)),
        "the links of a two-mode network all go from a source to a target: give `two_mode=true` without `directed`"
    );
    read(&mut links).and_then(|()| links.finish(source)).map_err(|error| source.locate(error, 0))
}

/// The same for a file, which must hold something.
pub(super) fn gather(source: &Source, read: impl FnOnce(&mut Builder) -> Result<()>) -> Result<Graph> {
    build(source, |links| {
        read(links)?;
        let is_taken = source.member().is_none();
        ensure!(is_taken, "`member` picks a sheet, a variable or a file in an archive, and this has none");
        ensure!(!links.is_empty(), "it holds no links");
        Ok(())
    })
}

pub(super) fn read_content(content: Content, source: &Source, links: &mut Builder) -> Result<()> {
    match content {
        Content::Text(reader) => read_text(Text::new(reader, source)?, links),
        Content::Workbook(zip) => excel::with_sheet(zip, source, |table| table::read(table, links)),
        Content::Matlab(bytes) => matlab::read(&bytes, source, links),
        Content::Columns(mut columns) => table::read(Table::Stored(&mut *columns, source), links),
        Content::Npy(bytes) => numpy::open(&bytes)?.read(source, links),
        Content::Npz(zip) => numpy::read_archive(zip, source, links),
        Content::NodeTable(reader) => table::read_nodes(&mut Text::new(reader, source)?, links),
        // OGB gives a number for each graph, and numbers the nodes of each from 0.
        Content::NodeCount(reader) => {
            let count = Text::new(reader, source)?.head().trim().parse().map_err(|_| {
                fault!(
                    "expected one number of nodes; a data set of many graphs cannot be read as one network"
                )
            })?;
            Builder::check_declared(count, 1, source).map(|count| links.number_nodes(Side::First, 0, count))
        }
    }
}

pub(super) fn read_text(mut text: Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    let format = source.options.format.map_or_else(|| sniff::format(&text), |format| Ok(Some(format)))?;
    let mut read_whole = |text: Text, read: fn(&str, &mut Declared) -> Result<usize>| {
        let whole = text.into_whole()?;
        read_graph(Some(&whole), source, links, |graph| read(&whole, graph))
    };
    let outcome = match format.unwrap_or(InputFormat::EdgeList) {
        InputFormat::Gml => return read_whole(text, gml::read),
        InputFormat::Dot => return read_whole(text, dot::read),
        InputFormat::GraphMl | InputFormat::Gexf | InputFormat::Xgmml => return read_whole(text, xml::read),
        InputFormat::Json => return json::read(text, links),
        InputFormat::Matrix if json::opens(text.head()) => return json::read(text, links),
        InputFormat::Gdf => read_graph(None, source, links, |graph| gdf::read(&mut text, graph)),
        InputFormat::Tgf => read_graph(None, source, links, |graph| tgf::read(&mut text, graph)),
        InputFormat::Pajek => pajek::read(&mut text, links),
        InputFormat::MatrixMarket => market::read(&mut text, links),
        InputFormat::Dl => dl::read(&mut text, links),
        InputFormat::Metis => metis::read(&mut text, links),
        InputFormat::Dimacs => dimacs::read(&mut text, links),
        InputFormat::Lgl => lgl::read(&mut text, links),
        InputFormat::NTriples => ntriples::read(&mut text, links),
        kind if kind.is_kind_of_table() => table::read(Table::Text(&mut text), links),
        binary => {
            Err(source.error(format!("it does not begin as `input_format={}` requires", binary.name())))
        }
    };
    outcome.map_err(|error| source.locate(error, text.line))
}
