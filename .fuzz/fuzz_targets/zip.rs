//! The files of a zip archive, which may be those of an `.npz`, a workbook or a collection's download.
//! Two zeros and a bar part the files, and the first line of each is its name.
#![no_main]

mod common;

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut start = 0;
    for end in memchr::memmem::find_iter(bytes, b"\0\0|").chain([bytes.len()]) {
        let mut parts = bytes[start..end].splitn(2, |&byte| byte == b'\n');
        if archive.start_file(String::from_utf8_lossy(parts.next().unwrap()), options).is_ok() {
            archive.write_all(parts.next().unwrap_or_default()).unwrap();
        }
        start = end + 3;
    }
    common::read(archive.finish().unwrap().get_ref(), None);
});
