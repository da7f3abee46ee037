//! The two sides of a two-mode network, such as users and items.
//!
//! In a table the sides are its two columns, or its rows and columns, and one label can stand for a
//! node on each. Sides that are merely numbered get an `r` or a `c` in front, and so do shared labels
//! in a one-mode reading. In other formats every node has an id of its own, and the sides are declared
//! or follow from the links.

use std::fmt::Display;

use itertools::Itertools;

use super::draft::Draft;
use super::places::Places;
use super::words::Code;
use crate::error::{Result, counted, excerpt, require};
use crate::graph::{Components, Graph, Labels, Side, label_order};
use crate::note::{Note, NoteKind};
use crate::read::source::{Source, ensure, fault};

/// Two columns that count different things by the same numbers give odd cycles, once those are taken
/// for the same nodes. With this many cycles and none of them odd, equal labels are one node.
pub(in crate::read) const PROOF_OF_SIDES: usize = 6;

/// When labels get the letter of their side.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::read) enum Prefix {
    /// For sides that are merely numbered.
    Always,
    /// Only if some label stands on both sides, and the network is read as one-mode.
    IfShared,
}

/// What the file says of its sides.
#[derive(Default, Clone, Copy)]
pub(super) enum Sides {
    #[default]
    Undeclared,
    /// The first and the second ends of the links are separate sets.
    Apart(Prefix),
    /// The user asks for two sides of a list that declares none. They are its first and second ends,
    /// unless the links as they stand have two sides and at least this many cycles to prove it.
    Asked(usize),
    /// The nodes are numbered from 1, and this many of them are the first side.
    After(u32),
}

pub(in crate::read) fn side_label(side: Side, id: impl Display) -> String {
    format!("{}{id}", if side == Side::First { 'r' } else { 'c' })
}

impl Sides {
    pub fn are_apart(self) -> bool {
        matches!(self, Self::Apart(_) | Self::Asked(_))
    }

    pub fn are_declared(self) -> bool {
        !matches!(self, Self::Undeclared)
    }

    /// Gives every node its side, if the network is read as two-mode. `demanded` is what the user or a
    /// saved split says of that.
    pub fn mark(
        self,
        draft: &mut Draft,
        (lone, marked): (&[Vec<Code>; 2], &[(Code, Side)]),
        places: &Places,
        demanded: Option<bool>,
        source: &Source,
    ) -> Result<()> {
        let mut is_two_mode = demanded.unwrap_or(source.options.allows_two_mode());
        let stands = if self.are_apart() { standing(draft, lone, places) } else { Vec::new() };
        let shared =
            stands.iter().position(|&stands| stands == [true; 2]).map(|place| draft.called(place as u32));
        match self {
            Self::Apart(prefix) => {
                if let Some(label) = shared.filter(|_| prefix == Prefix::IfShared && demanded.is_none()) {
                    refuse_to_merge(&label, source)?;
                    is_two_mode = true;
                }
                separate(draft, &stands, (prefix, is_two_mode), source)?
            }
            Self::Asked(cycles) => match shared.and_then(|label| Some((label, colour(draft).ok()?))) {
                Some((_, (sides, found))) if found >= cycles => {
                    source.note("either side may come first in it, so the sides were found from the links");
                    draft.sides = sides;
                }
                unproven => {
                    if let Some((label, _)) = unproven.filter(|_| draft.links.len() > 2) {
                        source.warn(format!(
                "labels such as {label} stand at both ends, and became a node on each side: if they are one node, write the same side first in every row"
            ));
                    }
                    separate(draft, &stands, (Prefix::IfShared, true), source)?;
                }
            },
            Self::Undeclared if demanded == Some(true) && marked.len() == draft.labels.len() => {
                draft.sides = vec![Side::First; marked.len()];
                marked.iter().for_each(|&(code, side)| draft.sides[places.place(code) as usize] = side);
                if let Some([x, y]) = link_within_a_side(draft) {
                    return Err(fault!(
                        "`two_mode=true` needs two sides, but {x} and {y} are linked and marked alike"
                    ));
                }
            }
            Self::After(count) => {
                draft.sides = (0..draft.labels.len())
                    .map(|place| Side::BOTH[usize::from(place >= count as usize)])
                    .collect();
                if link_within_a_side(draft).is_some() {
                    draft.sides.clear();
                }
            }
            Self::Undeclared => {}
        }
        if !is_two_mode {
            draft.sides.clear();
        } else if draft.sides.is_empty() && demanded == Some(true) {
            draft.sides = colour(draft)?.0;
        }
        Ok(())
    }

    /// `is_doubted` says that a warning has named the two sides already, and `would_split` that asking
    /// for them makes two nodes of some label unless the cycles forbid it.
    pub fn report(self, graph: &Graph, is_doubted: bool, would_split: impl Fn() -> bool, source: &Source) {
        const INDICES: &str =
            "common-neighbour indices join only nodes of one side; lp, l3 and cold also score pairs across";
        let describe = |side: Side, noun: &str| {
            let example =
                graph.side(side).next().map(|node| format!(" such as {}", excerpt(graph.label(node))));
            counted(graph.side(side).len(), noun) + &example.unwrap_or_default()
        };
        if graph.is_two_mode() {
            let (sources, targets) = (describe(Side::First, "source"), describe(Side::Second, "target"));
            let message = format!(
                "it is a two-mode network, of {sources} and {targets}, so only pairs across are in question"
            );
            return source.tell(Note::new(NoteKind::Network, message));
        }
        if self.are_declared() && source.options.two_mode.is_none() && !source.options.allows_two_mode() {
            let message = format!(
                "it declares two sides, but this call takes it as one-mode unless `two_mode=true` is given; {INDICES}"
            );
            return source.warn(message);
        }
        let message = if !is_doubted && graph.link_count() > 2 && !graph.is_directed() && graph.is_bipartite()
        {
            let cycles = || graph.link_count() + Components::of(graph).count() - graph.node_count();
            let needs_order = would_split() && cycles() < PROOF_OF_SIDES;
            let order = if needs_order { " once every row has the same side first" } else { "" };
            format!("it is bipartite, so {INDICES}, and `two_mode=true` keeps to those{order}")
        } else if self.are_declared() && source.options.allows_two_mode() {
            "it declares two sides, but has links within one, so it was read as one-mode".to_owned()
        } else {
            return;
        };
        source.tell(Note::warning(NoteKind::Network, message));
    }
}

/// Sides that share a label are one set of nodes only if the user says so. This refuses a call that has
/// no meaning for two.
fn refuse_to_merge(label: &str, source: &Source) -> Result<()> {
    let options = source.options;
    let way_out = if options.directed {
        "Its links all go from one to the other, so leave out `directed`"
    } else {
        "Pairs across have no common neighbours, so use pa, lp, l3, cold or learned, or score the pairs inside one side with `within=sources`"
    };
    require!(
        !options.directed && !options.needs_one_mode,
        "{} declares two sides, and the label {label} stands on both. {way_out}; `two_mode=false` makes one node of equal labels",
        source.name
    );
    Ok(())
}

fn link_within_a_side(draft: &Draft) -> Option<[String; 2]> {
    let link = draft.links.iter().find(|&&(x, y)| draft.sides[x as usize] == draft.sides[y as usize]);
    link.map(|&(x, y)| [draft.called(x), draft.called(y)])
}

/// For each label, whether it stands on the first side and on the second.
fn standing(draft: &Draft, lone: &[Vec<Code>; 2], places: &Places) -> Vec<[bool; 2]> {
    let mut stands = vec![[false; 2]; draft.labels.len()];
    for &(x, y) in &draft.links {
        stands[x as usize][0] = true;
        stands[y as usize][1] = true;
    }
    for (side, codes) in lone.iter().enumerate() {
        codes.iter().for_each(|&code| stands[places.place(code) as usize][side] = true);
    }
    stands
}

/// Makes a node of each label on each side where it stands.
fn separate(
    draft: &mut Draft,
    stands: &[[bool; 2]],
    (prefix, is_two_mode): (Prefix, bool),
    source: &Source,
) -> Result<()> {
    if prefix == Prefix::IfShared && !stands.contains(&[true; 2]) {
        draft.sides =
            stands.iter().map(|stands| if stands[1] { Side::Second } else { Side::First }).collect();
        return Ok(());
    }
    source.reserve(2 * (super::NODE_BYTES * stands.len() as u64 + draft.labels.bytes()))?;
    let (mut labels, mut numbers) = (Labels::default(), vec![[0; 2]; stands.len()]);
    for (place, stands) in stands.iter().enumerate() {
        for side in Side::BOTH.into_iter().filter(|&side| stands[side as usize]) {
            numbers[place][side as usize] = labels.len() as u32;
            match draft.labels.get(place as u32) {
                label if prefix == Prefix::IfShared && is_two_mode => labels.push(label),
                label => labels.push(&side_label(side, label)),
            }
            draft.sides.push(side);
        }
    }
    for (x, y) in &mut draft.links {
        (*x, *y) = (numbers[*x as usize][0], numbers[*y as usize][1]);
    }
    (draft.labels, draft.is_sorted) = (labels, false);
    Ok(())
}

/// Finds the sides from the links alone. In each component, the first side is the one at which more
/// links start, or else the one with the first label, so the order of the lines does not matter.
/// Also counts the independent cycles, each of which could have been odd.
fn colour(draft: &Draft) -> Result<(Vec<Side>, usize)> {
    // Each node has a copy on the other side, and a link joins each end to the other's copy.
    let (count, label) = (draft.labels.len() as u32, |node| draft.labels.get(node));
    let mut sides = Components::new(2 * count as usize);
    for &(x, y) in &draft.links {
        _ = (sides.join((x, count + y)), sides.join((count + x, y)));
        let odd = || {
            format!(
                "the link between {} and {} closes a cycle of odd length",
                draft.called(x),
                draft.called(y)
            )
        };
        ensure!(sides.root(x) != sides.root(count + x), "`two_mode=true` needs two sides, but {}", odd());
    }
    let mut claims = vec![(0u64, 0u32); 2 * count as usize];
    draft.links.iter().for_each(|&(x, _)| claims[sides.root(x) as usize].0 += 1);
    let last_first = (0..count).sorted_by(|&a, &b| label_order(label(b), label(a)));
    last_first.zip(1..).for_each(|(node, rank)| claims[sides.root(node) as usize].1 = rank);
    let links = draft.links.iter().map(|&(x, y)| (x.min(y), x.max(y))).sorted_unstable().dedup().count();
    let cycles = links + sides.count() / 2 - count as usize;
    let mut claim = |node| claims[sides.root(node) as usize];
    Ok(((0..count).map(|node| Side::BOTH[usize::from(claim(node) < claim(count + node))]).collect(), cycles))
}
