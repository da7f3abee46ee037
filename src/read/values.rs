//! What the text of a field stands for: a number, a truth value, a date, or nothing.

use crate::time::Reading;

/// A number as spreadsheets of any country write it.
pub(crate) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let plain = text.parse().ok().or_else(|| {
        text.contains([',', '−']).then(|| text.replace(',', ".").replace('−', "-").parse().ok())?
    });
    plain.filter(|number: &f64| !number.is_nan())
}

/// Whether a field is written as a number. "inf" and "nan" may as well be names.
pub(super) fn is_numeric(field: &str) -> bool {
    field.bytes().any(|byte| byte.is_ascii_digit()) && number(field).is_some()
}

pub(super) fn is_one_of(field: &str, words: &[&str]) -> bool {
    words.iter().any(|word| field.eq_ignore_ascii_case(word))
}

/// A number, where true is 1 and false is 0.
pub(super) fn number_or_truth(field: &str) -> Option<f64> {
    number(field)
        .or_else(|| is_one_of(field, &["true", "yes"]).then_some(1.0))
        .or_else(|| is_one_of(field, &["false", "no"]).then_some(0.0))
}

/// Whether R, pandas or a database writes a missing value so. Most of these can be names too.
pub(crate) fn is_missing_mark(field: &str) -> bool {
    matches!(field, "NA" | "N/A" | "n/a" | "<NA>" | "NaN" | "nan" | "NULL" | "null" | "None" | "\\N")
}

/// What a sheet's text has for a formula that was never calculated.
pub(super) const UNCALCULATED: &str = "#UNCALCULATED!";

pub(super) const SHEET_ERRORS: [&str; 10] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#DATA!", UNCALCULATED];

/// Whether a spreadsheet shows this in place of a value that it could not calculate.
pub(super) fn is_sheet_error(field: &str) -> bool {
    field.starts_with('#') && SHEET_ERRORS.contains(&field)
}

/// Whether a field starts with a date, in any order of day, month and year, or is a time of day.
pub(super) fn is_date_or_time(field: &str) -> bool {
    let start = field.split(['T', ' ']).next().unwrap_or_default();
    let digits = |mark: char| -> Vec<usize> {
        let width = |part: &str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.len() } else { 0 };
        start.split(mark).take(4).map(width).collect()
    };
    let is_date = |mark| matches!(digits(mark)[..], [4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]);
    ['-', '/', '.'].into_iter().any(is_date)
        || matches!(digits('/')[..], [1..=2, 1..=2, 2])
        || (field.len() > 12 && matches!(Reading::of(field), Some(Reading::Date(_))))
        || matches!(digits(':')[..], [1..=2, 2] | [1..=2, 2, _])
}

/// The plain spelling of a whole number that is written as a float, such as `2.0` or `1e+05`. An
/// exponent needs its sign, since `1E5` is as likely a well or a clone, and `007.0` is no number.
pub(crate) fn whole_number(label: &str) -> Option<String> {
    let (sign, unsigned) = label.strip_prefix('-').map_or(("", label), |rest| ("-", rest));
    let (mantissa, shift) = match unsigned.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => {
            (mantissa, usize::from(exponent.strip_prefix('+')?.parse::<u8>().ok()?))
        }
        None => (unsigned.contains('.').then_some(unsigned)?, 0),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let significant = fraction.trim_end_matches('0');
    let is_plain = !whole.starts_with('0') || (whole == "0" && shift == 0);
    (is_digits(whole) && is_digits(fraction) && is_plain && significant.len() <= shift)
        .then(|| format!("{sign}{whole}{significant:0<shift$}"))
}

pub(super) fn is_integer(label: &str) -> bool {
    let digits = label.strip_prefix('-').unwrap_or(label);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether names are nothing but the numbers from `first` on, as a data frame gives its rows and columns.
pub(super) fn counts_from(first: i32, names: impl IntoIterator<Item = impl AsRef<str>>) -> bool {
    names.into_iter().zip(first..).all(|(name, number)| name.as_ref().parse() == Ok(number))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_float_spelling_gives_back_its_integer(value in -(1i64 << 53)..1 << 53, shift in 0..53u32) {
            let value: i64 = value >> shift;
            let float = value as f64;
            for spelled in [format!("{float:.1}"), format!("{float:e}").replace('e', "e+"), format!("{float:.18e}").replace('e', "e+0")] {
                prop_assert_eq!(whole_number(&spelled), Some(value.to_string()));
            }
        }
    }

    #[test]
    fn other_labels_are_no_whole_numbers() {
        for label in ["7", "007.0", "1E5", "2.5", "1.25e+1", "1e-05", "1.", ".0", "e+1", "1e+999", "1.0.0"] {
            assert_eq!(whole_number(label), None, "{label}");
        }
    }
}
