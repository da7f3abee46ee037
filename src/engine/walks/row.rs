//! Three-step walks from one row at a time: filter, then verify.
//!
//! Only the nodes that the walks reach are touched, so this pays where three steps cover a small part of the
//! network, or where a threshold lets most terms be left out. A row goes through up to three passes.
//!
//! 1. Under a threshold from other rows, it is tried without the walks through its own hubs, which are most
//!    of its wedges and count least. Most rows of a top L end here.
//! 2. Without one, its heaviest terms point to a few *seeds*, whose scores set one.
//! 3. The terms go to the partners for which they matter, the heaviest first, so that the threshold rises early.
//!    Those that can still reach it are the *survivors*, and get their whole sums.
//!
//! The filter's sums are in f32 and the survivors' in f64, both with a known error. A score whose rounding depends
//! on that is taken again exactly.

use super::cut::{Cut, Skipped};
use super::second::SecondProduct;
use super::survivors::Survivors;
use super::terms::{DegreeRange, SAFETY, Terms};
use super::third::ThirdProduct;
use crate::engine::layout::{Position, Positions};
use crate::engine::query::{Memo, Query};
use crate::error::Result;

/// A row whose terms go to fewer entries is not worth a cut, and one with fewer for each wanted partner is
/// not worth seeds.
const FEW_ENTRIES: usize = 400;
const ENTRIES_A_PARTNER: usize = 300;
/// The seeds come from one in so many of the entries.
const SEEDED_SHARE: usize = 100;
/// The walks that the first pass leaves out may make up this share of what a partner needs.
const SKIPPED_SHARE: f64 = 0.45;
/// A hub of this degree has rows enough to share its walks.
const SHARED_DEGREE: usize = 100;

pub(super) struct RowSearch<'a> {
    terms: &'a Terms<'a>,
    query: &'a Query<'a>,
    second: SecondProduct<'a>,
    third: ThirdProduct<'a>,
    cut: Cut,
    survivors: Survivors<'a>,
    partners: Positions,
    memo: Memo,
    /// Whether there is room for a shared hub, and the largest hub of the last row.
    has_room: bool,
    last_hub: Option<Position>,
}

impl<'a> RowSearch<'a> {
    pub const NODE_BYTES: usize =
        SecondProduct::NODE_BYTES + ThirdProduct::NODE_BYTES + Survivors::NODE_BYTES;

    pub fn new(terms: &'a Terms<'a>, query: &'a Query<'a>, has_room: bool) -> Self {
        let (second, third) = (SecondProduct::new(terms), ThirdProduct::new(terms));
        let (survivors, (partners, memo)) = (Survivors::new(terms, query), Default::default());
        Self {
            terms,
            query,
            second,
            third,
            cut: Cut::new(),
            survivors,
            partners,
            memo,
            has_room,
            last_hub: None,
        }
    }

    pub fn run(&mut self, x: Position) -> Result<()> {
        self.partners = self.terms.partners(self.query, x, &mut self.memo);
        if self.partners.is_empty() {
            return Ok(());
        }
        self.survivors.start_from(x);
        let (threshold, wanted) = (self.survivors.scored.score, self.survivors.scored.count);
        if threshold == 0.0 && wanted == 0 {
            return self.score_all(x);
        }
        self.survivors.is_narrow = self.survivors.may_be_narrow();
        if threshold > 0.0 && self.is_ruled_out(x)? {
            return Ok(());
        }
        let shares_hub = self.shares_hub(x);
        let entries = match shares_hub {
            true => self.second.start_beside_hub(x),
            false => self.second.start_from(x, 0, self.query.candidates.with_links),
        };
        // A small row stays in the cache as it is, and in f64 its sums need not be gathered again.
        let is_large = shares_hub || (wanted > 0 && entries > ENTRIES_A_PARTNER * wanted);
        self.survivors.is_narrow &= is_large;
        if is_large && (threshold == 0.0 || !self.query.candidates.is_triangle()) {
            self.seed((entries / SEEDED_SHARE).max(10 * wanted))?;
        }
        if is_large || (threshold > 0.0 && entries >= FEW_ENTRIES) {
            self.plan(Skipped::default());
        } else {
            self.cut.take_first(self.second.nodes.len(), 0, self.partners);
        }
        self.search(Survivors::verify)?;
        self.survivors.verify(&self.second)?;
        self.survivors.flush()
    }

    /// Scores every partner that the walks reach, where no threshold is known or can be found.
    fn score_all(&mut self, x: Position) -> Result<()> {
        let Self { second, third, cut, survivors, partners, query, .. } = self;
        second.start_from(x, 0, query.candidates.with_links);
        cut.take_first(second.nodes.len(), 0, *partners);
        survivors.is_narrow = false;
        third.sweep::<f64, _>((second, cut, *partners), survivors, |_, _| 0.0, Survivors::score)?;
        survivors.flush()
    }

    /// Whether a row takes the walks through its largest hub from the rows before it. That needs a bound which is
    /// the same for all degrees.
    fn shares_hub(&mut self, x: Position) -> bool {
        let (query, hub) = (self.query, self.terms.lists.of(x)[0]);
        let degree = query.degree(hub) as usize;
        self.last_hub.replace(hub) == Some(hub)
            && (self.has_room && self.survivors.is_narrow && query.formula.is_plain())
            && !(query.candidates.is_triangle() || query.candidates.with_links)
            && (degree >= SHARED_DEGREE && 4 * degree >= self.terms.around[x].wedges)
    }

    /// The hubs around a row whose walks are together well short of what any partner needs, by the better bound.
    fn skippable(&mut self, x: Position) -> Skipped {
        let (terms, mut steps_room, mut room) = (self.terms, f64::INFINITY, f64::INFINITY);
        for range in terms.ranges.iter().take_while(|range| range.positions.start < self.partners.end) {
            for degree in range.degrees {
                let share = SKIPPED_SHARE * self.survivors.needed(degree);
                (steps_room, room) =
                    (steps_room.min(share / f64::from(degree) / range.long_a_link), room.min(share));
            }
        }
        let (mut by_steps, mut by_most) = (Skipped::default(), Skipped::default());
        for (at, &u) in terms.lists.of(x).iter().enumerate() {
            let steps = by_steps.steps + terms.step(terms.layout.degrees[u] as usize);
            if by_steps.neighbours == at && steps <= steps_room {
                by_steps = Skipped { neighbours: at + 1, steps, most: 0.0 };
            }
            // The second bound is the same for all degrees, and so serves only where they all need the same.
            if by_most.neighbours == at && self.query.formula.is_plain() && !self.query.candidates.with_links
            {
                let most = by_most.most + self.second.most_through(u);
                by_most =
                    if most <= room { Skipped { neighbours: at + 1, steps: 0.0, most } } else { by_most };
            }
            if by_steps.neighbours.max(by_most.neighbours) == at {
                break;
            }
        }
        if by_most.neighbours >= by_steps.neighbours { by_most } else { by_steps }
    }

    /// The first pass.
    fn is_ruled_out(&mut self, x: Position) -> Result<bool> {
        self.survivors.start_search();
        let (terms, skipped) = (self.terms, self.skippable(x));
        let hubs = terms.lists.of(x)[..skipped.neighbours].iter();
        if 2 * hubs.map(|&u| terms.layout.degrees[u] as usize).sum::<usize>() < terms.around[x].wedges {
            return Ok(false);
        }
        self.second.start_from(x, skipped.neighbours, self.query.candidates.with_links);
        self.plan(skipped);
        self.search(|_, _| Ok(()))?;
        let (survivors, second) = (&self.survivors, &self.second);
        let can_reach = |y: Position| {
            let most = second.gather(y) + skipped.steps * terms.around[y].long + skipped.most;
            most * SAFETY >= survivors.needed(terms.layout.degrees[y])
        };
        let is_open = survivors.are_many() || survivors.found.iter().any(|found| can_reach(found.position));
        self.survivors.found.clear();
        Ok(!is_open)
    }

    /// The second pass, with the heaviest terms that make up so many entries.
    fn seed(&mut self, entries: usize) -> Result<()> {
        let mut taken = 0;
        self.second.sort();
        let heavy = self.second.nodes.iter().take_while(|&&v| {
            let is_wanted = taken < entries;
            taken += self.query.degree(v) as usize;
            is_wanted
        });
        self.cut.take_first(heavy.count(), entries / 2, self.partners);
        let (threshold, wanted) = (self.survivors.scored.score, self.survivors.scored.count);
        let seeds = wanted + wanted / 2;
        self.survivors.scored.reset(0.0, seeds);
        self.search(|_, _| Ok(()))?;
        self.survivors.scored.reset(threshold, wanted);
        let found = &mut self.survivors.found;
        if found.len() > seeds {
            found.select_nth_unstable_by(seeds, |a, b| b.most.total_cmp(&a.most));
            found.truncate(seeds);
        }
        // Their sums so far bound nothing.
        found.iter_mut().for_each(|seed| (seed.whole, seed.most) = (None, f64::MAX));
        self.survivors.verify(&self.second)
    }

    fn plan(&mut self, skipped: Skipped) {
        self.survivors.start_search();
        self.cut
            .plan((self.terms, &self.second), self.partners, skipped, |degree| self.survivors.needed(degree));
    }

    /// Takes the third product and finds the survivors. Further ones are lost unless there is a way to `make_room`.
    fn search(&mut self, make_room: fn(&mut Survivors<'a>, &SecondProduct) -> Result<()>) -> Result<()> {
        let Self { second, third, cut, survivors, partners, .. } = self;
        if !cut.stretches.is_empty() {
            second.sort();
        }
        let second = &*second;
        survivors.start_search();
        let least = |survivors: &Survivors, range: &DegreeRange| {
            cut.least_sum(range, |degree| survivors.needed(degree))
                * (1.0 - survivors.doubt(range.degrees[0]))
        };
        let found = |survivors: &mut Survivors<'a>, y: Position, sum: f64| {
            survivors.consider(cut, y, sum);
            if survivors.are_many() { make_room(survivors, second) } else { Ok(()) }
        };
        match survivors.is_narrow {
            true => third.sweep::<f32, _>((second, cut, *partners), survivors, least, found),
            false => third.sweep::<f64, _>((second, cut, *partners), survivors, least, found),
        }
    }
}
