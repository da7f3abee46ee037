//! The command line, used as a user would.

mod advice;
mod arrays;
mod attributes;
mod budgets;
mod columns;
mod containers;
mod endings;
mod evaluate;
mod formats;
mod kinds;
mod labels;
mod learned;
mod limits;
mod misreads;
mod models;
mod networks;
mod outputs;
mod questions;
mod rank;
#[path = "../common/seeded.rs"]
mod seeded;
mod shards;
#[path = "../common/skip.rs"]
mod skip;
mod study;
mod support;
mod tables;
#[cfg(target_os = "linux")]
mod terminal;
mod tools;
mod workbooks;
