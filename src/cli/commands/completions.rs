use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Arguments;
use crate::cli::output::Output;
use crate::error::Result;

#[derive(clap::Args)]
#[command(after_help = "Example:
  coldlink completions bash > ~/.local/share/bash-completion/completions/coldlink")]
pub(in crate::cli) struct Args {
    /// The shell
    shell: Shell,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Arguments::command(), "coldlink", &mut script);
    let mut output = Output::open(None, &[])?;
    output.write(script)?;
    output.commit()
}
