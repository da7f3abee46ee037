//! Rows that wait for others before they can be written: in memory up to a limit, and past that in a
//! temporary file that has no name. So the budget decides where they wait, and never what is written.

use std::io::{self, BufRead, BufReader, Seek, Write};

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};

pub(super) struct Spool {
    bytes: SpooledTempFile,
    limit: usize,
}

pub(super) fn spool_error(error: io::Error) -> Error {
    Error::on_disk("holding rows", error)
}

impl Spool {
    pub fn new(limit: usize) -> Self {
        Self { bytes: SpooledTempFile::new(limit), limit }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes.write_all(bytes).map_err(spool_error)
    }

    pub fn is_on_disk(&self) -> bool {
        self.bytes.is_rolled()
    }

    /// Takes out all that was pushed.
    pub fn drain(&mut self) -> Result<impl BufRead + use<>> {
        let mut bytes = std::mem::replace(&mut self.bytes, SpooledTempFile::new(self.limit));
        bytes.rewind().map_err(spool_error)?;
        Ok(BufReader::with_capacity(1 << 16, bytes))
    }
}
