//! The producer for `lp`, `l3`, `cold`, `katz`, `srw` and `rwr`: filter, then verify.
//!
//! A program first runs in floats, and the sieve keeps the pairs that can be wanted within its
//! error. It then runs in 128-bit integers for those pairs alone.

use bytemuck::cast_slice;

use super::product::{DeviceFactor, DeviceFrontier, PULLED, Product, TargetLane, WantedPairs};
use super::{Found, RowProducer};
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{CellType, LaneType};
use crate::engine::gpu::reducers::rankings::KeyScale;
use crate::engine::gpu::reducers::sieve::{Cells, ColumnNumbers, Quota, Sieve, Sifted};
use crate::engine::layout::{Csr, Layout, Position};
use crate::engine::query::{Overlap, Query};
use crate::error::Result;
use crate::graph::Link;
use crate::host::Parallel;
use crate::index::sums::{self, WalkSums};
use crate::index::{Numerator, WalkSeries};
use crate::walk::{Input, Matrix, Q63, Step};

/// Floats are kept from being flushed to 0, which can raise an estimate by a millionth of this.
const TRUSTED: f32 = 1e-12;
/// The logarithm of no trusted score is further from 0.
const MAGNITUDE: f32 = 130.0;

/// An index's walks on one network. Sources and targets are numbered as its matrices have them.
pub(in crate::engine) enum WalkIndex<'a> {
    /// With each vertex's step, exactly and in units of the numerator.
    ThreeSteps { layout: &'a Layout<'a>, lists: &'a Csr, sums: WalkSums, steps: (Vec<u64>, Vec<f64>) },
    /// With what each node multiplies the walks through it by, exactly; and in f64 together with the decay.
    Series { layout: &'a Layout<'a>, series: WalkSeries, factors: (Vec<Q63>, Vec<f64>) },
}

impl<'a> WalkIndex<'a> {
    pub fn new(layout: &'a Layout<'a>, numerator: Numerator, parallel: Parallel) -> Result<Self> {
        Ok(match numerator {
            Numerator::Walks(kind) => {
                let sums = WalkSums::new(kind, layout.top_degree());
                let by_degree = layout.by_degree(|degree| sums.step(degree));
                let exact: Vec<u64> =
                    layout.degrees.0.iter().map(|&degree| by_degree[degree as usize]).collect();
                let rough = exact.iter().map(|&step| step as f64 * sums.units().1.sqrt()).collect();
                Self::ThreeSteps { layout, lists: layout.lists(parallel)?, sums, steps: (exact, rough) }
            }
            Numerator::Series(series) => {
                let (graph, decay) = (layout.graph, series.decay());
                let onward =
                    |node: u32| if series.is_random_walk() { graph.successors(node).len() as u32 } else { 1 };
                let exact = graph
                    .nodes()
                    .filter(|_| series.is_random_walk())
                    .map(|node| WalkSeries::inner_factor(onward(node)));
                let rough = graph.nodes().map(|node| decay / f64::from(onward(node).max(1)));
                Self::Series { layout, series, factors: (exact.collect(), rough.collect()) }
            }
            _ => unreachable!("no other numerator is a sum over walks"),
        })
    }

    fn layout(&self) -> &'a Layout<'a> {
        let (Self::ThreeSteps { layout, .. } | Self::Series { layout, .. }) = self;
        layout
    }

    fn lists(&self) -> Option<&'a Csr> {
        if let Self::ThreeSteps { lists, .. } = self { Some(lists) } else { None }
    }

    /// The matrix that a walk follows, and its transpose.
    fn along<F: Copy>(&self) -> [Matrix<'a, F>; 2] {
        let graph = self.layout().graph;
        match self.lists() {
            Some(lists) => {
                [Matrix { starts: lists.starts(), entries: cast_slice(&lists.entries), weights: &[] }; 2]
            }
            None => graph.arcs().map_or([graph.lists(); 2], |arcs| arcs.each_ref()).map(Matrix::of),
        }
    }

    fn nodes(&self) -> usize {
        self.along::<f64>()[0].starts.len() - 1
    }

    /// The steps to the walks of two steps, three, and so on.
    fn program<'s, F: Copy>(&'s self, scale: &'s [F]) -> Vec<Step<'s, F>> {
        let (along, columns) = (self.along(), self.layout().columns());
        let step = |at: usize| {
            let step =
                Step::new(at.checked_sub(1).map_or(Input::Start(along[0]), Input::Slot), scale, along, at);
            if self.lists().is_some() && at > 0 {
                Step { onto: columns.start.0..columns.end.0, ..step }
            } else {
                step
            }
        };
        (0..if let Self::Series { series, .. } = self { series.steps as usize - 1 } else { 2 })
            .map(step)
            .collect()
    }

    /// The middles of the sources' two-step walks under a three-step index, each with its lane and what it counts.
    fn middles<'s>(&'s self, sources: &'s [u32]) -> impl Iterator<Item = (u32, usize, u128)> + 's {
        let own = if let &Self::ThreeSteps { layout, lists, sums, .. } = self {
            Some((layout, lists, sums))
        } else {
            None
        };
        own.into_iter().filter(|(.., sums)| sums.units().0 > 0.0).flat_map(move |(layout, lists, sums)| {
            sources.iter().enumerate().flat_map(move |(lane, &x)| {
                layout
                    .walk_middles(lists, Position(x))
                    .map(move |z| (z.0, lane, sums.short(layout.middle_degree(z))))
            })
        })
    }

    /// The numerators of some sources with all nodes in f32; for a series, their totals.
    fn estimate<'s>(
        &'s self,
        product: &mut Product<'s>,
        recorder: &mut Recorder,
        sources: &[u32],
    ) -> Result<DeviceFrontier> {
        let (Self::ThreeSteps { steps: (_, scale), .. } | Self::Series { factors: (_, scale), .. }) = self;
        let (first, program) = (self.along::<f64>()[0], self.program(scale));
        let decay = if let Self::Series { series, .. } = self { Some(series.decay()) } else { None };
        // By Horner's rule a series needs no total of its own: the walks of one step join again before each step.
        let join = |product: &mut Product<'s>, recorder: &mut Recorder, frontier: &DeviceFrontier| {
            let own = decay
                .into_iter()
                .flat_map(|decay| sources.iter().enumerate().map(move |(lane, &x)| (x, lane, decay)));
            product.push(recorder, &first, own, frontier)
        };
        let mut frontier = product.first_step(recorder, &program[0], (sources, |_| decay.unwrap_or(1.0)))?;
        join(product, recorder, &frontier)?;
        for step in &program[1..] {
            let longer = product.pull(recorder, (step, &frontier))?;
            product.recycle(std::mem::replace(&mut frontier, longer));
            join(product, recorder, &frontier)?;
        }
        if let Self::ThreeSteps { sums, .. } = self {
            let middles = self
                .middles(sources)
                .map(|(z, lane, short)| (z, lane, sums::to_float(short) * sums.units().0));
            product.push(recorder, &first, middles, &frontier)?;
        }
        Ok(frontier)
    }

    /// The relative error of those estimates. Each rounding is at most a unit in the last place. A push adds a term
    /// for each link of the source. A pull rounds its terms to bfloat16, and adds them in runs.
    fn error(&self, sources: &[u32]) -> f64 {
        let links = sources.iter().map(|&x| self.along::<f64>()[0].span(x).len()).max().unwrap_or(0);
        let a_pull =
            (1 << (f32::MANTISSA_DIGITS - 9)) + PULLED + self.layout().top_degree() as usize / PULLED + 8;
        let roundings = 2 * links + self.program::<f64>(&[]).len() * a_pull;
        (roundings as f64 * f64::from(f32::EPSILON)).exp_m1() + 1e-6
    }

    /// The exact numerators of some pairs; for a series, their totals.
    fn exact<'s>(
        &'s self,
        product: &mut Product<'s>,
        recorder: &mut Recorder,
        (sources, pairs): (&[u32], &[TargetLane]),
    ) -> Result<Vec<f64>> {
        let (count, words) = (pairs.len(), self.exact_words());
        let mut wanted = WantedPairs::new(recorder.gpu, pairs, words)?;
        let read = |recorder: &mut Recorder, wanted: &WantedPairs| {
            let all = recorder.read(&wanted.sums, 0..count * words)?;
            Result::Ok(move |sum: usize, pair: usize| sums::from_words(&all[4 * (sum * count + pair)..][..4]))
        };
        match self {
            Self::ThreeSteps { sums, steps, .. } => {
                let of_last = |step: usize| (step == 1).then_some(0);
                product.run(
                    recorder,
                    (&self.program(&steps.0), Vec::new()),
                    (sources, |_| 1),
                    (&mut wanted, of_last),
                )?;
                if self.middles(sources).next().is_some() {
                    let shorts = product.empty_frontier(recorder)?;
                    product.push::<u64>(recorder, &self.along()[0], self.middles(sources), &shorts)?;
                    product.pick::<u64>(recorder, &shorts, (&wanted, 1))?;
                    product.recycle(shorts);
                }
                let sum = read(recorder, &wanted)?;
                Ok((0..count).map(|pair| sums.numerator(sum(1, pair), sum(0, pair))).collect())
            }
            &Self::Series { layout: Layout { graph, .. }, series, ref factors } => {
                let one = |x: u32| series.one(graph.successors(x).len() as u32);
                product.run(
                    recorder,
                    (&self.program(&factors.0), Vec::new()),
                    (sources, one),
                    (&mut wanted, Some),
                )?;
                let sum = read(recorder, &wanted)?;
                let total = |(pair, &[y, lane]): (usize, &TargetLane)| {
                    let (x, one) = (sources[lane as usize], one(sources[lane as usize]));
                    let walks = [one * u128::from(graph.has_link(x, y))]
                        .into_iter()
                        .chain((0..).map(|step| sum(step, pair)));
                    series
                        .weights()
                        .zip(walks)
                        .fold(0.0, |total, (weight, walks)| total + WalkSeries::term(weight, walks, one))
                };
                Ok(pairs.iter().enumerate().map(total).collect())
            }
        }
    }

    /// The words of a pair's exact sums.
    fn exact_words(&self) -> usize {
        4 * self.program::<f64>(&[]).len().max(2)
    }

    /// The same for pairs of a source and a target that are in the order of their sources. The host takes back at
    /// most `host_bytes` at a time.
    fn exact_by_source<'s>(
        &'s self,
        product: &mut Product<'s>,
        recorder: &mut Recorder,
        (mut pairs, host_bytes): (&[Link], usize),
    ) -> Result<Vec<f64>> {
        let (most, mut found) =
            ((host_bytes / (4 * self.exact_words())).max(1 << 10), Vec::with_capacity(pairs.len()));
        while !pairs.is_empty() {
            let (mut sources, mut lanes, mut links) = (Vec::new(), Vec::new(), 0);
            for own in
                pairs[..pairs.len().min(most)].chunk_by(|a, b| a.0 == b.0).take(product.lanes(u64::LANE))
            {
                links += self.along::<f64>()[0].span(own[0].0).len();
                if links > most && !sources.is_empty() {
                    break;
                }
                lanes.extend(own.iter().map(|&(_, y)| [y, sources.len() as u32]));
                sources.push(own[0].0);
            }
            pairs = &pairs[lanes.len()..];
            found.extend(self.exact(product, recorder, (&sources, &lanes))?);
        }
        Ok(found)
    }

    fn numerator(&self, pair: Link, exact: f64) -> f64 {
        if let Self::Series { layout, series, .. } = self {
            series.score(layout.graph, pair, exact)
        } else {
            exact
        }
    }

    /// The numerators of given pairs of nodes, which come by source and each with its place.
    pub fn of_pairs(
        &self,
        recorder: &mut Recorder,
        pairs: &[(Link, usize)],
        host_bytes: usize,
    ) -> Result<Vec<f64>> {
        let layout = self.layout();
        let numbered = |&((x, y), _): &(Link, usize)| {
            if self.lists().is_some() { (layout.row(x).0, layout.column(y).0) } else { (x, y) }
        };
        let sorted: Vec<Link> = pairs.iter().map(numbered).collect();
        let (mut product, mut numerators) =
            (Product::new(recorder.gpu, self.nodes(), pairs.len()), vec![0.0; pairs.len()]);
        for (&(pair, place), exact) in
            pairs.iter().zip(self.exact_by_source(&mut product, recorder, (&sorted, host_bytes))?)
        {
            numerators[place] = self.numerator(pair, exact);
        }
        Ok(numerators)
    }
}

pub(in crate::engine) struct WalkRows<'a> {
    index: &'a WalkIndex<'a>,
    numbers: ColumnNumbers<'a>,
    product: Product<'a>,
    scale: KeyScale,
    sieve: Sieve<'a>,
}

impl<'a> WalkRows<'a> {
    /// The query has so many `rows`.
    pub fn new(
        recorder: &Recorder,
        query: &'a Query<'a>,
        index: &'a WalkIndex<'a>,
        rows: usize,
    ) -> Result<Self> {
        let (gpu, layout, numbers) =
            (recorder.gpu, query.layout, ColumnNumbers { query, lists: index.lists() });
        let scale = match index {
            WalkIndex::ThreeSteps { .. } => {
                KeyScale::new(query.formula.scale, layout.top_degree(), MAGNITUDE.into())
            }
            WalkIndex::Series { .. } => KeyScale::times_sum(MAGNITUDE),
        };
        let sieve = Sieve::new(gpu, numbers, scale, |column| size(index, scale, column)[1])?;
        Ok(Self { index, numbers, product: Product::new(gpu, index.nodes(), rows), scale, sieve })
    }
}

/// What a key takes from a source, and from a target.
fn size(index: &WalkIndex, scale: KeyScale, end: u32) -> [f32; 2] {
    match index {
        WalkIndex::ThreeSteps { layout, .. } => [scale.size(layout.degrees[Position(end)]); 2],
        WalkIndex::Series { layout, series, .. } => {
            series.end_factors(layout.graph, (end, end)).map(|factor| factor as f32)
        }
    }
}

impl RowProducer for WalkRows<'_> {
    fn plan(&mut self, _: &Recorder, rows: &[Position], _: usize) -> usize {
        rows.len().min(self.product.lanes(LaneType::Float))
    }

    fn run(&mut self, recorder: &mut Recorder, rows: &[Position], most: usize) -> Result<Sifted<Vec<Found>>> {
        let Self { index, numbers: numbers @ ColumnNumbers { query, .. }, scale, .. } = *self;
        let source = |x: Position| if index.lists().is_some() { x.0 } else { query.layout.node(x) };
        let sources: Vec<u32> = rows.iter().copied().map(source).collect();
        let (order, error) = (self.product.set_lanes(LaneType::Float, rows.len()), index.error(&sources));
        let frontier = index.estimate(&mut self.product, recorder, &sources)?;
        let cells = Cells {
            buffer: &frontier.values,
            order,
            words: 1,
            cell_type: CellType::FloatLane,
            error,
            trusted: TRUSTED,
        };
        let of_row = |x: Position| (size(index, scale, source(x))[0], query.threshold(x));
        let records = self.sieve.survivors(recorder, (cells, rows), (Quota::of(query), most), of_row)?;
        self.product.recycle(frontier);
        let mut records = match records {
            Ok(records) => records,
            Err(overflow) => return Ok(Err(overflow)),
        };
        let survivors = records.as_chunks_mut::<2>().0;
        survivors.sort_unstable_by_key(|&[place, _]| place);
        let pair = |&[place, _]: &[u32; 2]| (sources[numbers.split(place).0], numbers.split(place).1);
        let pairs: Vec<Link> = survivors.iter().map(pair).collect();
        let exact =
            index.exact_by_source(&mut self.product, recorder, (&pairs, most * size_of::<Found>()))?;
        // The two runs share no arithmetic, so each checks the other.
        let is_near = |(&[_, estimate], &exact): (&[u32; 2], &f64)| {
            let estimate = f64::from(f32::from_bits(estimate));
            (estimate - exact).abs() <= error * exact.max(estimate).max(TRUSTED.into())
        };
        recorder.gpu.device.check(survivors.iter().zip(&exact).all(is_near), "a wrong sum")?;
        let found = survivors.iter().zip(pairs).zip(exact).map(|((&[place, _], pair), exact)| Found {
            row: numbers.split(place).0,
            overlap: Overlap::of_numerator(numbers.position(pair.1), index.numerator(pair, exact)),
        });
        Ok(Ok(found.collect()))
    }
}
