//! Something that a higher layer has worked out about a network, kept for its next call.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::Result;

/// It holds one value at a time. A copy of the network starts without.
#[derive(Debug, Default)]
pub(crate) struct Cache(Mutex<Option<Arc<dyn Any + Send + Sync>>>);

impl Clone for Cache {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Cache {
    /// The value that it holds, if that `suits`, or else a new one, which it keeps.
    pub fn get_or_make<T: Any + Send + Sync>(
        &self,
        suits: impl Fn(&T) -> bool,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) =
            kept().clone().and_then(|value| value.downcast().ok()).filter(|value| suits(value))
        {
            return Ok(value);
        }
        *kept() = None;
        let value = Arc::new(make()?);
        *kept() = Some(value.clone());
        Ok(value)
    }
}
