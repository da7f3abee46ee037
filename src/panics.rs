//! Catches other crates' panics and keeps them off the terminal, so that the caller can make an error of
//! them. wgpu panics on a lost device or a broken driver, and a decoder may on a damaged file.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::Once;

thread_local! {
    static IS_CAUGHT: Cell<bool> = const { Cell::new(false) };
}

/// The result of `calls`, or the message of their panic. Any other panic goes to the hook that was
/// there before.
pub(crate) fn quietly<T>(calls: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = take_hook();
        set_hook(Box::new(move |panic| {
            if !IS_CAUGHT.get() {
                earlier(panic);
            }
        }));
    });
    let was_caught = IS_CAUGHT.replace(true);
    let result = catch_unwind(AssertUnwindSafe(calls));
    IS_CAUGHT.set(was_caught);
    result.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        text.unwrap_or("it crashed").split_whitespace().collect::<Vec<_>>().join(" ")
    })
}
