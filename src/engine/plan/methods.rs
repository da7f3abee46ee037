//! All the engines.

use crate::engine::method::Method;
use crate::engine::{degrees, dense, gpu, learned, slices, sparse, walks};

/// Given pairs go to the first that serves their formula. Rows go to the cheapest.
pub(in crate::engine) const METHODS: &[&dyn Method] = &[
    &gpu::Shaders,
    &sparse::WedgeCounting,
    &slices::BitSlices,
    &dense::Popcount,
    &walks::Products,
    &walks::LongWalks,
    &sparse::WeightedWedges,
    &degrees::DegreeOrder,
    &learned::Trees,
];
