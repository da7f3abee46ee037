//! The formats that are read, and the options that settle what a file leaves in doubt.

use std::str::FromStr;

use crate::error::{Error, Result, choose, name_of};

/// A format of network files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// A link a row: as text, in a sheet or in an array.
    EdgeList,
    /// An adjacency matrix: as text, in a sheet or in an array.
    Matrix,
    /// Cytoscape's simple interaction format, and triples of head, relation and tail.
    Sif,
    /// Pajek's `.net` and `.paj`.
    Pajek,
    /// The Graph Modelling Language.
    Gml,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// Matrix Market.
    MatrixMarket,
    /// A MATLAB v5 `.mat` file.
    Matlab,
    /// An Excel `.xlsx` workbook.
    Excel,
    /// A node and its neighbours on each row.
    AdjacencyList,
    /// Apache Parquet.
    Parquet,
    /// Arrow IPC, also called Feather, as a file or a stream.
    Arrow,
    /// NumPy's `.npy` and `.npz`, and SciPy's sparse matrices.
    NumPy,
    /// Node-link JSON, Cytoscape's CX, CX2 and cyjs, and tables of records.
    Json,
    /// Cytoscape's XGMML.
    Xgmml,
    /// Graphviz DOT.
    Dot,
    /// UCINET's data language.
    Dl,
    /// The GDF of GUESS and Gephi.
    Gdf,
    /// The graph files of METIS.
    Metis,
    /// The graph files of the DIMACS and PACE challenges.
    Dimacs,
    /// The format of Large Graph Layout.
    Lgl,
    /// The Trivial Graph Format.
    Tgf,
    /// RDF as N-Triples or N-Quads.
    NTriples,
}

const NAMES: [(&str, InputFormat); 24] = [
    ("edgelist", InputFormat::EdgeList),
    ("adjlist", InputFormat::AdjacencyList),
    ("matrix", InputFormat::Matrix),
    ("sif", InputFormat::Sif),
    ("xlsx", InputFormat::Excel),
    ("parquet", InputFormat::Parquet),
    ("arrow", InputFormat::Arrow),
    ("numpy", InputFormat::NumPy),
    ("mat", InputFormat::Matlab),
    ("mtx", InputFormat::MatrixMarket),
    ("json", InputFormat::Json),
    ("pajek", InputFormat::Pajek),
    ("gml", InputFormat::Gml),
    ("graphml", InputFormat::GraphMl),
    ("gexf", InputFormat::Gexf),
    ("xgmml", InputFormat::Xgmml),
    ("dot", InputFormat::Dot),
    ("dl", InputFormat::Dl),
    ("gdf", InputFormat::Gdf),
    ("metis", InputFormat::Metis),
    ("dimacs", InputFormat::Dimacs),
    ("lgl", InputFormat::Lgl),
    ("tgf", InputFormat::Tgf),
    ("ntriples", InputFormat::NTriples),
];

/// The usual file endings, where they differ from a format's name.
const ENDINGS: [(&str, InputFormat); 10] = [
    ("feather", InputFormat::Arrow),
    ("npy", InputFormat::NumPy),
    ("npz", InputFormat::NumPy),
    ("cx", InputFormat::Json),
    ("cx2", InputFormat::Json),
    ("cyjs", InputFormat::Json),
    ("gv", InputFormat::Dot),
    ("pace", InputFormat::Dimacs),
    ("nt", InputFormat::NTriples),
    ("nq", InputFormat::NTriples),
];

impl FromStr for InputFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("input format", name, &NAMES, "")
            .or_else(|unknown| choose("", name, &ENDINGS, "").map_err(|_| unknown))
    }
}

impl InputFormat {
    pub(super) fn name(self) -> &'static str {
        name_of(&self, &NAMES)
    }

    /// Whether this says what a table's rows mean, and not how they are stored.
    pub(super) fn is_kind_of_table(self) -> bool {
        matches!(self, Self::EdgeList | Self::AdjacencyList | Self::Matrix | Self::Sif)
    }
}

/// Settles what a file leaves in doubt. Most files need none of it.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, in place of the one that the content suggests.
    pub format: Option<InputFormat>,
    /// The columns of a link's two ends, each a name in the header or a number from 1.
    pub columns: Option<[String; 2]>,
    /// Whether a table's first row is a header.
    pub header: Option<bool>,
    /// Keep only the links of at least this weight.
    pub min_weight: Option<f64>,
    /// The column or attribute that holds the weights.
    pub weight_column: Option<String>,
    /// The sheet, variable, array or file in an archive.
    pub member: Option<String>,
    /// Whether the two ends of the links are separate sets of nodes, such as users and items, even
    /// where their labels coincide. By default they are only in a split that was saved so, and in a
    /// file that declares two sides which share a label. A warning tells of any other sign of two sides.
    pub two_mode: Option<bool>,
    /// Keep the links' direction, from the first end to the second.
    pub directed: bool,
    /// Keep the links' weights, for the weighted indices. Rows of one direction add up, a row without
    /// a weight counts 1, and of two directions the larger holds.
    pub weighted: bool,
    /// Keep the links' times, for the probes that go by them. A link's time is that of its earliest row.
    pub timed: bool,
    /// The column of the times, where neither its name nor its look tells. It implies `timed`.
    pub time_column: Option<String>,
    /// Whether a file that declares two sides is two-mode unless `two_mode` says otherwise.
    pub(crate) follows_declared_sides: bool,
    /// Whether the call fits a model and names no probe, which suits a file with times badly.
    pub(crate) learns_by_default: bool,
    /// Whether the call names an index of common neighbours, which pairs across two sides lack.
    pub(crate) needs_one_mode: bool,
    /// How many of the file's first links a note shows.
    pub(crate) links_shown: usize,
}

impl ReadOptions {
    /// Whether a file that declares two sides is read as two-mode.
    pub(super) fn allows_two_mode(&self) -> bool {
        self.two_mode.unwrap_or(self.follows_declared_sides && !self.needs_one_mode && !self.directed)
    }

    pub(super) fn wants_times(&self) -> bool {
        self.timed || self.time_column.is_some()
    }

    pub(super) fn wants_weights(&self) -> bool {
        self.weighted || self.min_weight.is_some()
    }

    /// Whether `min_weight` drops a link of this weight.
    pub(super) fn is_light(&self, weight: f64) -> bool {
        self.min_weight.is_some_and(|least| weight < least)
    }

    /// Whether the options say that the file is a table.
    pub(super) fn are_for_a_table(&self) -> bool {
        self.columns.is_some() || self.header.is_some()
    }
}
