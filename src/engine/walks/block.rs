//! The third product for a block of eight rows: a sparse matrix times a dense block.
//!
//! Each partner adds up one vector of f64 for each of its neighbours, which gives its numerators with all
//! eight rows. That is an eighth of a pass over the links for each row, so it pays wherever three steps
//! reach more than a few percent of the network. The error of these sums is known, and the few scores
//! whose rounding depends on it are taken again exactly. Where the lists are in [`RowGroups`] and each row has a
//! threshold of its own or none, the sums of all partners are taken at once.

use bytemuck::cast_slice;

use super::rounding::Pending;
use super::terms::{SAFETY, Terms};
use super::two_steps::TwoSteps;
use crate::engine::layout::{ByPosition, DegreeClass, Position, Positions};
use crate::engine::query::{Consumer, ListedBy, Memo, NodeSet, Query};
use crate::error::Result;
use crate::simd::lanes::{self, LANES, Lanes, at_least};
use crate::simd::{ones, widest};
use crate::walk::{Frontier, RowGroups, Vector};

/// The roundings in a term, and those in the exact numerator.
const TERM_ERROR: f64 = 6.0 * f64::EPSILON;
/// Under a threshold that rises, partners are scored as soon as they are this many.
const FEW: usize = 12;
/// Without one, the sums of so many partners are taken before any is scored.
const STRETCH: usize = 128;

pub(super) struct RowBlock<'a> {
    terms: &'a Terms<'a>,
    near: TwoSteps<'a, Lanes<u64>>,
    /// For each v, its *term*: what the walks through it add to the numerator of each of its neighbours.
    through: Frontier<Lanes<f64>>,
    /// The numerators of all partners, if groups have given them.
    grouped: Vec<Lanes<f64>>,
    /// For each node, the lanes in which it is no candidate since it is linked to the row.
    links: ByPosition<u8>,
    pending: [Pending; LANES],
    thresholds: Lanes<f64>,
    memo: Memo,
}

/// Two bounds on each lane's numerator with a partner y.
#[derive(Clone, Copy)]
struct Bounds {
    /// No term exceeds this times its node's step. So the numerator is at most this times the steps
    /// around y.
    most_a_step: Lanes<f64>,
    /// The norm of the terms. By Cauchy–Schwarz, the numerator is at most this times √ky.
    norm: Lanes<f64>,
}

impl<'a> RowBlock<'a> {
    pub const NODE_BYTES: usize = TwoSteps::<Lanes<u64>>::NODE_BYTES + Frontier::<Lanes<f64>>::NODE_BYTES + 1;

    pub fn new(terms: &'a Terms<'a>) -> Self {
        Self {
            terms,
            near: TwoSteps::new(terms),
            through: Frontier::new(terms.layout.len()),
            grouped: Vec::new(),
            links: ByPosition(vec![0; terms.layout.len()]),
            pending: std::array::from_fn(|_| Pending::new()),
            thresholds: Lanes::default(),
            memo: Memo::default(),
        }
    }

    /// Groups may take so many `spare` bytes.
    pub fn run(&mut self, query: &Query, rows: &[Position], spare: usize) -> Result<()> {
        let terms = self.terms;
        let partners = rows.iter().map(|&x| terms.partners(query, x, &mut self.memo));
        let partners = partners.fold(Positions::default(), Positions::hull);
        if partners.is_empty() {
            return Ok(());
        }
        self.thresholds =
            Lanes::from_fn(|lane| rows.get(lane).map_or(f64::INFINITY, |&x| query.threshold(x)));
        self.near.start_from(rows);
        if self.near.sums().was_pulled() || query.wants_every_score() {
            terms.count_block(spare);
        }
        let is_whole = query.wants_every_score() || matches!(query.consumer, Consumer::PerRow(_));
        let groups = terms.groups().filter(|_| is_whole && wanted_columns(query).is_all());
        self.grouped.resize(if groups.is_some() { terms.layout.len() } else { 0 }, Lanes::default());
        let links = |&x: &Position| if query.candidates.with_links { &[] } else { terms.lists.of(x) };
        for (lane, x) in rows.iter().enumerate() {
            links(x).iter().for_each(|&y| self.links[y] |= 1 << lane);
        }
        widest(
            #[inline(always)]
            || {
                self.weigh(query);
                if let Some(groups) = groups {
                    groups.multiply(
                        &self.through.values,
                        partners.start.0..partners.end.0,
                        &mut self.grouped,
                    );
                }
                if query.wants_every_score() {
                    return self.visit_all(query, partners);
                }
                let (bounds, classes) = (self.bounds(), query.layout.classes_in(partners));
                for class in query.promising_first(classes.len()).map(|at| classes.start + at) {
                    self.visit(query, &query.layout.classes[class], partners.end, bounds)?;
                }
                Ok(())
            },
        )?;
        rows.iter().flat_map(links).for_each(|&y| self.links[y] = 0);
        (0..rows.len()).try_for_each(|lane| self.flush(query, lane))
    }

    /// Takes the terms from the exact second product.
    #[inline(always)]
    fn weigh(&mut self, query: &Query) {
        let (terms, sums, through) = (self.terms, self.near.sums(), &mut self.through);
        through.clear();
        for &v in sums.reached() {
            let long = terms.long(query.degree(Position(v)) as usize);
            through.add(&[v], Lanes::from_fn(|lane| sums.values[v as usize].0[lane] as f64 * long));
        }
        for (lane, &x) in self.near.rows.iter().enumerate() {
            for z in terms.layout.walk_middles(terms.lists, x) {
                through.add(&[z.0], Lanes::in_lane(lane, terms.short(z).1));
            }
        }
        // A walk that returns to its row goes on to linked partners only.
        for (lane, x) in self.near.rows.iter().enumerate().filter(|_| !query.candidates.with_links) {
            through.values[x.index()].0[lane] = 0.0;
        }
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        let (terms, mut most, mut squares) = (self.terms, [0.0; LANES], [0.0; LANES]);
        for &v in self.through.reached() {
            let own = self.through.values[v as usize].0;
            let per_step = 1.0 / terms.long(terms.layout.degrees[Position(v)] as usize);
            for lane in 0..LANES {
                most[lane] =
                    if own[lane] * per_step > most[lane] { own[lane] * per_step } else { most[lane] };
                squares[lane] += own[lane] * own[lane];
            }
        }
        Bounds { most_a_step: Lanes(most), norm: Lanes(squares.map(|sum: f64| sum.sqrt() * SAFETY)) }
    }

    /// For each lane, the least estimate with which a partner of this position's degree is wanted.
    #[inline(always)]
    fn least(&self, query: &Query, rows: &[Position], partner: Position) -> Lanes<f64> {
        Lanes::from_fn(|lane| {
            let Some(&x) = rows.get(lane) else { return f64::INFINITY };
            let least = query.min_overlap(x, self.thresholds.0[lane]).of(query.factor(partner));
            (least / SAFETY).max(f64::MIN_POSITIVE)
        })
    }

    /// The numerators of a partner that has this list.
    #[inline(always)]
    fn sums(&self, y: Position, list: &[u32]) -> Lanes<f64> {
        match self.grouped.get(y.index()) {
            Some(&sums) => sums,
            None => lanes::sum(&self.through.values, list),
        }
    }

    /// Scores the partners of one degree that come before `end`.
    #[inline(always)]
    fn visit(&mut self, query: &Query, class: &DegreeClass, end: Position, bounds: Bounds) -> Result<()> {
        let (terms, degree, is_triangle) =
            (self.terms, class.degree as usize, query.candidates.is_triangle());
        let (columns, by_norm) = (wanted_columns(query), bounds.norm.times((degree as f64).sqrt()));
        let mut least = self.least(query, &self.near.rows, class.positions.start);
        if at_least(by_norm, least) == 0 {
            return Ok(());
        }
        let lists = cast_slice(&terms.lists.entries[terms.lists.span(class.positions.start).start..]);
        for (y, list) in class.positions.before(end).iter().zip(lists.chunks_exact(degree)) {
            let most = bounds.most_a_step.times(terms.around[y].long);
            if at_least(most, least) & at_least(by_norm, least) == 0
                || columns.0.is_some_and(|wanted| !wanted[query.layout.node(y) as usize])
            {
                continue;
            }
            let sums = self.sums(y, list);
            debug_assert!(at_least(most, sums) & at_least(by_norm, sums) == u8::MAX);
            for lane in ones((at_least(sums, least) & !self.links[y]).into()) {
                let (x, pending) = (self.near.rows[lane], &mut self.pending[lane]);
                if y == x || (is_triangle && y > x) {
                    continue;
                }
                pending.push(y, class.degree, sums.0[lane]);
                if pending.batch.len() >= FEW {
                    self.flush(query, lane)?;
                    least = self.least(query, &self.near.rows, y);
                }
            }
        }
        Ok(())
    }

    /// Scores all partners, a stretch at a time. Which of them a lane has cannot be predicted, so they are
    /// picked without a branch.
    #[inline(always)]
    fn visit_all(&mut self, query: &Query, partners: Positions) -> Result<()> {
        let (lists, columns) = (self.terms.lists, wanted_columns(query));
        let (mut sums, mut marks) = ([Lanes::default(); STRETCH], [0u8; STRETCH]);
        for first in partners.range().step_by(STRETCH) {
            let stretch = Positions::new(first..first + STRETCH).before(partners.end);
            for (y, (sums, marks)) in stretch.iter().zip(sums.iter_mut().zip(&mut marks)) {
                let is_wanted = columns.0.is_none_or(|wanted| wanted[query.layout.node(y) as usize]);
                *sums = self.sums(y, if is_wanted { cast_slice(lists.of(y)) } else { &[] });
                *marks = at_least(*sums, Lanes([f64::MIN_POSITIVE; LANES])) & !self.links[y];
            }
            for lane in 0..self.near.rows.len() {
                let (x, pending) = (self.near.rows[lane], &mut self.pending[lane]);
                let own = query.within_triangle(x, stretch);
                if let Some(marks) = marks.get_mut(x.index().wrapping_sub(first)) {
                    *marks &= !(1 << lane);
                }
                let skipped = own.start.index().saturating_sub(first).min(STRETCH);
                let cells = own.iter().zip(sums[skipped..].iter().zip(&marks[skipped..]));
                pending.batch.extend_where(
                    cells.map(|(y, (sums, marks))| (y, sums.0[lane % LANES], marks >> lane & 1 == 1)),
                );
                pending.top_degree = pending.top_degree.max(query.degree(stretch.start));
                if pending.batch.is_full() {
                    self.flush(query, lane)?;
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self, query: &Query, lane: usize) -> Result<()> {
        let (near, x) = (&self.near, self.near.rows[lane]);
        let by_groups = if self.grouped.is_empty() { 0.0 } else { RowGroups::ERROR };
        let error = |degree: u32| lanes::sum_error(degree as usize) + by_groups + TERM_ERROR;
        self.pending[lane].flush(query, x, error, |y| near.numerator(lane, y))?;
        self.thresholds.0[lane] = query.threshold(x);
        Ok(())
    }
}

/// The columns that are worth a visit.
fn wanted_columns<'a>(query: &Query<'a>) -> NodeSet<'a> {
    if query.asked.listed_by == ListedBy::EachRow { query.asked.columns } else { NodeSet(None) }
}
