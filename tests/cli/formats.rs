//! Pajek, GML, GraphML, GEXF and Matrix Market.

use crate::support::Desk;

pub const NAMED: &str = "A & B~Cy | Cy~Di | Lone";

#[test]
fn formats_with_ids_and_names_print_the_names() {
    let desk = Desk::new();
    let files = [
        "A remark\n*VERTICES 4\n1 \"A & B\" 0.1 0.2\n2 Cy\n3 \"Di\"\n4 \"Lone\"\n*Arcs :1 \"likes\"\n1 2 5\n*Edgeslist\n2 3\n*Arcs\n1 4 0.5\n",
        "*Partition p\n*Vertices 4\n1\n1\n2\n2\n*Network n\n*Vertices 4\n1 \"A & B\"\n2 Cy\n3 Di\n4 Lone\n*Matrix\n0 2 0 0.5\n0 0\n1 0\n0 0 0 0\n0 0 0 0\n*Vector v\n*Vertices 4\n1\n",
        "Creator \"x\" graph [ edge [ source 7 target 8 value 3 ] node [ id 7 label \"A &#38; B\" graphics [ id 1 ] ] node [ id 8 label \"Cy\" ]\n\
         node [ id 9 label \"Di\" ] node [ id 1 label \"Lone\" ] edge [ source 8 target 9 weight 1 ] edge [ source 7 target 1 value 0.5 ] ]",
        "<?xml version='1.0'?><graphml><key id='n' for='node' attr.name='name'/><key id='w' for='edge' attr.name='weight'><default>1</default></key>\
         <graph><node id='a'><data key='n'>A &amp; B</data></node><node id='b'><data key='n'><![CDATA[Cy]]></data></node><node id='Di'/><node id='Lone'/>\
         <edge source='a' target='b'/><edge source='b' target='Di'/><edge source='a' target='Lone'><data key='w'>0.5</data></edge></graph></graphml>",
        "<gexf><graph><nodes count='4'><node id='0' label='A &amp; B'/><node id='1' label='Cy'/><node id='2' label='Di'/><node id='3' label='Lone'/></nodes>\
         <edges><edge source='0' target='1'/><edge source='1' target='2' weight='2'/><edge source='0' target='3' weight='0.5'/></edges></graph></gexf>",
    ];
    for text in files {
        assert_eq!(desk.network(text, "--min-weight 1"), NAMED, "{text}");
    }
    assert_eq!(desk.network("*Vertices 2\n1 same\n2 same\n*Edges\n1 2\n", ""), "1~2");
    assert_eq!(desk.network("*Vertices 3 1\n*Matrix\n1 0\n", ""), "1~2 | 3");
}

#[test]
fn names_keep_their_quotes_and_named_characters() {
    let desk = Desk::new();
    let pajek =
        "*Vertices 3\n1 \"a \"b\" c\" 0.1 0.2\n2 \"a \"d\" c\"\n3 \"e\" ic \"red\"\n*Edges\n1 2\n2 3\n";
    assert_eq!(desk.network(pajek, ""), r#"a "b" c~a "d" c | a "d" c~e"#);
    let gml = r#"graph [ node [ id 1 label "Z&uuml;rich" ] node [ id 2 label "R&D &eacute;" ] edge [ source 1 target 2 ] ]"#;
    assert_eq!(desk.network(gml, ""), "R&D é~Zürich");
}

#[test]
fn matrix_market_in_each_form() {
    let desk = Desk::new();
    let forms = [
        "coordinate pattern symmetric\n% remark\n4 4 2\n2 1\n3 2\n",
        "coordinate complex general\n4 4 3\n1 2 0 1\n2 3 1 0\n1 4 0 0\n",
        "array real symmetric\n4 4\n9\n1\n0\n0\n9\n1\n0\n9\n0\n9\n",
        "array integer skew-symmetric\n4 4\n-1\n0\n0\n1\n0\n0\n",
    ];
    for form in forms {
        assert_eq!(desk.network(format!("%%MatrixMarket matrix {form}"), ""), "1~2 | 2~3 | 4", "{form}");
    }
    assert_eq!(
        desk.network("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n", ""),
        "c1~r1 | c2"
    );
}

#[test]
fn broken_and_hostile_files_are_refused() {
    let desk = Desk::new();
    let banner = "%%MatrixMarket matrix coordinate pattern general\n";
    desk.refuses(format!("{banner}3 3 2\n1 2\n"), &["line 2", "declares 2 entries"]);
    desk.refuses(format!("{banner}3 3 1\n1 2\n2 3\n"), &["line 4", "more entries"]);
    desk.refuses(format!("{banner}3 3 1\n1 4\n"), &["line 3", "outside"]);
    desk.refuses(format!("{banner}4000000000 4000000000 0\n"), &["line 2", "limit"]);
    desk.refuses("*Vertices 4000000000\n*Edges\n1 2\n", &["line 1", "limit"]);
    desk.refuses("*Vertices 2\n*Edges\n1 3\n", &["line 3", "no node"]);
    desk.refuses("*Vertices 2\n*Matrix\n0 1\n", &["line 3", "ends after 2"]);
    desk.refuses("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]", &["line 3", "never declared"]);
    desk.refuses("graph [\n node [ id 1 ]\n node [ id", &["line 3", "no value"]);
    desk.refuses("graph [\n node [ id 1 ]\n", &["line 1", "cut off"]);
    desk.refuses("graph [ ".repeat(100_000), &["limit of 256"]);
    desk.refuses("<graphml>\n<graph><node id='a'/>\n", &["line 3", "cut off"]);
    desk.refuses(format!("<graphml>{}", "<a>".repeat(100_000)), &["limit of 256"]);
    desk.refuses("<graphml><graph><hyperedge/></graph></graphml>", &["hyperedges"]);
    desk.refuses("<gexf><graph><nodes count='2'><node id='a'/></nodes></graph></gexf>", &["declares 2"]);
    desk.refuses(
        "<!DOCTYPE g [<!ENTITY x SYSTEM 'kitchen.csv'>]>\n<graphml><graph><node id='&x;'/></graph></graphml>",
        &["line 2", "entity"],
    );
    desk.write("declared", "*Vertices 900000000\n");
    desk.fails("stats declared --memory 1G", 1, &["declared, line 1", "--memory"]);
}

#[test]
fn each_format_gives_the_arcs_of_its_specification() {
    let desk = Desk::new();
    let xml = |root: &str, graph: &str, inside: &str, [first, second]: [&str; 2]| {
        let nodes = format!("<node id='1'/><node id='2'/><node id='3'>{inside}</node>");
        let graph = format!(
            "<graph {graph}>{nodes}<edge source='1' target='2' {first}/><edge source='2' target='3' {second}/></graph>"
        );
        if root.is_empty() { graph } else { format!("<{root}>{graph}</{root}>") }
    };
    let gml = |end: &str| {
        format!(
            "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] {end} ]"
        )
    };
    let skew = "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1\n3 2 -1\n";
    for (text, flags, arcs) in [
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n0 0 0\n".to_owned(), "", "12 23"),
        (xml("graphml", "edgedefault='directed'", "", ["directed='false'", ""]), "", "12 21 23"),
        (xml("graphml", "edgedefault='undirected'", "", ["directed='true'", ""]), "", "12 23 32"),
        (
            xml("graphml", "edgedefault='directed'", "<graph edgedefault='undirected'/>", ["", ""]),
            "",
            "12 23",
        ),
        (xml("gexf", "", "", ["type='directed'", ""]), "", "12 23 32"),
        (xml("gexf", "defaultedgetype='directed'", "", ["type='mutual'", ""]), "", "12 21 23"),
        (xml("", "directed='1'", "", ["cy:directed='0'", ""]), "", "12 21 23"),
        ("edgedef>node1,node2,directed BOOLEAN\n1,2,false\n2,3,true\n".to_owned(), "", "12 21 23"),
        (
            r#"{"directed": true, "nodes": [1, 2, 3], "edges": [[1, 2, {"directed": false}], [2, 3]]}"#
                .to_owned(),
            "",
            "12 21 23",
        ),
        (gml(""), "", "12 21 23 32"),
        (gml("directed 1"), "", "12 23"),
        (skew.to_owned(), "", "12 21 23 32"),
        (skew.to_owned(), "--min-weight 0.5", "21 23"),
    ] {
        desk.write("input", &text);
        let absent = desk.ok(&format!("rank input --directed --all --zeros {flags}")).records();
        let is_arc = |arc: &&str| !absent.iter().any(|row| row["source"].clone() + &row["target"] == *arc);
        assert_eq!(Vec::from_iter("12 13 21 23 31 32".split(' ').filter(is_arc)).join(" "), arcs, "{text}");
    }
    let nested = r#"{"network": {"items": [{"id": 1, "label": "a"}, {"id": 2, "label": "b"}], "links": [{"source_id": 1, "target_id": 2}]}}"#;
    assert_eq!(desk.network(nested, ""), "a~b");
}
