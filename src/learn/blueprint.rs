//! A model on one network as plain tables, from which a GPU gives the scores of [`ModelScorer`](super::ModelScorer).
//! Twins: `shaders/features.wgsl` and `shaders/trees.wgsl`.

use super::applied::AppliedModel;
use super::attributes::OfAttributes;
use super::distances::{DEPTH, Distances};
use super::features::{Feature, OfNode, Over};
use super::logarithm::{FRACTIONS, OF_ZERO};
use super::model::Parameters;
use super::shortlist::{MEASURES, Shortlist};
use super::trees::{LEAVES, LogOdds, UNIT_ODDS};
use super::walks::{Program, Sum, View};
use crate::graph::Graph;
use crate::simd::lanes::LANES;
use crate::walk::{Factor, Q24, Step};

/// A word that the shader has of each node.
#[derive(Clone, Copy, PartialEq)]
enum NodeWord {
    Links(OfNode),
    Attributes(OfAttributes),
    /// Its value in a column of the attributes.
    Value(u8),
}

/// Those that the divisors are made of. They come first.
const DIVISOR_WORDS: [NodeWord; 5] = [
    NodeWord::Links(OfNode::Degree),
    NodeWord::Links(OfNode::TwoStepReturns),
    NodeWord::Links(OfNode::FourStepReturns),
    NodeWord::Attributes(OfAttributes::Strength),
    NodeWord::Attributes(OfAttributes::Crowding),
];

/// How a feature's logarithm is made. The shader gets the kind's number, and then three words.
enum Recipe {
    /// One of two sums over a divisor: the second if the pair's first end is its target.
    Sum([Sum; 2], Over),
    /// One sum and a tenth of another, over the product of the degrees.
    Cold([Sum; 2]),
    /// The lower bound of the distance, the upper one, the landmarks' gap, or the arc the other way.
    Small(u32),
    /// The sum of a logarithm of the first end, if bit 0 is set, and of the second, if bit 1 is.
    Ends(NodeWord, u32),
    /// How far apart two values are, which may be categories.
    Gap(NodeWord, bool),
}

impl Recipe {
    fn of(feature: Feature, view: View) -> Self {
        let from_end = |[source, target]: [Sum; 2], is_second: bool| {
            Self::Sum(if is_second { [target, source] } else { [source, target] }, Over::One)
        };
        match feature {
            Feature::Walks(sum, over) => Self::Sum([sum; 2], over),
            Feature::Cold => Self::Cold([Sum::Walks(2), Sum::Root3]),
            Feature::Similarity { of_second } => {
                from_end([Sum::SourceSimilarity, Sum::NodeSimilarity], of_second)
            }
            Feature::FromEnd { sums, is_second } => from_end(sums, is_second),
            Feature::Distance { from_above } => Self::Small(from_above.into()),
            Feature::LandmarkGap => Self::Small(2),
            Feature::Reciprocity => Self::Small(3),
            Feature::Product(of) => Self::Ends(NodeWord::Links(of), 3),
            Feature::End { of, is_second } => Self::Ends(NodeWord::Links(of), 1 << u32::from(is_second)),
            Feature::AttributeEnd { of, is_second } => {
                Self::Ends(NodeWord::Attributes(of), 1 << u32::from(is_second))
            }
            Feature::Gap(slot) => {
                let values =
                    view.nodes.likeness.as_ref().and_then(|own| own.tokens.slots.get(usize::from(slot)));
                Self::Gap(NodeWord::Value(slot), values.is_some_and(|&(are_categories, _)| are_categories))
            }
        }
    }
}

/// What `features.wgsl` needs to know beside its tables.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
pub(crate) struct FeatureParams {
    pub threads: [u32; 2],
    pub even: [u32; 2],
    pub pairs: u32,
    pub column_words: u32,
    pub features: u32,
    pub node_words: u32,
    pub steps: u32,
    pub common_sum: u32,
    pub marks_sum: u32,
    pub far: u32,
    pub is_sided: u32,
    pub mixed_sum: u32,
    pub mixed_share: u32,
    pub for_new_nodes: u32,
}

/// A step, and what each node's sum of it counts.
pub(crate) type SharedStep<'a> = (&'a Step<'a, Q24>, &'a [Q24]);

pub(crate) struct Blueprint<'a> {
    view: View<'a>,
    model: &'a Parameters,
    programs: Vec<Program<'a>>,
    /// The columns that the trees ask about, and what those need of each node.
    used: Vec<usize>,
    node_words: Vec<NodeWord>,
    /// With attributes, what each node's walks in the mixed network count in a pair's closeness.
    shares: Vec<Q24>,
}

fn words(long: u64) -> [u32; 2] {
    [long as u32, (long >> 32) as u32]
}

impl<'a> Blueprint<'a> {
    pub fn new(applied: &'a AppliedModel, graph: &'a Graph) -> Self {
        let (view, model) = (applied.view(graph), applied.model.parameters());
        let shares =
            view.nodes.likeness.as_ref().map_or(Vec::new(), |own| vec![own.share; graph.node_count()]);
        let (used, mut node_words) = (model.used_columns(), DIVISOR_WORDS.to_vec());
        for &column in &used {
            if let Recipe::Ends(word, _) | Recipe::Gap(word, _) = Recipe::of(Feature::at(column), view) {
                node_words.extend((!node_words.contains(&word)).then_some(word));
            }
        }
        Self { view, model, programs: Program::all(view), used, node_words, shares }
    }

    /// The most nodes, or tokens, that a frontier has.
    pub fn width(&self) -> usize {
        self.view
            .graph
            .node_count()
            .max(self.view.nodes.likeness.as_ref().map_or(0, |own| own.tokens.count()))
    }

    /// Each step gives a pair one of its *sums*, which are numbered on through the programs.
    pub fn programs(&self) -> impl Iterator<Item = &[Step<'a, Q24>]> {
        self.programs.iter().map(|program| &program.steps[..])
    }

    /// The steps whose sums add up to a pair's closeness: the walks of two steps, those of three, and with
    /// attributes those of two in the mixed network, which count by a share.
    pub fn closeness(&self) -> ([&Step<'a, Q24>; 2], Option<SharedStep<'_>>) {
        let mixed = self.programs.iter().find(|program| program.sums[0] == Sum::Mixed(2));
        ([0, 1].map(|at| &self.programs[0].steps[at]), mixed.map(|mixed| (&mixed.steps[0], &self.shares[..])))
    }

    /// The bits after the point in a source's lane of a program.
    pub fn fraction_bits(&self, program: usize, source: u32) -> u32 {
        self.programs[program].bits.unwrap_or_else(|| self.view.fraction_bits(source))
    }

    /// Each sum with its bits after the point, which are 0 where they go by the source.
    fn sums(&self) -> impl Iterator<Item = (Sum, u32)> {
        self.programs
            .iter()
            .flat_map(|program| program.sums.iter().map(|&sum| (sum, program.bits.unwrap_or(0))))
    }

    fn place_of(&self, sum: Sum) -> Option<(u32, u32)> {
        (0..).zip(self.sums()).find(|&(_, (own, _))| own == sum).map(|(place, (_, bits))| (place, bits))
    }

    /// None for a feature that is 0, since this network lacks its sum.
    fn encode(&self, recipe: Recipe) -> Option<[u32; 4]> {
        let word = |word: NodeWord| self.node_words.iter().take_while(|&&own| own != word).count() as u32;
        let of_sums = |kind: u32, [first, second]: [Sum; 2], over: Over| {
            let ((first, bits), (second, _)) = (self.place_of(first)?, self.place_of(second)?);
            Some([kind, first, second, bits << 8 | over as u32])
        };
        match recipe {
            Recipe::Sum(sums, over) => of_sums(1, sums, over),
            Recipe::Cold(sums) => of_sums(2, sums, Over::Product),
            Recipe::Small(which) => Some([3, which, 0, 0]),
            Recipe::Ends(own, ends) => Some([4, word(own), ends, 0]),
            Recipe::Gap(own, are_categories) => Some([5, word(own), are_categories.into(), 0]),
        }
    }

    /// The table of logarithms, the rates, and the recipe of each feature that the trees ask about.
    pub fn tables(&self) -> Vec<u32> {
        let recipe =
            |&column: &usize| self.encode(Recipe::of(Feature::at(column), self.view)).unwrap_or_default();
        let rates = self.model.rates.by_degrees.into_iter().flat_map(words);
        FRACTIONS.into_iter().map(u32::from).chain(rates).chain(self.used.iter().flat_map(recipe)).collect()
    }

    pub fn params(&self) -> FeatureParams {
        let (View { graph, reach, .. }, place) =
            (self.view, |sum: Sum| self.place_of(sum).unwrap_or_default().0);
        FeatureParams {
            even: words(self.model.rates.even),
            features: self.used.len() as u32,
            node_words: self.node_words.len() as u32,
            steps: reach.steps as u32,
            common_sum: place(Sum::Count2),
            marks_sum: self.sums().count() as u32,
            far: 1 + if reach.searches { reach.steps.max(DEPTH.into()) } else { reach.steps } as u32,
            is_sided: graph.is_sided().into(),
            mixed_sum: place(Sum::Mixed(2)),
            mixed_share: self.shares.first().map_or(0, |share| share.0),
            for_new_nodes: self.model.rates.for_new_nodes.into(),
            ..bytemuck::Zeroable::zeroed()
        }
    }

    pub fn node_words(&self) -> Vec<i32> {
        let View { graph, nodes, .. } = self.view;
        let word = |node: u32, word: NodeWord| match (word, &nodes.likeness) {
            (NodeWord::Links(of), _) => nodes.log(node, of),
            (NodeWord::Attributes(of), own) => own.as_ref().map_or(OF_ZERO, |own| own.log(node, of)),
            (NodeWord::Value(slot), own) => {
                let values = own.as_ref().and_then(|own| own.tokens.slots.get(usize::from(slot)));
                values.map_or(0, |(_, values)| values[node as usize].value.cast_signed())
            }
        };
        graph.nodes().flat_map(|node| self.node_words.iter().map(move |&own| word(node, own))).collect()
    }

    /// For each node: its degree, its component, and its distances to the landmarks.
    pub fn places(&self) -> Vec<u32> {
        let (graph, landmarks) = (self.view.graph, &self.view.nodes.landmarks);
        let of_node = |node: u32| {
            let distances = landmarks.distances[node as usize].as_chunks().0.iter();
            [graph.degree(node), landmarks.components[node as usize]]
                .into_iter()
                .chain(distances.map(|&four| u32::from_le_bytes(four)))
        };
        graph.nodes().flat_map(of_node).collect()
    }

    /// What the host finds of pairs of a target and a lane, which come lane by lane: the distance that a search
    /// gives, and whether there is an arc the other way. Most networks need neither, and then there is nothing.
    pub fn marks(&self, sources: &[u32], pairs: &[[u32; 2]]) -> Vec<[u32; 2]> {
        let (View { graph, reach, .. }, mut distances, mut marks) =
            (self.view, Distances::default(), Vec::new());
        let first = |&[_, lane]: &[u32; 2]| lane as usize / LANES * LANES;
        for pairs in
            pairs.chunk_by(|a, b| first(a) == first(b)).filter(|_| reach.searches || graph.is_directed())
        {
            if reach.searches {
                distances
                    .search(graph, &sources[first(&pairs[0])..sources.len().min(first(&pairs[0]) + LANES)]);
            }
            marks.extend(pairs.iter().map(|&[y, lane]| {
                let is_answered = graph.is_directed() && graph.has_link(y, sources[lane as usize]);
                [distances.of((lane as usize % LANES) as u8, y).unwrap_or(0).into(), is_answered.into()]
            }));
        }
        marks
    }

    /// The splits and the leaves of the trees, each tree with room for the most.
    pub fn trees(&self) -> (Vec<[u32; 4]>, Vec<LogOdds>) {
        let (mut splits, twice) = (Vec::new(), |half: u32| half * 0x1_0001);
        for tree in &self.model.trees {
            // From the last split back, each leaf gathers those that later come out of it.
            let (mut under, mut own): ([u32; LEAVES], _) =
                (std::array::from_fn(|leaf| 1 << leaf), [[0; 4]; LEAVES]);
            for (new, split) in (1..LEAVES).zip(&tree.splits).rev() {
                let column = self.used.partition_point(|&column| column < split.feature.into()) as u32;
                let lift = (0x7fff - i32::from(split.threshold.max(-1))) as u32;
                under[usize::from(split.leaf)] |= under[new];
                own[new] = [column, twice(lift), twice(under[new]), under[usize::from(split.leaf)]];
            }
            own[0] = [tree.splits.len() as u32, twice(!under[0] & 0xffff), 0, 0];
            splits.extend(own);
        }
        (splits, self.model.trees.iter().flat_map(|tree| tree.leaves).collect())
    }

    /// The slope and the start of the line from the trees' sum to the log-odds of a missing link. The third is the
    /// most of those at which a thousandth more still shows in the twelve digits of a probability.
    pub fn line(&self) -> [f64; 3] {
        let calibration = self.model.calibration;
        [
            calibration.slope / f64::from(UNIT_ODDS),
            calibration.start,
            if calibration.by_odds { 4.0 } else { 16.0 },
        ]
    }

    /// Log-odds of a missing link under which no pair has this probability.
    pub fn least_log_odds(&self, probability: f64) -> f64 {
        let ([slope, start, highest], sum) =
            (self.line(), self.model.calibration.least_log_odds(probability));
        if sum == LogOdds::MIN { f64::NEG_INFINITY } else { (slope * f64::from(sum) + start).min(highest) }
    }

    pub fn probability(&self, sum: LogOdds) -> f64 {
        self.model.calibration.probability(sum)
    }

    /// What each measure of a shortlist multiplies a partner's closeness by. Empty for ones.
    pub fn measures(&self) -> [&'a [Q24]; MEASURES] {
        [&[], &self.view.nodes.inverse_roots, &self.view.nodes.inverses]
    }

    /// A source's shortlist, from some partners with their closeness that hold the best by each measure.
    pub fn shortlist(
        &self,
        (shortlist, source): (Shortlist, u32),
        mut closest: [Vec<(u64, u32)>; MEASURES],
        wanted: impl Fn(u32) -> bool,
    ) -> Vec<u32> {
        for (list, factors) in closest.iter_mut().zip(self.measures()) {
            list.retain_mut(|(value, y)| {
                *value = factors.get(*y as usize).map_or(*value, |factor| factor.apply(*value));
                *value > 0
            });
        }
        let mut targets = shortlist.of_closest(self.view, source, closest.each_mut(), wanted);
        targets.sort_unstable();
        targets.dedup();
        targets
    }
}
