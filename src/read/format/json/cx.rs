//! Cytoscape's CX and CX2: a list of fragments, each of which holds a part of one aspect, such as
//! the nodes or the edges. Fragments may come in any order, and an aspect in several of them.

use std::borrow::Cow;

use foldhash::HashMap;

use super::tree::{Json, Object};
use crate::error::Result;
use crate::read::format::declared::Declared;
use crate::read::source::Weights;

pub(super) fn is_aspect(fragment: &Object) -> bool {
    let aspects = "numberVerification metaData nodes edges networkAttributes attributeDeclarations @context";
    fragment.get(&["CXVersion"]).is_some()
        || matches!(&fragment.0[..], [(key, part)] if part.is_array() && aspects.split(' ').any(|aspect| key.eq_ignore_ascii_case(aspect)))
}

pub(super) fn read<'a>(text: &str, fragments: &[Json<'a>], graph: &mut Declared) -> Result<usize> {
    let source = graph.source;
    let fragments: Vec<(String, Json)> = fragments.iter().flat_map(|fragment| fragment.members().0).collect();
    let aspect = |name: &'static str| {
        fragments.iter().filter(move |(key, _)| key == name).flat_map(|(_, part)| part.items())
    };
    let is_second = fragments.iter().any(|(key, _)| key == "CXVersion");
    source.open_as(if is_second { "Cytoscape's CX2" } else { "Cytoscape's CX" }, Weights::Named)?;

    // CX2 declares each attribute once, with a short alias and a default.
    let declared = |of: &str| {
        let of_all = aspect("attributeDeclarations").filter_map(|all| all.members().get(&[of]));
        of_all.flat_map(|each| each.members().0).collect::<Vec<_>>()
    };
    let alias = |(name, about): &(String, Json<'a>)| {
        about.members().text(&["a"]).map_or_else(|| name.clone(), Cow::into_owned)
    };
    let name_key = declared("nodes").iter().find(|(name, _)| name == "name").map_or("name".to_owned(), alias);
    let weight = graph.weight_among(declared("edges").into_iter().map(|each| (each.0.clone(), each)));
    let (weight_key, default_weight) =
        (weight.as_ref().map(alias), weight.and_then(|(_, about)| about.members().text(&["v"])));

    // CX keeps attributes in an aspect of their own, where `po` is the owner.
    let mut weights = HashMap::default();
    for attribute in aspect("edgeAttributes").map(Json::members) {
        if let Some(name) = attribute.text(&["n"]).filter(|name| graph.is_weight(name))
            && let Some((owner, value)) = attribute.text(&["po"]).zip(attribute.text(&["v"]))
            && !(name.eq_ignore_ascii_case("value") && weights.contains_key(&owner))
        {
            source.hold(128)?;
            weights.insert(owner, value);
        }
    }
    // CX2 keeps them under `v`.
    let value = |item: &Object<'a>, key: &str| item.get(&["v"])?.members().text(&[key]);
    for node in aspect("nodes") {
        graph.place = node.offset(text);
        let members = node.members();
        let name = value(&members, &name_key).or(members.text(&["n"]));
        graph.node(members.text(&["@id", "id"]).as_deref(), &name.unwrap_or_default())?;
    }
    for edge in aspect("edges") {
        graph.place = edge.offset(text);
        let members = edge.members();
        let own = weight_key.as_ref().and_then(|key| value(&members, key));
        let weight =
            own.or_else(|| weights.get(&members.text(&["@id"])?).cloned()).or(default_weight.clone());
        graph.link([members.text(&["s"]), members.text(&["t"])], weight.as_deref())?;
    }
    Ok(1)
}
