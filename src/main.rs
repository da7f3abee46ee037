//! The `coldlink` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    // Mesa's device-selection layer prints errors where there is no desktop session.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet, so nothing can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    ExitCode::from(coldlink::run_command_line(std::env::args_os().collect()))
}
