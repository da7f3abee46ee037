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
mod spool;

use std::mem::replace;
use std::sync::Arc;

pub(super) use block::Block;
pub(super) use cell::{Cell, Column, LabelBytes, NUMBER_BYTES, ends};
pub(super) use format::{Compression, Ending, Format};
pub(super) use label_fields::LabelFields;
pub(super) use lines::Lines;
pub(super) use pipeline::Push;

use self::parquet::ParquetFile;
use super::console::Console;
use super::output::Output;
use crate::error::{Error, Result};
use crate::host::Host;
use aligned::Aligner;
use block::{BLOCK_ROWS, Rows};
use compress::Compressed;
use lines::{JSON_END, JSON_START};

/// Rows that wait for their widths or their row group may take this share of the memory budget, and so
/// many bytes in any case and at most.
const WAITING_SHARE: u64 = 16;
const WAITING_BYTES: (u64, u64) = (1 << 18, 64 << 20);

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
    aligner: Option<Aligner>,
    parquet: Option<ParquetFile>,
    budget: u64,
    console: Option<Arc<Console>>,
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
            aligner: None,
            parquet: None,
            budget: 0,
            console: None,
        }
    }

    /// The same with buffers that suit a memory budget, and a console that shows how far it has come.
    pub fn within(self, budget: u64, console: Arc<Console>) -> Self {
        Self { budget, console: Some(console), ..self }
    }

    /// Begins the progress bar for so many rows in all. Only a file of its own gets one: what goes through
    /// a pipe may end up on the same terminal.
    pub fn expect_rows(&self, rows: u64) {
        match &self.console {
            Some(console) if self.file.output.is_file() => console.begin_writing(rows),
            Some(console) => console.end_progress(),
            None => {}
        }
    }

    pub fn is_file(&self) -> bool {
        self.file.output.is_file()
    }

    pub fn is_terminal(&self) -> bool {
        self.file.output.is_terminal()
    }

    /// Names the columns. Only TSV can do without, and then has no header.
    pub fn set_columns(&mut self, columns: &[Column]) -> Result<()> {
        self.blank = Block::new(self.format, columns, self.is_terminal());
        self.pending = self.blank.clone();
        let room = (self.budget / WAITING_SHARE).clamp(WAITING_BYTES.0, WAITING_BYTES.1) as usize;
        self.aligner =
            (self.format == Format::Table).then(|| Aligner::new(columns, self.file.output.width(), room));
        match self.format {
            Format::Parquet => self.parquet = Some(ParquetFile::new(columns, room)?),
            Format::Json | Format::Graphml => {}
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
        let is_full = (self.rows as usize + self.pending.count).is_multiple_of(BLOCK_ROWS)
            || self.pending.bytes() >= pipeline::block_bytes(self.budget);
        if is_full { self.flush() } else { Ok(()) }
    }

    /// Writes a row for each item that `produce` pushes. `format` sets them out, on all threads, and
    /// `bytes` tells about how wide a row is at most.
    pub fn stream<T: Copy + Send, R>(
        &mut self,
        host: &Host,
        bytes: impl Fn(&T) -> usize,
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
        pipeline::run(host, produce, bytes, format, |block| self.append(block))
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
        let count = block.count as u64;
        self.write(block)?;
        self.rows += count;
        self.console.iter().for_each(|console| console.wrote(self.rows));
        Ok(())
    }

    fn write_header(&mut self) -> Result<()> {
        self.header.take().map_or(Ok(()), |header| self.write(header))
    }

    fn write(&mut self, block: Block) -> Result<()> {
        const NO_COLUMNS: &str = "the columns come before the rows";
        match block.rows {
            Rows::Lines(Lines { refusal: Some(refusal), .. }) => Err(Error::Infeasible(refusal)),
            Rows::Lines(mut lines) => {
                if self.format == Format::Json && self.rows == 0 {
                    lines.text.replace_range(..1, JSON_START);
                }
                self.checksum.iter_mut().for_each(|checksum| checksum.update(lines.text.as_bytes()));
                self.file.write(lines.text)
            }
            Rows::Aligned(rows) => self.aligner.as_mut().expect(NO_COLUMNS).extend(&rows, &mut self.file),
            Rows::Columns(columns) => {
                self.parquet.as_mut().expect(NO_COLUMNS).append(&columns, block.count, &mut self.file)
            }
        }
    }

    /// Ends the rows, so that `rows` counts them all. Only comments can follow.
    pub fn end(&mut self) -> Result<()> {
        if replace(&mut self.has_ended, true) {
            return Ok(());
        }
        self.flush()?;
        self.write_header()?;
        match (self.format, self.parquet.take(), &mut self.aligner) {
            (_, Some(parquet), _) => parquet.finish(&mut self.file),
            (_, _, Some(aligner)) => aligner.flush(&mut self.file),
            (Format::Json, ..) if self.rows == 0 => self.file.write([JSON_START, JSON_END].concat()),
            (Format::Json, ..) => self.file.write(JSON_END),
            _ => Ok(()),
        }
    }

    /// Ends the table. The output is then ready to be committed.
    pub fn into_output(mut self) -> Result<Output> {
        self.end()?;
        self.file.finish()
    }

    pub fn commit(mut self) -> Result<()> {
        self.end()?;
        let has_cut = self.aligner.as_ref().is_some_and(|aligner| aligner.has_cut);
        let console = self.console.take().filter(|_| has_cut);
        self.into_output()?.commit()?;
        console.inspect(|console| {
            console.say("note: rows were cut to fit the terminal; --format tsv has them whole")
        });
        Ok(())
    }
}
