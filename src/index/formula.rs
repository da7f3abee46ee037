//! The formulas. An index is a *numerator*, which an engine finds for a pair, over a *scale* made of
//! the two degrees. [`Formula::score`] defines every score, whichever engine found the pair.

use super::link_terms::Discount;
use super::round::round;
use super::series::WalkSeries;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Formula {
    pub numerator: Numerator,
    pub scale: Scale,
}

/// What an engine has to find out about a pair.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Numerator {
    /// Nothing: it is 1 for every pair.
    One,
    /// The number of common neighbours.
    Count,
    /// The sum of their weights.
    Sum(Weight),
    /// A sum over walks of two and three steps.
    Walks(Walks),
    /// A sum over walks of many lengths, which is the score itself.
    Series(WalkSeries),
    /// A sum over the weights of the links to the common neighbours.
    Links(Discount),
    /// The probability that a fitted model gives.
    Learned,
}

/// The weight of a common neighbour, as a function of its degree.
///
/// It must not rise with the degree: the engines take a node's last neighbour in degree order for its
/// heaviest. It must lie between 2^-31 and 2, which the fixed-point sums hold without loss.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Weight {
    /// Tells weights apart, since functions cannot be compared.
    name: &'static str,
    of_degree: fn(f64) -> f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Walks {
    Lp,
    L3,
    Cold,
}

/// What the numerator is divided by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    /// Nothing.
    Plain,
    /// (kx·ky)^λ.
    Power(f64),
    /// kx + ky − CN, for counts alone.
    Union,
    /// (kx + ky) / 2.
    Mean,
    /// min(kx, ky).
    Smaller,
    /// max(kx, ky).
    Larger,
}

impl Weight {
    pub const INVERSE: Self = Self::new("1/k", |degree| 1.0 / degree);

    pub const fn new(name: &'static str, of_degree: fn(f64) -> f64) -> Self {
        Self { name, of_degree }
    }

    /// A node of degree 1 is nobody's common neighbour, and weighs nothing.
    pub fn of(self, degree: u32) -> f64 {
        if degree < 2 {
            return 0.0;
        }
        let weight = (self.of_degree)(degree.into());
        debug_assert!((0.5f64.powi(31)..2.0).contains(&weight));
        debug_assert!((self.of_degree)(f64::from(degree) + 1.0) <= weight);
        weight
    }
}

impl PartialEq for Weight {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Formula {
    /// The score in full double precision.
    #[inline]
    pub fn raw(&self, numerator: f64, kx: u32, ky: u32) -> f64 {
        if numerator == 0.0 {
            return 0.0;
        }
        let (kx, ky) = (f64::from(kx), f64::from(ky));
        match self.scale {
            Scale::Plain => numerator,
            Scale::Power(1.0) => numerator / (kx * ky),
            Scale::Power(0.5) => numerator / (kx * ky).sqrt(),
            Scale::Power(-1.0) => numerator * (kx * ky),
            // The system's own `pow` and `ln` differ between platforms in the last bit.
            Scale::Power(lambda) => numerator / libm::pow(kx * ky, lambda),
            Scale::Union => numerator / (kx + ky - numerator),
            Scale::Mean => 2.0 * numerator / (kx + ky),
            Scale::Smaller => numerator / kx.min(ky),
            Scale::Larger => numerator / kx.max(ky),
        }
    }

    /// The score as it is compared and printed.
    #[inline(always)]
    pub fn score(&self, numerator: f64, kx: u32, ky: u32) -> f64 {
        let raw = self.raw(numerator, kx, ky);
        if self.is_integer() { raw } else { round(raw) }
    }

    /// CN and PA are exact integers, and are never rounded.
    #[inline]
    pub fn is_integer(&self) -> bool {
        matches!((self.numerator, self.scale), (Numerator::One, _) | (Numerator::Count, Scale::Plain))
    }

    /// Whether the score is the numerator itself, so that degrees have no say.
    #[inline]
    pub fn is_plain(&self) -> bool {
        matches!(self.scale, Scale::Plain)
    }

    /// Whether the numerator comes from the common neighbours alone.
    pub fn is_two_step(&self) -> bool {
        matches!(self.numerator, Numerator::Count | Numerator::Sum(_))
    }

    /// Whether the shaders can find the numerator, or none is needed.
    pub fn suits_a_gpu(&self) -> bool {
        !matches!(self.numerator, Numerator::Links(_))
    }

    /// Whether a score follows from the neighbours of the two ends, and from degrees.
    pub fn needs_only_neighbours(&self) -> bool {
        self.is_two_step() || self.numerator == Numerator::One
    }

    /// Whether it depends on the links alone, so that nodes with the same neighbours score alike.
    pub fn is_structural(&self) -> bool {
        !matches!(self.numerator, Numerator::Links(_) | Numerator::Learned)
    }

    pub fn follows_walks(&self) -> bool {
        matches!(self.numerator, Numerator::Walks(_))
    }

    /// The weight of a weighted sum, as a list of one; otherwise no weight.
    #[inline]
    pub fn weights(&self) -> &[Weight] {
        if let Numerator::Sum(weight) = &self.numerator { std::slice::from_ref(weight) } else { &[] }
    }

    /// Whether the best pairs tend to join hubs. This steers the search, never the result.
    pub fn favours_hubs(&self) -> bool {
        match self.scale {
            Scale::Plain => true,
            Scale::Power(lambda) => lambda < 0.45,
            _ => false,
        }
    }

    /// Whether a partner's score rises with its degree, where the numerator is the same.
    pub fn rises_with_degree(&self) -> bool {
        matches!(self.scale, Scale::Power(lambda) if lambda < 0.0)
    }
}
