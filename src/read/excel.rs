//! Excel workbooks. A sheet becomes tab-separated text, so that one reader serves all tables.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::Source;
use super::table::fields::push_quoted;
use super::text::Text;
use crate::error::Result;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<Cursor<Vec<u8>>>;

fn guarded<T>(source: &Source, call: impl FnOnce() -> std::result::Result<T, XlsxError>) -> Result<T> {
    let outcome =
        catch_unwind(AssertUnwindSafe(call)).map_err(|_| source.error("the workbook is damaged"))?;
    outcome.map_err(|error| source.error(format!("the workbook is damaged ({error})")))
}

fn has_cells(workbook: &mut Workbook, sheet: &str) -> std::result::Result<bool, XlsxError> {
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(false),
        cells => cells?,
    };
    while let Some(cell) = cells.next_cell()? {
        if *cell.get_value() != DataRef::Empty {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn with_sheet(
    bytes: Vec<u8>,
    source: &Source,
    read: impl FnOnce(&mut Text) -> Result<()>,
) -> Result<()> {
    let mut workbook: Workbook = guarded(source, || Xlsx::new(Cursor::new(bytes)))?;
    let sheets = workbook.sheet_names();
    let mut filled = Vec::new();
    for sheet in &sheets {
        if guarded(source, || has_cells(&mut workbook, sheet))? {
            filled.push(sheet.as_str());
        }
    }
    let is_links = |sheet: &&str| {
        ["edges", "links", "edge list", "edgelist"].iter().any(|name| sheet.trim().eq_ignore_ascii_case(name))
    };
    let named: Vec<&str> = filled.iter().copied().filter(is_links).collect();
    let sheet = source.pick_member("sheet", &filled, if named.is_empty() { &filled } else { &named })?;
    let source = source.inside(sheet);
    let table = as_text(&mut workbook, sheet, &source)?;
    read(&mut Text::new(&mut table.as_bytes(), &source)?)
}

fn as_text(workbook: &mut Workbook, sheet: &str, source: &Source) -> Result<String> {
    let mut cells = guarded(source, || workbook.worksheet_cells_reader(sheet))?;
    let (mut text, mut place, mut is_fresh) = (String::new(), (0, 0), true);
    while let Some(cell) = guarded(source, || cells.next_cell())? {
        let (row, column) = cell.get_position();
        let at_row = |cause: &str| source.error_at(u64::from(row) + 1, cause);
        let value = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::String(value) | DataRef::DateTimeIso(value) | DataRef::DurationIso(value) => {
                value.clone()
            }
            DataRef::SharedString(value) => (*value).to_owned(),
            DataRef::Int(value) => value.to_string(),
            DataRef::Float(value) => value.to_string(),
            DataRef::Bool(value) => if *value { "TRUE" } else { "FALSE" }.to_owned(),
            DataRef::DateTime(value) => {
                let (year, month, day, ..) = value.to_ymd_hms_milli();
                format!("{year:04}-{month:02}-{day:02}")
            }
            // As an empty cell, an error is harmless in a column that is not used, and refused in one that is.
            DataRef::Error(_) => String::new(),
        };
        if row >= MAX_ROWS
            || column >= MAX_COLUMNS
            || (row, column) < place
            || ((row, column) == place && !is_fresh)
        {
            return Err(at_row("the workbook is damaged: a cell is out of place"));
        }
        if row > place.0 {
            text += &"\n".repeat((row - place.0) as usize);
            place.1 = 0;
            source.host.check_cancelled()?;
        }
        text += &"\t".repeat((column - place.1) as usize);
        // Quotes keep a cell whole; only a header or comment in the first column stays bare.
        match value.trim() {
            value if value.starts_with("# ") && column == 0 => {
                text += &value.replace(['\t', '\r', '\n'], " ")
            }
            "" => {}
            value => push_quoted(&mut text, value),
        }
        (place, is_fresh) = ((row, column), false);
        if text.len() as u64 > source.host.budget / 2 {
            source.reserve(2 * text.len() as u64)?;
        }
    }
    Ok(text)
}
