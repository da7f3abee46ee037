//! Tables in JSON: a list of objects or of arrays, or the forms that pandas writes.

use foldhash::HashMap;
use itertools::Itertools;

use super::tree::{Json, Object};
use crate::error::Result;
use crate::read::columns::{Column, Columnar, Outline, Value, in_memory};
use crate::read::source::{Source, ensure};
use crate::read::table::named_ends_among;

/// The rows whose keys name the columns.
const RUN: usize = 1024;
const TITLE: &str = "a JSON table";
const MOST_KEYS: usize = 1 << 14;

/// Rows that are objects, or arrays whose columns may have these `names`.
pub(super) fn of_rows<'a>(rows: Vec<Json<'a>>, names: Vec<String>) -> Box<dyn Columnar + 'a> {
    let keys = rows.iter().take(RUN).flat_map(|row| row.members().0).map(|(key, _)| key);
    let keys = keys.unique().take(MOST_KEYS).collect_vec();
    let longest = || rows.iter().take(RUN).map(|row| row.items().len()).max().unwrap_or(0);
    let width = if keys.is_empty() { longest() } else { keys.len() };
    let places: HashMap<String, usize> = keys.iter().cloned().zip(0..).collect();
    let names = [keys, names].into_iter().find(|names| names.len() == width && width > 0);
    let outline = Outline { title: TITLE, width, names, rows: Some(rows.len() as u64), ..Outline::default() };
    // A row is parsed once for all its columns, and each value is kept with the number of its row.
    let (mut parsed, mut values) = (None, vec![None; width]);
    in_memory(outline, move |row, at, column| {
        if parsed.replace(row) != Some(row) {
            let items = rows[row].items();
            let (item, count) = (row + 1, items.len());
            ensure!(
                !rows[row].is_array() || count == width,
                "item {item} has {count} values, and others have {width}: the lists are no rows of a table"
            );
            let members = rows[row]
                .members()
                .0
                .into_iter()
                .filter_map(|(key, value)| Some((*places.get(&key)?, value)));
            items
                .into_iter()
                .enumerate()
                .chain(members)
                .for_each(|(at, value)| values[at] = Some((row, value)));
        }
        push(values[at].filter(|&(own, _)| own == row).map(|(_, value)| value), column);
        Ok(())
    })
}

/// The table in an object that holds its rows under `data`, its links without nodes, or a
/// member for each column.
pub(super) fn in_object<'a>(root: &Object<'a>, source: &Source) -> Result<Option<Box<dyn Columnar + 'a>>> {
    let keys: Vec<String> = root.0.iter().map(|(key, _)| key.clone()).collect();
    let rows = root.get(&["links", "edges"]).or(root.get(&["data"])).filter(|rows| rows.is_array());
    if let Some(rows) = rows.filter(|_| root.get(&["nodes", "vertices", "elements"]).is_none()) {
        let names = root.get(&["columns"]).into_iter().flat_map(Json::items);
        return Ok(Some(of_rows(
            rows.items(),
            names.map(|name| name.text().unwrap_or_default().into()).collect(),
        )));
    }
    if (named_ends_among(&keys).is_none() && source.options.columns.is_none()) || keys.len() > 64 {
        return Ok(None);
    }
    let mut columns = Vec::new();
    for (_, column) in &root.0 {
        columns.push(column.values());
        source.hold(16 * columns.last().map_or(0, Vec::len) as u64)?;
    }
    let Ok(rows) = columns.iter().map(Vec::len).all_equal_value() else { return Ok(None) };
    let outline = Outline { rows: Some(rows as u64), ..Outline::named(TITLE, keys, None) };
    Ok(Some(in_memory(outline, move |row, at, column| {
        push(Some(columns[at][row]), column);
        Ok(())
    })))
}

fn push(value: Option<Json>, column: &mut Column) {
    let text = value.and_then(Json::text).unwrap_or_default();
    let digits = Some(text.strip_suffix(".0").unwrap_or(&text))
        .filter(|_| value.is_some_and(|value| !value.is_string()));
    column.push(digits.and_then(|digits| digits.parse().ok()).map_or(Value::Text(&text), Value::Integer));
}
