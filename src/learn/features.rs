//! What is known of a pair. All features of an undirected pair are the same from either end.
//!
//! A saved model finds its features by these names, so a name keeps its meaning to the bit.

use super::attributes::{COLUMN_SLOTS, OfAttributes, Profile, Schema};
use super::walks::Sum;
use crate::graph::{Graph, Link};

/// What a sum over walks is divided by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Over {
    One,
    /// Of the two degrees.
    Root,
    Product,
    Smaller,
    /// The nodes that are a neighbour of either end.
    Union,
    /// The root of the two ends' sums over the walks of two steps that return, or of four.
    TwoStepReturns,
    FourStepReturns,
    /// The root of the two ends' strengths in the mixed network, or of how like their partners they are.
    Strengths,
    Crowding,
}

/// What is known of a node by itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OfNode {
    Degree,
    NeighbourDegree,
    NeighbourShare,
    Clustering,
    ComponentSize,
    CoreNumber,
    TwoStepReturns,
    FourStepReturns,
    OutDegree,
    InDegree,
    /// Its links, where each counts half for every 1%, 5% or 20% of all links that came later.
    Activity1,
    Activity5,
    Activity20,
    /// The share of all links that came after its first, and after its last.
    FirstAge,
    LastAge,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Feature {
    Walks(Sum, Over),
    Cold,
    /// How much one end is like the other's neighbours: the first end, or the second.
    Similarity {
        of_second: bool,
    },
    /// Exact as far as walks or a search go, and beyond that bounded by landmarks.
    Distance {
        from_above: bool,
    },
    /// How differently the two lie to the landmarks.
    LandmarkGap,
    /// Whether there is an arc the other way.
    Reciprocity,
    /// Of the two ends' values.
    Product(OfNode),
    /// Without sides, the first end is that of lower degree.
    End {
        of: OfNode,
        is_second: bool,
    },
    /// Of a sum from the source and its mirror image from the target, the one from the first end or the second.
    FromEnd {
        sums: [Sum; 2],
        is_second: bool,
    },
    /// How far apart the two are in a column of the attributes.
    Gap(u8),
    AttributeEnd {
        of: OfAttributes,
        is_second: bool,
    },
}

/// Each has a name for files, and one for explanations.
const OF_PAIRS: [(&str, &str, Feature); 35] = {
    use Feature::{Product, Walks};
    const SIMILARITY: &str = "likeness to the other's neighbours";
    [
        ("ra", "resource allocation", Walks(Sum::Walks(2), Over::One)),
        ("ra3", "short walks", Walks(Sum::Walks(3), Over::One)),
        ("pa", "degree product", Product(OfNode::Degree)),
        ("cn", "common neighbours", Walks(Sum::Count2, Over::One)),
        ("jaccard", "Jaccard", Walks(Sum::Count2, Over::Union)),
        ("salton", "Salton", Walks(Sum::Count2, Over::Root)),
        ("hpi", "hub promoted", Walks(Sum::Count2, Over::Smaller)),
        ("lhn", "common neighbours over the degrees", Walks(Sum::Count2, Over::Product)),
        ("paths3", "three-step paths", Walks(Sum::Count3, Over::One)),
        ("paths3_scaled", "three-step paths over the degrees", Walks(Sum::Count3, Over::Product)),
        ("l3", "L3", Walks(Sum::Root3, Over::One)),
        ("cold", "the cold index", Feature::Cold),
        ("walks2", "two-step walks", Walks(Sum::Walks(2), Over::Root)),
        ("walks3", "three-step walks", Walks(Sum::Walks(3), Over::Root)),
        ("walks4", "four-step walks", Walks(Sum::Walks(4), Over::Root)),
        ("walks5", "five-step walks", Walks(Sum::Walks(5), Over::Root)),
        ("walks6", "six-step walks", Walks(Sum::Walks(6), Over::Root)),
        ("walks7", "seven-step walks", Walks(Sum::Walks(7), Over::Root)),
        ("overlap1", "overlap after one step", Walks(Sum::Walks(2), Over::TwoStepReturns)),
        ("overlap2", "overlap after two steps", Walks(Sum::Walks(4), Over::FourStepReturns)),
        ("first_similarity", SIMILARITY, Feature::Similarity { of_second: false }),
        ("second_similarity", SIMILARITY, Feature::Similarity { of_second: true }),
        ("distance_low", "distance", Feature::Distance { from_above: false }),
        ("distance_high", "distance", Feature::Distance { from_above: true }),
        ("landmark_gap", "distance", Feature::LandmarkGap),
        ("ra_forth", "paths from source to target", Walks(Sum::Arcs([true, true]), Over::One)),
        ("ra_successors", "shared successors", Walks(Sum::Arcs([true, false]), Over::One)),
        ("ra_predecessors", "shared predecessors", Walks(Sum::Arcs([false, true]), Over::One)),
        ("ra_back", "paths from target to source", Walks(Sum::Arcs([false, false]), Over::One)),
        ("bifans", "bi-fans", Walks(Sum::BiFans, Over::One)),
        ("reciprocity", "an arc the other way", Feature::Reciprocity),
        ("ra_recent", "recent common neighbours", Walks(Sum::Recent, Over::One)),
        ("activity1_product", "recent links of both", Product(OfNode::Activity1)),
        ("activity5_product", "recent links of both", Product(OfNode::Activity5)),
        ("activity20_product", "recent links of both", Product(OfNode::Activity20)),
    ]
};

pub(super) const OF_NODES: [(&str, &str, OfNode); 15] = [
    ("degree", "degree", OfNode::Degree),
    ("neighbour_degree", "neighbours' degree", OfNode::NeighbourDegree),
    ("neighbour_share", "share of its neighbours' links", OfNode::NeighbourShare),
    ("clustering", "clustering", OfNode::Clustering),
    ("component_size", "component size", OfNode::ComponentSize),
    ("core_number", "core number", OfNode::CoreNumber),
    ("returns2", "two-step returns", OfNode::TwoStepReturns),
    ("returns4", "four-step returns", OfNode::FourStepReturns),
    ("out_degree", "out-degree", OfNode::OutDegree),
    ("in_degree", "in-degree", OfNode::InDegree),
    ("activity1", "recent links", OfNode::Activity1),
    ("activity5", "recent links", OfNode::Activity5),
    ("activity20", "recent links", OfNode::Activity20),
    ("first_age", "age", OfNode::FirstAge),
    ("last_age", "time since its last link", OfNode::LastAge),
];

const OF_PAIRS_BY_ATTRIBUTES: [(&str, &str, Feature); 15] = {
    use Feature::{FromEnd, Walks};
    use Profile::{Around, Own, Smoothed1, Smoothed2};
    const AROUND: [Sum; 2] = [Sum::Tokens([Own, Around]), Sum::Tokens([Around, Own])];
    const VOTES: [Sum; 2] = [Sum::SourceVotes(1), Sum::NodeVotes(1)];
    const FAR_VOTES: [Sum; 2] = [Sum::SourceVotes(2), Sum::NodeVotes(2)];
    const LIKE_NEIGHBOURS: &str = "attributes like those of the other's neighbours";
    const SMOOTHED: &str = "similar attributes nearby";
    const VOTED: &str = "links of nodes with similar attributes";
    const MIXED: &str = "walks through similar attributes";
    [
        ("cosine", "similar attributes", Walks(Sum::Tokens([Own, Own]), Over::One)),
        ("cosine_scaled", "similar attributes", Walks(Sum::Tokens([Own, Own]), Over::Crowding)),
        ("first_cosine_around", LIKE_NEIGHBOURS, FromEnd { sums: AROUND, is_second: false }),
        ("second_cosine_around", LIKE_NEIGHBOURS, FromEnd { sums: AROUND, is_second: true }),
        ("cosine_smoothed1", SMOOTHED, Walks(Sum::Tokens([Smoothed1; 2]), Over::One)),
        ("cosine_smoothed2", SMOOTHED, Walks(Sum::Tokens([Smoothed2; 2]), Over::One)),
        ("first_votes", VOTED, FromEnd { sums: VOTES, is_second: false }),
        ("second_votes", VOTED, FromEnd { sums: VOTES, is_second: true }),
        ("first_votes2", VOTED, FromEnd { sums: FAR_VOTES, is_second: false }),
        ("second_votes2", VOTED, FromEnd { sums: FAR_VOTES, is_second: true }),
        ("mixed2", MIXED, Walks(Sum::Mixed(2), Over::One)),
        ("mixed3", MIXED, Walks(Sum::Mixed(3), Over::One)),
        ("mixed2_scaled", MIXED, Walks(Sum::Mixed(2), Over::Strengths)),
        ("mixed3_scaled", MIXED, Walks(Sum::Mixed(3), Over::Strengths)),
        ("mixed4_scaled", MIXED, Walks(Sum::Mixed(4), Over::Strengths)),
    ]
};

const OF_NODES_BY_ATTRIBUTES: [(&str, &str, OfAttributes); 4] = [
    ("crowding", "likeness to its nearest", OfAttributes::Crowding),
    ("strength", "links and similar nodes", OfAttributes::Strength),
    ("nearest_degree", "similar nodes' degree", OfAttributes::NearestDegree),
    ("tokens", "number of attributes", OfAttributes::TokenCount),
];

/// The features of the links alone come first, then those of all attributes together, and then three for each
/// column that has its own.
pub(super) const LINK_FEATURES: usize = OF_PAIRS.len() + 2 * OF_NODES.len();
const FIRST_ATTRIBUTE_END: usize = LINK_FEATURES + OF_PAIRS_BY_ATTRIBUTES.len();
pub(super) const FIRST_SLOT: usize = FIRST_ATTRIBUTE_END + 2 * OF_NODES_BY_ATTRIBUTES.len();
pub(super) const FEATURES: usize = FIRST_SLOT + 3 * COLUMN_SLOTS;

const ENDS: [&str; 2] = ["first", "second"];

impl Feature {
    /// The feature of a column.
    #[inline(always)]
    pub fn at(column: usize) -> Self {
        if let Some(place) = column.checked_sub(FIRST_SLOT) {
            let slot = (place / 3) as u8;
            let end = Self::AttributeEnd { of: OfAttributes::Slot(slot), is_second: place % 3 == 2 };
            if place % 3 == 0 { Self::Gap(slot) } else { end }
        } else if let Some(place) = column.checked_sub(FIRST_ATTRIBUTE_END) {
            Self::AttributeEnd { of: OF_NODES_BY_ATTRIBUTES[place / 2].2, is_second: place % 2 == 1 }
        } else if let Some(place) = column.checked_sub(LINK_FEATURES) {
            OF_PAIRS_BY_ATTRIBUTES[place].2
        } else if let Some(place) = column.checked_sub(OF_PAIRS.len()) {
            Self::End { of: OF_NODES[place / 2].2, is_second: place % 2 == 1 }
        } else {
            OF_PAIRS[column].2
        }
    }

    /// A column's name for files and its words, without the end that it is of, and whether that is the second.
    fn described(column: usize, schema: Option<&Schema>) -> (String, String, Option<bool>) {
        let of_slot = |slot: u8| {
            let named = schema.and_then(|schema| schema.slots().nth(slot.into()));
            named.map_or_else(|| format!("column{}", slot + 1), |column| column.name.clone())
        };
        let ((name, words), end) = match Self::at(column) {
            Self::Gap(slot) => {
                return (format!("{}_gap", of_slot(slot)), format!("gap in {}", of_slot(slot)), None);
            }
            Self::AttributeEnd { of: OfAttributes::Slot(slot), is_second } => {
                return (format!("{}_place", of_slot(slot)), of_slot(slot), Some(is_second));
            }
            Self::AttributeEnd { is_second, .. } => {
                let (name, words, _) = OF_NODES_BY_ATTRIBUTES[(column - FIRST_ATTRIBUTE_END) / 2];
                ((name, words), Some(is_second))
            }
            Self::End { of, is_second } => {
                ((OF_NODES[of as usize].0, OF_NODES[of as usize].1), Some(is_second))
            }
            _ => {
                let (name, words, _) =
                    OF_PAIRS.get(column).unwrap_or_else(|| &OF_PAIRS_BY_ATTRIBUTES[column - LINK_FEATURES]);
                ((*name, *words), None)
            }
        };
        (name.to_owned(), words.to_owned(), end)
    }

    /// In a model's file, where the attributes' columns go by their numbers.
    pub fn name(column: usize) -> String {
        Self::name_in(column, None)
    }

    /// The same with the names that a schema gives those columns.
    pub fn name_in(column: usize, schema: Option<&Schema>) -> String {
        let (name, _, end) = Self::described(column, schema);
        end.map_or_else(|| name.clone(), |is_second| format!("{}_{name}", ENDS[usize::from(is_second)]))
    }

    pub fn column_of(name: &str) -> Option<usize> {
        (0..FEATURES).find(|&column| Self::name(column) == name)
    }

    /// A column in words, for one pair.
    pub fn in_words(column: usize, (graph, schema): (&Graph, &Schema), pair: Link) -> String {
        match Self::described(column, Some(schema)) {
            (_, words, None) => words,
            (_, words, Some(is_second)) if is_second == is_turned(graph, pair) => format!("source's {words}"),
            (_, words, _) => format!("target's {words}"),
        }
    }
}

/// Whether a pair's first end is its target.
#[inline(always)]
pub(super) fn is_turned(graph: &Graph, (x, y): Link) -> bool {
    !graph.is_sided() && (graph.degree(x), x) > (graph.degree(y), y)
}
