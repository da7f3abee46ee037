//! A fitted model, as a value that is tied to no network.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::attributes::Schema;
use super::calibration::Calibration;
use super::file;
use super::logarithm::Level;
use super::rates::Rates;
use super::trees::Tree;
use super::walks::Reach;
use crate::error::{Error, Result, counted, require};
use crate::graph::{Graph, NetworkKind};
use crate::host::Host;
use crate::note::NoteKind;
use crate::random::mix;

/// A network is far from the one that a model was fitted to if it has so many times as many nodes or as few, or
/// so many times as many links a node or as few.
const FAR_IN_NODES: f64 = 2.0;
const FAR_IN_DEGREE: f64 = 1.5;

/// The trees of [`Index::Learned`](crate::Index::Learned), with what turns their sum into a probability. It holds no
/// labels, so it scores any network of its kind. To use it, make it the [`model`](crate::Training::model) of a training.
///
/// It is cheap to clone. Once saved, it gives the same scores in every later release.
#[derive(Clone, PartialEq)]
pub struct Model(Arc<Parameters>);

#[derive(Debug, PartialEq)]
pub(super) struct Parameters {
    pub kind: NetworkKind,
    /// The name of a probe, or `later-links`.
    pub trained_for: String,
    /// Of the network that it was fitted to.
    pub nodes: u64,
    pub links: u64,
    pub uses_times: bool,
    pub schema: Schema,
    pub reach: Reach,
    pub rates: Rates,
    pub trees: Vec<Tree<Level>>,
    pub calibration: Calibration,
}

impl Parameters {
    /// The columns of the features that the trees ask about, in order.
    pub fn used_columns(&self) -> Vec<usize> {
        let splits = self.trees.iter().flat_map(|tree| &tree.splits);
        let mut used: Vec<usize> = splits.map(|split| split.feature.into()).collect();
        used.sort_unstable();
        used.dedup();
        used
    }
}

impl Model {
    pub(super) fn new(parameters: Parameters) -> Self {
        Self(Arc::new(parameters))
    }

    pub(super) fn parameters(&self) -> &Parameters {
        &self.0
    }

    /// Reads a file that holds [`to_bytes`](Self::to_bytes).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display();
        let bytes = file::read(path.as_ref()).map_err(|error| Error::io(&name, error))?;
        file::parse(&bytes, &name.to_string()).map(Self::new)
    }

    /// Writes it to a file, which takes its place only once it is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        file::write(path.as_ref(), &self.to_bytes())
            .map_err(|error| Error::io(path.as_ref().display(), error))
    }

    /// The content of its file: text, with a version and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        file::print(&self.0).into_bytes()
    }

    /// The model that gave these [bytes](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        file::parse(bytes, "the model").map(Self::new)
    }

    /// The kind of network that it scores.
    pub fn kind(&self) -> NetworkKind {
        self.0.kind
    }

    /// Which links it finds: the name of a probe, such as `"random=0.1"`, or `"later-links"`.
    pub fn trained_for(&self) -> &str {
        &self.0.trained_for
    }

    /// Whether it needs a network that was read with its links' times.
    pub fn uses_times(&self) -> bool {
        self.0.uses_times
    }

    /// The names of the attributes that it needs the network to have. A matrix is called by its width: `"128 numbers"`.
    pub fn attributes(&self) -> Vec<&str> {
        self.0.schema.0.iter().map(|column| column.name.as_str()).collect()
    }

    /// Tells models apart.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.to_bytes().into_iter().fold(0, |digest, byte| mix(digest ^ u64::from(byte)))
    }

    /// Refuses a network that it cannot score, and warns of one that is unlike its own.
    pub(super) fn check(&self, graph: &Graph, host: &Host) -> Result<()> {
        let (own, kind) = (&*self.0, graph.kind());
        let remedy = match (own.kind, kind) {
            (NetworkKind::Directed, _) => "read it with `directed=true`",
            (NetworkKind::TwoMode, _) => "read it with `two_mode=true`",
            (_, NetworkKind::Directed) => "leave out `directed`",
            _ => "read it with `one_mode=true`",
        };
        require!(
            own.kind == kind,
            "the model is for {} networks, and this one is {kind}: {remedy}, or fit a model to it",
            own.kind
        );
        require!(
            !own.uses_times || graph.values.times.is_some(),
            "the model goes by the links' times, and the network was read without: name their column with `time_column`"
        );
        own.schema.check(graph, host)?;
        let (nodes, links) = (graph.node_count() as f64, graph.link_count() as f64);
        let is_far = |ratio: f64, most: f64| !(1.0 / most..=most).contains(&ratio);
        let growth = nodes / own.nodes as f64;
        if is_far(growth, FAR_IN_NODES) || is_far(links / own.links as f64 / growth, FAR_IN_DEGREE) {
            let size =
                |nodes: u64, links: u64| format!("{} and {}", counted(nodes, "node"), counted(links, "link"));
            let (then, now) = (size(own.nodes, own.links), size(nodes as u64, links as u64));
            let message = format!(
                "the model was fitted to {then}, and this network has {now}: its probabilities may be far off, so fit a new one"
            );
            host.warn_once(NoteKind::Network, message);
        }
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Parameters { kind, trained_for, nodes, links, .. } = &*self.0;
        write!(f, "Model({kind}, {nodes} nodes, {links} links, trained for {trained_for})")
    }
}
