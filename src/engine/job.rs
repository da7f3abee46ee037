//! What all engines share in a search: which pairs can still reach the cut, and how a pair that
//! does gets to the consumer. Every bound here is exact, so pruning never changes a result.

use std::ops::Range;

use super::{Hit, Order, Overlap, Rows, Sink, Tally, weights};
use crate::error::Result;
use crate::index::{Evidence, Formula, Need, Scale, Weight};

/// A need this close to the evidence may be a tie with the cut, which only the exact score tells.
const NEAR: f64 = 1.0 + 1e-9;

pub(super) struct Bounds {
    pub formula: Formula,
    /// [`Formula::factor`] by degree.
    factors: Vec<f64>,
    /// By position, the most evidence that a node has with an unlinked partner, unless degrees tell.
    caps: Vec<f64>,
}

impl Bounds {
    pub fn new(order: &Order, formula: Formula, caps: Vec<f64>) -> Self {
        Self { formula, factors: order.by_degree(|degree| formula.factor(degree)), caps }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Consumer<'a> {
    Sink(&'a dyn Sink),
    Tally(&'a dyn Tally),
}

pub(super) struct Job<'a> {
    pub order: &'a Order<'a>,
    pub formula: Formula,
    pub rows: Rows<'a>,
    pub consumer: Consumer<'a>,
    bounds: &'a Bounds,
    /// The positions before this one have links.
    linked: u32,
    row_limit: usize,
}

/// The last answer of [`Job::partners`], which holds for all rows of one degree.
#[derive(Default)]
pub(super) struct Memo {
    question: (u32, f64),
    answer: Range<u32>,
}

impl<'a> Job<'a> {
    pub fn new(order: &'a Order<'a>, bounds: &'a Bounds, rows: Rows<'a>, consumer: Consumer<'a>) -> Self {
        let row_limit = if let Consumer::Sink(sink) = consumer { sink.row_limit() } else { usize::MAX };
        Self {
            order,
            formula: bounds.formula,
            rows,
            consumer,
            bounds,
            linked: order.count_from(1),
            row_limit,
        }
    }

    pub fn is_triangle(&self) -> bool {
        matches!(self.rows, Rows::Triangle(_))
    }

    /// Whether the job is a triangle under one cut, which may rise.
    pub fn has_one_cut(&self) -> bool {
        self.is_triangle() && matches!(self.consumer, Consumer::Sink(_))
    }

    /// Whether the consumer keeps so few pairs that a cut will rise high.
    pub fn keeps_few(&self) -> bool {
        let Consumer::Sink(sink) = self.consumer else { return false };
        sink.limit().min(sink.row_limit().saturating_mul(self.linked as usize)) / 16
            < self.order.graph.link_count()
    }

    pub fn wants_links(&self) -> bool {
        matches!(self.rows, Rows::Whole(_))
    }

    /// The weights whose exact sums the consumer needs.
    pub fn weights(&self) -> &'static [Weight] {
        match (self.consumer, self.formula.evidence) {
            (Consumer::Tally(tally), _) => weights(tally.weighted()),
            (_, Evidence::Sum(weight)) => std::slice::from_ref(&weights(true)[weight as usize]),
            _ => &[],
        }
    }

    /// The positions of the rows, the most promising first.
    pub fn row_order(&self) -> Vec<u32> {
        match self.rows {
            Rows::Triangle(mask) => {
                let mut rows: Vec<u32> = if self.formula.favours_hubs() {
                    (0..self.linked).collect()
                } else {
                    (0..self.linked).rev().collect()
                };
                if let Some(mask) = mask {
                    rows.retain(|&x| mask[self.order.nodes[x as usize] as usize]);
                }
                rows
            }
            Rows::Unlinked(nodes) | Rows::Whole(nodes) => {
                let positions = nodes.iter().map(|&node| self.order.positions[node as usize]);
                let mut rows: Vec<u32> = positions.filter(|&x| x < self.linked).collect();
                rows.sort_unstable();
                rows
            }
        }
    }

    #[inline]
    pub fn degree(&self, position: u32) -> u32 {
        self.order.degrees[position as usize]
    }

    #[inline]
    pub fn factor(&self, position: u32) -> f64 {
        self.bounds.factors[self.degree(position) as usize]
    }

    #[inline]
    pub fn cut(&self, x: u32) -> f64 {
        match self.consumer {
            Consumer::Sink(sink) => sink.cut(self.order.nodes[x as usize]),
            Consumer::Tally(_) => 0.0,
        }
    }

    #[inline]
    pub fn row_limit(&self) -> usize {
        self.row_limit
    }

    #[inline]
    pub fn need(&self, x: u32, cut: f64) -> Need {
        self.formula.need(cut, self.factor(x))
    }

    /// The most evidence that row `x` has with a partner of degree `ky`.
    #[inline]
    pub fn cap(&self, x: u32, ky: u32) -> f64 {
        match self.formula.evidence {
            Evidence::None => 1.0,
            Evidence::Count => f64::from(self.degree(x).min(ky)),
            Evidence::Walks(_) if self.wants_links() => f64::from(u32::MAX),
            Evidence::Sum(_) | Evidence::Walks(_) => self.bounds.caps[x as usize],
        }
    }

    /// The positions that can score above 0 and at least `cut` with row `x`.
    #[inline]
    pub fn partners(&self, x: u32, cut: f64, memo: &mut Memo) -> Range<u32> {
        let kx = self.degree(x);
        let range = if let Some(&cap) = self.bounds.caps.get(x as usize) {
            // Most rows of a large network end here.
            if self.formula.scale == Scale::Plain && cap * NEAR < cut && !self.wants_links() {
                return 0..0;
            }
            self.search_partners(x, cut)
        } else {
            if memo.question != (kx, cut) {
                *memo = Memo { question: (kx, cut), answer: self.search_partners(x, cut) };
            }
            memo.answer.clone()
        };
        let end = if self.is_triangle() { range.end.min(x) } else { range.end };
        range.start.min(end)..end
    }

    /// The best possible score rises and then falls with the partner's degree, with its peak at an
    /// end or at the row's own degree. So the degrees that reach the cut are a range.
    fn search_partners(&self, x: u32, cut: f64) -> Range<u32> {
        let kx = self.degree(x);
        let reaches = |&ky: &u32| {
            let cap = self.cap(x, ky);
            cap > 0.0 && (cut == 0.0 || self.formula.score(cap, kx, ky) >= cut)
        };
        let degrees = &self.order.degrees[..self.linked as usize];
        if cut == 0.0 || (self.formula.scale == Scale::Plain && !self.bounds.caps.is_empty()) {
            return 0..if reaches(&kx) { self.linked } else { 0 };
        }
        let Some(peak) = [x as usize, 0, degrees.len() - 1].into_iter().find(|&y| reaches(&degrees[y]))
        else {
            return 0..0;
        };
        let start = degrees[..peak].partition_point(|ky| !reaches(ky));
        start as u32..(peak + degrees[peak..].partition_point(reaches)) as u32
    }

    /// The least evidence with which a partner from position `first` to `last` can reach `cut` in
    /// row `x`, or `None` if none of them can have that much.
    #[inline]
    pub fn least_evidence(&self, x: u32, cut: f64, first: u32, last: u32) -> Option<f64> {
        let need = self.need(x, cut);
        let (at_first, at_last) = (need.of(self.factor(first)), need.of(self.factor(last)));
        let (need, easiest) = if at_first < at_last { (at_first, first) } else { (at_last, last) };
        let cap = self.cap(x, self.degree(first));
        if need > cap {
            return None;
        }
        let falls_short = |evidence: f64| {
            evidence < need * NEAR && self.formula.score(evidence, self.degree(x), self.degree(easiest)) < cut
        };
        if self.formula.evidence == Evidence::Count {
            let count = f64::from(ceiling(need).max(1));
            Some(count + f64::from(falls_short(count))).filter(|&count| count <= cap)
        } else {
            (cap > 0.0 && !falls_short(cap)).then_some(need.max(f64::MIN_POSITIVE))
        }
    }

    /// The hit for partner `y`, if its score reaches `cut`.
    #[inline]
    pub fn hit(&self, y: u32, score: f64, cut: f64) -> Option<Hit> {
        (score >= cut && score > 0.0).then(|| Hit { node: self.order.nodes[y as usize], score })
    }

    /// Hands over, and empties, the hits of row `x`.
    pub fn offer(&self, x: u32, hits: &mut Vec<Hit>) -> Result<()> {
        if let (Consumer::Sink(sink), false) = (self.consumer, hits.is_empty()) {
            sink.offer(self.order.nodes[x as usize], hits)?;
        }
        hits.clear();
        Ok(())
    }

    /// Hands over exact overlaps of row `x`. `hits` is scratch space.
    pub fn deliver(&self, x: u32, overlaps: &[Overlap], hits: &mut Vec<Hit>) -> Result<()> {
        if let Consumer::Tally(tally) = self.consumer {
            tally.visit(x, overlaps);
            return Ok(());
        }
        let cut = self.cut(x);
        hits.extend(overlaps.iter().filter_map(|overlap| {
            let evidence = overlap.evidence(self.formula.evidence);
            self.hit(
                overlap.partner,
                self.formula.score(evidence, self.degree(x), self.degree(overlap.partner)),
                cut,
            )
        }));
        self.offer(x, hits)
    }
}

/// Rounds up, saturating. Without SSE4.1 `f64::ceil` is a function call.
#[inline]
pub(super) fn ceiling(value: f64) -> u32 {
    let floor = value as u32;
    floor.saturating_add(u32::from(f64::from(floor) < value))
}
