//! Arrow IPC, as a file and as a stream.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for start in [&b"ARROW1\0\0"[..], b"\xff\xff\xff\xff"] {
        common::read(&[start, bytes].concat(), None);
    }
});
