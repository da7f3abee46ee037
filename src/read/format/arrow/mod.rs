//! Arrow IPC, as a file (Feather 2) or a stream.
//!
//! Both are a schema and then messages, each a dictionary or a batch of rows. A message lists where
//! its buffers lie, so only those of the wanted columns are read and decompressed. The crate
//! `arrow-ipc` holds all columns of a batch, and refuses a file with a type that it lacks.

mod buffers;
mod schema;

use std::io::{Read, Seek, SeekFrom};

use foldhash::HashMap;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{
    CompressionType, Endianness, FooterRef, MessageHeaderRef, MessageRef, RecordBatchRef, SchemaRef,
};

use crate::error::{Error, Result};
use crate::read::columns::{Column, Columnar, Outline, STOP, Scan};
use crate::read::numbers::word;
use crate::read::source::{Source, fault};
use crate::read::store::Store;
use buffers::Buffers;
use schema::{Damage, Extent, Field, Kind};

type Outcome<T> = std::result::Result<T, Damage>;

pub(in crate::read) struct Arrow {
    file: Messages,
    outline: Outline,
    fields: Vec<Field>,
    /// Where each message starts, with every dictionary before the batches that use it.
    starts: Vec<u64>,
}

/// An error of our own, such as one about memory, passes through unchanged.
fn explain(damage: Damage) -> Error {
    damage
        .downcast()
        .map_or_else(|cause| fault!("the Arrow file is cut off or damaged ({cause})"), |own| *own)
}

pub(in crate::read) fn open(mut store: Store, source: &Source) -> Result<Arrow> {
    let length = store.seek(SeekFrom::End(0)).map_err(|error| source.read_error(0, error))?;
    let file = Messages { store, length };
    let mut arrow = Arrow { file, outline: Outline::default(), fields: Vec::new(), starts: Vec::new() };
    let is_file = arrow.file.bytes(0, 6, source).map_err(explain)? == b"ARROW1";
    if is_file { arrow.read_footer(source) } else { arrow.walk_stream(source) }.map_err(explain)?;
    Ok(arrow)
}

impl Arrow {
    fn take_schema(&mut self, schema: SchemaRef, bytes: usize, source: &Source) -> Outcome<()> {
        if schema.endianness()? == Endianness::Big {
            return Err(source.error("big-endian Arrow files are not read").into());
        }
        source.reserve(8 * bytes as u64)?;
        let (names, mut fields) = schema::fields(schema, bytes)?;
        // Dates are never ends, so they are read only as times.
        let dates = fields.iter_mut().filter(|field| matches!(field.kind, Kind::Dates(..)));
        dates.filter(|_| !source.options.wants_times()).for_each(|field| field.kind = Kind::Unread);
        let unread = (0..fields.len()).filter(|&at| fields[at].kind == Kind::Unread).collect();
        let pandas = schema::metadata(schema.custom_metadata()?, "pandas");
        (self.outline, self.fields) =
            (Outline { unread, ..Outline::named("an Arrow table", names, pandas) }, fields);
        Ok(())
    }

    fn read_footer(&mut self, source: &Source) -> Outcome<()> {
        let end = self.file.length.saturating_sub(10);
        let size =
            word(self.file.bytes(end, 10, source)?.strip_suffix(b"ARROW1").ok_or("it has no footer")?, false);
        let bytes = self.file.bytes(end.saturating_sub(size), size, source)?;
        let footer = FooterRef::read_as_root(&bytes)?;
        self.take_schema(footer.schema()?.ok_or("it has no schema")?, bytes.len(), source)?;
        let blocks = footer.dictionaries()?.into_iter().chain(footer.record_batches()?).flatten();
        self.starts = blocks.map(|block| block.offset() as u64).collect();
        Ok(())
    }

    fn walk_stream(&mut self, source: &Source) -> Outcome<()> {
        let mut start = 0;
        while let Some((bytes, body)) = self.file.message(start, source)? {
            let message = MessageRef::read_as_root(&bytes)?;
            match message.header()? {
                Some(MessageHeaderRef::Schema(schema)) if start == 0 => {
                    self.take_schema(schema, bytes.len(), source)?
                }
                _ => self.starts.push(start),
            }
            source.reserve(16 * self.starts.len() as u64)?;
            start = body.saturating_add(u64::try_from(message.body_length()?)?);
        }
        Ok(())
    }

    fn scan_messages(&mut self, scan: &mut Scan, source: &Source) -> Outcome<()> {
        let (wanted, mut before) = (scan.wanted, Extent::default());
        let mut advance = |field: &Field| (before, before += field.extent).0;
        let places: Vec<Extent> = self.fields.iter().map(&mut advance).collect();
        // A dictionary may come in parts, each of which is kept with the index of its first value.
        let (mut dictionaries, mut held) = (HashMap::<i64, Vec<(usize, Buffers)>>::default(), 0);
        for &start in &self.starts {
            if scan.next == STOP {
                break;
            }
            let (bytes, body) = self.file.message(start, source)?.ok_or("a message is missing")?;
            match MessageRef::read_as_root(&bytes)?.header()? {
                Some(MessageHeaderRef::DictionaryBatch(part)) => {
                    let id = part.id()?;
                    let uses = |field: &&Field| field.dictionary.is_some_and(|(used, _)| used == id);
                    let Some(field) = wanted.iter().map(|&at| &self.fields[at]).find(uses) else { continue };
                    let batch = part.data()?.ok_or("a dictionary is empty")?;
                    let values =
                        self.file.column(batch, body, Extent::default(), field.kind, held, source)?;
                    let parts = dictionaries.entry(id).or_default();
                    if !part.is_delta()? {
                        held -= parts.drain(..).map(|(_, part)| part.bytes()).sum::<u64>();
                    }
                    held += values.bytes();
                    let first = parts.last().map_or(0, |(first, part)| first.saturating_add(part.rows));
                    parts.push((first, values));
                }
                Some(MessageHeaderRef::RecordBatch(batch))
                    if scan.skips(usize::try_from(batch.length()?)?) => {}
                Some(MessageHeaderRef::RecordBatch(batch)) => {
                    let (mut columns, mut bytes) = (Vec::new(), held);
                    for &at in wanted {
                        let Field { kind, dictionary, .. } = self.fields[at];
                        let stored = dictionary.map_or(kind, |(_, indices)| indices);
                        let buffers = self.file.column(batch, body, places[at], stored, bytes, source)?;
                        let parts = |(id, _)| dictionaries.get(&id).map_or(&[][..], Vec::as_slice);
                        bytes += buffers.bytes();
                        columns.push((buffers, dictionary.map(parts)));
                    }
                    if columns.iter().all(|(buffers, _)| buffers.kind == Kind::Unread) {
                        break;
                    }
                    scan.cells(usize::try_from(batch.length()?)?, source, |row, at, column| {
                        let pushed = push_value(&columns[at], row, column);
                        pushed.ok_or_else(|| explain("a value lies outside its buffer".into()))
                    })?;
                }
                _ => return Err("a message is neither a dictionary nor a batch of rows".into()),
            }
        }
        Ok(())
    }
}

fn push_value(
    (buffers, dictionary): &(Buffers, Option<&[(usize, Buffers)]>),
    row: usize,
    column: &mut Column,
) -> Option<()> {
    let Some(parts) = dictionary.filter(|_| !buffers.is_missing(row)) else {
        return buffers.push(row, column);
    };
    let index = buffers.index(row)?;
    let (first, values) = parts.get(parts.partition_point(|(first, _)| *first <= index).checked_sub(1)?)?;
    values.push(Some(index - first).filter(|&at| at < values.rows)?, column)
}

impl Columnar for Arrow {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn feed(&mut self, scan: &mut Scan, source: &Source) -> Result<()> {
        self.scan_messages(scan, source).map_err(explain)
    }
}

struct Messages {
    store: Store,
    length: u64,
}

impl Messages {
    fn bytes(&mut self, start: u64, length: u64, source: &Source) -> Outcome<Vec<u8>> {
        if start.saturating_add(length) > self.length {
            return Err("a part lies past the end".into());
        }
        source.reserve(length)?;
        let mut bytes = vec![0; usize::try_from(length)?];
        self.store.seek(SeekFrom::Start(start))?;
        self.store.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// A message's description, and where its body starts; `None` at the end of a stream.
    fn message(&mut self, start: u64, source: &Source) -> Outcome<Option<(Vec<u8>, u64)>> {
        if start == self.length {
            return Ok(None);
        }
        // Since Arrow 0.15, four bytes of ones come before the size.
        let start = start + if self.bytes(start, 4, source)? == [0xff; 4] { 4 } else { 0 };
        let size = word(&self.bytes(start, 4, source)?, false);
        Ok((size > 0).then_some((self.bytes(start + 4, size, source)?, start + 4 + size)))
    }

    /// The column that comes after `before` in a batch, while `held` bytes of others are in memory.
    fn column(
        &mut self,
        batch: RecordBatchRef,
        body: u64,
        before: Extent,
        kind: Kind,
        mut held: u64,
        source: &Source,
    ) -> Outcome<Buffers> {
        const SHORT: &str = "a batch lacks a column";
        let counts = batch.variadic_buffer_counts()?.into_iter().flatten().map(|count| count as u32 as usize);
        let counts: Vec<usize> = counts.take(before.views + 1).collect();
        let first = before.buffers + counts.get(..before.views).ok_or(SHORT)?.iter().sum::<usize>();
        let count = match kind {
            Kind::Unread => 0,
            Kind::Strings(_) => 3,
            Kind::Views => 2 + counts.get(before.views).ok_or(SHORT)?,
            _ => 2,
        };
        let node = batch.nodes()?.and_then(|nodes| nodes.get(before.nodes)).ok_or(SHORT)?;
        let (codec, mut buffers) =
            (batch.compression()?.map(|compression| compression.codec()).transpose()?, Vec::new());
        for at in first..first + count {
            let buffer = batch.buffers()?.and_then(|buffers| buffers.get(at)).ok_or(SHORT)?;
            let length = if at == first && node.null_count() == 0 { 0 } else { buffer.length() as u64 };
            source.reserve(held.saturating_add(length.min(self.length)))?;
            let stored = self.bytes(body.saturating_add(buffer.offset() as u64), length, source)?;
            let bytes = decompressed(stored, codec, held, source)?;
            held += 32 + bytes.len() as u64;
            buffers.push(bytes);
        }
        Ok(Buffers { kind, rows: usize::try_from(node.length())?, buffers })
    }
}

/// A compressed buffer starts with its length, which is -1 if it was left as it is.
fn decompressed(
    stored: Vec<u8>,
    codec: Option<CompressionType>,
    held: u64,
    source: &Source,
) -> Outcome<Vec<u8>> {
    let Some((codec, (length, packed))) = codec.zip(stored.split_first_chunk()) else { return Ok(stored) };
    let Ok(length) = u64::try_from(i64::from_le_bytes(*length)) else { return Ok(packed.to_vec()) };
    source.reserve(length.saturating_add(held + stored.len() as u64))?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(usize::try_from(length)?)?;
    match codec {
        CompressionType::Lz4Frame => {
            lz4_flex::frame::FrameDecoder::new(packed).take(length).read_to_end(&mut bytes)?
        }
        CompressionType::Zstd => zstd::bulk::Decompressor::new()?.decompress_to_buffer(packed, &mut bytes)?,
    };
    Ok(bytes)
}
