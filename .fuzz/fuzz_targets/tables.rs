//! Format detection, encodings, edge lists, adjacency lists, matrices and SIF.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in [None, Some("edgelist"), Some("adjlist"), Some("matrix"), Some("sif")] {
        common::read(bytes, format);
    }
});
