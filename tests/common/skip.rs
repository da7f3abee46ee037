//! The only ways in which a test may be skipped.

use std::io::Write;

/// Says that something was skipped, and returns `false`.
pub fn say_skipped(what: &str, why: &str) -> bool {
    // Written directly, since the test harness hides what `eprintln!` prints.
    _ = writeln!(std::io::stderr(), "SKIPPED {what}: {why}");
    false
}

/// The same for want of an adapter or a tool, which is a failure where `COLDLINK_NO_SKIP` is set.
pub fn skip(what: &str, why: &str) -> bool {
    assert!(std::env::var_os("COLDLINK_NO_SKIP").is_none(), "{what} cannot run: {why}");
    say_skipped(what, why)
}
