//! Rounding to twelve significant digits, which makes scores that are equal on paper tie.

use std::sync::LazyLock;

const DIGITS: i32 = 12;

/// Rounding moves no score by as much as this share of itself.
pub(crate) const MARGIN: f64 = 2e-11;

/// The largest power of ten that an f64 holds exactly.
const EXACT_POWER: i32 = 22;
const WIDEST_POWER: i32 = 305;
/// Adding this to a smaller number leaves no bits for a fraction.
const NO_FRACTION: f64 = (1u64 << 52) as f64;

static POWERS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (-WIDEST_POWER..=WIDEST_POWER).map(|exponent| from_decimal(1, exponent)).collect());

/// The f64 nearest to `digits`·10^`exponent`.
fn from_decimal(digits: u64, exponent: i32) -> f64 {
    let (mut text, mut length) = ([0; 40], 0);
    for part in [itoa::Buffer::new().format(digits), "e", itoa::Buffer::new().format(exponent)] {
        text[length..length + part.len()].copy_from_slice(part.as_bytes());
        length += part.len();
    }
    str::from_utf8(&text[..length])
        .ok()
        .and_then(|text| text.parse().ok())
        .expect("digits and an exponent make a number")
}

/// Rounds a score that is not negative, half to even.
#[inline]
pub(crate) fn round(value: f64) -> f64 {
    round_within(value, 0.0).unwrap_or_else(|| round_by_printing(value, DIGITS))
}

/// The same to ten digits. [`round`] leaves the result as it is.
#[inline]
pub(super) fn round_to_ten_digits(value: f64) -> f64 {
    round_to::<10>(value, 0.0).unwrap_or_else(|| round_by_printing(value, 10))
}

#[cold]
fn round_by_printing(value: f64, digits: i32) -> f64 {
    format!("{value:.*e}", digits as usize - 1).parse().unwrap_or(value)
}

#[inline]
fn power(exponent: i32) -> Option<f64> {
    POWERS.get((exponent + WIDEST_POWER) as usize).copied()
}

/// The power of ten that brings a number's twelve leading digits before the point.
#[inline]
fn shift_of(value: f64) -> Option<i32> {
    // 78913 / 2^18 is log10(2), so this is the decimal exponent or one short of it.
    let estimate = (((value.to_bits() >> 52) as i32 - 1023) * 78913) >> 18;
    Some(DIGITS - 1 - estimate - i32::from(value >= power(estimate + 1)?))
}

/// About which numbers round to a score. There is none for 0, or for a score so large that the
/// interval could hold other integers, which are not rounded.
pub(crate) fn rounding_interval(score: f64) -> Option<(f64, f64)> {
    let shift = shift_of(score).filter(|&shift| shift > 0)?;
    let half_step = 0.5 * power(-shift)?;
    let is_power_of_ten = score == power(DIGITS - 1 - shift)?;
    Some((score - if is_power_of_ten { half_step / 10.0 } else { half_step }, score + half_step))
}

/// The rounding of every number within the relative `error` of `value`, if they all round alike.
/// It lets an engine use an approximate sum, and take the exact one only near a boundary.
#[inline]
pub(crate) fn round_within(value: f64, error: f64) -> Option<f64> {
    round_to::<DIGITS>(value, error)
}

#[inline]
fn round_to<const KEPT: i32>(value: f64, error: f64) -> Option<f64> {
    if value == 0.0 {
        return Some(0.0);
    }
    let shift = shift_of(value)? - (DIGITS - KEPT);
    let scaled = value * power(shift)?;
    let (digits, is_sure) = digits_of::<KEPT>(scaled, error);
    if !is_sure {
        return None;
    }
    Some(match shift {
        0..=EXACT_POWER => digits / power(shift)?,
        _ if (-EXACT_POWER..0).contains(&shift) => digits * power(-shift)?,
        _ => from_decimal(digits as u64, -shift),
    })
}

/// The digits before the point, and whether all numbers within the relative `error` have them.
#[inline(always)]
fn digits_of<const KEPT: i32>(scaled: f64, error: f64) -> (f64, bool) {
    let digits = (scaled + NO_FRACTION) - NO_FRACTION;
    let doubt = scaled * (error + 2.0 * f64::EPSILON);
    // Just under a power of ten the steps are ten times finer, which a wide doubt could reach.
    let least = const { 10u64.pow(KEPT as u32 - 1) as f64 };
    (digits, ((scaled - digits).abs() + doubt < 0.5) & (scaled - doubt >= least - 0.04))
}

/// The same as [`round_within`] without a table or a branch, so that a loop of it is vector code. It
/// gives NaN where it is in doubt, and outside 10^-11 to 10^12, where powers of ten are not exact.
#[inline(always)]
pub(super) fn round_or_nan(value: f64, error: f64) -> f64 {
    // A binary search for the largest power of ten that leaves twelve digits before the point.
    let mut power = if value < 1e12 / 1e7 { 1e7 } else { 1.0 };
    for step in [1e8, 1e4, 1e2, 1e1] {
        power = if value * power < 1e12 / step { power * step } else { power };
    }
    let scaled = value * power;
    let (digits, is_sure) = digits_of::<DIGITS>(scaled, error);
    if is_sure & (scaled < 1e12) { digits / power } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    use crate::testing::seeded;

    fn assert_rounds_as_printing(value: f64) {
        assert_eq!(round(value), round_by_printing(value, DIGITS), "{value:e}");
        assert_eq!(round(round_to_ten_digits(value)), round_by_printing(value, 10), "{value:e}");
        let in_vectors = round_or_nan(value, 0.0);
        assert!(in_vectors.is_nan() || in_vectors == round(value), "{value:e}");
        if let Some(rounded) = round_within(value, 1e-12) {
            assert_eq!(rounded, round(value * (1.0 - 1e-12)), "{value:e}");
            assert_eq!(rounded, round(value * (1.0 + 1e-12)), "{value:e}");
        }
    }

    proptest! {
        #![proptest_config(seeded(100_000))]

        #[test]
        fn the_fast_path_agrees_with_printing(exponent in prop_oneof![-300.0..300.0f64, -40.0..45.0f64]) {
            assert_rounds_as_printing(exponent.exp2());
        }
    }

    #[test]
    fn it_does_so_at_halves_and_near_powers_of_ten() {
        let near_powers = (-300..300).flat_map(|e| {
            let power = from_decimal(1, e);
            [power, power.next_up(), power.next_down(), power * (1.0 - 5e-13), power * (1.0 + 5e-12)]
        });
        near_powers.chain((1..60).map(|e| 0.5f64.powi(e))).for_each(assert_rounds_as_printing);
    }

    #[test]
    fn the_vector_path_settles_every_magnitude_in_its_range() {
        for score in (-11..12).map(|exponent| from_decimal(123_456_789_012, exponent - 11)) {
            assert_eq!(round_or_nan(score * (1.0 + 1e-14), 1e-15), score);
        }
    }

    #[test]
    fn scores_that_are_equal_on_paper_tie_and_tiny_ones_do_not() {
        assert_eq!(round(1.0 / 2.0 + 1.0 / 3.0 + 1.0 / 6.0), 1.0);
        assert_eq!(round(1.0 / 2f64.sqrt()), round(2.0 / 8f64.sqrt()));
        assert_eq!(round(2.0 / 4f64.ln()), round(1.0 / 2f64.ln()));
        assert!(round(1.0e-200) < round(1.00000000001e-200));
    }
}
