//! MATLAB's level 5 MAT-files (versions 5 to 7): sparse and full matrices, also as a struct's fields.

use std::borrow::Cow;

use itertools::Itertools;

use super::array::{Array, Items, each_compressed};
use crate::error::{Error, Result};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::numbers::{NumberKind, Numbers, word};
use crate::read::source::{Source, Weights, ensure, fault};

const HEADER: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT_CLASS: u64 = 2;
const SPARSE_CLASS: u64 = 5;
const NUMERIC_CLASSES: std::ops::RangeInclusive<u64> = 6..=15;
const COMPLEX_FLAG: u64 = 0x800;
const LOGICAL_FLAG: u64 = 0x200;
/// Structs inside structs that are looked into.
const MAX_DEPTH: usize = 4;

/// A typed run of bytes.
#[derive(Clone, Copy)]
struct Element<'a> {
    kind: u32,
    bytes: &'a [u8],
    big_endian: bool,
}

impl<'a> Element<'a> {
    /// Splits off the first of the elements that this one holds; `None` if it is cut off.
    fn next(&mut self) -> Option<Self> {
        let tag = word(self.bytes.get(..4)?, self.big_endian) as u32;
        let (kind, start, length) = match tag >> 16 {
            0 => (tag, 8, word(self.bytes.get(4..8)?, self.big_endian) as usize),
            small => (tag & 0xffff, 4, small as usize),
        };
        let bytes = self.bytes.get(start..)?.get(..length)?;
        let end = if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Some(Self { kind, bytes, ..*self })
    }

    fn numbers(&self) -> Option<Numbers<'a>> {
        let (kind, width) = match self.kind {
            1 | 3 | 5 => (NumberKind::Signed, 1 << (self.kind / 2)),
            2 | 4 | 6 => (NumberKind::Unsigned, 1 << (self.kind / 2 - 1)),
            7 => (NumberKind::Float, 4),
            9 => (NumberKind::Float, 8),
            12 => (NumberKind::Signed, 8),
            13 => (NumberKind::Unsigned, 8),
            _ => return None,
        };
        Some(Numbers { bytes: self.bytes, kind, width, big_endian: self.big_endian })
    }

    fn whole(&self, at: u64) -> Option<u64> {
        Items::Real(self.numbers()?).count(at)
    }
}

fn name_in(bytes: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
}

/// A two-dimensional numeric variable.
struct Variable<'a> {
    name: String,
    flags: u64,
    rows: u64,
    columns: u64,
    data: Element<'a>,
}

/// Adds the matrices in a variable to `found`; `None` if it is damaged.
fn gather<'a>(
    mut data: Element<'a>,
    field: Option<String>,
    depth: usize,
    found: &mut Vec<Variable<'a>>,
) -> Option<()> {
    if data.kind != MATRIX || data.bytes.is_empty() {
        return Some(());
    }
    let flags = data.next()?.whole(0)?;
    let is_matrix = flags & 0xff == SPARSE_CLASS || NUMERIC_CLASSES.contains(&(flags & 0xff));
    if !is_matrix && flags & 0xff != STRUCT_CLASS {
        return Some(());
    }
    let (shape, own_name) = (data.next()?, data.next()?);
    let (name, rows, columns) =
        (field.unwrap_or_else(|| name_in(own_name.bytes).into_owned()), shape.whole(0)?, shape.whole(1)?);
    if shape.whole(2).is_some() || name.is_empty() {
        return Some(());
    }
    if is_matrix && rows.min(columns) > 1 {
        found.push(Variable { name, flags, rows, columns, data });
    } else if !is_matrix && (rows, columns) == (1, 1) && depth < MAX_DEPTH {
        let length = data.next()?.whole(0)?.max(1) as usize;
        for field in data.next()?.bytes.chunks(length) {
            gather(data.next()?, Some(format!("{name}.{}", name_in(field))), depth + 1, found)?;
        }
    }
    Some(())
}

pub(in crate::read) fn read(bytes: &[u8], source: &Source, links: &mut Builder) -> Result<()> {
    let is_hdf5 = bytes.starts_with(b"MATLAB 7.3");
    ensure!(!is_hdf5, "version 7.3 MAT-files are HDF5, which is not read: in MATLAB, save it with -v7");
    let mut file =
        Element { kind: 0, bytes: &bytes[HEADER..], big_endian: &bytes[HEADER - 2..HEADER] == b"MI" };
    let mut elements = Vec::<(u32, Cow<[u8]>)>::new();
    while !file.bytes.is_empty() {
        let element = file.next().ok_or_else(damaged)?;
        let data = match element.kind {
            COMPRESSED => Cow::Owned(source.read_whole(&mut flate2::read::ZlibDecoder::new(element.bytes))?),
            _ => Cow::Borrowed(element.bytes),
        };
        source.hold(128)?;
        elements.push((element.kind, data));
    }
    let mut variables = Vec::new();
    for (kind, data) in &elements {
        let mut element = Element { kind: *kind, bytes: data, ..file };
        let variable = if *kind == COMPRESSED { element.next() } else { Some(element) };
        variable.and_then(|variable| gather(variable, None, 0, &mut variables)).ok_or_else(damaged)?;
    }
    let names = variables.iter().map(|variable| variable.name.as_str()).collect_vec();
    let ranked = variables.iter().map(|variable| (variable.name.as_str(), variable.rows == variable.columns));
    let name = source.pick_best("matrix", &names, &ranked.collect_vec(), |_| false)?;
    let variable = variables.iter().find(|variable| variable.name == name).ok_or_else(damaged)?;
    source.inside(name, |part| variable.read(part, links))
}

fn damaged() -> Error {
    fault!("the MAT-file is cut off or damaged")
}

impl Variable<'_> {
    fn read(&self, source: &Source, links: &mut Builder) -> Result<()> {
        let (mut data, shape @ [height, width]) = (self.data, [self.rows, self.columns]);
        Builder::check_declared(height.min(width), 0, source)?;
        let mut next = || data.next().and_then(|element| element.numbers()).ok_or_else(damaged);
        let layout =
            if self.flags & 0xff == SPARSE_CLASS { Some([next()?, next()?].map(Items::Real)) } else { None };
        let real = next()?;
        let mut items =
            if self.flags & COMPLEX_FLAG == 0 { Items::Real(real) } else { Items::Complex(real, next()?, 1) };
        let Some([rows, starts]) = layout else {
            self.rows.checked_mul(self.columns).filter(|&cells| cells <= items.len()).ok_or_else(damaged)?;
            return Array { title: "a MATLAB array", items, shape, by_columns: true, origin: 1 }
                .read(source, links);
        };
        // MATLAB tags the bytes of a logical matrix as doubles.
        if self.flags & LOGICAL_FLAG != 0 && Some(real.len()) < starts.count(self.columns) {
            items = Items::Real(Numbers { kind: NumberKind::Unsigned, width: 1, ..real });
        }
        source.open_as(&format!("a sparse {height} × {width} matrix of MATLAB"), Weights::Unnamed)?;
        let cells = Cells::new(shape, 1, 0, source, links)?;
        each_compressed([starts, rows], [width, height], |column, row, at| {
            cells.set(row, column, items.number(at).ok_or_else(damaged)?, source, links)
        })?;
        cells.finish(links);
        Ok(())
    }
}
