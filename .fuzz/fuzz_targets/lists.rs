//! Lists of nodes, pairs and scores.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let graph = common::read(b"a b\nb 1\n1 \"#cd\"\n", Some("edgelist")).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    _ = graph.read_nodes(&file, &common::RUNTIME);
    _ = graph.read_pairs(&file, &common::RUNTIME);
    _ = graph.read_scores(&file, &common::RUNTIME);
});
