//! Tables in JSON: a list of objects or of arrays, or the forms that pandas writes.

use foldhash::HashMap;

use super::tree::{Json, Object};
use crate::error::Result;
use crate::read::columns::{Column, Columnar, Outline, Value, Visit};
use crate::read::source::Source;
use crate::read::table::named_ends_among;

/// The rows whose keys name the columns, and that make a batch.
const RUN: usize = 1024;
const TITLE: &str = "a JSON table";
const MOST_KEYS: usize = 1 << 14;

pub(super) struct Records<'a> {
    outline: Outline,
    cells: Cells<'a>,
}

enum Cells<'a> {
    /// Objects or arrays.
    Rows(Vec<Json<'a>>),
    Columns(Vec<Vec<Json<'a>>>),
}

impl<'a> Records<'a> {
    pub fn of_rows(rows: Vec<Json<'a>>) -> Self {
        let (mut places, mut width) = (HashMap::default(), 0);
        for row in rows.iter().take(RUN) {
            width = width.max(row.items().len());
            for (key, _) in row.members().0.into_iter().take(MOST_KEYS.saturating_sub(places.len())) {
                let next = places.len();
                places.entry(key).or_insert(next);
            }
        }
        let mut names: Vec<(String, usize)> = places.into_iter().collect();
        names.sort_unstable_by_key(|&(_, place)| place);
        let names = (!names.is_empty()).then(|| names.into_iter().map(|(name, _)| name).collect::<Vec<_>>());
        let outline = Outline {
            title: TITLE,
            width: names.as_ref().map_or(width, Vec::len),
            names,
            ..Outline::default()
        };
        Self { outline, cells: Cells::Rows(rows) }
    }

    /// The table in an object that holds its rows under `data`, its links without nodes, or a
    /// member for each column.
    pub fn in_object(root: &Object<'a>, source: &Source) -> Result<Option<Self>> {
        let keys: Vec<String> = root.0.iter().map(|(key, _)| key.clone()).collect();
        let rows = root.get(&["links", "edges"]).or(root.get(&["data"])).filter(|rows| rows.is_array());
        if let Some(rows) = rows.filter(|_| root.get(&["nodes", "vertices", "elements"]).is_none()) {
            let mut records = Self::of_rows(rows.items());
            let names =
                root.get(&["columns"]).map(Json::items).filter(|names| names.len() == records.outline.width);
            records.outline.names = records.outline.names.or(names.map(|names| {
                names.iter().map(|name| name.text().unwrap_or_default().into_owned()).collect()
            }));
            return Ok(Some(records));
        }
        let names_ends = named_ends_among(&keys).is_some() || source.options.columns.is_some();
        if !names_ends || keys.len() > 64 {
            return Ok(None);
        }
        let mut columns: Vec<Vec<Json>> = Vec::new();
        for (_, column) in &root.0 {
            columns.push(
                column
                    .items()
                    .into_iter()
                    .chain(column.members().0.into_iter().map(|(_, value)| value))
                    .collect(),
            );
            source.hold(16 * columns.last().map_or(0, Vec::len) as u64)?;
        }
        let is_table = !columns.is_empty() && columns.iter().all(|column| column.len() == columns[0].len());
        Ok(is_table
            .then_some(Self { outline: Outline::named(TITLE, keys, None), cells: Cells::Columns(columns) }))
    }
}

fn push(value: Option<Json>, column: &mut Column) {
    let text = value.and_then(Json::text).unwrap_or_default();
    let number = text
        .strip_suffix(".0")
        .unwrap_or(&text)
        .parse()
        .ok()
        .filter(|_| value.is_some_and(|value| !value.is_string()));
    column.push(number.map_or(Value::Text(&text), Value::Integer));
}

impl Columnar for Records<'_> {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn scan(&mut self, wanted: &[usize], _: usize, source: &Source, visit: Visit) -> Result<()> {
        let count = match &self.cells {
            Cells::Rows(rows) => rows.len(),
            Cells::Columns(columns) => columns[0].len(),
        };
        let name = |at: usize| self.outline.names.as_ref().map_or("", |names| names[at].as_str());
        let places: HashMap<&str, usize> = wanted.iter().map(|&at| name(at)).zip(0..).collect();
        let run = RUN.min(64 * RUN / wanted.len().max(1)).max(1);
        for start in (0..count).step_by(run).filter(|_| !wanted.is_empty()) {
            let mut batch: Vec<Column> = wanted.iter().map(|_| Column::default()).collect();
            for row in start..count.min(start + run) {
                let values: Vec<Option<Json>> = match &self.cells {
                    Cells::Columns(columns) => wanted.iter().map(|&at| Some(columns[at][row])).collect(),
                    Cells::Rows(rows) if rows[row].is_array() => {
                        let items = rows[row].items();
                        if items.len() != self.outline.width {
                            let cause = format!(
                                "item {} has {} values, and others have {}: the lists are no rows of a table",
                                row + 1,
                                items.len(),
                                self.outline.width
                            );
                            return Err(source.error(cause));
                        }
                        wanted.iter().map(|&at| Some(items[at])).collect()
                    }
                    Cells::Rows(rows) => {
                        let mut values = vec![None; wanted.len()];
                        for (key, value) in rows[row].members().0 {
                            places
                                .get(key.as_str())
                                .into_iter()
                                .for_each(|&place| values[place] = Some(value));
                        }
                        values
                    }
                };
                values.into_iter().zip(&mut batch).for_each(|(value, column)| push(value, column));
            }
            if !visit(&batch)? {
                break;
            }
        }
        Ok(())
    }
}
