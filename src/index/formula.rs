//! The formulas. Every printed score comes from [`Formula::score`], whichever engine found the pair.

use super::{MARGIN, round};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Formula {
    pub evidence: Evidence,
    pub scale: Scale,
}

/// What an engine has to find out about a pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// Nothing: it is 1 for every pair.
    None,
    /// The number of common neighbours.
    Count,
    /// The sum of their weights.
    Sum(Weight),
    /// A sum over walks of two and three steps.
    Walks(Walks),
}

/// The weight of a common neighbour, as a function of its degree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Weight {
    InverseLog,
    Inverse,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Walks {
    Lp,
    L3,
    Cold,
}

/// What the evidence is divided by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Plain,
    /// (kx·ky)^λ.
    Power(f64),
    /// kx + ky − CN.
    Union,
    /// (kx + ky) / 2.
    Mean,
    /// min(kx, ky).
    Smaller,
    /// max(kx, ky).
    Larger,
}

impl Weight {
    pub const ALL: [Self; 2] = [Self::InverseLog, Self::Inverse];

    /// A node of degree 1 is nobody's common neighbour, and weighs nothing.
    pub fn of(self, degree: u32) -> f64 {
        match self {
            _ if degree < 2 => 0.0,
            // The system's own `ln` and `pow` differ between platforms in the last bit.
            Self::InverseLog => 1.0 / libm::log(f64::from(degree)),
            Self::Inverse => 1.0 / f64::from(degree),
        }
    }
}

impl Formula {
    /// The score in full double precision.
    #[inline]
    pub fn raw(self, evidence: f64, kx: u32, ky: u32) -> f64 {
        if evidence == 0.0 {
            return 0.0;
        }
        let (kx, ky) = (f64::from(kx), f64::from(ky));
        match self.scale {
            Scale::Plain => evidence,
            Scale::Power(1.0) => evidence / (kx * ky),
            Scale::Power(0.5) => evidence / (kx * ky).sqrt(),
            Scale::Power(-1.0) => evidence * (kx * ky),
            Scale::Power(lambda) => evidence / libm::pow(kx * ky, lambda),
            Scale::Union => evidence / (kx + ky - evidence),
            Scale::Mean => 2.0 * evidence / (kx + ky),
            Scale::Smaller => evidence / kx.min(ky),
            Scale::Larger => evidence / kx.max(ky),
        }
    }

    /// The score as it is compared and printed.
    #[inline(always)]
    pub fn score(self, evidence: f64, kx: u32, ky: u32) -> f64 {
        let raw = self.raw(evidence, kx, ky);
        if self.is_integer() { raw } else { round(raw) }
    }

    /// CN and PA are exact integers, and are never rounded.
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!((self.evidence, self.scale), (Evidence::None, _) | (Evidence::Count, Scale::Plain))
    }

    /// Whether the best pairs tend to join hubs. This steers the search, never the result.
    pub fn favours_hubs(self) -> bool {
        match self.scale {
            Scale::Plain => true,
            Scale::Power(lambda) => lambda < 0.45,
            _ => false,
        }
    }

    /// Whether a partner's score rises with its degree, where the evidence is the same.
    pub fn favours_hubs_at_equal_evidence(self) -> bool {
        matches!(self.scale, Scale::Power(lambda) if lambda < 0.0)
    }

    /// What puts the partners of a node of degree `kx` in order.
    #[inline]
    pub fn divisor(self, kx: u32) -> Divisor {
        let (kx, factor) = (kx as f32, Divisor { shift: 0.0, least: 0.0, most: f32::INFINITY });
        match self.scale {
            Scale::Plain => Divisor { least: 1.0, most: 1.0, ..factor },
            Scale::Power(_) => factor,
            Scale::Union | Scale::Mean => Divisor { shift: kx, ..factor },
            Scale::Smaller => Divisor { most: kx, ..factor },
            Scale::Larger => Divisor { least: kx, ..factor },
        }
    }

    /// What a node of this degree brings to a [`Need`].
    pub fn factor(self, degree: u32) -> f64 {
        match self.scale {
            Scale::Power(lambda) => libm::pow(f64::from(degree.max(1)), lambda),
            _ => f64::from(degree),
        }
    }

    /// The evidence below which no partner of a node with this `factor` can score `cut`.
    #[inline]
    pub fn need(self, cut: f64, factor: f64) -> Need {
        let cut = cut * (1.0 - MARGIN);
        let line = |base: f64, slope: f64| Need { base, slope, least: 0.0, most: f64::INFINITY };
        match self.scale {
            Scale::Plain => line(cut, 0.0),
            Scale::Power(_) => line(0.0, cut * factor),
            Scale::Union => line(cut / (1.0 + cut) * factor, cut / (1.0 + cut)),
            Scale::Mean => line(cut / 2.0 * factor, cut / 2.0),
            Scale::Smaller => Need { most: cut * factor, ..line(0.0, cut) },
            Scale::Larger => Need { least: cut * factor, ..line(0.0, cut) },
        }
    }
}

/// A formula solved for the evidence: a clamped line in the partner's [`Formula::factor`], and so
/// monotone in its degree. It errs on the low side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Need {
    base: f64,
    slope: f64,
    least: f64,
    most: f64,
}

impl Need {
    #[inline]
    pub fn of(self, factor: f64) -> f64 {
        let line = self.base + self.slope * factor;
        if line < self.least {
            self.least
        } else if line > self.most {
            self.most
        } else {
            line
        }
    }
}

/// In one row, the evidence over this function of the partner's [`Formula::factor`] is in the order
/// of the scores.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Divisor {
    shift: f32,
    least: f32,
    most: f32,
}

impl Divisor {
    #[inline(always)]
    pub fn of(self, factor: f32) -> f32 {
        let line = self.shift + factor;
        let line = if line > self.least { line } else { self.least };
        if line < self.most { line } else { self.most }
    }
}
