//! A NumPy array, behind its first bytes.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(&[b"\x93NUMPY", bytes].concat(), None);
});
