//! Excel workbooks. A sheet becomes tab-separated text, so that one reader serves all tables.

use std::io::{self, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::Result;
use crate::read::options::ReadOptions;
use crate::read::source::{Source, ensure, listed};
use crate::read::store::{Store, Zip};
use crate::read::table::fields::push_quoted;
use crate::read::table::{self, Promise, Table};
use crate::read::text::Text;
use crate::read::values::{UNCALCULATED, is_one_of, is_sheet_error};

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
/// The cells that show whether a sheet holds links.
const GLANCE: usize = 2000;
/// A row gets its empty cells up to this column, so that one with a missing end is not short.
const PADDED_COLUMNS: u32 = 16;

type Workbook = Xlsx<Store>;

/// Strings and styles are loaded whole, and a cell may be of any length. The sizes that a zip file
/// states may be missing or false, so its parts are unpacked once to count them.
fn check_size(zip: &mut Zip, source: &Source) -> Result<()> {
    let mut unpacked = 0;
    for path in zip.paths.clone().iter().filter(|path| path.ends_with(".xml") || path.ends_with(".rels")) {
        // What a byte of the part can become in memory.
        let factor = if path.ends_with("styles.xml") {
            32
        } else if path.contains("worksheets/") {
            1
        } else {
            4
        };
        let mut part = zip.open(path, source)?;
        while let count @ 1.. = io::copy(&mut part.by_ref().take(1 << 16), &mut io::sink())
            .map_err(|error| source.read_error(0, error))?
        {
            unpacked += factor * count;
            source.reserve(unpacked.saturating_sub(1 << 20))?;
            source.host.check_cancelled()?;
        }
    }
    Ok(())
}

pub(in crate::read) fn with_sheet(
    mut zip: Zip,
    source: &Source,
    read: impl FnOnce(Table) -> Result<()>,
) -> Result<()> {
    check_size(&mut zip, source)?;
    let mut workbook: Workbook = source.guarded("workbook", || Xlsx::new(zip.into_store()))?;
    let sheet = pick_sheet(&mut workbook, source)?;
    source.inside(&sheet, |source| {
        let table = as_text(&mut workbook, &sheet, usize::MAX, source)?;
        drop(workbook);
        source.hold(table.len() as u64)?;
        read(Table::Text(&mut Text::new(&mut table.as_bytes(), source)?))
    })
}

/// The sheet that `member` names, or else the visible one that looks most like a network.
fn pick_sheet(workbook: &mut Workbook, source: &Source) -> Result<String> {
    let (sheets, options) = (workbook.sheets_metadata().to_vec(), ReadOptions::default());
    let (mut filled, mut ranked) = (Vec::new(), Vec::new());
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let glance = source.glance(&sheet.name, &options);
        let start = as_text(workbook, &sheet.name, GLANCE, &glance)?;
        let Ok(promise) = Text::new(&mut start.as_bytes(), &glance).and_then(|text| table::promise(&text))
        else {
            continue;
        };
        filled.push(sheet.name.as_str());
        let is_named = is_one_of(sheet.name.trim(), &["edges", "links", "edge list", "edgelist"]);
        ranked
            .extend((sheet.visible == SheetVisible::Visible).then_some((&*sheet.name, (is_named, promise))));
    }
    let may_pick = !ranked.is_empty() || filled.is_empty() || source.member().is_some();
    ensure!(may_pick, "its filled sheets are all hidden: pick one of {} with `member`", listed(&filled));
    let has_named = ranked.iter().any(|(_, (is_named, _))| *is_named);
    let is_rival = |(_, promise)| promise > Promise::Unlikely && !has_named;
    source.pick_best("sheet", &filled, &ranked, is_rival).map(str::to_owned)
}

/// The first `limit` filled cells of a sheet.
fn as_text(workbook: &mut Workbook, sheet: &str, mut limit: usize, source: &Source) -> Result<String> {
    let mut cells = source.guarded("workbook", || workbook.worksheet_cells_reader(sheet))?;
    let (mut text, mut last, mut widest) = (String::new(), None, 0);
    let pad = |text: &mut String, column: u32, widest: u32| {
        *text += &"\t".repeat(widest.min(PADDED_COLUMNS).saturating_sub(column) as usize)
    };
    while limit > 0
        && let Some(cell) = source.guarded("workbook", || cells.next_cell_with_formula_metadata())?
    {
        let (row, column) = cell.pos;
        let value = match &cell.value {
            DataRef::Empty if cell.formula.is_some() => UNCALCULATED.to_owned(),
            DataRef::Empty => continue,
            DataRef::String(value) | DataRef::DateTimeIso(value) | DataRef::DurationIso(value) => {
                value.clone()
            }
            DataRef::SharedString(value) => (*value).to_owned(),
            DataRef::Int(value) => value.to_string(),
            DataRef::Float(value) => value.to_string(),
            DataRef::Bool(value) => if *value { "TRUE" } else { "FALSE" }.to_owned(),
            DataRef::DateTime(value) => {
                let (year, month, day, hour, minute, second, milli) = value.to_ymd_hms_milli();
                let clock = format!("T{hour:02}:{minute:02}:{second:02}.{milli:03}");
                format!(
                    "{year:04}-{month:02}-{day:02}{}",
                    if source.options.wants_times() { &clock } else { "" }
                )
            }
            // An error is harmless in a column that is not used, and refused in one that is.
            DataRef::Error(error) => {
                Some(error.to_string()).filter(|error| is_sheet_error(error)).unwrap_or("#VALUE!".to_owned())
            }
        };
        if row >= MAX_ROWS || column >= MAX_COLUMNS || Some(cell.pos) <= last {
            return Err(
                source.error_at(u64::from(row) + 1, "the workbook is damaged: a cell is out of place")
            );
        }
        let mut place = last.unwrap_or_default();
        if row > place.0 {
            pad(&mut text, place.1, widest);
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
        (last, widest, limit) = (Some(cell.pos), widest.max(column), limit - 1);
        source.reserve(2 * text.len() as u64)?;
    }
    pad(&mut text, last.map_or(0, |(_, column)| column), widest);
    Ok(text + "\n")
}
