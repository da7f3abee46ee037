//! The similarity indices. Each is evidence about a pair, scaled by the degrees of its ends.

mod formula;
mod round;
pub(crate) mod sums;

use std::fmt;
use std::str::FromStr;

pub(crate) use formula::{Divisor, Evidence, Formula, Need, Scale, Walks, Weight};
pub(crate) use round::{MARGIN, round, round_within, rounding_interval};

use crate::error::{Error, Result, choose, excerpt, name_of, require};

/// A way to score a pair of nodes x and y. k is a degree, CN the number of common neighbours,
/// and z runs over them.
///
/// It parses from, and prints as, its command-line name: `"ra"`, `"lambda=0.5"`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Index {
    /// Common neighbours: CN.
    Cn,
    /// CN / √(kx·ky).
    Salton,
    /// CN / (kx + ky − CN).
    Jaccard,
    /// 2·CN / (kx + ky).
    Sorensen,
    /// Hub promoted: CN / min(kx, ky).
    Hpi,
    /// Hub depressed: CN / max(kx, ky).
    Hdi,
    /// Leicht–Holme–Newman: CN / (kx·ky).
    Lhn,
    /// Preferential attachment: kx·ky.
    Pa,
    /// Adamic–Adar: Σ 1 / ln kz.
    Aa,
    /// Resource allocation: Σ 1 / kz.
    #[default]
    Ra,
    /// CN / (kx·ky)^λ.
    Lambda(f64),
    /// Local path: CN + 0.01 × the number of three-step walks.
    Lp,
    /// Σ 1 / √(ku·kv) over the walks x–u–v–y.
    L3,
    /// (RA + 0.1·L3) / (kx·ky), for links between nodes of low degree.
    Cold,
}

const NAMES: [(&str, Index); 13] = [
    ("cn", Index::Cn),
    ("salton", Index::Salton),
    ("jaccard", Index::Jaccard),
    ("sorensen", Index::Sorensen),
    ("hpi", Index::Hpi),
    ("hdi", Index::Hdi),
    ("lhn", Index::Lhn),
    ("pa", Index::Pa),
    ("aa", Index::Aa),
    ("ra", Index::Ra),
    ("lp", Index::Lp),
    ("l3", Index::L3),
    ("cold", Index::Cold),
];

impl Index {
    /// The ten local indices that the paper compares.
    pub(crate) fn ten() -> Vec<Self> {
        Self::named()[..10].to_vec()
    }

    /// The ten, then the three that follow longer walks.
    pub(crate) fn named() -> Vec<Self> {
        NAMES.iter().map(|&(_, index)| index).collect()
    }

    pub(crate) fn formula(self) -> Formula {
        let (evidence, scale) = match self {
            Self::Cn | Self::Lambda(0.0) => (Evidence::Count, Scale::Plain),
            Self::Salton => (Evidence::Count, Scale::Power(0.5)),
            Self::Jaccard => (Evidence::Count, Scale::Union),
            Self::Sorensen => (Evidence::Count, Scale::Mean),
            Self::Hpi => (Evidence::Count, Scale::Smaller),
            Self::Hdi => (Evidence::Count, Scale::Larger),
            Self::Lhn => (Evidence::Count, Scale::Power(1.0)),
            Self::Pa => (Evidence::None, Scale::Power(-1.0)),
            Self::Aa => (Evidence::Sum(Weight::InverseLog), Scale::Plain),
            Self::Ra => (Evidence::Sum(Weight::Inverse), Scale::Plain),
            Self::Lambda(lambda) => (Evidence::Count, Scale::Power(lambda)),
            Self::Lp => (Evidence::Walks(Walks::Lp), Scale::Plain),
            Self::L3 => (Evidence::Walks(Walks::L3), Scale::Plain),
            Self::Cold => (Evidence::Walks(Walks::Cold), Scale::Power(1.0)),
        };
        Formula { evidence, scale }
    }

    /// Refuses a λ under which scores would overflow or vanish, given the largest degree.
    pub(crate) fn check(self, top_degree: u32) -> Result<()> {
        // Leaves room in f64 for the count, and for scaling to twelve digits.
        const DECADES: f64 = 280.0;
        if let Self::Lambda(lambda) = self {
            require!(lambda.is_finite(), "lambda must be a finite number, not {lambda}");
            let limit = (DECADES / (2.0 * f64::from(top_degree.max(2)).log10()) * 10.0).floor() / 10.0;
            require!(
                lambda.abs() <= limit,
                "lambda = {lambda} would make scores overflow or vanish: on this network it works from -{limit} to {limit}"
            );
        }
        Ok(())
    }
}

impl FromStr for Index {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.split_once('=') {
            Some((key, value)) if key.trim().eq_ignore_ascii_case("lambda") => {
                let lambda = value.trim().parse().ok().filter(|lambda: &f64| lambda.is_finite());
                lambda.map(Self::Lambda).ok_or_else(|| {
                    Error::Invalid(format!("lambda must be a finite number, not {}", excerpt(value)))
                })
            }
            _ => choose("index", name, &NAMES, " or lambda=X"),
        }
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lambda(lambda) => write!(f, "lambda={lambda}"),
            named => f.write_str(name_of(named, &NAMES)),
        }
    }
}
