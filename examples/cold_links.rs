//! Finds the index that best recovers a network's cold links, and ranks with it.
//!
//!     cargo run --release --example cold_links -- examples/kitchen.csv

use coldlink::{
    EvaluateOptions, Graph, Index, Probe, RankOptions, ReadOptions, Runtime, RuntimeOptions, Selection,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a network's file")?;
    let runtime = Runtime::new(RuntimeOptions::default())?;
    let graph = Graph::read(path, &ReadOptions::default(), &runtime)?;

    let mut test = EvaluateOptions::default();
    test.probes = vec![Probe::Group(1)];
    test.indices = vec![Index::Ra, Index::Lhn, Index::Cold];
    let rows = coldlink::evaluate(&graph, &test, &runtime)?;
    let (&index, best) = test
        .indices
        .iter()
        .zip(&rows)
        .max_by(|a, b| a.1.estimate.mean.total_cmp(&b.1.estimate.mean))
        .ok_or("no index was tested")?;
    println!("{index} finds cold links best, with an AUC of {:.3}", best.estimate.mean);

    let mut options = RankOptions::default();
    options.index = index;
    options.selection = Selection::Top(5);
    for pair in coldlink::rank(&graph, &options, &runtime)? {
        println!("{} - {}: {:.4}", graph.label(pair.source), graph.label(pair.target), pair.score);
    }
    Ok(())
}
