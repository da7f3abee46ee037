//! What an evaluation measures: an index, or someone else's scores.

use super::outside::Graded;
use crate::index::Formula;

#[derive(Clone, Copy)]
pub(crate) enum Predictor<'a> {
    Index(Formula),
    Outside(&'a Graded<'a>),
}

impl Predictor<'_> {
    pub(super) fn formula(&self) -> Option<Formula> {
        if let Self::Index(formula) = *self { Some(formula) } else { None }
    }
}
