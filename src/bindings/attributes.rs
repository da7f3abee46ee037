//! What the Python package needs of attributes beyond the promised API.

use crate::attributes::{Attributes, join};
use crate::engine::Runtime;
use crate::error::{Result, name_of, require};
use crate::graph::{Attribute, AttributeKind, Graph, Link, Lists};

/// An attribute in plain vectors, which can be pickled: its name, its kind, its texts, where each node's entries
/// start, those entries, and a matrix's values.
pub type PackedAttribute = (String, String, Vec<String>, Vec<usize>, Vec<u32>, Option<Vec<f32>>);

/// The network with the attributes of its sources and of its targets. Some `pairs` get the new numbers.
pub fn with_attributes(
    graph: &Graph,
    sides: [&[Attributes]; 2],
    adds_nodes: bool,
    pairs: &mut [Vec<Link>],
    runtime: &Runtime,
) -> Result<Graph> {
    let (graph, numbers) = join(graph, sides, adds_nodes, &runtime.host)?;
    pairs.iter_mut().for_each(|pairs| *pairs = numbers.pairs(pairs));
    Ok(graph)
}

/// A network's attributes.
pub fn packed_attributes(graph: &Graph) -> Vec<PackedAttribute> {
    let pack = |Attribute { name, kind, texts, rows, values }: &Attribute| {
        let kind = kind.map_or("", |kind| name_of(&kind, &AttributeKind::ALL)).to_owned();
        let texts = (0..texts.len() as u32).map(|at| texts.get(at).to_owned()).collect();
        (name.clone(), kind, texts, rows.starts.clone(), rows.entries.clone(), values.clone())
    };
    graph.attributes().iter().map(pack).collect()
}

/// The network that they were taken from, given that without them.
pub fn with_packed_attributes(graph: &Graph, packed: Vec<PackedAttribute>) -> Result<Graph> {
    let unpack = |(name, kind, texts, starts, entries, values): PackedAttribute| {
        let is_sound = starts.len() == graph.node_count() + 1
            && starts.is_sorted()
            && starts.last() == Some(&entries.len())
            && entries.iter().all(|&entry| (entry as usize) < texts.len())
            && values.as_ref().is_none_or(|values| values.len() == entries.len());
        require!(is_sound, "the pickled attributes are damaged");
        let kind = AttributeKind::ALL.into_iter().find(|(own, _)| *own == kind).map(|(_, kind)| kind);
        Ok(Attribute { name, kind, texts: texts.iter().collect(), rows: Lists { starts, entries }, values })
    };
    Ok(graph.clone().described(packed.into_iter().map(unpack).collect::<Result<_>>()?))
}
