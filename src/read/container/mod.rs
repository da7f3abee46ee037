//! Takes off compression and archives, until what is left is text or a binary format.

mod archive;
mod choice;
mod folder;
mod layers;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::columns::Columnar;
use super::format::{arrow, parquet};
use super::options::InputFormat::{Arrow, Excel, Matlab, NumPy};
use super::source::{Source, fault};
use super::store::{Zip, store};
use super::text::lines;
use crate::error::{Error, Result};
use archive::Archive;
use choice::Collection;
use layers::{Packing, decompress};

pub(super) enum Content<'a> {
    Text(&'a mut dyn Read),
    Workbook(Zip),
    Matlab(Vec<u8>),
    /// Parquet or Arrow.
    Columns(Box<dyn Columnar + 'a>),
    Npy(Vec<u8>),
    Npz(Zip),
    /// After the links of a collection's download: its table of nodes, or their number.
    NodeTable(&'a mut dyn Read),
    NodeCount(&'a mut dyn Read),
}

type Consume<'a> = &'a mut dyn FnMut(Content, &Source) -> Result<()>;

/// Unpacks a file, a folder of parts, or standard input for `-`.
pub(super) fn unpack_path(path: &Path, source: &Source, consume: Consume) -> Result<()> {
    let outcome = if path == Path::new("-") {
        unpack(&mut io::stdin(), source, consume)
    } else if path.is_dir() {
        folder::open(path, source, consume)
    } else {
        let file = File::open(path).map_err(|error| Error::io(&source.name, error))?;
        match file.metadata().ok().filter(|metadata| metadata.is_file()) {
            Some(metadata) => {
                open(&mut source.metered(&file, metadata.len()), Some(&file), 0, source, consume)
            }
            None => unpack(&mut &file, source, consume),
        }
    };
    outcome.map_err(|error| source.locate(error, 0))
}

pub(super) fn unpack(reader: &mut dyn Read, source: &Source, consume: Consume) -> Result<()> {
    open(reader, None, 0, source, consume)
}

/// `file` is given if the reader is at the start of a regular file.
fn open(
    reader: &mut dyn Read,
    file: Option<&File>,
    layers: usize,
    source: &Source,
    consume: Consume,
) -> Result<()> {
    let (packing, mut reader, layers) = decompress(Box::new(reader), layers, source)?;
    let (reader, file) = (&mut reader, file.filter(|_| layers == 0));
    let content = match packing {
        Packing::Plain => {
            let excerpts =
                file.map_or(Ok(String::new()), excerpts).map_err(|error| source.read_error(0, error))?;
            return consume(Content::Text(reader), &source.with_excerpts(excerpts));
        }
        Packing::Binary(Matlab) => Content::Matlab(source.read_whole(reader)?),
        Packing::Binary(NumPy) => Content::Npy(source.read_whole(reader)?),
        Packing::Binary(Arrow) => {
            Content::Columns(Box::new(arrow::open(store(reader, file, source)?, source)?))
        }
        Packing::Binary(_) => {
            Content::Columns(Box::new(parquet::open(store(reader, file, source)?, source)?))
        }
        Packing::Tar => return open_member(Archive::of_tar(reader, source)?, layers + 1, source, consume),
        Packing::Zip => match Zip::new(store(reader, file, source)?, source)? {
            zip if zip.has("xl/workbook.xml") => Content::Workbook(zip),
            zip if zip.has("mimetype") => {
                return Err(fault!("OpenDocument files are not read: save it as .xlsx or CSV"));
            }
            zip if !zip.paths.is_empty() && zip.paths.iter().all(|path| path.ends_with(".npy")) => {
                Content::Npz(zip)
            }
            zip => return open_member(Archive::Zip(zip), layers + 1, source, consume),
        },
    };
    let zipped = if matches!(content, Content::Workbook(_)) { Excel } else { NumPy };
    source.check_format(if let Packing::Binary(format) = packing { format } else { zipped });
    consume(content, source)
}

/// A few lines from each of many places after the start of a text. The file's position stays.
fn excerpts(mut file: &File) -> io::Result<String> {
    const PLACES: u64 = 256;
    let (position, length, mut text) = (file.stream_position()?, file.metadata()?.len(), String::new());
    for start in (0..PLACES).map(|place| length / PLACES * place).filter(|&start| start >= 1 << 17) {
        file.seek(SeekFrom::Start(start))?;
        text += &inner_lines(&mut file)?.1;
    }
    file.seek(SeekFrom::Start(position)).map(|_| text)
}

/// The rest of the line that a reader is in, and the next few if they are short.
fn inner_lines(reader: &mut dyn Read) -> io::Result<(String, String)> {
    let mut bytes = Vec::with_capacity(2048);
    reader.take(2048).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let mut whole = lines(&text).filter(|line| line.ends_with(['\n', '\r']) && !line.contains('\0'));
    Ok((whole.next().unwrap_or_default().to_owned(), whole.take(8).collect()))
}

fn open_member(mut archive: Archive, layers: usize, source: &Source, consume: Consume) -> Result<()> {
    let collection = Collection::of(&archive.paths()).filter(|_| source.member().is_none());
    let path = match &collection {
        Some(collection) => collection.links.clone(),
        None => choice::pick(&mut archive, layers, source)?,
    };
    source.inside(&path, |part| open(&mut archive.open(&path, part)?, None, layers, part, consume))?;
    let Some(Collection { nodes, are_counted, .. }) = collection else { return Ok(()) };
    source.inside(&nodes, |part| {
        let reader = &mut decompress(archive.open(&nodes, part)?, layers, part)?.1;
        consume(if are_counted { Content::NodeCount(reader) } else { Content::NodeTable(reader) }, part)
    })
}
