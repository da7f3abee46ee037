//! Each kernel by itself, then each engine on random networks: `cargo bench`.
//!
//! This is `coldlink bench` at sizes where the kernels, and not the set-up, decide. Words after `--`
//! replace those sizes, as in `cargo bench -- network.csv --backend cpu`.

use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    let mut words: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    let Some(flag) = words.iter().position(|word| word == "--bench") else { return Ok(ExitCode::SUCCESS) };
    words.remove(flag);
    if words.is_empty() {
        words = ["--nodes", "4096,8192", "--densities", "0.002,0.01,0.05,0.25"].map(String::from).to_vec();
    }
    let status = Command::new(env!("CARGO_BIN_EXE_coldlink"))
        .args(["bench", "--format", "table"])
        .args(words)
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
