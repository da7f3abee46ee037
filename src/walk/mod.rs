//! Sums over walks, as products of sparse matrices and a block of vectors (Kepner and Gilbert 2011).
//!
//! A *frontier* holds, for each node, the sum over the walks that have led there from each of a few
//! sources. A [`Step`] scales a frontier node by node and multiplies it by a sparse matrix. A *program* is a
//! list of steps, and a [`Walker`] runs it. `lp`, `l3`, `cold`, `katz`, `srw`, `rwr` and the features of
//! `learned` are such programs.
//!
//! A step *pushes* from the nodes that have been reached while those are few, so it costs only their links.
//! Once they are many, each node *pulls* from its own list (Beamer, Asanović and Patterson 2012).
//!
//! Every result is defined in integers. The only rounding is that of a [`Factor`], downwards, before a sum is
//! taken. So neither the order of adding, nor push or pull, nor the other sources of a block change a bit.
//! A program may also run in f64, to give estimates whose error is bounded.

mod blocks;
mod frontier;
mod groups;
#[cfg(test)]
mod tests;
mod value;

use std::ops::Range;

pub(crate) use blocks::{LanePair, by_source, evenly_paced, in_blocks, sorted_by_source};
pub(crate) use frontier::Frontier;
pub(crate) use groups::RowGroups;
pub(crate) use value::{Factor, Q24, Q63, Vector};

use crate::graph::Lists;
use crate::simd::{lanes, widest, zeros_in_huge_pages};

/// Starting on a node's list costs about as much as pulling along so many links.
const NODE_COST: usize = 4;
/// As a `push_cost`, it makes a step pull.
pub(crate) const NEVER_PUSHES: usize = usize::MAX;
/// With so many pushes for each node, it costs less to count all nodes as reached than to note which are.
const PUSHES_A_NODE: usize = 8;

/// A sparse matrix in compressed rows.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a, F> {
    pub starts: &'a [usize],
    pub entries: &'a [u32],
    /// For each entry. Empty for ones.
    pub weights: &'a [F],
}

impl<'a, F> Matrix<'a, F> {
    pub fn of(lists: &'a Lists) -> Self {
        Self { starts: &lists.starts, entries: &lists.entries, weights: &[] }
    }

    #[inline(always)]
    pub fn span(&self, node: u32) -> Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }
}

/// The frontier that a step starts from.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a, F> {
    /// The sources' own rows of a matrix, which are the walks of one step.
    Start(Matrix<'a, F>),
    /// What an earlier step has left in this slot.
    Slot(usize),
}

#[derive(Clone)]
pub(crate) struct Step<'a, F> {
    pub input: Input<'a, F>,
    /// What each node multiplies the walks that pass through it by. Empty for ones.
    pub scale: &'a [F],
    /// Where each node passes its walks on to, and the transpose of that.
    pub forth: Matrix<'a, F>,
    pub back: Matrix<'a, F>,
    /// The rows of `back` in groups, if that has no weights and they are known to pay.
    pub groups: Option<&'a RowGroups>,
    /// The nodes that it can lead to.
    pub onto: Range<u32>,
    /// The slot that takes the result.
    pub output: usize,
    /// How many times as much it costs to push along a link as to pull. At 0 it always pushes, and at [`NEVER_PUSHES`] it
    /// always pulls, and so does not look at `forth`.
    pub push_cost: usize,
}

impl<'a, F: Copy> Step<'a, F> {
    pub fn new(
        input: Input<'a, F>,
        scale: &'a [F],
        [forth, back]: [Matrix<'a, F>; 2],
        output: usize,
    ) -> Self {
        let onto = 0..back.starts.len() as u32 - 1;
        Self { input, scale, forth, back, groups: None, onto, output, push_cost: 3 }
    }

    #[inline(always)]
    fn scaled<V: Vector>(&self, node: u32, value: V) -> V
    where
        F: Factor<V::Lane>,
    {
        self.scale.get(node as usize).map_or(value, |&factor| value.times(factor))
    }
}

/// One thread's frontiers.
pub(crate) struct Walker<V: Vector> {
    pub slots: Vec<Frontier<V>>,
    /// The walks of one step, by ascending node. They are few, so they need no slot.
    start: Vec<(u32, V)>,
    /// The same walks one by one, each as its node and its lane, and then its value.
    firsts: Vec<(u32, u8, V::Lane)>,
    spare: Spare<V>,
}

impl<V: Vector> Walker<V> {
    /// The bytes for each node, where steps may pull.
    pub const fn node_bytes(slots: usize) -> usize {
        slots * Frontier::<V>::NODE_BYTES + size_of::<V>()
    }

    pub fn new(nodes: usize, slots: usize) -> Self {
        let slots = std::iter::repeat_with(|| Frontier::new(nodes)).take(slots).collect();
        Self { slots, start: Vec::new(), firsts: Vec::new(), spare: Spare::default() }
    }

    /// Runs a program from a source in each lane. `one` gives the number that stands for 1 in a source's lane.
    pub fn run<F: Factor<V::Lane>>(
        &mut self,
        program: &[Step<F>],
        sources: &[u32],
        one: impl Fn(u32) -> V::Lane,
    ) {
        program.iter().for_each(|step| self.take(step, sources, &one, None));
    }

    /// Takes one step of a program. If some distinct `targets` are given, only their values need be right.
    pub fn take<F: Factor<V::Lane>>(
        &mut self,
        step: &Step<F>,
        sources: &[u32],
        one: impl Fn(u32) -> V::Lane,
        targets: Option<&[u32]>,
    ) {
        if let Input::Start(matrix) = step.input {
            self.start_from(matrix, sources, one);
        }
        let mut output = std::mem::take(&mut self.slots[step.output]);
        widest(
            #[inline(always)]
            || self.multiply(step, targets, &mut output),
        );
        self.slots[step.output] = output;
    }

    fn start_from<F: Factor<V::Lane>>(
        &mut self,
        matrix: Matrix<F>,
        sources: &[u32],
        one: impl Fn(u32) -> V::Lane,
    ) {
        self.firsts.clear();
        for (lane, &source) in (0..).zip(sources) {
            let one = one(source);
            self.firsts.extend(matrix.span(source).map(|entry| {
                (
                    matrix.entries[entry],
                    lane,
                    matrix.weights.get(entry).map_or(one, |weight| weight.apply(one)),
                )
            }));
        }
        #[cfg(test)]
        self.firsts.iter_mut().rev().take(1).for_each(|(node, ..)| crate::testing::flip("walks", node));
        // A neighbour of several sources then passes all their walks on at once.
        self.firsts.sort_by_key(|&(node, ..)| node);
        self.start.clear();
        for alike in self.firsts.chunk_by(|a, b| a.0 == b.0) {
            self.start.push((alike[0].0, V::default()));
            if let Some((_, sum)) = self.start.last_mut() {
                alike.iter().for_each(|&(_, lane, value)| *sum.lane_mut(lane.into()) = value);
            }
        }
    }

    #[inline(always)]
    fn multiply<F: Factor<V::Lane>>(
        &mut self,
        step: &Step<F>,
        targets: Option<&[u32]>,
        output: &mut Frontier<V>,
    ) {
        let Self { slots, start, spare, .. } = self;
        let (start, slot) = match step.input {
            Input::Start(_) => (&start[..], None),
            Input::Slot(slot) => (&[][..], Some(&slots[slot])),
        };
        let (listed, values) = slot.map_or((&[][..], &[][..]), |slot| (slot.reached(), &slot.values[..]));
        let nodes = || start.iter().map(|input| &input.0).chain(listed).copied();
        let inputs = || start.iter().copied().chain(listed.iter().map(|&node| (node, values[node as usize])));
        let pulls = match targets {
            Some(targets) => targets.iter().map(|&node| step.back.span(node).len() + NODE_COST).sum(),
            None => {
                step.back.starts[step.onto.end as usize] - step.back.starts[step.onto.start as usize]
                    + NODE_COST * step.onto.len()
            }
        };
        let mut pushes = 0;
        let pull_pays = |node: u32| {
            pushes += step.push_cost * step.forth.span(node).len();
            pushes >= pulls
        };
        if step.push_cost == 0 || (step.push_cost != NEVER_PUSHES && !nodes().any(pull_pays)) {
            if pushes > step.push_cost * PUSHES_A_NODE * step.onto.len() {
                output.clear_for_all(step.onto.clone());
            } else {
                output.clear();
            }
            for (node, value) in inputs() {
                output.push(&step.forth, node, step.scaled(node, value));
            }
            output.work = pushes;
            return;
        }
        // A few targets scale what they pull, which saves a pass over all that has been reached.
        let is_ready =
            slot.is_some() && (step.scale.is_empty() || (targets.is_some() && pulls < listed.len()));
        let late_scale = if is_ready { step.scale } else { &[] };
        if !is_ready {
            spare.clear(output.values.len(), listed.len() == output.values.len());
            for (node, value) in inputs() {
                spare.values[node as usize] = step.scaled(node, value);
            }
        }
        let values = if is_ready { values } else { &spare.values[..] };
        if let Some(targets) = targets {
            output.clear();
            for &node in targets {
                output.add(&[node], pulled(&step.back, node, values, late_scale));
            }
        } else if let Some(groups) = step.groups {
            groups.multiply(values, step.onto.clone(), output.values_to_pull(step.onto.clone()));
        } else {
            let sums = output.values_to_pull(step.onto.clone());
            for node in step.onto.clone() {
                sums[node as usize] = pulled(&step.back, node, values, late_scale);
            }
        }
        if !is_ready && !spare.is_full {
            nodes().for_each(|node| spare.values[node as usize] = V::default());
        }
        output.work = pulls;
    }
}

/// The scaled input of a pull. Between steps it is all zero, unless it was full.
#[derive(Default)]
struct Spare<V> {
    values: Vec<V>,
    is_full: bool,
}

impl<V: Vector> Spare<V> {
    /// There is no need to clear what `will_be_full`.
    #[inline(always)]
    fn clear(&mut self, nodes: usize, will_be_full: bool) {
        if self.values.is_empty() {
            self.values = zeros_in_huge_pages(nodes);
        } else if self.is_full && !will_be_full {
            self.values.fill(V::default());
        }
        self.is_full = will_be_full;
    }
}

/// A node's row of a matrix times a frontier, which may have a `scale` yet to come.
#[inline(always)]
fn pulled<V: Vector, F: Factor<V::Lane>>(matrix: &Matrix<F>, node: u32, values: &[V], scale: &[F]) -> V {
    let (list, mut sum) = (&matrix.entries[matrix.span(node)], V::default());
    if matrix.weights.is_empty() && scale.is_empty() {
        return lanes::sum(values, list);
    }
    for (&from, entry) in list.iter().zip(matrix.span(node)) {
        let value = values[from as usize];
        let value = scale.get(from as usize).map_or(value, |&factor| value.times(factor));
        sum += matrix.weights.get(entry).map_or(value, |&weight| value.times(weight));
    }
    sum
}
