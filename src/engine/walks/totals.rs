//! The weighted sums over the walks of a [`WalkSeries`], from a block of sources to all nodes.

use crate::graph::Graph;
use crate::index::WalkSeries;
use crate::simd::lanes::{self, Lanes};
use crate::simd::widest;
use crate::walk::{Factor, Frontier, Input, Matrix, Q63, Step, Vector, Walker};

/// What the threads share.
pub(super) struct Programs<'a> {
    graph: &'a Graph,
    series: WalkSeries,
    /// What each node multiplies the walks through it by, exactly and in f64. Empty where walks are counted.
    factors: (Vec<Q63>, Vec<f64>),
    /// What each node multiplies the total by, as a pair's target.
    target_factors: Vec<f64>,
    top_degree: usize,
    /// Whether every sum is a whole number that f64 holds exactly.
    is_exact: bool,
}

impl<'a> Programs<'a> {
    pub const NODE_BYTES: usize = size_of::<Q63>() + 2 * size_of::<f64>();

    pub fn new(graph: &'a Graph, series: WalkSeries) -> Self {
        let inner = graph.nodes().filter(|_| series.is_random_walk());
        let exact: Vec<Q63> =
            inner.map(|node| WalkSeries::inner_factor(graph.successors(node).len() as u32)).collect();
        let rough = exact.iter().map(|factor| factor.0 as f64 / (1u64 << Q63::BITS) as f64).collect();
        // No count of walks exceeds the largest eigenvalue to the power of their steps, nor the square of that
        // eigenvalue the most walks of two steps from one node.
        let wedges = graph.nodes().map(|node| graph.reach(node)).max().unwrap_or(0);
        Self {
            graph,
            series,
            factors: (exact, rough),
            target_factors: graph.nodes().map(|y| series.end_factors(graph, (y, y))[1]).collect(),
            top_degree: graph.nodes().map(|node| graph.degree(node)).max().unwrap_or(0) as usize,
            is_exact: !series.is_random_walk() && u128::from(wedges).saturating_pow(series.steps) < 1 << 106,
        }
    }

    /// The step that gives the walks of some length from 2 on. Two slots take turns.
    fn step<F: Copy>(&self, length: usize, scale: &'a [F]) -> [Step<'a, F>; 1] {
        let lists = self.graph.arcs().map_or([self.graph.lists(); 2], |arcs| arcs.each_ref());
        let along = lists.map(Matrix::of);
        let input = if length == 2 { Input::Start(along[0]) } else { Input::Slot((length - 1) % 2) };
        [Step::new(input, scale, along, length % 2)]
    }

    /// Walks from some sources, and shows `each` the weight of every length from 2 on, and its walks.
    #[inline(always)]
    fn walk<V: Vector, F: Factor<V::Lane>>(
        &self,
        (walker, scale): (&mut Walker<V>, &'a [F]),
        (sources, one): (&[u32], V::Lane),
        mut each: impl FnMut(f64, &Frontier<V>),
    ) {
        for (length, weight) in (1..).zip(self.series.weights()).skip(1) {
            walker.run(&self.step(length, scale), sources, |_| one);
            each(weight, &walker.slots[length % 2]);
        }
    }
}

/// What one thread needs.
pub(super) struct WalkTotals<'a> {
    programs: &'a Programs<'a>,
    sources: Vec<u32>,
    walker: Walker<Lanes<f64>>,
    totals: Frontier<Lanes<f64>>,
    source_factors: Lanes<f64>,
    /// The relative error of the totals.
    error: f64,
    /// The last source that has walked exactly, its walker and its totals.
    exact: Option<(u32, Walker<u128>, Frontier<f64>)>,
}

impl<'a> WalkTotals<'a> {
    pub const NODE_BYTES: usize = Walker::<Lanes<f64>>::node_bytes(3) + Walker::<u128>::node_bytes(3);

    pub fn new(programs: &'a Programs<'a>) -> Self {
        let (nodes, (sources, source_factors, error, exact)) =
            (programs.graph.node_count(), Default::default());
        Self {
            programs,
            sources,
            walker: Walker::new(nodes, 2),
            totals: Frontier::new(nodes),
            source_factors,
            error,
            exact,
        }
    }

    pub fn start_from(&mut self, sources: &[u32]) {
        let (programs @ &Programs { graph, series, top_degree, .. }, totals) =
            (self.programs, &mut self.totals);
        sources.clone_into(&mut self.sources);
        totals.clear();
        for (lane, &x) in sources.iter().enumerate() {
            self.source_factors.0[lane] = series.end_factors(graph, (x, x))[0];
            series
                .weights()
                .take(1)
                .for_each(|weight| totals.add(graph.successors(x), Lanes::in_lane(lane, weight)));
        }
        // A step adds six roundings, here and in the exact total, and those of its longest sum.
        let (mut error, mut inputs) = (0.0, totals.reached().len());
        programs.walk((&mut self.walker, &programs.factors.1), (sources, 1.0), |weight, walks| {
            let pushed = inputs.min(top_degree) as f64 * f64::EPSILON / 2.0;
            error +=
                3.0 * f64::EPSILON + if walks.was_pulled() { lanes::sum_error(top_degree) } else { pushed };
            inputs = walks.reached().len();
            widest(
                #[inline(always)]
                || {
                    for &y in walks.reached() {
                        totals.add(&[y], walks.values[y as usize].times(weight));
                    }
                },
            );
        });
        self.error = if programs.is_exact { 0.0 } else { error };
    }

    /// The nodes that some source has walked to.
    #[inline(always)]
    pub fn reached(&self) -> &[u32] {
        self.totals.reached()
    }

    /// About each source's score with a node.
    #[inline(always)]
    pub fn estimates(&self, y: u32) -> Lanes<f64> {
        let (totals, target) = (self.totals.values[y as usize], self.programs.target_factors[y as usize]);
        Lanes::from_fn(|lane| totals.0[lane] * (self.source_factors.0[lane] + target))
    }

    /// The exact score of a lane's source and a node. A lane's calls had better follow each other.
    pub fn score(&mut self, lane: usize, y: u32) -> f64 {
        let (&Programs { graph, series, .. }, x) = (self.programs, self.sources[lane]);
        let total = self.totals.values[y as usize].lane(lane);
        // In fixed point each node loses less than a unit in each step, and no step makes a loss grow.
        let units = if series.is_random_walk() {
            f64::from(series.steps).powi(2) * graph.node_count() as f64
        } else {
            0.0
        };
        let doubt = total * self.error + WalkSeries::term(units, 1, series.one(graph.degrees((x, y)).0));
        let [low, high] =
            [(total - doubt).max(0.0), total + doubt].map(|total| series.score(graph, (x, y), total));
        // Debug builds hold a few estimates to their bound.
        if low == high && !(cfg!(debug_assertions) && (x + y).is_multiple_of(61) && x.is_multiple_of(7)) {
            return low;
        }
        let exact = self.exact_total(x, y);
        debug_assert!((exact - total).abs() <= doubt);
        series.score(graph, (x, y), exact)
    }

    fn exact_total(&mut self, x: u32, y: u32) -> f64 {
        let programs @ &Programs { graph, series, .. } = self.programs;
        let (nodes, one) = (graph.node_count(), series.one(graph.degrees((x, y)).0));
        let (source, walker, totals) =
            self.exact.get_or_insert_with(|| (u32::MAX, Walker::new(nodes, 2), Frontier::new(nodes)));
        if std::mem::replace(source, x) != x {
            totals.clear();
            series.weights().take(1).for_each(|weight| totals.add(graph.successors(x), weight));
            programs.walk((walker, &programs.factors.0), (&[x], one), |weight, walks| {
                for &y in walks.reached() {
                    totals.add(&[y], WalkSeries::term(weight, walks.values[y as usize], one));
                }
            });
        }
        totals.values[y as usize]
    }
}
