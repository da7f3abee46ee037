//! An output behind gzip or zstd, or behind nothing.
//!
//! The encoders write to memory and are emptied after each piece. One that owned the output would end
//! its stream when dropped, and so make a failed job's output look whole.

use std::io::{self, Write};
use std::mem::take;

use flate2::write::GzEncoder;

use super::format::Compression;
use crate::cli::output::Output;
use crate::error::Result;

/// On rankings this is over twice as fast as gzip's usual 6, for files a few percent larger.
const GZIP_LEVEL: u32 = 3;
/// An encoder's output depends on how its input is cut, so it always gets pieces of this size.
const PIECE: usize = 1 << 16;

enum Encoder {
    Plain,
    Gzip(GzEncoder<Vec<u8>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

pub(super) struct Compressed {
    pub output: Output,
    encoder: Encoder,
    piece: Vec<u8>,
}

impl Compressed {
    pub fn plain(output: Output) -> Self {
        Self { output, encoder: Encoder::Plain, piece: Vec::new() }
    }

    pub fn new(output: Output, compression: Option<Compression>) -> Result<Self> {
        let encoder = match compression {
            None => Encoder::Plain,
            Some(Compression::Gzip) => {
                Encoder::Gzip(GzEncoder::new(Vec::new(), flate2::Compression::new(GZIP_LEVEL)))
            }
            Some(Compression::Zstd) => Encoder::Zstd(zstd_encoder().map_err(|error| output.failure(error))?),
        };
        Ok(Self { output, encoder, piece: Vec::new() })
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let mut bytes = bytes.as_ref();
        if matches!(self.encoder, Encoder::Plain) {
            return self.output.write(bytes);
        }
        while let Some(part) = bytes.split_off(..PIECE - self.piece.len()) {
            self.piece.extend_from_slice(part);
            self.encode_piece()?;
        }
        self.piece.extend_from_slice(bytes);
        Ok(())
    }

    fn encode_piece(&mut self) -> Result<()> {
        let packed = match &mut self.encoder {
            Encoder::Plain => return Ok(()),
            Encoder::Gzip(encoder) => encoder.write_all(&self.piece).map(|()| take(encoder.get_mut())),
            Encoder::Zstd(encoder) => encoder.write_all(&self.piece).map(|()| take(encoder.get_mut())),
        };
        self.piece.clear();
        self.output.write(packed.map_err(|error| self.output.failure(error))?)
    }

    pub fn finish(mut self) -> Result<Output> {
        self.encode_piece()?;
        let rest = match self.encoder {
            Encoder::Plain => Ok(Vec::new()),
            Encoder::Gzip(encoder) => encoder.finish(),
            Encoder::Zstd(encoder) => encoder.finish(),
        };
        self.output.write(rest.map_err(|error| self.output.failure(error))?)?;
        Ok(self.output)
    }
}

fn zstd_encoder() -> io::Result<zstd::Encoder<'static, Vec<u8>>> {
    let mut encoder = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
    encoder.include_checksum(true)?;
    Ok(encoder)
}
