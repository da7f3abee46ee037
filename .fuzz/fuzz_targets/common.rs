//! A reader may refuse any input, but may not panic, hang or outgrow its budget.

use std::sync::LazyLock;

use coldlink::{Graph, ReadOptions, Runtime, RuntimeOptions};

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let mut options = RuntimeOptions::default();
    (options.threads, options.memory) = (Some(1), Some(1 << 20));
    Runtime::new(options).unwrap()
});

/// Reads the bytes as this format, or as whatever they look like. Their length picks the options.
pub fn read(bytes: &[u8], format: Option<&str>) -> Option<Graph> {
    let mut options = ReadOptions::default();
    options.format = format.map(|name| name.parse().unwrap());
    options.min_weight = bytes.len().is_multiple_of(5).then_some(0.5);
    options.two_mode = bytes.len().is_multiple_of(13).then_some(bytes.len().is_multiple_of(2));
    [options.directed, options.weighted, options.timed] =
        [17, 19, 23].map(|step| bytes.len().is_multiple_of(step));
    if format.is_none() {
        options.header = bytes.len().is_multiple_of(7).then_some(bytes.len().is_multiple_of(2));
        options.columns = bytes.len().is_multiple_of(11).then(|| ["b".to_owned(), "1".to_owned()]);
    }
    let graph = Graph::from_reader(bytes, "input", &options, &RUNTIME).ok()?;
    // The two sides of a two-mode network may share a label.
    assert!(graph.sources().all(|node| graph.node(graph.label(node)) == Some(node)));
    assert!(graph.targets().all(|node| graph.target(graph.label(node)) == Some(node)));
    assert_eq!(graph.links().filter(|(x, y)| x != y).count(), graph.link_count());
    Some(graph)
}
