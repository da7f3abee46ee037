//! A folder of part files, as Spark, DuckDB and Dask write a table. The parts are read in the order of
//! their numbers, one at a time.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::archive::is_document;
use super::layers::{Bare, Packing, decompress};
use super::{Consume, Content, inner_lines, unpack_path};
use crate::error::{Error, Result, counted};
use crate::read::columns::{Columnar, Outline, STOP, Scan};
use crate::read::source::{Source, ensure, fault, listed};
use crate::read::table::{named_ends_among, plain_name};

/// The files that hold rows, also in the folders of partitions such as `year=2020`.
fn find_parts(folder: &Path, parts: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let (entry, path) =
            entry.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))?;
        match path.metadata()? {
            _ if entry.starts_with('_') || is_document(&entry) => {}
            found if found.is_dir() && entry.contains('=') => find_parts(&path, parts)?,
            found => parts.extend((found.is_file() && found.len() > 0).then_some(path)),
        }
    }
    Ok(())
}

fn bare(path: &Path, source: &Source) -> Result<Bare<'static>> {
    let file = File::open(path).map_err(|error| Error::io(path.display().to_string(), error))?;
    let part = source.at(path);
    decompress(Box::new(file), 0, &part).map_err(|error| part.locate(error, 0))
}

pub(super) fn open(folder: &Path, source: &Source, consume: Consume) -> Result<()> {
    let mut paths = Vec::new();
    find_parts(folder, &mut paths).map_err(|error| Error::io(&source.name, error))?;
    paths.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    // Parts differ only in their numbers and UUIDs.
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let stem = |path: &PathBuf| name(path).replace(|c: char| c.is_ascii_hexdigit() || c == '-', "");
    let files = if paths.is_empty() { "none".to_owned() } else { listed(paths.iter().map(name)) };
    let are_parts = paths.iter().map(stem).all_equal_value().is_ok();
    ensure!(
        are_parts,
        "a folder must hold the numbered parts of one table, and this has {files}: name one file"
    );
    let is_partitioned = paths.iter().any(|path| path.parent() != Some(folder));
    let left_out =
        if is_partitioned { ", without the columns that only its folders' names hold" } else { "" };
    source.note(format!("it was read as one table in {}{left_out}", counted(paths.len(), "part")));
    if bare(&paths[0], source)?.0 == Packing::Plain {
        return open_texts(&paths, source, consume);
    }
    let mut outline = Outline::default();
    with_table(&paths[0], source, |first, _| {
        outline = first.outline().clone();
        Ok(())
    })?;
    consume(Content::Columns(Box::new(Tables(outline, &paths))), source)
}

fn with_table(
    path: &Path,
    source: &Source,
    mut read: impl FnMut(&mut dyn Columnar, &Source) -> Result<()>,
) -> Result<()> {
    unpack_path(path, &source.at(path), &mut |content, part| match content {
        Content::Columns(mut table) => read(&mut *table, part),
        _ => Err(fault!("the parts in a folder must be all text, or all Parquet or Arrow")),
    })
}

/// The outline of the first part, and all the parts.
struct Tables<'a>(Outline, &'a [PathBuf]);

impl Columnar for Tables<'_> {
    fn outline(&self) -> &Outline {
        &self.0
    }

    fn feed(&mut self, scan: &mut Scan, source: &Source) -> Result<()> {
        self.1.iter().try_for_each(|path| match scan.next {
            STOP => Ok(()),
            _ => with_table(path, source, |part, source| {
                ensure!(part.outline().names == self.0.names, "its columns are not those of the first part");
                part.feed(scan, source)
            }),
        })
    }
}

/// The texts end to end.
struct Texts<'a> {
    paths: &'a [PathBuf],
    source: &'a Source<'a>,
    /// Whether all start with the same line, which is then given only once.
    has_header: bool,
    open: Box<dyn Read>,
    /// The lines that each part has given so far.
    lines: Vec<u64>,
}

impl Read for Texts<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.open.read(buffer)?;
        if let Some(lines) = self.lines.last_mut() {
            *lines += memchr::memchr_iter(b'\n', &buffer[..count]).count() as u64;
        }
        let Some(next) = self.paths.get(self.lines.len()).filter(|_| count == 0 && !buffer.is_empty()) else {
            return Ok(count);
        };
        let mut part = BufReader::new(bare(next, self.source).map_err(io::Error::other)?.1);
        let is_skipped = self.has_header && !self.lines.is_empty() && part.skip_until(b'\n')? > 0;
        self.open = Box::new(b"\n"[..usize::from(is_skipped)].chain(part).chain(&b"\n"[..]));
        self.lines.push(0);
        self.read(buffer)
    }
}

fn open_texts(paths: &[PathBuf], source: &Source, consume: Consume) -> Result<()> {
    let (mut header, mut has_header, mut excerpts) = (None, true, String::new());
    let names = |line: &str| line.split([',', ';', '\t', '|']).map(plain_name).collect::<BTreeSet<_>>();
    for (place, path) in paths.iter().enumerate() {
        let part = source.at(path);
        let (top, rows) =
            inner_lines(&mut bare(path, source)?.1).map_err(|error| part.read_error(0, error))?;
        let first: &String = header.get_or_insert_with(|| top.clone());
        if top.trim() != first.trim()
            && names(&top) == names(first)
            && (named_ends_among(names(first)).is_some()
                || names(first).len() > 2 && !first.contains(char::is_numeric))
        {
            return Err(part
                .error_at(1, "its header is not that of the first part: the order or the spelling differs"));
        }
        has_header &= top == *first && top.ends_with('\n');
        excerpts.extend((place % paths.len().div_ceil(256) == 0).then_some(rows));
    }
    let mut texts = Texts { paths, source, has_header, open: Box::new(io::empty()), lines: Vec::new() };
    consume(Content::Text(&mut texts), &source.with_excerpts(excerpts)).map_err(|error| {
        let Error::Input { line: Some(mut line), cause, .. } = error else { return error };
        let place =
            texts.lines.iter().take_while(|&&lines| (line > lines).then(|| line -= lines).is_some()).count();
        Error::input(paths[place.min(paths.len() - 1)].display(), Some(line), cause)
    })
}
