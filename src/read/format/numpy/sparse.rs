//! SciPy's sparse matrices in an `.npz`: as `save_npz` writes them, or as arrays with a common
//! prefix, such as `adj_indptr` and `adj_indices`.

use super::{Arrays, npy};
use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::format::array::{Items, damaged, each_compressed};
use crate::read::source::{Source, Weights, fault};

/// The prefix of each sparse matrix.
pub(super) fn prefixes(arrays: &Arrays) -> Vec<String> {
    let has_entries = |prefix: &&str| {
        ["indptr", "row", "coords", "offsets"].iter().any(|part| arrays.has(&format!("{prefix}{part}")))
    };
    let shaped = arrays.headers.iter().filter_map(|(name, _)| name.strip_suffix("shape")).take(64);
    shaped.filter(has_entries).map(str::to_owned).collect()
}

/// The files of one matrix, by the name of each part.
pub(super) struct Parts(Vec<(&'static str, Vec<u8>)>);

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

    fn find(&self, wanted: &str) -> Result<Option<(npy::Header, Items<'_>)>> {
        self.0.iter().find(|(part, _)| *part == wanted).map(|(_, bytes)| npy::parse(bytes)).transpose()
    }

    fn items(&self, part: &str) -> Result<Items<'_>> {
        self.find(part)?.map(|(_, items)| items).ok_or_else(damaged)
    }

    pub fn shape(&self) -> Result<[u64; 2]> {
        let sizes = self.items("shape")?;
        sizes.count(0).zip(sizes.count(1)).filter(|_| sizes.len() == 2).map(Into::into).ok_or_else(damaged)
    }

    /// Hands `visit` the row, the column and the value of each entry.
    pub fn each(&self, visit: &mut dyn FnMut([u64; 2], f64) -> Result<()>) -> Result<()> {
        let ([rows, columns], data) = (self.shape()?, self.find("data")?);
        let unnamed = if self.find("indptr")?.is_some() { "csr" } else { "coo" };
        let format =
            self.find("format")?.and_then(|(_, items)| items.string(0)).unwrap_or(unnamed.to_owned());
        let mut entry = |row: Option<u64>, column: Option<u64>, at: u64| {
            let value =
                data.as_ref().map_or(Some(1.0), |(header, items)| items.number(header.stored_place(at)));
            let place = row.filter(|&row| row < rows).zip(column.filter(|&column| column < columns));
            visit(place.ok_or_else(damaged)?.into(), value.ok_or_else(damaged)?)
        };
        let lists = || Ok::<_, crate::Error>([self.items("indptr")?, self.items("indices")?]);
        match (format.as_str(), data.as_ref().map_or(&[][..], |(header, _)| &header.shape)) {
            ("csr", _) => each_compressed(lists()?, [rows, columns], |x, y, at| entry(Some(x), Some(y), at)),
            ("csc", _) => each_compressed(lists()?, [columns, rows], |y, x, at| entry(Some(x), Some(y), at)),
            ("bsr", &[_, height @ 1..=u64::MAX, width @ 1..=u64::MAX]) => {
                let size = height.checked_mul(width).ok_or_else(damaged)?;
                each_compressed(lists()?, [rows / height, columns / width], |x, y, at| {
                    let (top, left, first) =
                        (x * height, y * width, at.checked_mul(size).ok_or_else(damaged)?);
                    (0..size).try_for_each(|cell| {
                        entry(Some(top + cell / width), Some(left + cell % width), first + cell)
                    })
                })
            }
            ("coo", _) if let Some((header, both)) = self.find("coords")? => {
                let (count, end) = (both.len() / 2, |at| both.count(header.stored_place(at)));
                (0..count).try_for_each(|at| entry(end(at), end(count + at), at))
            }
            ("coo", _) => {
                let (xs, ys) = (self.items("row")?, self.items("col")?);
                (0..xs.len()).try_for_each(|at| entry(xs.count(at), ys.count(at), at))
            }
            ("dia", &[diagonals, length @ 1..=u64::MAX]) => (0..diagonals).try_for_each(|diagonal| {
                let offset = self.items("offsets")?.number(diagonal).ok_or_else(damaged)? as i64;
                (0..length.min(columns)).try_for_each(|column| {
                    let row = column.checked_sub_signed(offset).filter(|&row| row < rows);
                    row.map_or(Ok(()), |_| entry(row, Some(column), diagonal * length + column))
                })
            }),
            _ => Err(fault!("the sparse format {} is not read", excerpt(&format))),
        }
    }
}

pub(super) fn read(arrays: &mut Arrays, prefix: &str, source: &Source, links: &mut Builder) -> Result<()> {
    let parts = Parts::load(arrays, prefix, source)?;
    let [rows, columns] = parts.shape()?;
    source.open_as(&format!("a sparse {rows} × {columns} matrix of SciPy"), Weights::Unnamed)?;
    let cells = Cells::new([rows, columns], 0, 0, source, links)?;
    // A cell is the sum of its entries. That matters only if weights do, or if entries can cancel.
    let has_negatives = |items: Items| (0..items.len()).any(|at| items.number(at) < Some(0.0));
    let data = parts.find("data")?;
    let mut entries = (source.options.wants_weights() || data.is_some_and(|(_, items)| has_negatives(items)))
        .then(Vec::new);
    parts.each(&mut |[row, column], value| {
        let Some(entries) = &mut entries else { return cells.set(row, column, value, source, links) };
        entries.extend((value != 0.0).then_some((row as u32, column as u32, value)));
        source.reserve(32 * entries.len() as u64)
    })?;
    let mut entries = entries.unwrap_or_default();
    source.hold(size_of_val(&entries[..]) as u64)?;
    source.host.sort(&mut entries, |a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let ((row, column, _), sum) = (same[0], same.iter().map(|entry| entry.2).sum());
        cells.set(row.into(), column.into(), sum, source, links)?;
    }
    cells.finish(links);
    Ok(())
}
