//! The sums of the weighted indices: over the common neighbours z, w(x,z) + w(z,y), divided by a
//! function of z's *strength*, which is the sum of its weights (Murata and Moriyasu 2007; Lü and Zhou 2010).

use crate::graph::{Graph, Link, PreciseSum};

/// What a term is divided by, where s is the common neighbour's strength.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discount {
    One,
    /// ln(1 + s).
    LogStrength,
    /// s.
    Strength,
}

pub(crate) struct LinkTerms {
    /// For each entry of the graph's lists.
    pub weights: Vec<f64>,
    /// For each node.
    divisors: Vec<f64>,
}

impl LinkTerms {
    /// In a network without weights, every link counts 1.
    pub fn new(graph: &Graph, discount: Discount) -> Self {
        let weights: Vec<f64> = match &graph.values.weights {
            Some(of_links) => graph.link_of_entry().into_iter().map(|link| of_links[link]).collect(),
            None => vec![1.0; graph.lists().entries.len()],
        };
        let strength = |z: u32| PreciseSum::of(weights[graph.lists().span(z)].iter().copied());
        let divisor = |z: u32| match discount {
            Discount::One => 1.0,
            Discount::LogStrength => libm::log1p(strength(z)),
            Discount::Strength => strength(z),
        };
        Self { divisors: graph.nodes().map(divisor).collect(), weights }
    }

    /// A node's neighbours, each with the weight of the link to it.
    #[inline]
    pub fn links<'a>(&'a self, graph: &'a Graph, node: u32) -> impl Iterator<Item = (u32, f64)> + 'a {
        graph.neighbours(node).iter().copied().zip(self.weights[graph.lists().span(node)].iter().copied())
    }

    /// What a common neighbour adds, given the weights of its links to the two ends.
    #[inline(always)]
    pub fn term(&self, one: f64, z: u32, other: f64) -> f64 {
        (one + other) / self.divisors[z as usize]
    }

    /// A pair's exact numerator. Its terms are added in label order, from whichever end.
    pub fn sum(&self, graph: &Graph, (x, y): Link) -> f64 {
        let weight = |end: u32, z: u32| graph.lists().entry(end, z).map_or(0.0, |entry| self.weights[entry]);
        PreciseSum::of(graph.common_neighbours(x, y).map(|z| self.term(weight(x, z), z, weight(y, z))))
    }
}
