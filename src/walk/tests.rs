use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::graph::Form;
use crate::simd::lanes::{LANES, Lanes};
use crate::testing;

const NODES: u32 = 30;
const ONE: u64 = 1 << 50;

proptest! {
    #![proptest_config(testing::seeded(200))]

    /// The walker is used twice, so that what the first block leaves behind would show.
    #[test]
    fn push_and_pull_give_the_bits_of_the_definition(
        arcs in vec((0..NODES, 0..NODES), 0..150),
        scale in vec(0..=1u32 << 24, NODES as usize),
        blocks in vec(vec(0..NODES, 1..=LANES), 2),
        push_costs in vec(prop::sample::select(vec![0, 2, 1000]), 3),
    ) {
        let arcs: Vec<_> = arcs.into_iter().filter(|(x, y)| x != y).collect();
        let graph = testing::of_form(NODES as usize, Form::Directed, &arcs);
        let scale: Vec<Q24> = scale.into_iter().map(Q24).collect();
        let along = graph.arcs().unwrap().each_ref().map(Matrix::of);
        let inputs = [(Input::Start(along[0]), &scale[..], 0), (Input::Slot(0), &[], 1), (Input::Slot(1), &scale, 0)];
        let program: Vec<_> = inputs
            .into_iter()
            .zip(push_costs)
            .map(|((input, scale, output), push_cost)| Step { push_cost, ..Step::new(input, scale, along, output) })
            .collect();
        let mut walker = Walker::<Lanes<u64>>::new(NODES as usize, 2);
        for sources in blocks {
            walker.run(&program, &sources, |_| ONE);
            for (lane, &x) in sources.iter().enumerate() {
                let mut sums: Vec<u64> = graph.nodes().map(|y| ONE * u64::from(graph.has_link(x, y))).collect();
                for step in &program {
                    let factor = |v: u32| step.scale.get(v as usize).map_or(1 << 24, |factor| factor.0);
                    let term = |&v: &u32| ((u128::from(sums[v as usize]) * u128::from(factor(v))) >> 24) as u64;
                    sums = graph.nodes().map(|y| graph.predecessors(y).iter().map(term).sum()).collect();
                }
                for y in graph.nodes() {
                    prop_assert_eq!(walker.slots[0].values[y as usize].lane(lane), sums[y as usize]);
                    let listed = walker.slots[0].reached().iter().filter(|&&node| node == y).count();
                    prop_assert!(listed == 1 || (listed == 0 && sums[y as usize] == 0));
                }
                walker.take(&program[2], &sources, |_| ONE, Some(&[3, 17]));
                prop_assert_eq!([3, 17].map(|y| walker.slots[0].values[y].lane(lane)), [sums[3], sums[17]]);
                walker.run(&program, &sources, |_| ONE);
            }
        }
    }

    #[test]
    fn a_wide_factor_rounds_down(value in 0..1u128 << 64, shift in 0..63u32, factor in 0..=1u64 << 63) {
        prop_assert_eq!(Q63(factor).apply(value << shift), (value * u128::from(factor)) >> (63 - shift));
    }
}

#[test]
fn groups_and_heavy_pushes_give_the_sums_of_the_lists() {
    let graph = testing::communities(500, 3);
    let (links, scale) =
        (Matrix::of(graph.lists()), Vec::from_iter((1..=500).map(|node| Q24(33_000 * node))));
    assert!(RowGroups::new(links, 20_000).is_none());
    let groups = RowGroups::new(links, 1 << 20).unwrap();
    let plain = Step { push_cost: 0, ..Step::new(Input::Start(links), &scale, [links; 2], 0) };
    let [mut expected, mut found] = [(); 2].map(|()| Walker::<Lanes<u64>>::new(500, 1));
    for sources in [&[0, 7, 499][..], &[5], &[1, 2]] {
        expected.run(std::slice::from_ref(&plain), sources, |_| ONE);
        for (push_cost, onto) in [(1000, 0..500), (1, 0..500), (1000, 239..481), (0, 0..500)] {
            let step = Step { push_cost, groups: Some(&groups), onto: onto.clone(), ..plain.clone() };
            found.run(&[step], sources, |_| ONE);
            for y in graph.nodes() {
                let sums =
                    if onto.contains(&y) { expected.slots[0].values[y as usize].0 } else { [0; LANES] };
                assert_eq!(found.slots[0].values[y as usize].0, sums);
                assert!(found.slots[0].has_reached(y) || sums == [0; LANES]);
            }
        }
    }
}
