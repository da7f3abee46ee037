use crate::graph::generate::Model;
use crate::rank::{self, RankOptions, Selection};
use crate::testing::{FLIPPED, random, runtime, top};
use crate::{Backend, Error, Index, Runtime};

fn sliced(threads: usize) -> Runtime {
    let mut runtime = runtime(Backend::CpuDense, threads);
    runtime.tuning.slices = Some(true);
    runtime
}

#[test]
fn panels_that_come_from_memory_give_the_rankings_of_wedges() {
    let (graph, mut uncached) = (random(Model::Clustered, 1100, 9000, 2), sliced(3));
    uncached.tuning.cache_bytes = 0;
    for (index, selection) in [
        (Index::Salton, Selection::PerNode(3)),
        (Index::Ra, Selection::PerNode(3)),
        (Index::Cn, Selection::All),
    ] {
        let options = RankOptions { selection, ..top(index, 1) };
        let [found, expected] = [&uncached, &runtime(Backend::CpuSparse, 1)]
            .map(|runtime| rank::rank(&graph, &options, runtime).unwrap());
        assert!(found == expected, "{options:?}");
    }
}

#[test]
fn verify_sees_one_flipped_bit_of_a_panel() {
    let (graph, runtime) = (random(Model::Clustered, 120, 600, 1), Runtime { verify: true, ..sliced(1) });
    let options = RankOptions { selection: Selection::All, ..top(Index::Salton, 1) };
    assert!(rank::rank(&graph, &options, &runtime).is_ok());
    FLIPPED.set("panels");
    assert!(matches!(rank::rank(&graph, &options, &runtime), Err(Error::Mismatch(_))));
}
