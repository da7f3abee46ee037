//! BioGRID has ids beside its symbols, and two species can share a symbol.

use foldhash::HashMap;

use super::layout::Layout;
use super::names::{has, plain_name};
use super::rows::Row;
use crate::error::excerpt;
use crate::read::source::Source;

pub(super) struct Symbols {
    id_columns: [usize; 2],
    ids: HashMap<String, String>,
    clash: Option<String>,
}

impl Symbols {
    pub fn of(layout: &Layout) -> Option<Self> {
        let header = layout.header.as_ref()?;
        let column = |side| header.iter().position(|name| has(&format!("biogrididinteractor{side}"), name));
        let symbols = Self { id_columns: [column("a")?, column("b")?], ids: HashMap::default(), clash: None };
        plain_name(header.get(layout.ends[0])).starts_with("officialsymbol").then_some(symbols)
    }

    pub fn see(&mut self, row: &Row) {
        for (symbol, column) in row.ends.into_iter().zip(self.id_columns) {
            let id = row.fields.get(column);
            if self.ids.entry(symbol.to_owned()).or_insert_with(|| id.to_owned()) != id {
                self.clash.get_or_insert_with(|| symbol.to_owned());
            }
        }
    }

    pub fn finish(self, source: &Source) {
        if let Some(symbol) = self.clash {
            let [x, y] = self.id_columns.map(|column| column + 1);
            source.warn(format!(
                "several BioGRID ids share the symbol {} and became one node; `columns={x},{y}` keeps them apart",
                excerpt(&symbol)
            ));
        }
    }
}
