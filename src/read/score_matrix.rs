//! A matrix of scores as `coldlink matrix` writes it: an `.npy` file, with the labels of its rows and of
//! its columns beside it. It may be larger than memory, so its cells are read as they are asked for.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use parking_lot::Mutex;

use super::format::numpy::npy::{Header, MAX_HEADER};
use super::numbers::{NumberKind, Numbers};
use crate::error::{Error, Result, counted, excerpt};

/// An array with no more columns than this may be a table of source, target and score.
const TABLE_COLUMNS: u64 = 3;

pub(crate) struct MatrixFile {
    name: String,
    file: Mutex<File>,
    pub by_columns: bool,
    /// Where the cells start, and their type.
    start: u64,
    cells: Numbers<'static>,
}

/// The nodes of a matrix's rows and columns, and its file; or `None` if the file is no such matrix.
/// `read_nodes` reads a list of sources or, if told so, of targets.
pub(crate) fn open(
    path: &Path,
    is_two_mode: bool,
    read_nodes: impl Fn(&Path, bool) -> Result<Vec<u32>>,
) -> Result<Option<([Vec<u32>; 2], MatrixFile)>> {
    // A pipe can be read only once, and has nothing beside it.
    let Some(size) = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()) else {
        return Ok(None);
    };
    let (name, mut head) = (path.display().to_string(), Vec::new());
    let file = File::open(path)
        .and_then(|file| (&file).take(MAX_HEADER as u64).read_to_end(&mut head).map(|_| file));
    let file = file.map_err(|error| Error::io(&name, error))?;
    let Some(header) = Header::parse(&head) else { return Ok(None) };
    let &[rows, columns] = &header.shape[..] else { return Ok(None) };
    let [of_rows, of_columns] =
        ["labels.txt", "targets.labels.txt"].map(|ending| path.with_extension(ending));
    let wrong = |cause: String| Error::input(&name, None, cause);
    if !of_rows.exists() {
        let (count, list) = (counted(rows, "row"), of_rows.display());
        let cause = format!("a matrix of scores needs the labels of its {count} in {list}, one a line");
        return if rows.min(columns) <= TABLE_COLUMNS { Ok(None) } else { Err(wrong(cause)) };
    }
    let width = match header.descr.trim_start_matches(['<', '>', '=']) {
        "f4" => 4,
        "f8" => 8,
        _ => {
            let kind = excerpt(&header.descr);
            return Err(wrong(format!("the matrix's type is {kind}: save it as float64 or float32")));
        }
    };
    if u128::from(rows) * u128::from(columns) > u128::from(size.saturating_sub(header.length as u64) / width)
    {
        return Err(wrong("the NumPy array is cut off or damaged".to_owned()));
    }
    let sources = read_nodes(&of_rows, false)?;
    let targets = of_columns.exists().then(|| read_nodes(&of_columns, true)).transpose()?;
    // A square matrix has one list, and may lie beside the second list of one that it has replaced.
    let targets = match targets {
        Some(targets) if targets.len() as u64 == columns => targets,
        _ if rows == columns && !is_two_mode => sources.clone(),
        targets => targets.unwrap_or_default(),
    };
    let lists = [(rows, "row", sources.len(), of_rows), (columns, "column", targets.len(), of_columns)];
    if let Some((count, line, found, list)) = lists.into_iter().find(|list| list.0 != list.2 as u64) {
        let found =
            if list.exists() { format!("names {}", counted(found, "node")) } else { "is missing".to_owned() };
        return Err(wrong(format!("it has {}, but {} {found}", counted(count, line), list.display())));
    }
    let (start, by_columns) = (header.length as u64, header.by_columns);
    let big_endian = header.descr.starts_with('>');
    let cells = Numbers { bytes: &[], kind: NumberKind::Float, width: width as usize, big_endian };
    Ok(Some(([sources, targets], MatrixFile { name, file: Mutex::new(file), by_columns, start, cells })))
}

impl MatrixFile {
    /// The values in some stretches of its cells.
    pub fn read(&self, stretches: &[Range<u64>]) -> Result<Vec<f64>> {
        let (mut file, mut bytes, width) = (self.file.lock(), Vec::new(), self.cells.width as u64);
        let read = stretches.iter().try_for_each(|cells| -> io::Result<()> {
            let filled = bytes.len();
            bytes.resize(filled + ((cells.end - cells.start) * width) as usize, 0);
            file.seek(SeekFrom::Start(self.start + cells.start * width))?;
            file.read_exact(&mut bytes[filled..])
        });
        read.map_err(|error| Error::io(&self.name, error))?;
        let cells = Numbers { bytes: &bytes, ..self.cells };
        Ok((0..cells.len()).filter_map(|at| cells.number(at)).collect())
    }
}
