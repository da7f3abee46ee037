//! What the releases promised, held fixed: their answers, the files that they saved, and their Rust API.
//! `test_program.py` does the same for Python. This directory is of fe3e613, and `1eaaf7f/` has what that
//! release added.

#[path = "1eaaf7f/api.rs"]
mod added_api;
#[path = "1eaaf7f/program.rs"]
mod added_program;
mod answers;
mod api;
mod calls;
mod program;
#[path = "../common/skip.rs"]
mod skip;
