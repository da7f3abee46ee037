//! Which sources walk together.

use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::random::mix;
use crate::simd::lanes::LANES;

/// A lane of a block, and the target that its source is paired with.
pub(crate) type LanePair = (u8, u32);

/// Sources in blocks. Those with the same largest hub reach the same nodes, so they go together.
pub(crate) fn in_blocks<'a>(graph: &Graph, sources: &'a mut [u32]) -> std::slice::Chunks<'a, u32> {
    let hub = |x: u32| graph.neighbours(x).iter().map(|&z| (graph.degree(z), z)).max();
    sources.sort_by_cached_key(|&x| (hub(x), x));
    sources.chunks(LANES)
}

/// Shuffles runs of whole blocks. Those around hubs cost most, and now the pace of the first tells how long all take.
pub(crate) fn evenly_paced<T: Copy>(sources: Vec<T>) -> Vec<T> {
    let mut runs: Vec<(u64, &[T])> = (0..).map(mix).zip(sources.chunks(16 * LANES)).collect();
    runs.sort_unstable_by_key(|&(order, run)| (run.len() < 16 * LANES, order));
    runs.into_iter().flat_map(|(_, run)| run).copied().collect()
}

/// Pairs by source, each with its place. An undirected pair is walked from the end that more pairs have, which takes
/// fewer walks.
pub(crate) fn sorted_by_source(graph: &Graph, pairs: &[Link]) -> Vec<(Link, usize)> {
    let mut counts = vec![0u32; if graph.is_sided() { 0 } else { graph.node_count() }];
    for end in pairs.iter().flat_map(|&(x, y)| [x, y]).filter(|_| !graph.is_sided()) {
        counts[end as usize] += 1;
    }
    let turned =
        |&(x, y): &Link| if counts.get(x as usize) < counts.get(y as usize) { (y, x) } else { (x, y) };
    let mut sorted: Vec<(Link, usize)> = pairs.iter().map(turned).zip(0..).collect();
    sorted.sort_unstable();
    sorted
}

/// An answer for each pair, in their order. `answer` gets a thread's scratch space, a block of sources and their
/// pairs, lane by lane.
pub(crate) fn by_source<S: Send, T: Default + Clone + Send>(
    graph: &Graph,
    pairs: &[Link],
    parallel: Parallel,
    mut scratch: impl FnMut() -> S,
    answer: impl Fn(&mut S, &[u32], &[LanePair]) -> Vec<T> + Sync,
) -> Result<Vec<T>> {
    let sorted = sorted_by_source(graph, pairs);
    let mut sources: Vec<u32> = sorted.iter().map(|&((x, _), _)| x).collect();
    sources.dedup();
    let blocks = in_blocks(graph, &mut sources);
    let mut states = parallel.at_most(blocks.len()).states(|| (scratch(), Vec::new()));
    parallel.each(&mut states, blocks, |(scratch, found), sources| {
        let of_source = |(lane, &x): (u8, &u32)| {
            let own = sorted[sorted.partition_point(|entry| entry.0.0 < x)..].iter();
            own.take_while(move |entry| entry.0.0 == x).map(move |&((_, y), place)| ((lane, y), place))
        };
        let (pairs, places): (Vec<LanePair>, Vec<usize>) = (0..).zip(sources).flat_map(of_source).unzip();
        found.extend(places.into_iter().zip(answer(scratch, sources, &pairs)));
        Ok(())
    })?;
    let mut answers = vec![T::default(); pairs.len()];
    states.into_iter().flat_map(|(_, found)| found).for_each(|(place, answer)| answers[place] = answer);
    Ok(answers)
}
