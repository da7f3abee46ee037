//! The shaders' sources, and the expansion of `count.wgsl` into one for each tile shape and total.

use std::fmt;

/// How a workgroup divides its tile: the rows, and the columns, that one thread keeps in registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TileShape(u32);

impl TileShape {
    pub const ALL: [Self; 2] = [Self(4), Self(8)];

    /// The shapes, that for a job too small for a trial first. Hardware has few registers for each thread.
    pub fn by_promise(software: bool) -> [Self; 2] {
        let [small, large] = Self::ALL;
        if software { [large, small] } else { [small, large] }
    }
}

impl fmt::Display for TileShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{0}x{0}", self.0)
    }
}

/// What a tile works out for each of its pairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Total {
    /// The number of common neighbours.
    Count,
    /// An upper and a lower bound of their weighted sum.
    Bounds,
}

impl Total {
    pub const ALL: [Self; 2] = [Self::Count, Self::Bounds];
}

/// An entry point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::engine) enum Shader {
    HoldOut,
    Pack,
    Count(TileShape, Total),
    MaskUnlisted,
    MaskLinks,
    Offer,
    Raise,
    Filter,
    Thin,
    Sum,
    Tally,
    Gather,
    Baseline,
}

macro_rules! stage {
    ($name:literal) => {
        concat!(
            include_str!("../../../../shaders/common.wgsl"),
            include_str!(concat!("../../../../shaders/", $name))
        )
    };
}

impl Shader {
    fn file_and_entry(self) -> (&'static str, &'static str) {
        match self {
            Self::HoldOut => (stage!("hold_out.wgsl"), "hold_out"),
            Self::Pack => (stage!("pack.wgsl"), "pack"),
            Self::Count(..) => (stage!("count.wgsl"), "count"),
            Self::MaskUnlisted => (stage!("mask.wgsl"), "mask_unlisted"),
            Self::MaskLinks => (stage!("mask.wgsl"), "mask_links"),
            Self::Offer => (stage!("select.wgsl"), "offer"),
            Self::Raise => (stage!("select.wgsl"), "raise"),
            Self::Filter => (stage!("select.wgsl"), "filter_block"),
            Self::Thin => (stage!("select.wgsl"), "thin"),
            Self::Sum => (stage!("sum.wgsl"), "sum"),
            Self::Tally => (stage!("tally.wgsl"), "tally"),
            Self::Gather => (stage!("tally.wgsl"), "gather"),
            Self::Baseline => (stage!("baseline.wgsl"), "baseline"),
        }
    }

    pub fn entry(self) -> &'static str {
        self.file_and_entry().1
    }

    /// The threads of a workgroup.
    pub fn threads(self) -> u32 {
        if let Self::Count(TileShape(side), _) = self { (64 / side).pow(2) } else { 64 }
    }

    pub fn source(self) -> String {
        let file = self.file_and_entry().0;
        let Self::Count(TileShape(side), total) = self else { return file.to_owned() };
        let (fours, is_weighted) = (side / 4, (total == Total::Bounds).to_string());
        let template = file.replace("$FOURS", &format!("{fours}u")).replace("$IS_WEIGHTED", &is_weighted);
        expand(&template, &[("$q", fours), ("$r", 4), ("$v", fours)])
    }

    /// The number of each binding, by the name that the source gives it.
    pub fn bindings(self) -> Vec<(&'static str, u32)> {
        let binding = |line: &'static str| {
            let (number, rest) = line.strip_prefix("@group(0) @binding(")?.split_once(')')?;
            Some((rest.split_once("> ")?.1.split_once(':')?.0, number.parse().ok()?))
        };
        self.file_and_entry().0.lines().filter_map(binding).collect()
    }
}

/// Repeats each line of code for every value of the counters that it names.
fn expand(template: &str, counters: &[(&str, u32)]) -> String {
    let repeated = |line: &str| {
        let mut text = format!("{line}\n");
        for &(counter, count) in counters.iter().rev().filter(|(counter, _)| line.contains(counter)) {
            text = (0..count).map(|value| text.replace(counter, &value.to_string())).collect();
        }
        text
    };
    template.lines().filter(|line| !line.starts_with("//")).map(repeated).collect()
}
