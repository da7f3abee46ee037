use crate::cli::args::{EngineArgs, OutputArgs, RunArgs};
use crate::cli::session::Session;
use crate::cli::table::{Cell, Column};
use crate::engine::gpu::{Gpu, GpuTuning, NO_ADAPTER, adapters};
use crate::error::Result;
use crate::host::Host;
use crate::note::NoteKind;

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

pub(crate) const DEVICE_COLUMNS: [Column; 9] = {
    use Column::{Integer, Text};
    [
        Integer("device"),
        Text("name"),
        Text("kind"),
        Text("api"),
        Text("driver"),
        Integer("max-binding"),
        Integer("max-buffer"),
        Integer("workgroup-memory"),
        Text("self-test"),
    ]
};

/// An adapter's number, its four names, its three limits, and the outcome of its self-test.
pub type Device = (u32, [String; 4], [u64; 3], String);

pub(crate) fn test_devices(host: &Host) -> Vec<Device> {
    let mut devices = Vec::new();
    for (number, card) in (0..).zip(adapters()) {
        let opened = Gpu::open(std::slice::from_ref(&card), &GpuTuning::within(host.budget), host);
        let (adapter, outcome) =
            opened.map_or_else(|error| (card, error.to_string()), |gpu| (gpu.adapter, "passed".to_owned()));
        let names = [adapter.name(), adapter.kind(), adapter.api(), &adapter.driver()].map(str::to_owned);
        let limits = adapter.limits();
        let limits = [
            limits.max_storage_buffer_binding_size,
            limits.max_buffer_size,
            limits.max_compute_workgroup_storage_size.into(),
        ];
        devices.push((number, names, limits, outcome));
    }
    if devices.is_empty() {
        host.note(NoteKind::Backend, NO_ADAPTER);
    }
    devices
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let session = Session::new(&RunArgs { quiet: args.quiet, ..RunArgs::default() }, &EngineArgs::default())?;
    let mut table = session.table(&args.output, &[])?;
    table.set_columns(&DEVICE_COLUMNS)?;
    for (number, names, limits, outcome) in test_devices(&session.runtime.host) {
        let names = names.each_ref().map(|name| Cell::Text(name));
        let limits = limits.map(|bytes| Cell::Number(bytes as f64));
        table
            .row(&[&[Cell::Number(number.into())][..], &names, &limits, &[Cell::Text(&outcome)]].concat())?;
    }
    table.commit()
}
