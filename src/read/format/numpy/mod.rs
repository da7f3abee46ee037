//! NumPy's `.npy` and `.npz`. The rows of a matrix count from 0, as they do in Python.

pub(in crate::read) mod npy;
mod sparse;

use std::io::Read;

use super::array::{Array, Items};
use crate::error::Result;
use crate::graph::Side;
use crate::read::builder::Builder;
use crate::read::columns::{Outline, Value, in_memory};
use crate::read::raw::RawMatrix;
use crate::read::source::{Source, fault};
use crate::read::store::Zip;
use crate::read::table::{self, Table, has};
use npy::{Header, MAX_HEADER};

/// The usual names of the array that holds the network.
const NAMES: &str = "edgeindex edges edgelist links adj adjmatrix adjacency adjacencymatrix network a";

pub(in crate::read) fn open(bytes: &[u8]) -> Result<Array<'_>> {
    let (header, items) = npy::parse(bytes)?;
    match header.shape[..] {
        [rows, columns] if rows.min(columns) > 0 => Ok(Array {
            title: "a NumPy array",
            items,
            shape: [rows, columns],
            by_columns: header.by_columns,
            origin: 0,
        }),
        _ => Err(fault!(
            "the array has the shape {:?}; a matrix or a list of links has two dimensions, neither of them empty",
            header.shape
        )),
    }
}

/// The numbers of an `.npy`. An array of one dimension is a column.
pub(in crate::read) fn raw(bytes: &[u8], source: &Source) -> Result<RawMatrix> {
    let (header, items) = npy::parse(bytes)?;
    let shape = match (&header.shape[..], items) {
        (&[rows], Items::Real(_)) => [rows, 1],
        (&[rows, columns], Items::Real(_)) => [rows, columns],
        _ => return Err(source.error("the array must hold real numbers, in one or two dimensions")),
    };
    let mut matrix = RawMatrix { shape, ..RawMatrix::default() };
    for at in 0..items.len() {
        let value = items.number(header.stored_place(at)).unwrap_or(f64::NAN);
        matrix.add([at / shape[1], at % shape[1]], value, source)?;
    }
    Ok(matrix)
}

/// The same of an `.npz`: its sparse matrix, or its only array of two dimensions.
pub(in crate::read) fn raw_archive(zip: Zip, source: &Source) -> Result<RawMatrix> {
    let (mut arrays, mut matrix) = (Arrays::new(zip, source)?, RawMatrix::default());
    let mut prefixes = sparse::prefixes(&arrays);
    // A data set keeps its links beside what is known of its nodes.
    prefixes.retain(|prefix| !has(NAMES, prefix.trim_end_matches(['_', '.'])) || prefix.is_empty());
    match (&prefixes[..], &arrays.named(|header| header.shape.len() == 2)[..]) {
        ([prefix], _) => {
            let parts = sparse::Parts::load(&mut arrays, prefix, source)?;
            matrix.shape = parts.shape()?;
            parts.each(&mut |place, value| matrix.add(place, value, source))?;
            Ok(matrix)
        }
        ([], [name]) => raw(&arrays.load(name, source)?, source),
        _ => Err(source
            .error("it must hold one matrix: save that alone, with numpy.save or scipy.sparse.save_npz")),
    }
}

/// The arrays of an `.npz`.
struct Arrays {
    zip: Zip,
    headers: Vec<(String, Header)>,
}

impl Arrays {
    fn new(mut zip: Zip, source: &Source) -> Result<Self> {
        let mut headers = Vec::new();
        for path in zip.paths.clone() {
            let (name, mut start) = (path.trim_end_matches(".npy"), Vec::new());
            source.inside(name, |part| {
                let outcome = zip.open(&path, part)?.take(MAX_HEADER as u64).read_to_end(&mut start);
                outcome.map_err(|error| part.read_error(0, error))
            })?;
            source.hold(4 * start.iter().position(|&byte| byte == b'\n').unwrap_or(MAX_HEADER) as u64)?;
            headers.extend(Header::parse(&start).map(|header| (name.to_owned(), header)));
        }
        Ok(Self { zip, headers })
    }

    fn has(&self, name: &str) -> bool {
        self.headers.iter().any(|(known, _)| known == name)
    }

    fn load(&mut self, name: &str, source: &Source) -> Result<Vec<u8>> {
        source.inside(name, |part| part.read_whole(&mut self.zip.open(&format!("{name}.npy"), part)?))
    }

    fn named(&self, fits: impl Fn(&Header) -> bool) -> Vec<String> {
        self.headers.iter().filter(|(_, header)| fits(header)).map(|(name, _)| name.clone()).collect()
    }
}

pub(in crate::read) fn read_archive(zip: Zip, source: &Source, links: &mut Builder) -> Result<()> {
    let mut arrays = Arrays::new(zip, source)?;
    let prefixes = sparse::prefixes(&arrays);
    if prefixes.iter().any(String::is_empty) {
        return sparse::read(&mut arrays, "", source, links);
    }
    let full = arrays.named(|header| header.shape.len() == 2);
    let stems = prefixes.iter().map(|prefix| prefix.trim_end_matches(['_', '.']));
    let names: Vec<&str> = stems.chain(full.iter().map(String::as_str)).collect();
    let shaped = arrays.named(|header| {
        matches!(header.shape[..], [rows, columns] if rows == columns || (rows.min(columns) == 2 && header.has_integers()))
    });
    let mut likely: Vec<&str> = names.iter().copied().filter(|name| has(NAMES, name)).collect();
    if likely.is_empty() {
        let vectors = arrays.named(|header| header.shape.len() == 1);
        let are_ends = source.options.columns.is_some()
            || table::named_ends_among(&vectors).is_some()
            || names.is_empty();
        if are_ends && vectors.len() > 1 && source.member().is_none() {
            return read_vectors(&mut arrays, vectors, source, links);
        }
        likely = if shaped.is_empty() { names.clone() } else { shaped.iter().map(String::as_str).collect() };
    }
    let name = source.pick_member("array", &names, &likely)?;
    if let Some(prefix) = prefixes.iter().find(|prefix| prefix.trim_end_matches(['_', '.']) == name) {
        return source.inside(name, |part| sparse::read(&mut arrays, prefix, part, links));
    }
    let bytes = arrays.load(name, source)?;
    source.inside(name, |part| open(&bytes)?.read(part, links))?;
    // OGB counts the nodes beside its links.
    if arrays.has("num_nodes_list") {
        let bytes = arrays.load("num_nodes_list", source)?;
        let counts = npy::parse(&bytes)?.1;
        let count = counts.number(0).filter(|_| counts.len() == 1);
        let count = count.ok_or_else(|| fault!("a data set of many graphs cannot be read as one network"))?;
        links.number_nodes(Side::First, 0, Builder::check_declared(count as u64, 0, source)?);
    }
    Ok(())
}

/// Reads arrays of one dimension and one length as the columns of a table.
fn read_vectors(
    arrays: &mut Arrays,
    mut names: Vec<String>,
    source: &Source,
    links: &mut Builder,
) -> Result<()> {
    // Arrays about the nodes are of another length than those about the links.
    let length = |name: &str| {
        arrays.headers.iter().find(|(known, _)| known == name).map(|(_, header)| header.shape[0])
    };
    let end = source.options.columns.as_ref().map(|[end, _]| end).filter(|end| names.contains(end));
    let wanted = length(end.unwrap_or(&names[table::named_ends_among(&names).map_or(0, |ends| ends[0])]));
    names.retain(|name| length(name) == wanted);
    let files = names.iter().map(|name| arrays.load(name, source)).collect::<Result<Vec<_>>>()?;
    // Each has the seconds of its unit if it holds dates. One of another type is left out.
    let vector = |bytes| npy::parse(bytes).ok().map(|(header, items)| (items, header.tick()));
    let is_read = |(_, tick): &(Items, Option<f64>)| tick.is_none() || source.options.wants_times();
    let vectors: Vec<_> = files.iter().map(|bytes| vector(bytes).filter(is_read)).collect();
    let mut outline = Outline::named("a table of NumPy arrays", names, None);
    outline.rows = vectors.iter().flatten().next().map(|(items, _)| items.len());
    outline.unread = (0..vectors.len()).filter(|&at| vectors[at].is_none()).collect();
    let mut table = in_memory(outline, |row, at, column| {
        // The least integer is NumPy's NaT.
        let ticks = |items: Items| items.number(row as u64).filter(|&ticks| ticks > i64::MIN as f64);
        match vectors[at] {
            Some((items, None)) => items.push(row as u64, column),
            Some((items, Some(tick))) if let Some(ticks) = ticks(items) => {
                column.push_date(ticks as i64, tick)
            }
            _ => column.push(Value::Missing),
        }
        Ok(())
    });
    table::read(Table::Stored(&mut *table, source), links)
}
