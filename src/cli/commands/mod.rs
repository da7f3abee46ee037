//! A file for each command.

pub(super) mod bench;
pub(super) mod completions;
pub(super) mod devices;
pub(super) mod evaluate;
pub(super) mod fit;
pub(super) mod generate;
pub(super) mod matrix;
pub(super) mod merge;
pub(super) mod rank;
pub(super) mod score;
pub(super) mod split;
pub(super) mod spurious;
pub(super) mod stats;
pub(super) mod study;
pub(super) mod tune;
