//! The walk programs that the features are read from. A block of eight sources runs them once for all its pairs.
//!
//! Each inner node multiplies a walk by a number with 24 bits after the point. So walks of two and three steps
//! are exact but at the very largest hubs, and longer ones lose only bits far below those that trees see.

use super::attributes::{Likeness, Profile};
use super::distances::Distances;
use super::features::{FIRST_SLOT, LINK_FEATURES};
use super::nodes::Nodes;
use crate::graph::Graph;
use crate::simd::lanes::{LANES, Lanes};
use crate::walk::{Frontier, Input, LanePair, Matrix, NEVER_PUSHES, Q24, Step, Vector, Walker};

/// The fewest and the most steps of the longest walk.
pub(super) const STEPS: [usize; 2] = [4, 7];

/// A sum over the walks from a source to a node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sum {
    /// Walks of so many steps, each over the degrees of its inner nodes. For two steps that is RA.
    Walks(usize),
    /// The numbers of walks of two and of three steps.
    Count2,
    Count3,
    /// Walks of two and of three steps, each over the roots of those degrees. The latter is L3.
    Root2,
    Root3,
    /// How much the node is like the source's neighbours, and the source like the node's.
    NodeSimilarity,
    SourceSimilarity,
    /// RA along two arcs, each in its direction or against it.
    Arcs([bool; 2]),
    /// The first two arcs of a bi-fan, and all three.
    Fans,
    BiFans,
    /// RA, where a link counts the less the older it is.
    Recent,
    /// The dot product of a row of the source and a row of the node: the walks through a token.
    Tokens([Profile; 2]),
    /// The votes of the source's nearest by attributes, for their neighbours or, by RA, for those two steps away; and
    /// the same from the node.
    SourceVotes(usize),
    NodeVotes(usize),
    /// Walks of so many steps in the mixed network, each over the strengths of its inner nodes.
    Mixed(usize),
}

/// How far a model looks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Reach {
    /// The length of the longest walks.
    pub steps: usize,
    /// Whether exact distances are found beyond those.
    pub searches: bool,
}

impl Reach {
    /// The length of the longest walks in the mixed network, which has many more links.
    pub fn mixed_steps(self) -> usize {
        if self.steps == STEPS[1] { 4 } else { 3 }
    }
}

/// A network as the features see it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub graph: &'a Graph,
    pub nodes: &'a Nodes,
    pub reach: Reach,
}

impl View<'_> {
    /// The features that it can have, which are the first so many.
    pub fn feature_count(&self) -> usize {
        self.nodes
            .likeness
            .as_ref()
            .map_or(LINK_FEATURES, |likeness| FIRST_SLOT + 3 * likeness.tokens.slots.len())
    }

    /// The bits after the point in a source's scaled sums, none of which exceeds √(kx·ky) or kx. With attributes, the
    /// degrees are those of the mixed network.
    #[inline(always)]
    pub fn fraction_bits(&self, source: u32) -> u32 {
        let degree = self.nodes.likeness.as_ref().map_or(self.graph.degree(source), |own| own.bound(source));
        30 + (degree.leading_zeros() + self.nodes.top_degree.leading_zeros()) / 2
    }
}

/// Some steps, each with a slot of its own.
#[derive(Default)]
pub(super) struct Program<'a> {
    /// The bits after the point, unless those are the source's [`View::fraction_bits`].
    pub bits: Option<u32>,
    pub sums: Vec<Sum>,
    pub steps: Vec<Step<'a, Q24>>,
}

impl<'a> Program<'a> {
    fn add(
        &mut self,
        sum: Sum,
        input: Input<'a, Q24>,
        scale: &'a [Q24],
        along: [Matrix<'a, Q24>; 2],
    ) -> Input<'a, Q24> {
        self.sums.push(sum);
        self.steps.push(Step::new(input, scale, along, self.steps.len()));
        Input::Slot(self.steps.len() - 1)
    }

    /// That of the scaled sums, which starts with the walks, and that of the counts, which have 24 bits after the point.
    /// With attributes, that of the mixed network and that of the tokens follow.
    pub fn all(View { graph, nodes, reach }: View<'a>) -> Vec<Self> {
        let [mut scaled, mut counts] = [None, Some(Q24::BITS)].map(|bits| Self { bits, ..Self::default() });
        let (links, inverses, roots) =
            (Matrix::of(graph.lists()), &nodes.inverses[..], &nodes.inverse_roots[..]);
        let (start, both_ways) = (Input::Start(links), [links; 2]);
        (2..=reach.steps)
            .fold(start, |shorter, length| scaled.add(Sum::Walks(length), shorter, inverses, both_ways));
        let root2 = scaled.add(Sum::Root2, start, roots, both_ways);
        scaled.add(Sum::Root3, root2, roots, both_ways);
        if let Some(arcs) = graph.arcs() {
            let [out, into] = arcs.each_ref().map(Matrix::of);
            let along = |is_forth: bool| if is_forth { [out, into] } else { [into, out] };
            for ways in [[true, true], [true, false], [false, true], [false, false]] {
                scaled.add(Sum::Arcs(ways), Input::Start(along(ways[0])[0]), inverses, along(ways[1]));
            }
            let fans = scaled.add(Sum::Fans, Input::Start(out), roots, along(false));
            scaled.add(Sum::BiFans, fans, roots, along(true));
        }
        if let Some(weights) = &nodes.recency {
            let recent = Matrix { weights, ..links };
            scaled.add(Sum::Recent, Input::Start(recent), inverses, [recent; 2]);
        }
        let similar = Matrix { weights: &nodes.similar.weights, ..Matrix::of(&nodes.similar.lists) };
        let count2 = counts.add(Sum::Count2, start, &[], both_ways);
        counts.add(Sum::Count3, count2, &[], both_ways);
        counts.add(Sum::NodeSimilarity, start, &[], [similar; 2]);
        counts.add(Sum::SourceSimilarity, Input::Start(similar), &[], both_ways);
        let Some(likeness) = &nodes.likeness else { return vec![scaled, counts] };
        let [votes, voted_by] = likeness.votes.each_ref().map(|rows| rows.matrix());
        let voted = scaled.add(Sum::SourceVotes(1), Input::Start(votes), &[], both_ways);
        scaled.add(Sum::SourceVotes(2), voted, inverses, both_ways);
        scaled.add(Sum::NodeVotes(1), start, &[], [voted_by, votes]);
        scaled.add(Sum::NodeVotes(2), Input::Slot(0), &[], [voted_by, votes]);
        let (mut mixed, network) = (Self::default(), likeness.mixed.matrix());
        (2..=reach.mixed_steps()).fold(Input::Start(network), |shorter, length| {
            mixed.add(Sum::Mixed(length), shorter, &likeness.inverses, [network; 2])
        });
        vec![scaled, counts, mixed, Self::of_tokens(likeness)]
    }

    /// A common token leads to most nodes, so these steps always pull. The product of two weights is exact.
    fn of_tokens(likeness: &'a Likeness) -> Self {
        let mut program = Self { bits: Some(2 * Q24::BITS), ..Self::default() };
        for profiles in Profile::PRODUCTS {
            let [own, other] = profiles.map(|profile| likeness.profile(profile).matrix());
            program.add(Sum::Tokens(profiles), Input::Start(own), &[], [other; 2]);
        }
        program.steps.iter_mut().for_each(|step| step.push_cost = NEVER_PUSHES);
        program
    }

    /// Whether no step goes on from this one's result.
    fn is_last(&self, step: &Step<Q24>) -> bool {
        !self.steps.iter().any(|other| matches!(other.input, Input::Slot(slot) if slot == step.output))
    }
}

/// The walks from up to eight sources.
pub(super) struct SourceBlock<'a> {
    pub view: View<'a>,
    pub sources: Vec<u32>,
    programs: Vec<Program<'a>>,
    walkers: Vec<Walker<Lanes<u64>>>,
    pub distances: Distances,
}

impl<'a> SourceBlock<'a> {
    /// The steps that give the walks of two and of three steps, which tell how close a pair is.
    const NEAR: usize = 2;
    /// The program whose first step tells that too.
    const MIXED: usize = 2;

    /// What attributes add to a block, if they make so many tokens.
    pub fn attribute_bytes(nodes: usize, tokens: usize) -> usize {
        let bytes = Walker::<Lanes<u64>>::node_bytes;
        bytes(4 + 3) * nodes + bytes(Profile::PRODUCTS.len()) * nodes.max(tokens)
    }

    pub fn node_bytes(graph: &Graph, steps: usize) -> usize {
        let scaled =
            steps + 1 + 6 * usize::from(graph.is_directed()) + usize::from(graph.values.times.is_some());
        Walker::<Lanes<u64>>::node_bytes(scaled) + Walker::<Lanes<u64>>::node_bytes(4) + Distances::NODE_BYTES
    }

    pub fn new(view: View<'a>) -> Self {
        let (programs, tokens) =
            (Program::all(view), view.nodes.likeness.as_ref().map_or(0, |own| own.tokens.count()));
        let width = |at: usize| view.graph.node_count().max(if at > Self::MIXED { tokens } else { 0 });
        let walkers =
            (0..).zip(&programs).map(|(at, program)| Walker::new(width(at), program.steps.len())).collect();
        Self { view, sources: Vec::new(), programs, walkers, distances: Distances::default() }
    }

    /// Takes the walks of up to three steps. The others follow once it is known which pairs are wanted.
    pub fn start_from(&mut self, sources: &[u32]) {
        sources.clone_into(&mut self.sources);
        (0..Self::NEAR).for_each(|step| self.run(0, step, None));
        if self.programs.len() > Self::MIXED {
            self.run(Self::MIXED, 0, None);
        }
    }

    /// Takes the walks of the next length too, and returns what that cost.
    pub fn lengthen(&mut self, length: usize) -> usize {
        self.run(0, length - 2, None);
        self.walkers[0].slots[length - 2].work
    }

    /// Takes all the other sums, to every node or at least to the targets of some pairs.
    pub fn finish(&mut self, pairs: Option<&[LanePair]>) {
        let mut targets: Vec<u32> = pairs.into_iter().flatten().map(|&(_, y)| y).collect();
        targets.sort_unstable();
        targets.dedup();
        let targets = pairs.map(|_| &targets[..]);
        for (at, first) in (0..self.programs.len()).zip([Self::NEAR, 0, 1, 0]) {
            for step in first..self.programs[at].steps.len() {
                let program = &self.programs[at];
                self.run(at, step, targets.filter(|_| program.is_last(&program.steps[step])));
            }
        }
        if self.view.reach.searches {
            self.distances.search(self.view.graph, &self.sources);
        }
    }

    fn run(&mut self, program: usize, step: usize, targets: Option<&[u32]>) {
        let one =
            |source: u32| 1 << self.programs[program].bits.unwrap_or_else(|| self.view.fraction_bits(source));
        self.walkers[program].take(&self.programs[program].steps[step], &self.sources, one, targets);
    }

    /// A sum to each node, if the network and the reach have it; and for each lane, its bits after the point.
    #[inline(always)]
    pub fn sum(&self, sum: Sum) -> Option<(&[Lanes<u64>], [u32; LANES])> {
        let fine = |lane: usize| self.sources.get(lane).map_or(0, |&source| self.view.fraction_bits(source));
        self.programs.iter().zip(&self.walkers).find_map(|(program, walker)| {
            let slot = program.sums.iter().position(|&own| own == sum)?;
            Some((
                &walker.slots[slot].values[..],
                program.bits.map_or_else(|| std::array::from_fn(fine), |bits| [bits; LANES]),
            ))
        })
    }

    fn near(&self) -> [&Frontier<Lanes<u64>>; 2] {
        [&self.walkers[0].slots[0], &self.walkers[0].slots[1]]
    }

    /// The nodes that some source has a walk of two or three steps to, or of two in the mixed network, each once.
    #[inline(always)]
    pub fn near_nodes(&self) -> impl Iterator<Item = u32> + '_ {
        let [two, three] = self.near();
        let mixed = self.walkers.get(Self::MIXED).map_or(&[][..], |walker| walker.slots[0].reached());
        let nearer = two.reached().iter().chain(mixed.iter().filter(|&&node| !two.has_reached(node)));
        three.reached().iter().chain(nearer.filter(|&&node| !three.has_reached(node))).copied()
    }

    /// For each lane, the sums over those three kinds of walk. The last counts by its share.
    #[inline(always)]
    pub fn near_walks(&self, node: u32) -> [Lanes<u64>; 3] {
        let [two, three] = self.near().map(|frontier| frontier.values[node as usize]);
        match &self.view.nodes.likeness {
            Some(own) => {
                [two, three, self.walkers[Self::MIXED].slots[0].values[node as usize].times(own.share)]
            }
            None => [two, three, Lanes::default()],
        }
    }

    /// Their total.
    #[inline(always)]
    pub fn closeness(&self, node: u32) -> Lanes<u64> {
        let [mut two, three, mixed] = self.near_walks(node);
        two += three;
        two += mixed;
        two
    }
}
