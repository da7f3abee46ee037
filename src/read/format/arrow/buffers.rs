//! The buffers of one Arrow column in one batch, and the values in them.

use super::schema::Kind;
use crate::read::columns::{Column, Value};
use crate::read::numbers::{NumberKind, Numbers, long_word, word};

pub(super) struct Buffers {
    pub kind: Kind,
    pub rows: usize,
    /// First a bit for each row that has a value, or nothing if all have one.
    pub buffers: Vec<Vec<u8>>,
}

fn bit(bits: &[u8], at: usize) -> Option<bool> {
    Some(bits.get(at / 8)? >> (at % 8) & 1 == 1)
}

impl Buffers {
    pub fn bytes(&self) -> u64 {
        self.buffers.iter().map(|buffer| buffer.len() as u64).sum()
    }

    pub fn is_missing(&self, row: usize) -> bool {
        self.kind == Kind::Unread || self.buffers.first().and_then(|bits| bit(bits, row)) == Some(false)
    }

    fn item(&self, row: usize, width: usize) -> Option<&[u8]> {
        self.buffers.get(1)?.get(row.checked_mul(width)?..)?.get(..width)
    }

    fn numbers(&self, kind: NumberKind, width: usize) -> Option<Numbers<'_>> {
        Some(Numbers { bytes: self.buffers.get(1)?, kind, width, big_endian: false })
    }

    /// A row's index into a dictionary.
    pub fn index(&self, row: usize) -> Option<usize> {
        let Kind::Numbers(kind, width) = self.kind else { return None };
        let Value::Integer(index) = self.numbers(kind, width)?.value(row as u64)? else { return None };
        index.try_into().ok()
    }

    /// `None` if the buffers do not hold the row.
    #[inline]
    pub fn push(&self, row: usize, column: &mut Column) -> Option<()> {
        let place = |bytes: &[u8]| word(bytes, false) as usize;
        let signed = |width: usize| long_word(self.item(row, width)?.iter().rev());
        match self.kind {
            _ if self.is_missing(row) => column.push(Value::Missing),
            Kind::Unread => column.push(Value::Missing),
            Kind::Numbers(kind, width) => column.push(self.numbers(kind, width)?.value(row as u64)?),
            Kind::Dates(width, tick) => column.push_date(signed(width)? as i64, tick),
            Kind::Bits => column.push(Value::Integer(bit(self.buffers.get(1)?, row)?.into())),
            Kind::Decimals(width, scale) => column.push_decimal(signed(width)?, scale),
            Kind::Fixed(width, is_uuid) => column.push_bytes(self.item(row, width)?, is_uuid),
            Kind::Strings(width) => {
                let span = place(self.item(row, width)?)..place(self.item(row + 1, width)?);
                column.push_bytes(self.buffers.get(2)?.get(span)?, false);
            }
            // A view has a length, and then a short string itself, or else a prefix, a buffer and an offset.
            Kind::Views => {
                let view = self.item(row, 16)?;
                let text = match place(&view[..4]) {
                    ..=12 => &view[4..],
                    _ => self.buffers.get(2 + place(&view[8..12]))?.get(place(&view[12..])..)?,
                };
                column.push_bytes(text.get(..place(&view[..4]))?, false);
            }
        }
        Some(())
    }
}
