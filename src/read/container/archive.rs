//! The files of a zip or tar archive, which can be opened in any order.
//!
//! A tar archive has no index, and the right file shows only once all have been seen. So the files
//! that could be it are copied to a temporary file first.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::host::memory::describe;
use crate::read::source::{Source, Watched, fault};
use crate::read::store::Zip;

/// The bytes of a tar entry's headers, with its long name and extended attributes.
const MAX_HEADERS: u64 = 1 << 20;
/// The copy may be this many times the memory budget: no longer text gives a network that fits.
const COPY_FACTOR: u64 = 32;

pub(super) enum Archive {
    Zip(Zip),
    Tar { files: Vec<(String, Range<u64>)>, copy: SpooledTempFile },
}

pub(super) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Whether a file is a document, a picture or an operating system's litter, and never a network.
pub(super) fn is_document(path: &str) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let ends = [".html", ".htm", ".pdf", ".md", ".png", ".jpg", ".svg", ".bib", ".cff", ".docx", ".py", ".r"];
    name.is_empty()
        || path.contains("__MACOSX")
        || [".", "readme", "license", "licence"].iter().any(|start| name.starts_with(start))
        || ends.iter().any(|end| name.ends_with(end))
}

/// Whether the option `member` may be meant for the sheets or variables of this file.
pub(super) fn has_members(path: &str) -> bool {
    [".mat", ".xlsx", ".npz", ".paj"].iter().any(|end| path.ends_with(end))
}

impl Archive {
    pub fn of_tar(reader: &mut dyn Read, source: &Source) -> Result<Self> {
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::QuotaExceeded => {
                fault!("a tar header is longer than the limit of {}", describe(MAX_HEADERS))
            }
            _ => source.read_error(0, error),
        };
        let (allowance, mut copy) = (Cell::new(MAX_HEADERS), SpooledTempFile::new(1 << 20));
        let (mut files, mut copied, mut block) = (Vec::new(), 0, vec![0; 1 << 16]);
        let mut archive = tar::Archive::new(Watched(reader, |count: u64| {
            let left = allowance.get().checked_sub(count);
            left.map(|left| allowance.set(left)).ok_or(io::ErrorKind::QuotaExceeded.into())
        }));
        for entry in archive.entries().map_err(failed)? {
            let mut entry = entry.map_err(failed)?;
            let (path, start) = (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), copied);
            let is_file = entry.header().entry_type().is_file();
            let is_wanted = source.member().map_or(!is_document(&path), |wanted| {
                file_name(&path).eq_ignore_ascii_case(file_name(wanted)) || has_members(&path)
            });
            allowance.set(u64::MAX);
            // The holes of a sparse entry take no bytes, so its length says nothing of the file's.
            while !entry.header().entry_type().is_gnu_sparse()
                && let count @ 1.. = entry.read(&mut block).map_err(failed)?
            {
                source.host.check_cancelled()?;
                if is_file && is_wanted {
                    copied += count as u64;
                    source.reserve(copied / COPY_FACTOR)?;
                    copy.write_all(&block[..count]).map_err(|error| Error::io("a temporary file", error))?;
                }
            }
            allowance.set(MAX_HEADERS);
            if is_file {
                source.hold(128 + 2 * path.len() as u64)?;
                files.push((path, start..copied));
            }
        }
        // The checksum of a compressed archive comes after its last block.
        io::copy(archive.into_inner().0, &mut io::sink()).map_err(failed)?;
        Ok(Self::Tar { files, copy })
    }

    pub fn paths(&self) -> Vec<String> {
        match self {
            Self::Zip(zip) => zip.paths.clone(),
            Self::Tar { files, .. } => files.iter().map(|(path, _)| path.clone()).collect(),
        }
    }

    pub fn open(&mut self, path: &str, source: &Source) -> Result<Box<dyn Read + '_>> {
        match self {
            Self::Zip(zip) => Ok(Box::new(zip.open(path, source)?)),
            Self::Tar { files, copy } => {
                // A later entry of the same name replaces an earlier one.
                let span =
                    files.iter().rfind(|(known, _)| known == path).map_or(0..0, |(_, span)| span.clone());
                copy.seek(SeekFrom::Start(span.start))
                    .map_err(|error| Error::io("a temporary file", error))?;
                Ok(Box::new(copy.take(span.end - span.start)))
            }
        }
    }
}
