//! The formats of a table, and what a file's ending says about them.

use std::path::Path;

use clap::ValueEnum;

/// Endings that promise nothing but text, so that TSV under them surprises nobody.
const TEXT_ENDINGS: [&str; 12] =
    ["tsv", "tab", "txt", "text", "out", "dat", "log", "tmp", "edges", "edgelist", "el", "shard"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Tsv,
    Csv,
    Json,
    Parquet,
    // It is no table, and only `rank` writes it.
    Graphml,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
}

/// What the name of a file asks for.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Ending {
    pub format: Option<Format>,
    pub compression: Option<Compression>,
    /// An ending, in lower case, that names a format which the file does not get.
    pub unmet: Option<String>,
}

impl Ending {
    pub fn of(path: &Path) -> Self {
        let last = |path: &Path| Some(path.extension()?.to_str()?.to_ascii_lowercase());
        let compression = match last(path).as_deref() {
            Some("gz") => Some(Compression::Gzip),
            Some("zst") => Some(Compression::Zstd),
            _ => None,
        };
        let ending = if compression.is_some() { last(&path.with_extension("")) } else { last(path) };
        let format = match ending.as_deref() {
            Some("json") => Some(Format::Json),
            Some("parquet") => Some(Format::Parquet),
            // The first release wrote tabs under a plain .csv, and scripts may rely on that.
            Some("csv") if compression.is_some() => Some(Format::Csv),
            _ => None,
        };
        // The 5 of "lambda-0.5" is no ending, and neither is the random tail of a temporary name.
        let names_a_format = |ending: &String| {
            ending.starts_with(char::is_alphabetic)
                && ending.len() <= 8
                && !TEXT_ENDINGS.contains(&ending.as_str())
        };
        Self { format, compression, unmet: ending.filter(|_| format.is_none()).filter(names_a_format) }
    }

    /// Whether the ending names a kind of compression that is not written.
    pub fn is_other_archive(&self) -> bool {
        matches!(self.unmet.as_deref(), Some("bz2" | "xz" | "lzma" | "lz4" | "br" | "zip" | "tar" | "tgz"))
    }
}

#[cfg(test)]
mod tests {
    use super::{Compression::*, Format::*, *};

    #[test]
    fn an_ending_picks_the_format_and_the_compression() {
        for (name, format, compression, unmet) in [
            ("best", None, None, None),
            ("a.json/best.tsv", None, None, None),
            ("lambda-0.5", None, None, None),
            ("tmp.Xq3vLr8TbN", None, None, None),
            ("best.JSON", Some(Json), None, None),
            ("best.parquet", Some(Parquet), None, None),
            ("best.gz", None, Some(Gzip), None),
            ("best.csv.gz", Some(Csv), Some(Gzip), None),
            ("best.v2.json.zst", Some(Json), Some(Zstd), None),
            ("best.csv", None, None, Some("csv")),
            ("best.csv.bz2", None, None, Some("bz2")),
            ("best.xlsx.gz", None, Some(Gzip), Some("xlsx")),
        ] {
            let unmet = unmet.map(str::to_owned);
            assert_eq!(Ending::of(Path::new(name)), Ending { format, compression, unmet }, "{name}");
        }
    }
}
