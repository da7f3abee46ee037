//! The elements of a MAT-file, behind a valid header.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").as_bytes(), bytes].concat(), Some("mat"));
});
