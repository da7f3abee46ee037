//! Bytes that can be read in any order, for the formats that have an index.

use std::fs::File;
use std::io::{Cursor, Read, Seek};

use itertools::Itertools;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::source::Source;
use crate::error::{Error, Result};

pub(super) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

pub(super) type Store = Box<dyn Seekable>;

/// The file itself if the bytes lie in it as they are, and otherwise all of them in memory.
pub(super) fn store(reader: &mut dyn Read, file: Option<&File>, source: &Source) -> Result<Store> {
    match file.and_then(|file| file.try_clone().ok()) {
        Some(mut file) => {
            source.forget_position();
            file.rewind().map_err(|error| Error::io(&source.name, error))?;
            Ok(Box::new(file))
        }
        None => Ok(Box::new(Cursor::new(source.read_whole(reader)?))),
    }
}

pub(super) struct Zip {
    archive: ZipArchive<Store>,
    /// The files, without the directories.
    pub paths: Vec<String>,
}

impl Zip {
    pub fn new(store: Store, source: &Source) -> Result<Self> {
        let archive = source.guarded("zip archive", || ZipArchive::new(store))?;
        source.reserve(512 * archive.len() as u64)?;
        let names = || archive.file_names().map_ok(String::from).try_collect();
        let mut paths: Vec<String> = source.guarded("zip archive", names)?;
        paths.retain(|path| !path.ends_with('/'));
        Ok(Self { archive, paths })
    }

    pub fn has(&self, path: &str) -> bool {
        self.paths.iter().any(|known| known == path)
    }

    pub fn open(&mut self, path: &str, source: &Source) -> Result<impl Read + use<'_>> {
        let failed = |error: ZipError| source.error(format!("it cannot be unpacked ({error})"));
        let index = self.archive.index_for_name(path).ok_or_else(|| failed(ZipError::FileNotFound))?;
        let (mut packed, mut start) = (self.archive.by_index_raw(index).map_err(failed)?, [0; 9]);
        // LZMA keeps a window whose size follows its version and its properties.
        if packed.compression() == CompressionMethod::LZMA && packed.read_exact(&mut start).is_ok() {
            source.reserve(packed.size().min(super::numbers::word(&start[5..], false)))?;
        }
        drop(packed);
        self.archive.by_index(index).map_err(failed)
    }

    pub fn into_store(self) -> Store {
        self.archive.into_inner()
    }
}
