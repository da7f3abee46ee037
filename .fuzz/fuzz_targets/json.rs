//! Node-link JSON, CX, CX2, cyjs and tables of records.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    common::read(bytes, Some("json"));
});
