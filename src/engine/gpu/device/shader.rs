//! The shaders' sources, and their expansion for each tile shape, total, and type of lane or of cell.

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

    /// On hardware, the bounds of the large shape take so many registers that too few threads are left to hide a load.
    pub fn suits(self, total: Total, software: bool) -> bool {
        software || total == Total::Count || self == Self::ALL[0]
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

/// What the lanes of a frontier hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::engine) enum LaneType {
    Float = 4,
    Bits64 = 2,
    Bits128 = 1,
}

impl LaneType {
    /// The lanes of 16 bytes.
    pub fn a_vector(self) -> usize {
        self as usize
    }

    /// The vectors that one holds once they are scaled.
    pub fn packed(self) -> usize {
        if self == Self::Float { 2 } else { 1 }
    }

    pub fn words(self) -> usize {
        4 / self.a_vector()
    }
}

/// How a cell's words give its numerator. The first two are the lanes of a frontier, and the others follow a place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::engine) enum CellType {
    FloatLane,
    LongLane,
    Float,
    Count,
    /// A count, and then a sum in fixed point, of which the sieve reads 32 bits after the point.
    Sum,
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
    Push(LaneType),
    Scale(LaneType),
    Pull(LaneType),
    GatherPairs(LaneType),
    Pick(LaneType),
    LightWedges,
    HeavyWedges,
    OfferCells(CellType),
    KeepCells(CellType),
    Features,
    Trees,
}

macro_rules! stage {
    ($($name:literal),+) => {
        concat!(
            include_str!("../../../../shaders/common.wgsl"),
            $(include_str!(concat!("../../../../shaders/", $name))),+
        )
    };
}

impl Shader {
    fn file_and_entry(self) -> (&'static str, &'static str) {
        const SELECT: &str = stage!("rankings.wgsl", "select.wgsl");
        const PRODUCT: &str = stage!("wide.wgsl", "stretches.wgsl", "product.wgsl");
        const SIEVE: &str = stage!("listing.wgsl", "rankings.wgsl", "sieve.wgsl");
        const WEDGES: &str = stage!("stretches.wgsl", "wedges.wgsl");
        match self {
            Self::HoldOut => (stage!("hold_out.wgsl"), "hold_out"),
            Self::Pack => (stage!("pack.wgsl"), "pack"),
            Self::Count(..) => (stage!("count.wgsl"), "count"),
            Self::MaskUnlisted => (stage!("listing.wgsl", "mask.wgsl"), "mask_unlisted"),
            Self::MaskLinks => (stage!("listing.wgsl", "mask.wgsl"), "mask_links"),
            Self::Offer => (SELECT, "offer"),
            Self::Raise => (SELECT, "raise"),
            Self::Filter => (SELECT, "filter_block"),
            Self::Thin => (SELECT, "thin"),
            Self::Sum => (stage!("wide.wgsl", "sum.wgsl"), "sum"),
            Self::Tally => (stage!("tally.wgsl"), "tally"),
            Self::Gather => (stage!("tally.wgsl"), "gather"),
            Self::Baseline => (stage!("baseline.wgsl"), "baseline"),
            Self::Push(_) => (PRODUCT, "push"),
            Self::Scale(_) => (PRODUCT, "scale"),
            Self::Pull(_) => (PRODUCT, "pull"),
            Self::GatherPairs(_) => (PRODUCT, "gather_pairs"),
            Self::Pick(_) => (PRODUCT, "pick"),
            Self::LightWedges => (WEDGES, "light_wedges"),
            Self::HeavyWedges => (WEDGES, "heavy_wedges"),
            Self::OfferCells(_) => (SIEVE, "offer_cells"),
            Self::KeepCells(_) => (SIEVE, "keep_cells"),
            Self::Features => (stage!("wide.wgsl", "features.wgsl"), "features"),
            Self::Trees => (stage!("trees.wgsl"), "trees"),
        }
    }

    pub fn entry(self) -> &'static str {
        self.file_and_entry().1
    }

    /// The threads of a workgroup.
    pub fn threads(self) -> u32 {
        match self {
            Self::Count(TileShape(side), _) => (64 / side).pow(2),
            Self::LightWedges => 256,
            _ => 64,
        }
    }

    pub fn source(self) -> String {
        let file = self.file_and_entry().0;
        match self {
            Self::Count(TileShape(side), total) => {
                let (fours, is_weighted) = (side / 4, (total == Total::Bounds).to_string());
                let template =
                    file.replace("$FOURS", &format!("{fours}u")).replace("$IS_WEIGHTED", &is_weighted);
                expand(&template, &[("$q", fours), ("$r", 4), ("$v", fours)])
            }
            Self::Push(lane)
            | Self::Scale(lane)
            | Self::Pull(lane)
            | Self::GatherPairs(lane)
            | Self::Pick(lane) => file.replace("$LANES", &format!("{}u", lane.a_vector())),
            Self::OfferCells(cells) | Self::KeepCells(cells) => {
                file.replace("$CELL_TYPE", &format!("{}u", cells as u32))
            }
            Self::LightWedges => file.replace("$CELLS", "local_cells"),
            Self::HeavyWedges => file.replace("$CELLS", "cells"),
            _ => file.to_owned(),
        }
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
