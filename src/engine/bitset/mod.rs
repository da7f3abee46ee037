//! Neighbours as rows of bits, for the engines that count by AND and popcount.

mod band;
mod exact;
mod word_weights;

pub(super) use band::{Band, Strip, bands, hopeful_columns, shared_by};
pub(super) use exact::ExactSums;
pub(super) use word_weights::WordWeights;
