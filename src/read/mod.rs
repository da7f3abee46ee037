//! Network files. `docs/formats.md` is the reference.
//!
//! Bytes pass one way: `container` takes off compression and archives, `sniff` tells a text's format,
//! a reader in `format` or `table` finds the links, and `builder` makes the graph. No reading is
//! silent: a note says what was understood, and where a file could mean two things, an error or a
//! warning names the option that settles it.

mod builder;
mod cells;
mod columns;
mod container;
mod format;
pub(crate) mod lists;
mod memory;
mod network;
mod numbers;
mod options;
pub(crate) mod raw;
pub(crate) mod score_matrix;
mod sniff;
mod source;
mod store;
mod table;
mod text;
mod values;

pub use columns::{binary_label, decimal_label};
pub use memory::{LinkColumns, LinkRow};
pub(crate) use memory::{from_columns, from_rows};
pub(crate) use network::{from_path, from_reader};
pub use options::{InputFormat, ReadOptions};
pub use table::borrowed::{FrameColumns, LabelColumn, frame_is_matrix};
pub use table::time_by_name;
pub(crate) use table::{NODES_LINES, SavedSplit, borrowed, fields};
