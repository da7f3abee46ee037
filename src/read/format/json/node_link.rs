//! JSON that lists nodes and links: D3's and NetworkX's node-link form, and its kin from Cytoscape.js,
//! graphology, vis.js and the JSON Graph Format. Also NetworkX's adjacency form, and an object that
//! maps each node to its neighbours.

use std::borrow::Cow;

use itertools::Itertools;

use super::tree::{Json, Object};
use crate::error::{Result, excerpt};
use crate::read::format::declared::Declared;
use crate::read::source::{Weights, fault};
use crate::read::table::named_ends_among;

const ELEMENTS: &str = "Cytoscape.js JSON";
const NODES: [&str; 3] = ["nodes", "vertices", "items"];
/// Members in which some tools keep an item's attributes.
const INNER: [&str; 3] = ["data", "attributes", "metadata"];

/// Returns the number of graphs in the file.
pub(super) fn read(text: &str, mut root: Object, graph: &mut Declared) -> Result<usize> {
    let (source, mut graphs) = (graph.source, 1);
    if root.get(&["nodes", "vertices", "elements"]).is_none() {
        let several = root.get(&["graphs"]).map(Json::items).unwrap_or_default();
        let inner = root.get(&["graph", "data", "network"]).or(several.first().copied()).map(Json::members);
        match inner.filter(|inner| inner.get(&NODES).is_some()) {
            Some(inner) => (root, graphs) = (inner, several.len().max(1)),
            None => return read_neighbours(text, &root, graph).map(|()| 1),
        }
    }
    let is_directed = |members: &Object| members.text(&["directed"])?.parse().ok();
    let by_default = is_directed(&root);
    graph.direct(by_default);
    let elements = root.get(&["elements"]);
    match elements {
        Some(list) if list.is_array() => return read_elements(text, &list.items(), graph),
        Some(groups) => root = groups.members(),
        None => {}
    }
    source.open_as(if elements.is_some() { ELEMENTS } else { "node-link JSON" }, Weights::Named)?;
    let ids = root.get(&NODES).map_or(Ok(Vec::new()), |nodes| read_nodes(text, nodes, graph))?;
    if let Some(lists) = root.get(&["adjacency"]) {
        for (list, id) in lists.items().into_iter().zip(&ids) {
            for neighbour in list.items() {
                let members = neighbour.members();
                add_link(neighbour.offset(text), [Some(id.clone()), members.text(&["id"])], &members, graph)?;
            }
        }
        return Ok(graphs);
    }
    let links = match root.get(&["links", "edges"]) {
        Some(links) => links.values(),
        None if elements.is_some() => Vec::new(),
        None => return Err(source.error("it has nodes, but no \"links\" or \"edges\"")),
    };
    let by_place = are_places(&links, &ids);
    for link in links {
        let (ends, members) = parts(link);
        let at_place =
            |id: &str| id.parse().ok().and_then(|place: usize| ids.get(place)).filter(|_| by_place);
        let ends = ends.map(|end| end.and_then(id_of).map(|id| at_place(&id).cloned().unwrap_or(id)));
        let is_undirected = members.text(&["undirected"]).is_some_and(|is| is == "true");
        graph.direct(is_undirected.then_some(false).or(is_directed(&members)).or(by_default));
        add_link(link.offset(text), ends, &members, graph)?;
    }
    Ok(graphs)
}

/// A link's ends and attributes.
fn parts(link: Json<'_>) -> ([Option<Json<'_>>; 2], Object<'_>) {
    if let [x, y, ref more @ ..] = link.items()[..] {
        let members = more.iter().copied().find(|more| more.is_object()).map(Json::members);
        let weight =
            || Object(more.first().map(|&weight| ("weight".to_owned(), weight)).into_iter().collect());
        return ([Some(x), Some(y)], members.unwrap_or_else(weight));
    }
    let members = link.members().with_inner(&INNER);
    let usual = [members.get(&["source", "from", "src"]), members.get(&["target", "to", "dst"])];
    let named = || named_ends_among(members.0.iter().map(|(key, _)| key));
    let is_link = members.get(&["id"]).is_none() && usual.iter().all(Option::is_none);
    (is_link.then(named).flatten().map_or(usual, |ends| ends.map(|end| Some(members.0[end].1))), members)
}

/// D3 puts the nodes themselves in place of a link's ends once it has run.
fn id_of(end: Json<'_>) -> Option<Cow<'_, str>> {
    if end.is_object() { end.members().text(&["id", "key", "name", "index"]) } else { end.text() }
}

/// Whether the links name nodes by their place in the list, as they did in older D3 and NetworkX.
/// That shows in an end that is a number and no id.
fn are_places(links: &[Json], ids: &[Cow<str>]) -> bool {
    let known: foldhash::HashSet<&str> = ids.iter().map(|id| &**id).collect();
    let place = |end: Option<Json>| {
        end.filter(|end| !end.is_string())?.text()?.parse().ok().filter(|&place: &usize| place < ids.len())
    };
    let mut is_unknown = false;
    let all_fit = links.iter().flat_map(|&link| parts(link).0).all(|end| {
        place(end).inspect(|place| is_unknown |= !known.contains(place.to_string().as_str())).is_some()
    });
    all_fit && is_unknown
}

/// Returns the ids, in the file's order.
fn read_nodes<'a>(text: &str, nodes: Json<'a>, graph: &mut Declared) -> Result<Vec<Cow<'a, str>>> {
    let keyed = nodes.members().0.into_iter().map(|(key, node)| (Some(Cow::Owned(key)), node));
    let mut ids = Vec::new();
    for (key, node) in nodes.items().into_iter().map(|node| (None, node)).chain(keyed) {
        let (own, members) = (node.members(), node.members().with_inner(&INNER));
        let id = key
            .or_else(|| node.text())
            .or_else(|| own.text(&["id", "key"]))
            .or_else(|| members.text(&["id"]));
        graph.source.hold(64)?;
        ids.push((node, id, members.text(&["name", "label"])));
    }
    // Without ids, the links name the nodes by name if those are distinct, and else by place.
    let are_named =
        ids.iter().all(|(_, _, name)| name.is_some()) && ids.iter().map(|(_, _, name)| name).all_unique();
    let declared = ids.into_iter().enumerate().map(|(place, (node, id, name))| {
        let id = id.or(name.clone().filter(|_| are_named)).unwrap_or_else(|| place.to_string().into());
        graph.place = node.offset(text);
        let code = graph.node(Some(&id), &name.unwrap_or_default())?;
        graph.links.mark_side(code, &node.members().text(&["bipartite"]).unwrap_or_default());
        Ok(id)
    });
    declared.collect()
}

fn add_link(
    offset: usize,
    ends: [Option<Cow<str>>; 2],
    members: &Object,
    graph: &mut Declared,
) -> Result<()> {
    graph.place = offset;
    let weight = graph.weight_among(members.0.iter().map(|(key, value)| (key, *value))).and_then(Json::text);
    graph.link(ends, weight.as_deref())
}

/// Cytoscape.js's one list of nodes and edges.
pub(super) fn read_elements(text: &str, elements: &[Json], graph: &mut Declared) -> Result<usize> {
    graph.source.open_as(ELEMENTS, Weights::Named)?;
    for &element in elements {
        let (ends, members) = parts(element);
        let group = members.text(&["group"]).unwrap_or_default();
        if group == "edges" || (group != "nodes" && ends.iter().all(Option::is_some)) {
            add_link(element.offset(text), ends.map(|end| end.and_then(id_of)), &members, graph)?;
        } else {
            graph.place = element.offset(text);
            graph.node(
                members.text(&["id"]).as_deref(),
                &members.text(&["name", "label"]).unwrap_or_default(),
            )?;
        }
    }
    Ok(1)
}

/// A node's neighbours are a list, or the keys of an object whose values are weights or attributes.
fn read_neighbours(text: &str, root: &Object, graph: &mut Declared) -> Result<()> {
    let source = graph.source;
    source.open_as("JSON that maps each node to its neighbours", Weights::Named)?;
    graph.links.take_list(0, source);
    let (mut neighbours, mut with_list) = (0u64, 0u64);
    let nodes: foldhash::HashSet<&str> = root.0.iter().map(|(node, _)| node.as_str()).collect();
    for (node, list) in &root.0 {
        graph.place = list.offset(text);
        let unknown = || {
            let cause = "this JSON is no known kind of network: it has no \"nodes\"";
            fault!("{cause}, and {} is no list of neighbours", excerpt(node))
        };
        if !list.is_array() && !list.is_object() {
            return Err(unknown());
        }
        let code = graph.links.node(node, source)?;
        let listed = list.items().into_iter().map(|other| (other.text().filter(|_| !other.is_array()), None));
        let keyed = list.members().0.into_iter().map(|(other, value)| (Some(other.into()), Some(value)));
        for (other, value) in listed.chain(keyed) {
            let is_weight = value.is_none_or(|value| !value.is_string() && !value.is_array());
            let other = other.filter(|_| is_weight).ok_or_else(unknown)?;
            let weight = value
                .and_then(|value| value.text().or_else(|| graph.weight_among(value.members().0)?.text()));
            (neighbours, with_list) = (neighbours + 1, with_list + u64::from(nodes.contains(&*other)));
            graph.links.link_to(code, &other, graph.weight(weight.as_deref())?, source)?;
        }
    }
    if 2 * with_list < neighbours && source.options.two_mode.is_none() {
        source.warn("most of what its keys list are no keys themselves, so these may be attributes and no neighbours; if they are a second kind of node, pass `two_mode=true`");
    }
    Ok(())
}
