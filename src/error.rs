//! The one error type of the library.

use std::fmt::Display;
use std::io;

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Every message names the cause and, where there is one, the way out. It
/// names an option in backticks, alone or with a value: `min_weight`, `input_format=edgelist`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be opened, read or written.
    #[error("{file}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file's name.
        file: String,
        /// The operating system's error.
        source: io::Error,
    },
    /// A file is malformed or ambiguous.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file's name.
        file: String,
        /// The line, from 1, where the fault has one.
        line: Option<u64>,
        /// What is wrong.
        cause: String,
    },
    /// An option makes no sense, alone or beside another.
    #[error("{0}")]
    Invalid(String),
    /// This network does not allow what was asked, such as holding out links of a tree.
    #[error("{0}")]
    Infeasible(String),
    /// The job does not fit in the memory budget.
    #[error("{0}")]
    Memory(String),
    /// The GPU is missing or failed.
    #[error("{0}")]
    Gpu(String),
    /// A second engine gave another result.
    #[error("{0}")]
    Mismatch(String),
    /// The [`Observer`](crate::Observer) asked to stop.
    #[error("interrupted")]
    Cancelled,
}

impl Error {
    pub(crate) fn io(file: impl Display, source: io::Error) -> Self {
        Self::Io { file: file.to_string(), source }
    }

    /// A failure of some work in the directory for temporary files.
    pub(crate) fn on_disk(work: &str, source: io::Error) -> Self {
        let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
        Self::io(
            format!("{work} on disk in {} ({variable} moves it)", std::env::temp_dir().display()),
            source,
        )
    }

    pub(crate) fn input(file: impl Display, line: Option<u64>, cause: impl Display) -> Self {
        Self::Input { file: file.to_string(), line, cause: cause.to_string() }
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)).into());
        }
    };
}
pub(crate) use require;

/// `1 link`, `2 links`: a count with its noun, for messages.
pub(crate) fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// A piece of the user's input, quoted and cut to a length that suits a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// Looks up a name in any letter case; the error lists the names that exist.
pub(crate) fn choose<T: Copy>(what: &str, name: &str, known: &[(&str, T)], also: &str) -> Result<T> {
    let found = known.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = known.iter().map(|&(name, _)| name).collect();
        Error::Invalid(format!("unknown {what} {}: use {}{also}", excerpt(name), names.join(", ")))
    })
}

/// The name under which `value` stands in a list that [`choose`] takes.
pub(crate) fn name_of<T: PartialEq>(value: &T, known: &[(&'static str, T)]) -> &'static str {
    known.iter().find(|(_, known)| known == value).map_or("", |&(name, _)| name)
}
