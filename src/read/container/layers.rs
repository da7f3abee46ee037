//! Compression, and the first bytes that tell what lies under it.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::error::Result;
use crate::read::options::InputFormat::{self, Arrow, Matlab, NumPy, Parquet};
use crate::read::source::{Source, ensure, fault};

/// Wrappers inside wrappers, such as a `.gz` in a `.zip`.
const MAX_LAYERS: usize = 4;
const MAGIC_BYTES: u64 = 512;
/// A window of this size, which the usual settings stay within, counts as a read buffer.
const FREE_WINDOW: u64 = 9 << 20;

/// What bytes that are not compressed hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    Plain,
    Zip,
    Tar,
    Binary(InputFormat),
}

/// What the bytes hold, the bytes, and the number of layers that were around them.
pub(super) type Bare<'a> = (Packing, Box<dyn Read + 'a>, usize);

pub(super) fn decompress<'a>(
    mut reader: Box<dyn Read + 'a>,
    layers: usize,
    source: &Source,
) -> Result<Bare<'a>> {
    ensure!(layers <= MAX_LAYERS, "it is packed more than {MAX_LAYERS} layers deep");
    let failed = |error| source.read_error(0, error);
    let mut magic = Vec::new();
    reader.by_ref().take(MAGIC_BYTES).read_to_end(&mut magic).map_err(failed)?;
    let whole = io::Cursor::new(magic.clone()).chain(reader);
    let window = (source.host.budget / 2).max(FREE_WINDOW);
    let inner: Box<dyn Read> = match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(Gzip(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, whole))))),
        // The second is a skippable frame, with which parallel compressors begin.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(whole).map_err(failed)?;
            let bits = window.ilog2().min(if usize::BITS > 32 { 31 } else { 30 });
            decoder.window_log_max(bits).map_err(failed)?;
            Box::new(decoder)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(whole))
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let kibibytes = u32::try_from(window >> 10).unwrap_or(u32::MAX);
            Box::new(lzma_rust2::XzReader::new_mem_limit(BufReader::new(whole), true, kibibytes))
        }
        _ => return Ok((packing(&magic)?, Box::new(whole), layers)),
    };
    decompress(inner, layers + 1, source)
}

/// The error says what to do with a format that is known and not read.
fn packing(magic: &[u8]) -> Result<Packing> {
    let (is_binary, binary) = (magic.contains(&0), |format| Ok(Packing::Binary(format)));
    let cause = match magic {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => return Ok(Packing::Zip),
        // A gene is called PAR1 too, but no page or footer follows it.
        [b'P', b'A', b'R', b'1', next, ..] if is_binary || *next == 0x15 => return binary(Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => return binary(Arrow),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => return binary(NumPy),
        _ if magic.starts_with(b"MATLAB") && matches!(magic.get(126..128), Some(b"IM" | b"MI")) => {
            return binary(Matlab);
        }
        _ if matches!(magic.get(257..263), Some(b"ustar\0" | b"ustar ")) && is_binary => {
            return Ok(Packing::Tar);
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "old or encrypted Excel files are not read: save it as .xlsx or CSV",
        [0x80, 2..=5, ..] => {
            "a pickle is never read, since it can run code: save the links as CSV, Parquet or .npy"
        }
        [b'F', b'E', b'A', b'1', 0, ..] => {
            "Feather version 1 is not read: save it as version 2, which is Arrow IPC"
        }
        [0x89, b'H', b'D', b'F', ..] => "HDF5 is not read: save the links as CSV, Parquet or .npy",
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', 0x1a, ..] => {
            "7z and RAR archives are not read: unpack it first"
        }
        [0xe2, 0x9b, 0xbe, b' ', b'g', b't', ..] => {
            "graph-tool's own format is not read: use its GraphML, GML or CSV"
        }
        _ => return Ok(Packing::Plain),
    };
    Err(fault!("{cause}"))
}

/// The members of a gzip file, one after another. Tapes and some servers pad it with zeros.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            let count = member.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
