//! Matrix Market, in coordinate and array form.

use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::source::Weights;
use crate::read::text::Text;
use crate::read::values::number;

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    source.open_as("Matrix Market", Weights::Unnamed)?;
    let mut banner = (1, String::new());
    while banner.1.is_empty()
        && let Some((at, line)) = text.next_line()?
    {
        banner = (at, line.trim().to_ascii_lowercase());
    }
    let words: Vec<&str> = banner.1.trim_start_matches('%').split_whitespace().collect();
    let (is_array, values, symmetry) = match words[..] {
        ["matrixmarket", "matrix", form @ ("coordinate" | "array"), field, ref symmetry @ ..] => (
            form == "array",
            usize::from(field != "pattern") + usize::from(field == "complex"),
            symmetry.first().copied().unwrap_or("general"),
        ),
        _ => {
            return Err(source.error_at(
                banner.0,
                "expected a banner such as \"%%MatrixMarket matrix coordinate real general\"",
            ));
        }
    };
    if !["general", "symmetric", "skew-symmetric", "hermitian"].contains(&symmetry)
        || (is_array && values == 0)
    {
        return Err(
            source.error_at(banner.0, format!("Matrix Market has no {}", excerpt(&words[2..].join(" "))))
        );
    }
    let is_skew = symmetry == "skew-symmetric";
    links.mutual = symmetry != "general" && !is_skew;
    // An array lists each column from the top, from the diagonal, or from under it.
    let top_of = |column: u64| if symmetry == "general" { 1 } else { column + u64::from(is_skew) };

    let (mut matrix, mut count, mut next) = (None::<(Cells, u64, u64)>, 0, (top_of(1), 1));
    while let Some((at, line)) = text.next_line()? {
        let mut words = line.split_whitespace().peekable();
        if words.peek().is_none_or(|word| word.starts_with('%')) {
            continue;
        }
        let mut whole = |what: &str| {
            let word = words
                .next()
                .ok_or_else(|| source.error_at(at, format!("the row is short: {what} is missing")))?;
            word.parse::<u64>().map_err(|_| {
                source.error_at(at, format!("{what} must be a whole number, not {}", excerpt(word)))
            })
        };
        let Some((cells, declared, _)) = &matrix else {
            let shape = [whole("the number of rows")?, whole("the number of columns")?];
            let cells = Cells::new(shape, 1, Some(at), source, links)?;
            if symmetry != "general" && cells.rows != cells.columns {
                return Err(source.error_at(at, format!("a {symmetry} matrix must be square")));
            }
            let declared = match symmetry {
                _ if !is_array => whole("the number of entries")?,
                "general" => cells.rows * cells.columns,
                _ => cells.rows * (cells.rows + 1) / 2 - cells.rows * (top_of(0)),
            };
            matrix = Some((cells, declared, at));
            continue;
        };
        count += 1;
        if count > *declared {
            return Err(source.error_at(
                at,
                format!("there are more entries than the {declared} that the size line declares"),
            ));
        }
        let (row, column) = if is_array { next } else { (whole("the row")?, whole("the column")?) };
        if !(1..=cells.rows).contains(&row) || !(1..=cells.columns).contains(&column) {
            return Err(source.error_at(
                at,
                format!("entry ({row}, {column}) lies outside the {} × {} matrix", cells.rows, cells.columns),
            ));
        }
        next = if row < cells.rows { (row + 1, column) } else { (top_of(column + 1), column + 1) };
        let mut parts = [1.0, 0.0];
        for part in &mut parts[..values] {
            let word =
                words.next().ok_or_else(|| source.error_at(at, "the row is short: its value is missing"))?;
            let value = word.parse().ok().or_else(|| number(&word.replace(['d', 'D'], "e")));
            *part = value
                .ok_or_else(|| source.error_at(at, format!("the value {} is not a number", excerpt(word))))?;
        }
        let value = if values == 2 { parts[0].hypot(parts[1]) } else { parts[0] };
        // A skew entry stands for itself and for its negative across the diagonal. A link has the larger.
        if is_skew && source.options.directed {
            cells.set(column - 1, row - 1, if values == 1 { -value } else { value }, source, links)?;
        }
        let value = if is_skew && !source.options.directed { value.abs() } else { value };
        cells.set(row - 1, column - 1, value, source, links)?;
    }
    match matrix {
        None => Err(source.error_at(text.line, "the file ends before its size line")),
        Some((_, declared, at)) if count < declared => Err(source.error_at(
            at,
            format!(
                "the size line declares {declared} entries, but the file ends at line {} after {count}",
                text.line
            ),
        )),
        Some((cells, ..)) => {
            cells.finish(links);
            Ok(())
        }
    }
}
