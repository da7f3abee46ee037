//! Parquet, a page at a time. The columns of a batch are decoded side by side on the job's threads.

mod pages;
mod values;

use std::io::{Seek, SeekFrom};
use std::sync::Arc;

use parking_lot::Mutex;
use parquet::basic::ConvertedType::{INTERVAL, TIME_MICROS, TIME_MILLIS};
use parquet::basic::LogicalType;
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;

use crate::error::Result;
use crate::panics::quietly;
use crate::read::columns::{BATCH, Columnar, Outline, STOP, Scan};
use crate::read::numbers::word;
use crate::read::source::{DECODER_PANIC, Source, fault};
use crate::read::store::Store;
use pages::{CheckedPages, PAST_BUDGET, Shared, failure};
use values::{Batch, decode, tick};

/// Pages of the usual sizes count as read buffers, and so come on top of the budget.
const FREE_BYTES: u64 = 16 << 20;

pub(in crate::read) struct Parquet {
    file: SerializedFileReader<Shared>,
    outline: Outline,
    /// The most bytes that one page may take.
    page_limit: u64,
}

pub(in crate::read) fn open(mut store: Store, source: &Source) -> Result<Parquet> {
    let length = store.seek(SeekFrom::End(0)).map_err(|error| source.read_error(0, error))?;
    let page_limit = (source.host.budget / 4).max(FREE_BYTES);
    let shared = Shared { store: Arc::new(Mutex::new(store)), length, page_limit };
    if let Ok(footer) = shared.get_bytes(length.saturating_sub(8), 8)
        && footer.ends_with(b"PAR1")
    {
        source.reserve((16 * word(&footer[..4], false).min(length)).saturating_sub(FREE_BYTES))?;
    }
    let file = source.guarded("Parquet file", || SerializedFileReader::new(shared))?;
    let metadata = file.metadata().file_metadata();
    let columns = metadata.schema_descr().columns();
    let names = columns.iter().map(|column| column.path().string()).collect();
    let pandas = metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let mut outline =
        Outline::named("a Parquet table", names, pandas.and_then(|entry| entry.value.as_deref()));
    // Dates are never ends, so they are read only as times.
    let is_unread = |column: &ColumnDescPtr| {
        column.max_rep_level() > 0 || (is_time(column) && !source.options.wants_times())
    };
    outline.unread = (0..columns.len()).filter(|&at| is_unread(&columns[at])).collect();
    outline.rows = metadata.num_rows().try_into().ok();
    Ok(Parquet { file, outline, page_limit })
}

fn is_time(column: &ColumnDescPtr) -> bool {
    tick(column).is_some()
        || column.physical_type() == parquet::basic::Type::INT96
        || matches!(column.logical_type_ref(), Some(LogicalType::Time(_)))
        || matches!(column.converted_type(), TIME_MILLIS | TIME_MICROS | INTERVAL)
}

impl Parquet {
    fn column(&self, at: usize) -> ColumnDescPtr {
        self.file.metadata().file_metadata().schema_descr().column(at)
    }

    fn reader(&self, group: usize, at: usize) -> Decoded<Option<ColumnReader>> {
        if self.outline.unread.binary_search(&at).is_ok() {
            return Ok(None);
        }
        let pages = self.file.get_row_group(group)?.get_column_page_reader(at)?;
        Ok(Some(get_column_reader(self.column(at), Box::new(CheckedPages(pages, self.page_limit)))))
    }
}

impl Columnar for Parquet {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn feed(&mut self, scan: &mut Scan, source: &Source) -> Result<()> {
        let (wanted, limit, host, job) =
            (scan.wanted, self.page_limit, source.host, format!("reading {}", source.name));
        let failed = |error: ParquetError| match error {
            ParquetError::General(cause) if cause == PAST_BUDGET => {
                host.reserve(4 * limit + 4, &job, "").err().unwrap_or_else(|| fault!("{cause}"))
            }
            _ => fault!("the Parquet file is cut off or damaged ({error})"),
        };
        // Batches are as long as the budget allows, since threads meet at the end of each.
        let cells = (host.budget as usize / 512).clamp(BATCH, 8 * BATCH);
        for (group, metadata) in self.file.metadata().row_groups().iter().enumerate() {
            if scan.next == STOP || wanted.iter().all(|at| self.outline.unread.binary_search(at).is_ok()) {
                break;
            }
            let chunks = wanted.iter().filter_map(|&at| metadata.columns().get(at));
            let open_pages = chunks.map(|chunk| (chunk.uncompressed_size() as u64).min(2 << 20)).sum::<u64>();
            source.reserve(open_pages.saturating_sub(FREE_BYTES))?;
            let readers =
                wanted.iter().map(|&at| Ok((contained(|| self.reader(group, at))?, self.column(at))));
            let (mut readers, mut done) = (readers.collect::<Decoded<Vec<_>>>().map_err(failed)?, 0);
            scan.batches(
                usize::try_from(metadata.num_rows()).unwrap_or(usize::MAX),
                cells,
                |rows, batch| {
                    let (skipped, count) = (rows.start - std::mem::replace(&mut done, rows.end), rows.len());
                    host.parallel().silent().for_each(
                        readers.iter_mut().zip(batch),
                        |((reader, kind), column)| {
                            let batch = Batch { kind, skipped, count, limit, column };
                            contained(|| decode(reader.as_mut(), batch)).map_err(failed)
                        },
                    )
                },
            )?;
        }
        Ok(())
    }
}

fn contained<T>(call: impl FnOnce() -> Decoded<T>) -> Decoded<T> {
    quietly(call).unwrap_or_else(|_| failure(DECODER_PANIC))
}
