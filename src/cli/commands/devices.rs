use crate::cli::args::{EngineArgs, RunArgs};
use crate::cli::session::Session;
use crate::cli::table::{Cell, OutputArgs, Table};
use crate::engine::gpu::{Gpu, GpuTuning, NO_ADAPTER, adapters};
use crate::error::Result;

#[derive(clap::Args)]
#[command(after_help = "--device takes a number from this list, or a part of a name. Limits are in bytes.

Example:
  coldlink devices")]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    /// Print no notes
    #[arg(short, long)]
    quiet: bool,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let mut table = Table::open(&args.output, &[])?;
    let session = Session::new(&RunArgs { quiet: args.quiet, ..RunArgs::default() }, &EngineArgs::default())?;
    table.set_columns(&[
        "device",
        "name",
        "kind",
        "api",
        "driver",
        "max-binding",
        "max-buffer",
        "workgroup-memory",
        "self-test",
    ]);
    for (number, adapter) in (0..).zip(adapters()) {
        let (limits, driver) = (adapter.limits(), adapter.driver());
        let outcome = Gpu::open(&adapter, GpuTuning::default())
            .map_or_else(|error| error.to_string(), |_| "passed".to_owned());
        let names = [adapter.name(), adapter.kind(), adapter.api(), &driver].map(Cell::Text);
        let limits = [
            limits.max_storage_buffer_binding_size,
            limits.max_buffer_size,
            limits.max_compute_workgroup_storage_size.into(),
        ];
        table.row(
            &[
                &[Cell::Number(f64::from(number))][..],
                &names,
                &limits.map(|bytes| Cell::Number(bytes as f64)),
                &[Cell::Text(&outcome)],
            ]
            .concat(),
        )?;
    }
    if table.rows == 0 {
        session.note(NO_ADAPTER);
    }
    table.commit()
}
