//! Features as logarithms in fixed point.
//!
//! Trees only compare, so a logarithm serves as well as the value. Dividing by degrees is then a subtraction of
//! integers, which is the same from either end of a pair and on any device.

/// A logarithm to base 2, with so many bits after the point.
pub(super) type Log = i32;
pub(super) const FRACTION_BITS: u32 = 16;
/// The logarithm of 0. Adding or taking away a few others leaves it the lowest.
pub(super) const OF_ZERO: Log = Log::MIN / 4;

/// A feature as trees compare it: its logarithm in steps of 0.5%, counted from 2^-96, or 0 for 0.
pub(super) type Level = i16;

/// The bits after a number's leading one that its logarithm goes by.
const TABLE_BITS: u32 = 10;

/// The logarithms from 1 to 2. Squaring a number doubles its logarithm, which brings out the next bit.
pub(super) static FRACTIONS: [u16; 1 << TABLE_BITS] = {
    let (mut table, mut at) = ([0; 1 << TABLE_BITS], 0);
    while at < table.len() {
        let (mut number, mut bit) = (((table.len() + at) as u64) << (30 - TABLE_BITS), 0);
        while bit < FRACTION_BITS {
            number = (number * number) >> 30;
            let carry = number >> 31;
            table[at] = table[at] << 1 | carry as u16;
            number >>= carry;
            bit += 1;
        }
        at += 1;
    }
    table
};

#[inline(always)]
pub(super) fn log(value: u64) -> Log {
    let zeros = (value | 1).leading_zeros();
    let fraction = FRACTIONS[((value << zeros) >> (63 - TABLE_BITS)) as usize % FRACTIONS.len()];
    if value == 0 { OF_ZERO } else { of_power(63 - zeros) + Log::from(fraction) }
}

/// The logarithm of a power of two, such as the 1 of a fixed-point number.
#[inline(always)]
pub(super) const fn of_power(exponent: u32) -> Log {
    (exponent << FRACTION_BITS) as Log
}

#[inline(always)]
pub(super) fn level(log: Log) -> Level {
    ((log + of_power(96)) >> (FRACTION_BITS - 7)).clamp(0, Level::MAX.into()) as Level
}

/// The number itself, to the three digits that its logarithm holds.
pub(super) fn value(log: Log) -> f64 {
    let value = if log < OF_ZERO / 2 { 0.0 } else { libm::exp2(f64::from(log) / f64::from(of_power(1))) };
    format!("{value:.2e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_logarithm_is_at_most_a_step_of_its_table_too_low() {
        let step = (1.0 + 0.5f64.powi(TABLE_BITS as i32)).log2() + 2.0 / 65536.0;
        for number in (1..5000).chain((0..64).flat_map(|bit| [1 << bit, u64::MAX >> bit])) {
            let error = (number as f64).log2() - f64::from(log(number)) / 65536.0;
            assert!((-1e-12..step).contains(&error), "{number}: {error}");
        }
        assert_eq!([0, 1, 3, 139, 999].map(|number| value(log(number))), [0.0, 1.0, 3.0, 139.0, 999.0]);
        assert_eq!(level(log(0) + 2 * log(u64::MAX)), 0);
    }
}
