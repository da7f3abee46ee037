//! Writes a table as its rows come: aligned for people, or as TSV, CSV, JSON or Parquet.
//!
//! Rows are set out in a [`Block`], by the caller's thread or by those of the pipeline. The table
//! then adds what depends on the blocks' order: the header, the widths, the row groups, the checksum
//! and the compression.

mod aligned;
mod block;
mod cell;
mod compress;
mod format;
mod label_fields;
mod lines;
mod parquet;
mod pipeline;

use std::io;
use std::mem::replace;

pub(super) use block::Block;
pub(super) use cell::{Cell, Column, ends};
pub(super) use format::{Compression, Ending, Format};
pub(super) use label_fields::LabelFields;
pub(super) use lines::Lines;
pub(super) use pipeline::Push;

use self::parquet::ParquetFile;
use super::output::Output;
use crate::error::Result;
use crate::host::Host;
use aligned::Aligner;
use block::{BLOCK_ROWS, Rows};
use compress::Compressed;
use lines::{JSON_END, JSON_START};

pub(super) struct Table {
    file: Compressed,
    pub format: Format,
    pub rows: u64,
    /// Of the header and the rows, where one is wanted.
    pub checksum: Option<crc32fast::Hasher>,
    /// A block without rows, from which the others are cloned.
    blank: Block,
    /// The rows that are not written yet.
    pending: Block,
    /// The header, until it is written. It waits for the first rows, so a job that fails prints nothing.
    header: Option<Block>,
    has_ended: bool,
    aligner: Aligner,
    parquet: Option<ParquetFile>,
}

impl Table {
    pub fn new(output: Output, format: Format) -> Self {
        Self::over(Compressed::plain(output), format)
    }

    pub fn compressed(output: Output, format: Format, compression: Option<Compression>) -> Result<Self> {
        Ok(Self::over(Compressed::new(output, compression)?, format))
    }

    fn over(file: Compressed, format: Format) -> Self {
        let blank = Block::new(format, &[], file.output.is_terminal());
        Self {
            file,
            format,
            rows: 0,
            checksum: None,
            pending: blank.clone(),
            blank,
            header: None,
            has_ended: false,
            aligner: Aligner::default(),
            parquet: None,
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.file.output.is_terminal()
    }

    /// Names the columns. Only TSV can do without, and then has no header.
    pub fn set_columns(&mut self, columns: &[Column]) -> Result<()> {
        self.blank = Block::new(self.format, columns, self.is_terminal());
        self.pending = self.blank.clone();
        match self.format {
            Format::Parquet => self.parquet = Some(self.encoded(ParquetFile::new(columns))?),
            Format::Json => {}
            Format::Table | Format::Tsv | Format::Csv => {
                self.header
                    .insert(self.blank.clone())
                    .row(columns.iter().map(|column| Cell::Text(column.name())));
            }
        }
        Ok(())
    }

    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        self.pending.row(cells.iter().copied());
        if self.pending.count == BLOCK_ROWS { self.flush() } else { Ok(()) }
    }

    /// Writes a row for each item that `produce` pushes. `format` sets them out, on all threads.
    pub fn stream<T: Copy + Send, R>(
        &mut self,
        host: &Host,
        format: impl Fn(&[T], &mut Block) + Sync,
        produce: impl FnOnce(Push<T>) -> Result<R>,
    ) -> Result<R> {
        self.flush()?;
        let blank = self.blank.clone();
        let format = |items: &[T]| {
            let mut block = blank.clone();
            format(items, &mut block);
            block
        };
        pipeline::run(host, produce, format, |block| self.append(block))
    }

    /// Writes a line as it is, after the rows so far.
    pub fn comment(&mut self, line: &str) -> Result<()> {
        self.flush()?;
        self.file.write(format!("{line}\n"))
    }

    fn flush(&mut self) -> Result<()> {
        let block = replace(&mut self.pending, self.blank.clone());
        if block.count == 0 { Ok(()) } else { self.append(block) }
    }

    fn append(&mut self, block: Block) -> Result<()> {
        self.write_header()?;
        self.write(block.rows)?;
        self.rows += block.count as u64;
        Ok(())
    }

    fn write_header(&mut self) -> Result<()> {
        self.header.take().map_or(Ok(()), |header| self.write(header.rows))
    }

    fn write(&mut self, rows: Rows) -> Result<()> {
        match rows {
            Rows::Lines(mut lines) => {
                if self.format == Format::Json && self.rows == 0 {
                    lines.text.replace_range(..1, JSON_START);
                }
                self.checksum.iter_mut().for_each(|checksum| checksum.update(lines.text.as_bytes()));
                self.file.write(lines.text)
            }
            Rows::Aligned(rows) => self.file.write(self.aligner.extend(rows)),
            Rows::Columns(columns) => {
                let bytes = self.parquet.as_mut().expect("the columns come before the rows").append(columns);
                self.file.write(self.encoded(bytes)?)
            }
        }
    }

    fn encoded<T>(&self, result: ::parquet::errors::Result<T>) -> Result<T> {
        result.map_err(|error| self.file.output.failure(io::Error::other(error)))
    }

    /// Ends the rows, so that `rows` counts them all. Only comments can follow.
    pub fn end(&mut self) -> Result<()> {
        if replace(&mut self.has_ended, true) {
            return Ok(());
        }
        self.flush()?;
        self.write_header()?;
        match (self.format, self.parquet.take()) {
            (_, Some(parquet)) => self.file.write(self.encoded(parquet.finish())?),
            (Format::Table, _) => self.file.write(self.aligner.flush()),
            (Format::Json, _) if self.rows == 0 => self.file.write([JSON_START, JSON_END].concat()),
            (Format::Json, _) => self.file.write(JSON_END),
            _ => Ok(()),
        }
    }

    /// Ends the table. The output is then ready to be committed.
    pub fn into_output(mut self) -> Result<Output> {
        self.end()?;
        self.file.finish()
    }

    pub fn commit(self) -> Result<()> {
        self.into_output()?.commit()
    }
}
