//! SciPy's sparse matrices in an `.npz`: as `save_npz` writes them, or as arrays with a common
//! prefix, such as `adj_indptr` and `adj_indices`.

use super::{Arrays, npy};
use crate::error::{Error, Result, excerpt};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::format::array::Items;
use crate::read::options::InputFormat;
use crate::read::source::{Source, Weights};

/// The prefix of each sparse matrix.
pub(super) fn prefixes(arrays: &Arrays) -> Vec<String> {
    let has_entries = |prefix: &&str| {
        ["indptr", "row", "coords", "offsets"].iter().any(|part| arrays.has(&format!("{prefix}{part}")))
    };
    let shaped = arrays.headers.iter().filter_map(|(name, _)| name.strip_suffix("shape")).take(64);
    shaped.filter(has_entries).map(str::to_owned).collect()
}

fn count(items: &Items, at: u64) -> Option<u64> {
    items.number(at).filter(|&number| number >= 0.0).map(|number| number as u64)
}

/// Gets a row, a column, and the place of their value.
type Entry<'a> = &'a mut dyn FnMut(Option<u64>, Option<u64>, u64) -> Result<()>;

/// The files of one matrix, by the name of each part.
pub(super) struct Parts(Vec<(&'static str, Vec<u8>)>);

fn damaged(source: &Source) -> Error {
    source.error("the sparse matrix is damaged: its arrays disagree")
}

impl Parts {
    pub fn load(arrays: &mut Arrays, prefix: &str, source: &Source) -> Result<Self> {
        let mut files = Vec::new();
        for part in ["format", "shape", "data", "indptr", "indices", "row", "col", "coords", "offsets"] {
            let name = format!("{prefix}{part}");
            if arrays.has(&name) {
                files.push((part, arrays.load(&name, source)?));
            }
        }
        Ok(Self(files))
    }

    fn find(&self, wanted: &str, source: &Source) -> Result<Option<(npy::Header, Items<'_>)>> {
        self.0
            .iter()
            .find(|(part, _)| *part == wanted)
            .map(|(_, bytes)| npy::parse(bytes, source))
            .transpose()
    }

    pub fn shape(&self, source: &Source) -> Result<[u64; 2]> {
        let sizes = self.find("shape", source)?.map(|(_, sizes)| sizes).filter(|sizes| sizes.len() == 2);
        sizes.and_then(|sizes| Some([count(&sizes, 0)?, count(&sizes, 1)?])).ok_or_else(|| damaged(source))
    }

    /// Hands `visit` the row, the column and the value of each entry.
    pub fn each(&self, source: &Source, visit: &mut dyn FnMut([u64; 2], f64) -> Result<()>) -> Result<()> {
        let (damaged, [rows, columns]) = (|| damaged(source), self.shape(source)?);
        let parsed = self
            .0
            .iter()
            .map(|(part, bytes)| Ok((*part, npy::parse(bytes, source)?)))
            .collect::<Result<Vec<_>>>()?;
        let find = |wanted: &str| parsed.iter().find(|(part, _)| *part == wanted).map(|(_, array)| array);
        let items = |wanted: &str| find(wanted).map(|(_, items)| items).ok_or_else(damaged);
        let unnamed = if find("indptr").is_some() { "csr" } else { "coo" };
        let format = find("format").and_then(|(_, items)| items.string(0)).unwrap_or(unnamed.to_owned());
        let data = find("data");
        let entry: Entry = &mut |row, column, at| {
            let value = data.map_or(Some(1.0), |(header, items)| items.number(header.stored_place(at)));
            let place = row.filter(|&row| row < rows).zip(column.filter(|&column| column < columns));
            let ((row, column), value) = place.zip(value).ok_or_else(damaged)?;
            visit([row, column], value)
        };
        let data_shape = data.map_or(&[][..], |(header, _)| &header.shape);
        match (format.as_str(), data_shape) {
            ("csr" | "csc", _) | ("bsr", [_, 1..=u64::MAX, 1..=u64::MAX]) => {
                let [height, width] =
                    if let [_, height, width] = *data_shape { [height, width] } else { [1, 1] };
                let (starts, indices) = (items("indptr")?, items("indices")?);
                for major in 0..if format == "csc" { columns } else { rows / height } {
                    let span = count(starts, major)
                        .zip(count(starts, major + 1))
                        .filter(|(start, end)| start <= end);
                    for at in span.map(|(start, end)| start..end).ok_or_else(damaged)? {
                        let minor = count(indices, at)
                            .filter(|&minor| minor < rows.max(columns))
                            .ok_or_else(damaged)?;
                        let (row, column) = if format == "csc" { (minor, major) } else { (major, minor) };
                        let size = height
                            .checked_mul(width)
                            .filter(|&size| size <= rows.saturating_mul(columns))
                            .ok_or_else(damaged)?;
                        let first = at.checked_mul(size).ok_or_else(damaged)?;
                        (0..size).try_for_each(|cell| {
                            entry(
                                Some(row * height + cell / width),
                                Some(column * width + cell % width),
                                first + cell,
                            )
                        })?;
                    }
                }
            }
            ("coo", _) => match find("coords") {
                Some((header, both)) => (0..both.len() / 2).try_for_each(|at| {
                    let [row, column] =
                        [at, both.len() / 2 + at].map(|at| count(both, header.stored_place(at)));
                    entry(row, column, at)
                })?,
                None => {
                    let (xs, ys) = (items("row")?, items("col")?);
                    (0..xs.len()).try_for_each(|at| entry(count(xs, at), count(ys, at), at))?
                }
            },
            ("dia", &[diagonals, length @ 1..=u64::MAX]) => {
                for diagonal in 0..diagonals {
                    let offset = items("offsets")?.number(diagonal).ok_or_else(damaged)? as i64;
                    for column in 0..length.min(columns) {
                        if let Some(row) = column.checked_sub_signed(offset).filter(|&row| row < rows) {
                            entry(Some(row), Some(column), diagonal * length + column)?;
                        }
                    }
                }
            }
            _ => return Err(source.error(format!("the sparse format {} is not read", excerpt(&format)))),
        }
        Ok(())
    }
}

pub(super) fn read(arrays: &mut Arrays, prefix: &str, source: &Source, links: &mut Builder) -> Result<()> {
    source.check_format(InputFormat::NumPy);
    let parts = Parts::load(arrays, prefix, source)?;
    let [rows, columns] = parts.shape(source)?;
    source.open_as(&format!("a sparse {rows} × {columns} matrix of SciPy"), Weights::Unnamed)?;
    let cells = Cells::new([rows, columns], 0, None, source, links)?;
    // A cell is the sum of its entries. That matters only if weights do, or if entries can cancel.
    let has_negatives = |items: Items| (0..items.len()).any(|at| items.number(at) < Some(0.0));
    let data = parts.find("data", source)?;
    let mut entries = (source.options.wants_weights() || data.is_some_and(|(_, items)| has_negatives(items)))
        .then(Vec::new);
    parts.each(source, &mut |[row, column], value| {
        let Some(entries) = &mut entries else { return cells.set(row, column, value, source, links) };
        entries.extend((value != 0.0).then_some((row as u32, column as u32, value)));
        source.reserve(32 * entries.len() as u64)
    })?;
    let mut entries = entries.unwrap_or_default();
    source.hold(size_of_val(&entries[..]) as u64)?;
    source.host.sort(&mut entries, |a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        cells.set(
            same[0].0.into(),
            same[0].1.into(),
            same.iter().map(|entry| entry.2).sum(),
            source,
            links,
        )?;
    }
    cells.finish(links);
    Ok(())
}
