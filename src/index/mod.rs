//! The similarity indices, and all that is known about them: their formulas, the bounds that follow
//! from those, and the arithmetic that makes a score exact. Engines only find numerators.

mod bounds;
mod formula;
mod link_terms;
mod round;
mod scorer;
mod series;
pub(crate) mod sums;

use std::fmt;
use std::str::FromStr;

pub(crate) use bounds::{Divisor, MinOverlap};
pub(crate) use formula::{Formula, Numerator, Scale, Walks, Weight};
pub(crate) use link_terms::LinkTerms;
pub(crate) use round::{MARGIN, round, rounding_interval};
pub(crate) use scorer::Scorer;
pub(crate) use series::WalkSeries;

use crate::error::{Error, Result, choose, excerpt, name_of, require};
use crate::graph::NetworkKind;
use link_terms::Discount;

/// A way to score a pair of nodes x and y. k is a degree, CN the number of common neighbours,
/// and z runs over them. In a directed network z lies on a path x→z→y, kx is an out-degree, ky an
/// in-degree, and a three-step walk is x→u←v→y.
///
/// It parses from, and prints as, its name: `"ra"`, `"lambda=0.5"`.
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
    /// Weighted common neighbours: Σ (w(x,z) + w(z,y)), where w is a link's weight.
    Wcn,
    /// The same with each term over ln(1 + s), where s is the sum of z's weights.
    Waa,
    /// The same with each term over s.
    Wra,
    /// The probability that the pair is a missing link, by a model that is fitted to the network. A
    /// [`Training`](crate::Training) says which links it looks for.
    Learned,
    /// Katz's index: Σ B^t × the number of walks of t steps, for t up to 5. B is 0.005 in `"katz"`.
    Katz(f64),
    /// The superposed random walk: the share of a random walker's first T steps that end in one node,
    /// having started in the other. T is 3 in `"srw"`.
    Srw(u32),
    /// The random walk with restart, or rooted PageRank, over 20 steps. The walker goes on with the
    /// probability C, which is 0.85 in `"rwr"`.
    Rwr(f64),
    /// A weighted sum with a scale, which shows that a new index needs a line here and no more.
    #[cfg(test)]
    Scaled,
}

const NAMES: [(&str, Index); 20] = [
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
    ("wcn", Index::Wcn),
    ("waa", Index::Waa),
    ("wra", Index::Wra),
    ("learned", Index::Learned),
    ("katz", Index::Katz(0.005)),
    ("srw", Index::Srw(3)),
    ("rwr", Index::Rwr(0.85)),
];

impl Index {
    /// The ten local indices that the paper compares.
    pub(crate) fn ten() -> Vec<Self> {
        Self::named()[..10].to_vec()
    }

    /// The ten, then the three that follow longer walks.
    pub(crate) fn named() -> Vec<Self> {
        NAMES[..13].iter().map(|&(_, index)| index).collect()
    }

    /// The index that a ranking of this kind of network takes unless it is told another: `l3` across
    /// two sides, and otherwise `ra`.
    pub fn default_for(kind: NetworkKind) -> Self {
        if kind == NetworkKind::TwoMode { Self::L3 } else { Self::default() }
    }

    /// The indices that an evaluation compares unless it is told others.
    pub(crate) fn compared_on(kind: NetworkKind) -> Vec<Self> {
        if kind == NetworkKind::TwoMode {
            Self::named().into_iter().filter(|index| index.crosses_sides()).collect()
        } else {
            Self::ten()
        }
    }

    /// Whether it can score the pairs of a two-mode network, which have no common neighbour.
    pub(crate) fn crosses_sides(self) -> bool {
        !self.formula().is_two_step() && !self.is_weighted()
    }

    pub(crate) fn is_weighted(self) -> bool {
        matches!(self.formula().numerator, Numerator::Links(_))
    }

    /// Refuses a kind of network on which the index has no meaning.
    pub(crate) fn check_kind(self, kind: NetworkKind) -> Result<()> {
        require!(
            kind != NetworkKind::TwoMode || self.crosses_sides(),
            "{self} needs common neighbours, and the pairs of a two-mode network have none: use katz, srw, rwr, pa, lp, l3, cold or learned"
        );
        require!(
            kind != NetworkKind::Directed || !self.is_weighted(),
            "{self} is for undirected networks: leave out `directed`, or use cn, aa or ra"
        );
        Ok(())
    }

    pub(crate) fn formula(self) -> Formula {
        let (numerator, scale) = match self {
            Self::Cn | Self::Lambda(0.0) => (Numerator::Count, Scale::Plain),
            Self::Salton => (Numerator::Count, Scale::Power(0.5)),
            Self::Jaccard => (Numerator::Count, Scale::Union),
            Self::Sorensen => (Numerator::Count, Scale::Mean),
            Self::Hpi => (Numerator::Count, Scale::Smaller),
            Self::Hdi => (Numerator::Count, Scale::Larger),
            Self::Lhn => (Numerator::Count, Scale::Power(1.0)),
            Self::Pa => (Numerator::One, Scale::Power(-1.0)),
            Self::Aa => (Numerator::Sum(Weight::new("1/ln k", |k| 1.0 / libm::log(k))), Scale::Plain),
            Self::Ra => (Numerator::Sum(Weight::INVERSE), Scale::Plain),
            Self::Lambda(lambda) => (Numerator::Count, Scale::Power(lambda)),
            Self::Lp => (Numerator::Walks(Walks::Lp), Scale::Plain),
            Self::L3 => (Numerator::Walks(Walks::L3), Scale::Plain),
            Self::Cold => (Numerator::Walks(Walks::Cold), Scale::Power(1.0)),
            Self::Wcn => (Numerator::Links(Discount::One), Scale::Plain),
            Self::Waa => (Numerator::Links(Discount::LogStrength), Scale::Plain),
            Self::Wra => (Numerator::Links(Discount::Strength), Scale::Plain),
            Self::Learned => (Numerator::Learned, Scale::Plain),
            Self::Katz(decay) => (Numerator::Series(WalkSeries::katz(decay)), Scale::Plain),
            Self::Srw(steps) => (Numerator::Series(WalkSeries::superposed(steps)), Scale::Plain),
            Self::Rwr(decay) => (Numerator::Series(WalkSeries::with_restart(decay)), Scale::Plain),
            #[cfg(test)]
            Self::Scaled => (Numerator::Sum(Weight::new("1/√k", |k| 1.0 / k.sqrt())), Scale::Power(0.7)),
        };
        Formula { numerator, scale }
    }

    /// Refuses a parameter that has no meaning on any network. `given` is how the user wrote it.
    fn check_parameter(self, given: impl fmt::Display) -> Result<()> {
        let (holds, rule) = match self {
            Self::Lambda(lambda) => (lambda.is_finite(), "lambda must be a finite number"),
            Self::Katz(decay) => (decay > 0.0 && decay <= 1.0, "katz must be a number above 0 and at most 1"),
            Self::Srw(steps) => {
                ((1..=100).contains(&steps), "srw must be a whole number of steps from 1 to 100")
            }
            Self::Rwr(decay) => (decay > 0.0 && decay < 1.0, "rwr must be a number above 0 and below 1"),
            _ => (true, ""),
        };
        require!(holds, "{rule}, not {given}");
        Ok(())
    }

    /// The name and the value of a parameter.
    fn parameter(self) -> Option<(&'static str, f64)> {
        match self {
            Self::Lambda(lambda) => Some(("lambda", lambda)),
            Self::Katz(decay) => Some(("katz", decay)),
            Self::Srw(steps) => Some(("srw", steps.into())),
            Self::Rwr(decay) => Some(("rwr", decay)),
            _ => None,
        }
    }

    /// The same, and a λ under which scores would overflow or vanish, given the largest degree.
    pub(crate) fn check(self, top_degree: u32) -> Result<()> {
        // Leaves room in f64 for the count, and for scaling to twelve digits.
        const DECADES: f64 = 280.0;
        self.parameter().map_or(Ok(()), |(_, value)| self.check_parameter(value))?;
        if let Self::Lambda(lambda) = self {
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
        let (key, value) = name.split_once('=').unwrap_or_default();
        let number = value.trim().parse().unwrap_or(f64::NAN);
        let index = match key.trim().to_ascii_lowercase().as_str() {
            "lambda" => Self::Lambda(number),
            "katz" => Self::Katz(number),
            "srw" => Self::Srw(value.trim().parse().unwrap_or(0)),
            "rwr" => Self::Rwr(number),
            _ => return choose("index", name, &NAMES, " or lambda=X"),
        };
        index.check_parameter(excerpt(value)).map(|()| index)
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (name_of(self, &NAMES), self.parameter()) {
            ("", Some((name, value))) => write!(f, "{name}={value}"),
            (name, _) => f.write_str(name),
        }
    }
}
