//! Text in any common encoding and with any line ends, decoded a block at a time.

use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memchr2, memrchr2};

use super::source::Source;
use crate::error::Result;
use crate::host::memory;

pub(super) const MAX_LINE: usize = 64 << 20;
/// Formats are told from this much of a file's start, or more if that has too few lines.
const FIRST_BLOCK: usize = 256 << 10;
const HEAD_LINES: usize = 64;
const LARGEST_HEAD: usize = 16 << 20;
/// A thread's part of a later block stays in its cache.
const BLOCK_A_THREAD: usize = 128 << 10;
const LARGEST_BLOCK: usize = 4 << 20;

pub(super) struct Text<'a> {
    pub source: &'a Source<'a>,
    reader: &'a mut dyn Read,
    decoder: Option<Decoder>,
    /// Whether UTF-8 is only a guess that no byte has yet borne out.
    guessing: bool,
    raw: Vec<u8>,
    /// Set while `raw` holds a block that was read ahead: whether that was the last.
    ahead: Option<io::Result<bool>>,
    buffer: String,
    /// The unread whole lines are `buffer[start..complete]`.
    start: usize,
    complete: usize,
    ended: bool,
    /// The number of the last line that was read.
    pub line: u64,
}

/// Splits off the first line, with its end.
pub(super) fn first_line(text: &str) -> (&str, &str) {
    let end = memchr2(b'\n', b'\r', text.as_bytes())
        .map_or(text.len(), |at| at + 1 + usize::from(text[at..].starts_with("\r\n")));
    text.split_at(end)
}

/// The lines of a text, with their ends.
pub(super) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (line, rest) = first_line(text);
        text = rest;
        (!line.is_empty()).then_some(line)
    })
}

/// The line, from 1, on which a byte of a text stands.
pub(super) fn line_at(text: &str, offset: usize) -> u64 {
    lines(&text[..text.floor_char_boundary(offset)]).filter(|line| line.ends_with(['\n', '\r'])).count()
        as u64
        + 1
}

/// A line's first word, and what follows it.
pub(super) fn first_word(line: &str) -> (&str, &str) {
    line.split_once(char::is_whitespace).map_or((line, ""), |(first, rest)| (first, rest.trim_start()))
}

/// The first line that is neither blank nor starts with one of the marks, trimmed.
pub(super) fn first_content<'a>(text: &'a str, comment_marks: &[char]) -> Option<&'a str> {
    lines(text).map(str::trim).find(|line| !line.is_empty() && !line.starts_with(comment_marks))
}

/// Splits off a string in quotes, inside which a backslash escapes the next character.
pub(super) fn escaped_string(text: &str) -> Option<(&str, &str)> {
    let (body, mut is_escaped) = (text.strip_prefix('"')?, false);
    let closes = |byte| (byte == b'"' && !is_escaped, is_escaped = byte == b'\\' && !is_escaped).0;
    body.bytes().position(closes).map(|end| (&body[..end], &body[end + 1..]))
}

/// The encoding that the first bytes mark, declare or give away.
fn stated_encoding(head: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Some(encoding);
    }
    let start = &head[..head.len().min(4096)];
    let zeros = |from: usize| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let is_wide =
        |high: usize| zeros(high) > (start.len() / 5).max(1) && zeros(1 - high) <= start.len() / 100;
    if is_wide(1) || is_wide(0) {
        return Some(if is_wide(1) { UTF_16LE } else { UTF_16BE });
    }
    let declaration = String::from_utf8_lossy(start.strip_prefix(b"<?xml")?);
    let label = declaration.split_once("?>")?.0.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // Declarations of these are often left stale, and the bytes tell them apart.
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252].contains(encoding))
}

impl<'a> Text<'a> {
    pub fn new(reader: &'a mut dyn Read, source: &'a Source<'a>) -> Result<Self> {
        let (raw, buffer) = (Vec::new(), String::new());
        let mut text = Self {
            source,
            reader,
            decoder: None,
            guessing: true,
            raw,
            ahead: None,
            buffer,
            start: 0,
            complete: 0,
            ended: false,
            line: 0,
        };
        let is_content = |line: &&str| !line.trim().is_empty() && !line.starts_with(['#', '%']);
        while !text.ended
            && text.buffer.len() < LARGEST_HEAD
            && lines(text.unread()).filter(is_content).nth(HEAD_LINES).is_none()
        {
            text.read_block(FIRST_BLOCK.max(text.buffer.len()))?;
        }
        if text.ended && text.buffer.trim().is_empty() {
            return Err(source.error("it is empty"));
        }
        Ok(text)
    }

    /// The next line that is neither blank nor starts with one of the marks, trimmed, with its number.
    pub fn next_content(&mut self, comment_marks: &[char]) -> Result<Option<(u64, &str)>> {
        while self.fill()? {
            let line = first_line(self.unread()).0;
            if !line.trim().is_empty() && !line.trim_start().starts_with(comment_marks) {
                return Ok(self.next_line()?.map(|(number, line)| (number, line.trim())));
            }
            self.skip(line.len(), 1);
        }
        Ok(None)
    }

    /// All that has been decoded; at first, the start of the file.
    pub fn head(&self) -> &str {
        &self.buffer
    }

    /// The whole lines that have been decoded and not yet read.
    pub fn unread(&self) -> &str {
        &self.buffer[self.start..self.complete]
    }

    /// The same, and an errand that reads and unpacks the next block while others work on those lines.
    pub fn unread_and_errand(&mut self) -> (&str, impl FnOnce()) {
        let size = self.block_size();
        let Self { reader, raw, ahead, buffer, ended, .. } = self;
        let errand = move || {
            if !*ended {
                ahead.get_or_insert_with(|| read_raw(*reader, size, raw));
            }
        };
        (&buffer[self.start..self.complete], errand)
    }

    fn block_size(&self) -> usize {
        let host = self.source.host;
        ((host.budget / 64) as usize).min(BLOCK_A_THREAD * host.threads()).clamp(FIRST_BLOCK, LARGEST_BLOCK)
    }

    /// Whether [`Self::unread`] is all the rest of the file.
    pub fn is_all_here(&self) -> bool {
        self.ended
    }

    pub fn skip(&mut self, bytes: usize, lines: u64) {
        self.start += bytes;
        self.line += lines;
    }

    /// Makes sure of an unread line, unless the file has ended.
    pub fn fill(&mut self) -> Result<bool> {
        while self.start == self.complete && !self.ended {
            self.buffer.drain(..self.start);
            (self.start, self.complete) = (0, 0);
            if self.buffer.len() > MAX_LINE {
                let cause =
                    format!("the line is longer than the limit of {}", memory::describe(MAX_LINE as u64));
                return Err(self.source.error_at(self.line + 1, cause));
            }
            self.read_block(self.block_size())?;
        }
        Ok(self.start < self.complete)
    }

    /// Passes over the lines up to this one.
    pub fn skip_through(&mut self, line: u64) -> Result<()> {
        while self.line < line && self.next_line()?.is_some() {}
        Ok(())
    }

    /// The next line's number, and the line with its end.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>> {
        if !self.fill()? {
            return Ok(None);
        }
        let length = first_line(self.unread()).0.len();
        self.skip(length, 1);
        Ok(Some((self.line, &self.buffer[self.start - length..self.start])))
    }

    /// The whole text, for formats that are not made of lines.
    pub fn into_whole(mut self) -> Result<String> {
        while !self.ended {
            self.source.reserve_so_far(2 * self.buffer.len() as u64)?;
            self.read_block(LARGEST_BLOCK)?;
        }
        self.source.hold(self.buffer.len() as u64)?;
        Ok(self.buffer)
    }

    fn last_line(&self, offset: usize) -> u64 {
        self.line + line_at(&self.buffer[self.start..], offset - self.start)
    }

    fn read_block(&mut self, size: usize) -> Result<()> {
        self.source.host.check_cancelled()?;
        let outcome = self.ahead.take().unwrap_or_else(|| read_raw(self.reader, size, &mut self.raw));
        self.ended = !matches!(outcome, Ok(false));
        let before = self.buffer.len();
        let decoded = self.decode();
        outcome.map_err(|error| self.source.read_error(self.last_line(self.buffer.len()), error))?;
        let fresh = &self.buffer.as_bytes()[before..];
        let is_all_noise = before == 0 && self.line == 0 && !opens_as_written(fresh) && is_noise(fresh);
        if let Some(at) = memchr(0, fresh).or(is_all_noise.then_some(0)) {
            let cause = "this is binary data, and no network in a known format";
            return Err(self.source.error_at(self.last_line(before + at), cause));
        }
        decoded?;
        // A CR at the very end may be half of a CRLF.
        let settled = &self.buffer.as_bytes()
            [before.saturating_sub(1)..self.buffer.len() - usize::from(self.buffer.ends_with('\r'))];
        let last_end = memrchr2(b'\n', b'\r', settled).map(|at| before.saturating_sub(1) + at + 1);
        self.complete = if self.ended { self.buffer.len() } else { last_end.unwrap_or(self.complete) };
        Ok(())
    }

    fn decode(&mut self) -> Result<()> {
        if self.decoder.is_none() {
            let stated = stated_encoding(&self.raw);
            self.guessing = stated.is_none();
            self.decoder = Some(stated.unwrap_or(UTF_8).new_decoder_with_bom_removal());
        }
        if self.guessing && !self.raw.is_ascii() {
            // The first character that is not ASCII decides; the few bytes after the block complete it.
            let first = Encoding::ascii_valid_up_to(&self.raw);
            if self.raw.len() - first < 4 && !self.ended {
                self.reader
                    .take(4)
                    .read_to_end(&mut self.raw)
                    .map_err(|error| self.source.read_error(0, error))?;
            }
            self.guessing = false;
            if Encoding::utf8_valid_up_to(&self.raw[first..]) == 0 && !is_mostly_utf8(&self.raw) {
                self.decoder = Some(WINDOWS_1252.new_decoder_without_bom_handling());
                if !self.raw.contains(&0) && !is_noise(&self.raw) {
                    self.source.note("it is not UTF-8, and was read as Windows-1252");
                }
            }
        }
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let mut raw = &self.raw[..];
        loop {
            self.buffer.reserve(raw.len() + 16);
            let (outcome, read) =
                decoder.decode_to_string_without_replacement(raw, &mut self.buffer, self.ended);
            raw = &raw[read..];
            match outcome {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    let cause = format!(
                        "the text begins as {}, but these bytes are not: save it again in one encoding",
                        decoder.encoding().name()
                    );
                    return Err(self.source.error_at(self.last_line(self.buffer.len()), cause));
                }
            }
        }
    }
}

/// Replaces `raw` with the next `size` bytes, and says whether there were fewer.
fn read_raw(reader: &mut dyn Read, size: usize, raw: &mut Vec<u8>) -> io::Result<bool> {
    raw.clear();
    raw.reserve(size);
    reader.take(size as u64).read_to_end(raw).map(|count| count < size)
}

/// Whether most of what is not ASCII is UTF-8, so that the rest is damage and no code page.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - chunk.invalid().len() as i64
    };
    bytes.utf8_chunks().map(balance).sum::<i64>() > 0
}

/// Whether a text begins as this program's tables do, whose labels may hold any character.
fn opens_as_written(bytes: &[u8]) -> bool {
    ["source\ttarget", "source,target", "# source\t", "# coldlink-", "\""]
        .iter()
        .any(|start| bytes.starts_with(start.as_bytes()))
}

/// Whether control characters are too many for text. A label may hold an escape or a bell.
fn is_noise(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(4096)];
    let controls = start.iter().filter(|byte| matches!(byte, 1..=6 | 14..=26 | 28..=31)).count();
    controls > 3 && controls > start.len() / 32
}
