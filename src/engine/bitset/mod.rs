//! Neighbours as rows of bits, for the engines that count by AND and popcount.

mod band;
mod exact;
mod word_weights;

pub(super) use band::{PackedBand, Strip, bands, candidate_columns, shared_by};
pub(super) use exact::ExactSums;
pub(super) use word_weights::WordWeights;
