//! One `.npy` array: a header that Python printed, then the raw items. Nothing is ever unpickled.

use crate::error::{Result, excerpt};
use crate::read::format::array::Items;
use crate::read::numbers::{NumberKind, Numbers, word};
use crate::read::source::fault;

/// NumPy's own limit on the header of a file that it does not trust, and the bytes before it.
pub(in crate::read) const MAX_HEADER: usize = 10_000 + 12;

pub(in crate::read) struct Header {
    /// The type of an item, such as `<i8`.
    pub descr: String,
    pub by_columns: bool,
    pub shape: Vec<u64>,
    /// Where the items start.
    pub length: usize,
}

impl Header {
    /// `None` if it is damaged.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let start = if *bytes.strip_prefix(b"\x93NUMPY")?.first()? == 1 { 10 } else { 12 };
        let length = start + word(bytes.get(8..start)?, false) as usize;
        let text = String::from_utf8_lossy(bytes.get(start..length).filter(|_| length <= MAX_HEADER)?)
            .replace('"', "'");
        let value = |key: &str| {
            Some(text.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
        };
        let descr = value("descr")?
            .strip_prefix('\'')
            .map_or("records", |rest| rest.split('\'').next().unwrap_or_default());
        let sizes = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        // Python 2 wrote an L after a long integer.
        let shape = sizes.filter(|size| !size.is_empty()).map(|size| size.trim_end_matches('L').parse().ok());
        Some(Self {
            descr: descr.to_owned(),
            by_columns: value("fortran_order")?.starts_with("True"),
            shape: shape.collect::<Option<_>>()?,
            length,
        })
    }

    /// Where the item is stored that would be at this place if the last index ran fastest.
    pub fn stored_place(&self, mut at: u64) -> u64 {
        if !self.by_columns || self.shape.contains(&0) {
            return at;
        }
        let place = self.shape.iter().rev().fold(0, |place, &size| (place * size + at % size, at /= size).0);
        if at == 0 { place } else { u64::MAX / 2 }
    }

    /// The seconds in a unit of an array of dates.
    pub fn tick(&self) -> Option<f64> {
        Some(match self.descr.split_once("M8[")?.1.strip_suffix(']')? {
            "D" => 86_400.0,
            "h" => 3600.0,
            "m" => 60.0,
            unit => {
                [1.0, 1e-3, 1e-6, 1e-9][["s", "ms", "us", "ns"].iter().position(|known| *known == unit)?]
            }
        })
    }

    pub fn has_integers(&self) -> bool {
        self.descr.contains(['i', 'u'])
    }
}

/// The header, and as many items as it declares.
pub(super) fn parse(bytes: &[u8]) -> Result<(Header, Items<'_>)> {
    let damaged = || fault!("the NumPy array is cut off or damaged");
    let header = Header::parse(bytes).ok_or_else(damaged)?;
    let code = header.descr.trim_start_matches(['<', '>', '|', '=']);
    let (letter, size) =
        code.split_at_checked(1).map_or(("", 0), |(letter, size)| (letter, size.parse().unwrap_or(0)));
    let (kind, width, parts) = match (letter, size) {
        _ if header.tick().is_some() && header.shape.len() == 1 => (NumberKind::Signed, 8, 1),
        ("i", 1 | 2 | 4 | 8) => (NumberKind::Signed, size, 1),
        ("u" | "b", 1 | 2 | 4 | 8) => (NumberKind::Unsigned, size, 1),
        ("f", 2 | 4 | 8) => (NumberKind::Float, size, 1),
        ("c", 8 | 16) => (NumberKind::Float, size / 2, 2),
        ("S", 1..) => (NumberKind::Unsigned, 1, size),
        ("U", 1..) => (NumberKind::Unsigned, 4, size),
        ("O", _) => {
            let advice =
                "save it with a type of numbers or strings, or a sparse matrix with scipy.sparse.save_npz";
            return Err(fault!("the array holds pickled objects, which are never read: {advice}"));
        }
        _ => {
            let kind = excerpt(&header.descr);
            return Err(fault!("the array's type is {kind}; only plain numbers and strings are read"));
        }
    };
    let length =
        header.shape.iter().chain(&[parts]).try_fold(width, |length: u64, &size| length.checked_mul(size));
    let data = length
        .and_then(|length| bytes[header.length..].get(..usize::try_from(length).ok()?))
        .ok_or_else(damaged)?;
    let numbers =
        Numbers { bytes: data, kind, width: width as usize, big_endian: header.descr.starts_with('>') };
    let items = match letter {
        "S" | "U" if !data.is_empty() => Items::Strings { characters: numbers, length: parts },
        "c" => Items::Complex(
            numbers,
            Numbers { bytes: data.get(numbers.width..).unwrap_or_default(), ..numbers },
            2,
        ),
        _ => Items::Real(numbers),
    };
    Ok((header, items))
}
