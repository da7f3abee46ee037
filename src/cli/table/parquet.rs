//! Rows as a Parquet file with typed columns. A row group is written a column at a time, so its cells
//! wait in a [`Spool`] for each column.

use std::io::{self, BufRead, Write};
use std::mem::take;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result as Encoded};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::block::BLOCK_ROWS;
use super::cell::{Cell, Column};
use super::compress::Compressed;
use super::spool::{Spool, spool_error};
use crate::error::{Error, Result};

/// A row group ends once it has so many rows or so many bytes. Neither depends on the memory budget,
/// so a result has the same bytes under any.
const GROUP_ROWS: usize = 1 << 18;
const GROUP_BYTES: usize = 16 << 20;

/// The encoder gets so many cells at a time, or fewer if they have so many bytes.
const PIECE_CELLS: usize = 1 << 10;
const PIECE_BYTES: usize = 1 << 18;
/// Stands for the length of a cell that has no value.
const MISSING: u32 = u32::MAX;

/// One column of some rows: each cell's length, and then its bytes.
#[derive(Clone, Default)]
pub(super) struct Values {
    cells: Vec<u8>,
    text_bytes: usize,
}

impl Values {
    pub fn push(&mut self, cell: Cell) {
        let bytes = match &cell {
            Cell::Text(text) | Cell::Quoted(text) | Cell::Figure(text) => {
                self.text_bytes += text.len();
                text.as_bytes()
            }
            Cell::Number(number) => bytemuck::bytes_of(number),
            Cell::Missing => return self.cells.extend(MISSING.to_ne_bytes()),
        };
        self.cells.extend((bytes.len() as u32).to_ne_bytes());
        self.cells.extend_from_slice(bytes);
    }

    pub fn bytes(&self) -> usize {
        self.cells.len()
    }
}

/// Some cells of a column, as they come out of its spool.
#[derive(Default)]
struct Piece {
    /// Parquet's definition levels: 1 for a row that has a value, and 0 for one that has none.
    levels: Vec<i16>,
    /// The values end to end, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Piece {
    fn read(cells: &mut impl BufRead) -> io::Result<Option<Self>> {
        let (mut piece, mut length) = (Self::default(), [0; 4]);
        while piece.levels.len() < PIECE_CELLS
            && piece.bytes.len() < PIECE_BYTES
            && !cells.fill_buf()?.is_empty()
        {
            cells.read_exact(&mut length)?;
            let (start, length) = (piece.bytes.len(), u32::from_ne_bytes(length));
            piece.levels.push(i16::from(length != MISSING));
            if length != MISSING {
                piece.bytes.resize(start + length as usize, 0);
                cells.read_exact(&mut piece.bytes[start..])?;
                piece.ends.push(piece.bytes.len());
            }
        }
        Ok((!piece.levels.is_empty()).then_some(piece))
    }

    /// A text that goes into the dictionary keeps the whole piece in memory, unless it is a copy.
    fn write(self, writer: &mut ColumnWriter, copies_texts: bool) -> Encoded<usize> {
        let levels = Some(&self.levels[..]);
        let numbers = || self.bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
        match writer {
            ColumnWriter::Int64ColumnWriter(writer) => {
                writer.write_batch(&numbers().map(|number| number as i64).collect::<Vec<_>>(), levels, None)
            }
            ColumnWriter::DoubleColumnWriter(writer) => {
                writer.write_batch(&numbers().collect::<Vec<_>>(), levels, None)
            }
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                let (all, mut start) = (Bytes::from(self.bytes), 0);
                let text = |&end: &usize| match std::mem::replace(&mut start, end)..end {
                    span if copies_texts => ByteArray::from(all[span].to_vec()),
                    span => ByteArray::from(all.slice(span)),
                };
                writer.write_batch(&self.ends.iter().map(text).collect::<Vec<_>>(), levels, None)
            }
            _ => unreachable!("the schema has no other type"),
        }
    }
}

/// The file's next bytes, which can be taken while the encoder is in the middle of a column.
#[derive(Clone, Default)]
struct Outbox(Arc<Mutex<Vec<u8>>>);

impl Outbox {
    fn send(&self, file: &mut Compressed) -> Result<()> {
        file.write(take(&mut *self.0.lock()))
    }
}

impl Write for Outbox {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failure(error: ParquetError) -> Error {
    Error::io("cannot encode Parquet", io::Error::other(error))
}

pub(super) struct ParquetFile {
    writer: SerializedFileWriter<Outbox>,
    outbox: Outbox,
    /// The columns of the row group that is being gathered, with its rows and bytes.
    columns: Vec<Spool>,
    rows: usize,
    bytes: usize,
}

impl ParquetFile {
    /// A row group may take `room` bytes of memory.
    pub fn new(columns: &[Column], room: usize) -> Result<Self> {
        let field = |column: &Column| {
            let (physical, logical) = match column {
                Column::Text(_) | Column::List(_) => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
                Column::Integer(_) => (Physical::INT64, None),
                Column::Float(_) => (Physical::DOUBLE, None),
            };
            let field = Type::primitive_type_builder(column.name(), physical).with_logical_type(logical);
            field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
        };
        let fields = columns.iter().map(field).collect::<Encoded<_>>().map_err(failure)?;
        let schema = Type::group_type_builder("schema").with_fields(fields).build().map_err(failure)?;
        // Snappy is the one codec that every reader has.
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_created_by("coldlink".into());
        let outbox = Outbox::default();
        let writer = SerializedFileWriter::new(outbox.clone(), schema.into(), properties.build().into())
            .map_err(failure)?;
        let columns = columns.iter().map(|_| Spool::new(room / columns.len())).collect();
        Ok(Self { writer, outbox, columns, rows: 0, bytes: 0 })
    }

    pub fn append(&mut self, block: &[Values], rows: usize, file: &mut Compressed) -> Result<()> {
        for (column, values) in self.columns.iter_mut().zip(block) {
            column.push(&values.cells)?;
            self.bytes += values.text_bytes + 8 * rows;
        }
        self.rows += rows;
        let may_end = self.rows % BLOCK_ROWS < rows;
        if may_end && (self.rows >= GROUP_ROWS || self.bytes >= GROUP_BYTES) {
            self.write_group(file)
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self, file: &mut Compressed) -> Result<()> {
        if self.rows > 0 {
            self.write_group(file)?;
        }
        self.writer.into_inner().map_err(failure)?.send(file)
    }

    fn write_group(&mut self, file: &mut Compressed) -> Result<()> {
        let mut group = self.writer.next_row_group().map_err(failure)?;
        for spool in &mut self.columns {
            let mut column = group.next_column().map_err(failure)?.expect("each column has a spool");
            let (is_tight, mut cells) = (spool.is_on_disk(), spool.drain()?);
            while let Some(piece) = Piece::read(&mut cells).map_err(spool_error)? {
                piece.write(column.untyped(), is_tight).map_err(failure)?;
                self.outbox.send(file)?;
            }
            column.close().map_err(failure)?;
        }
        (self.rows, self.bytes) = (0, 0);
        group.close().map_err(failure)?;
        self.outbox.send(file)
    }
}
