//! Matrix Market, in coordinate and array form.

use crate::error::{Result, excerpt};
use crate::read::builder::Builder;
use crate::read::cells::Cells;
use crate::read::source::{Weights, ensure, fault};
use crate::read::text::Text;
use crate::read::values::number;

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    source.open_as("Matrix Market", Weights::Unnamed)?;
    let banner = text.next_content(&[])?.map_or(String::new(), |(_, line)| line.to_ascii_lowercase());
    let words: Vec<&str> = banner.trim_start_matches('%').split_whitespace().collect();
    let ["matrixmarket", "matrix", form @ ("coordinate" | "array"), field, ref symmetry @ ..] = words[..]
    else {
        return Err(fault!("expected a banner such as \"%%MatrixMarket matrix coordinate real general\""));
    };
    let (is_array, symmetry) = (form == "array", symmetry.first().copied().unwrap_or("general"));
    let values = usize::from(field != "pattern") + usize::from(field == "complex");
    let is_known = ["general", "symmetric", "skew-symmetric", "hermitian"].contains(&symmetry);
    ensure!(is_known && (!is_array || values > 0), "Matrix Market has no {}", excerpt(&words[2..].join(" ")));
    let is_skew = symmetry == "skew-symmetric";
    links.mutual = symmetry != "general" && !is_skew;
    // An array lists each column from the top, from the diagonal, or from under it.
    let top_of = |column: u64| if symmetry == "general" { 1 } else { column + u64::from(is_skew) };

    let (first, sizes) =
        text.next_content(&['%'])?.ok_or_else(|| fault!("the file ends before its size line"))?;
    let sizes = &mut sizes.split_whitespace();
    let [rows, columns] = [whole(sizes, "the number of rows")?, whole(sizes, "the number of columns")?];
    let cells = Cells::new([rows, columns], 1, first, source, links)?;
    ensure!(symmetry == "general" || rows == columns, "a {symmetry} matrix must be square");
    let declared = match symmetry {
        _ if !is_array => whole(sizes, "the number of entries")?,
        "general" => rows * columns,
        _ => rows * (rows + 1) / 2 - rows * top_of(0),
    };
    let (mut count, mut next) = (0, (top_of(1), 1));
    while let Some((_, line)) = text.next_content(&['%'])? {
        let words = &mut line.split_whitespace();
        count += 1;
        ensure!(count <= declared, "there are more entries than the {declared} that the size line declares");
        let (row, column) =
            if is_array { next } else { (whole(words, "the row")?, whole(words, "the column")?) };
        let is_inside = (1..=rows).contains(&row) && (1..=columns).contains(&column);
        ensure!(is_inside, "entry ({row}, {column}) lies outside the {rows} × {columns} matrix");
        next = if row < rows { (row + 1, column) } else { (top_of(column + 1), column + 1) };
        let mut parts = [1.0, 0.0];
        for part in &mut parts[..values] {
            let word = words.next().ok_or_else(|| fault!("the row is short: its value is missing"))?;
            let value = word.parse().ok().or_else(|| number(&word.replace(['d', 'D'], "e")));
            *part = value.ok_or_else(|| fault!("the value {} is not a number", excerpt(word)))?;
        }
        let value = if values == 2 { parts[0].hypot(parts[1]) } else { parts[0] };
        // A skew entry stands for itself and for its negative across the diagonal. A link has the larger.
        if is_skew && source.options.directed {
            cells.set(column - 1, row - 1, if values == 1 { -value } else { value }, source, links)?;
        }
        let value = if is_skew && !source.options.directed { value.abs() } else { value };
        cells.set(row - 1, column - 1, value, source, links)?;
    }
    if count < declared {
        let cause =
            format!("declares {declared} entries, but the file ends at line {} after {count}", text.line);
        return Err(source.error_at(first, format!("the size line {cause}")));
    }
    cells.finish(links);
    Ok(())
}

fn whole(words: &mut std::str::SplitWhitespace, what: &str) -> Result<u64> {
    let word = words.next().ok_or_else(|| fault!("the row is short: {what} is missing"))?;
    word.parse().map_err(|_| fault!("{what} must be a whole number, not {}", excerpt(word)))
}
