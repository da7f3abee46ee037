//! What is known of a pair. All features of an undirected pair are the same from either end.
//!
//! A saved model finds its features by these names, so a name keeps its meaning to the bit.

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

pub(super) const FEATURES: usize = OF_PAIRS.len() + 2 * OF_NODES.len();

impl Feature {
    /// The feature of a column.
    #[inline(always)]
    pub fn at(column: usize) -> Self {
        match column.checked_sub(OF_PAIRS.len()) {
            None => OF_PAIRS[column].2,
            Some(place) => Self::End { of: OF_NODES[place / 2].2, is_second: place % 2 == 1 },
        }
    }

    pub fn name(column: usize) -> String {
        match column.checked_sub(OF_PAIRS.len()) {
            None => OF_PAIRS[column].0.to_owned(),
            Some(place) => format!("{}_{}", ["first", "second"][place % 2], OF_NODES[place / 2].0),
        }
    }

    pub fn column_of(name: &str) -> Option<usize> {
        (0..FEATURES).find(|&column| Self::name(column) == name)
    }

    /// A column in words, for one pair.
    pub fn in_words(column: usize, graph: &Graph, pair: Link) -> String {
        let Some(place) = column.checked_sub(OF_PAIRS.len()) else { return OF_PAIRS[column].1.to_owned() };
        let end = if (place % 2 == 1) == is_turned(graph, pair) { "source" } else { "target" };
        format!("{end}'s {}", OF_NODES[place / 2].1)
    }
}

/// Whether a pair's first end is its target.
#[inline(always)]
pub(super) fn is_turned(graph: &Graph, (x, y): Link) -> bool {
    !graph.is_sided() && (graph.degree(x), x) > (graph.degree(y), y)
}
