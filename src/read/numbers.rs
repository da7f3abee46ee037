//! Runs of binary numbers, as MATLAB, NumPy and Arrow store them.

use super::columns::Value;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub bytes: &'a [u8],
    pub kind: NumberKind,
    /// The bytes of one number: 1, 2, 4 or 8.
    pub width: usize,
    pub big_endian: bool,
}

/// The unsigned integer in up to eight bytes.
#[inline]
pub(super) fn word(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
    match *bytes {
        _ if big_endian => bytes.iter().fold(0, push),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        _ => bytes.iter().rev().fold(0, push),
    }
}

/// The signed integer in up to sixteen bytes, of which the highest comes first.
pub(super) fn long_word<'a>(bytes: impl Iterator<Item = &'a u8>) -> Option<i128> {
    let mut bytes = bytes.copied();
    bytes.next().map(|sign| bytes.fold(i128::from(sign as i8), |word, byte| word << 8 | i128::from(byte)))
}

impl Numbers<'_> {
    pub fn len(&self) -> u64 {
        (self.bytes.len() / self.width) as u64
    }

    /// Integers stay exact, which those of 64 bits would not as floats.
    #[inline]
    pub fn value(&self, at: u64) -> Option<Value<'static>> {
        let start = usize::try_from(at).ok()?.checked_mul(self.width)?;
        let word = word(self.bytes.get(start..)?.get(..self.width)?, self.big_endian);
        let unused = 64 - 8 * self.width;
        Some(match (self.kind, self.width) {
            (NumberKind::Float, 2) => Value::Single(half::f16::from_bits(word as u16).to_f32()),
            (NumberKind::Float, 4) => Value::Single(f32::from_bits(word as u32)),
            (NumberKind::Float, _) => Value::Float(f64::from_bits(word)),
            (NumberKind::Signed, _) => Value::Integer(((word << unused) as i64 >> unused).into()),
            (NumberKind::Unsigned, _) => Value::Integer(word.into()),
        })
    }

    #[inline]
    pub fn number(&self, at: u64) -> Option<f64> {
        self.value(at)?.number()
    }
}
