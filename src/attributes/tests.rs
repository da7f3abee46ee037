use std::sync::Arc;

use crate::graph::AttributeKind::{self, Category, Counts, Embedding, List, Number, Terms, Text};
use crate::testing::{self, observed};
use crate::{Attributes, Backend, Graph, LinkRow, ReadOptions, Result};

/// A chain of the nodes a to h with the attributes in a file, and all that was said of them.
fn read(text: &str) -> Result<(Graph, String)> {
    let ((runtime, notes), file) = (observed(Backend::Cpu, 1), tempfile::NamedTempFile::new().unwrap());
    let labels = ["a", "b", "c", "d", "e", "f", "g", "h"];
    let graph = Graph::from_links(labels.into_iter().zip(labels.into_iter().skip(1)), [], &runtime)?;
    std::fs::write(&file, text).unwrap();
    let graph = graph.with_attributes(&[Attributes::read(&file, &runtime)?], &[], &runtime)?;
    Ok((graph, Arc::clone(&notes).0.lock().unwrap().join("\n")))
}

fn kinds(graph: &Graph) -> Vec<(&str, Option<AttributeKind>)> {
    graph.attributes().iter().map(|own| (&own.name[..], own.kind)).collect()
}

#[test]
fn each_column_is_taken_by_what_it_holds() {
    let table = "\
        ,serial,person,age,city,member,genres,tags,about,born,zip,planet\n\
        0,101,a,31,Oslo,true,Action|Comedy,\"['x', 'y']\",likes long walks by the sea,1990-01-02,0150,Earth\n\
        1,102,b,NA,Oslo,false,Action,\"['x']\",likes short walks in town,1984-11-30,0150,Earth\n\
        2,103,c,2.5,Lima,true,Drama|Comedy,\"['y', 'z']\",\"reads, writes and walks\",2001-05-06,1500,Earth\n\
        3,104,d,47,,false,,\"['x', 'z']\",swims in the sea,1975-03-04,1500,Earth\n";
    let rest: String = ["e", "f", "g", "h", "new"]
        .iter()
        .zip(4..)
        .map(|(node, at)| format!("{at},10{},{node},,,,,,,,,Earth\n", at + 1))
        .collect();
    let (graph, notes) = read(&(table.to_owned() + &rest)).unwrap();
    let expected = [
        ("serial", None),
        ("age", Some(Number)),
        ("city", Some(Category)),
        ("member", Some(Category)),
        ("genres", Some(List('|'))),
        ("tags", Some(List(','))),
        ("about", Some(Text)),
        ("born", Some(Number)),
        ("zip", Some(Category)),
        ("planet", None),
    ];
    assert_eq!(kinds(&graph), expected);
    assert!(graph.neighbours(graph.node("new").unwrap()).is_empty());
    for told in
        ["named in \"person\"", "not \"serial\", which is unique", "\"genres\" as lists", "added 1 node"]
    {
        assert!(notes.contains(told), "{told}: {notes}");
    }
}

#[test]
fn a_header_is_told_from_a_first_row_and_rows_may_come_in_any_order() {
    let rows = ["z\t7", "a\t7", "a\t9", "b\t9", "c\t7", "c\t8", "d\t8"];
    let lines =
        |rows: &mut dyn Iterator<Item = &&str>| rows.map(|row| format!("{row}\n")).collect::<String>();
    let plain = read(&lines(&mut rows.iter())).unwrap().0;
    assert_eq!((kinds(&plain), plain.node_count()), (vec![("column 2", Some(Terms))], 9));
    assert_eq!(read(&lines(&mut rows.iter().rev())).unwrap().0.attributes(), plain.attributes());
    for header in ["gene\tterm\n", "# gene\tterm\n", "!gaf-version: 2.2\ngene\tterm\n", "Genes\nid\tterm\n"] {
        let graph = read(&(header.to_owned() + &lines(&mut rows.iter()))).unwrap().0;
        assert_eq!((kinds(&graph), graph.node_count()), (vec![("term", Some(Terms))], 9), "{header}");
    }
    let of_r = read("\"size\"\n\"a\" 1.5\n\"b\" 2\n\"c\" 3\n\"d\" 3\n").unwrap().0;
    assert_eq!((kinds(&of_r), of_r.node_count()), (vec![("size", Some(Number))], 8));
}

#[test]
fn many_columns_of_numbers_are_one_matrix() {
    let table = |cell: fn(usize, usize) -> String| -> String {
        let row = |(at, node): (usize, char)| {
            format!("{node} {}\n", Vec::from_iter((0..20).map(|column| cell(at, column))).join(" "))
        };
        ('a'..='h').enumerate().map(row).collect()
    };
    let dense = read(&format!("8 20\n{}", table(|at, column| format!("-0.{}", at * column + 1)))).unwrap().0;
    assert_eq!((kinds(&dense), dense.node_count()), (vec![("20 numbers", Some(Embedding))], 8));
    let sparse = read(&table(|at, column| u8::from(column % 7 == at).to_string())).unwrap().0;
    assert_eq!(kinds(&sparse), [("20 numbers", Some(Counts))]);
}

#[test]
fn labels_that_do_not_match_are_shown_in_both_spellings() {
    let refusal = |text: &str| read(text).unwrap_err().to_string();
    let none = refusal("node,x\nA,1\nB,2\n");
    assert!(none.contains("such as \"A\", \"B\", and the network such as \"a\", \"b\", \"c\""), "{none}");
    let few = read("node,x\na,1\nB,2\nC,2\n").unwrap().1;
    assert!(
        few.contains("warning: it names only 1 of the network's 8 nodes: it has labels such as \"B\""),
        "{few}"
    );
    assert!(
        refusal("node,x\na,1\nb,2,3\nc,4\nd,5\n").contains("line 3: \"3\" is past the header's 2 columns")
    );
    assert!(refusal("node,x\na,1\n,2\nc,4\n").contains("line 3: the row names no node"));
    assert!(refusal("a\nb\n").contains("at least one of attributes"));
    assert!(Attributes::from_matrix(["a"], 2, [(0, 2, 1.0)]).is_err());
}

#[test]
fn the_sides_of_a_two_mode_network_keep_their_own_labels_and_share_a_column() {
    let (runtime, reading) =
        (testing::runtime(Backend::Cpu, 1), ReadOptions { two_mode: Some(true), ..ReadOptions::default() });
    let rows = [("1", "1"), ("2", "1"), ("2", "2")].map(|(user, shop)| LinkRow::new(user, shop));
    let graph = Graph::from_rows(rows, &reading, &runtime).unwrap();
    let cities = |rows: [[&str; 2]; 3]| [Attributes::from_rows(["node", "city"], rows).unwrap()];
    let (users, shops) = (
        cities([["1", "Oslo"], ["2", "Lima"], ["3", "Lima"]]),
        cities([["1", "Lima"], ["2", "Rome"], ["4", "Rome"]]),
    );
    let graph = graph.with_attributes(&users, &shops, &runtime).unwrap();
    let [city] = graph.attributes() else { panic!("{:?}", kinds(&graph)) };
    let found: Vec<_> =
        graph.nodes().map(|node| (graph.label(node), city.texts.get(city.rows.of(node)[0]))).collect();
    assert_eq!(
        found,
        [("1", "Oslo"), ("2", "Lima"), ("3", "Lima"), ("1", "Lima"), ("2", "Rome"), ("4", "Rome")]
    );
    let refusal = testing::graph(3, [(0, 1)]).with_attributes(&[], &shops, &runtime).unwrap_err();
    assert!(refusal.to_string().contains("second side of a two-mode network"));
}

#[test]
fn commas_and_dates_are_read_as_their_whole_column_allows() {
    let numbers =
        |cells: &[&str]| super::numbers_in(&cells.iter().collect()).into_iter().flatten().collect::<Vec<_>>();
    assert_eq!(numbers(&["950", "1,200", "-12,000.5", "2\u{a0}005"]), [950.0, 1200.0, -12000.5, 2005.0]);
    assert_eq!(numbers(&["1,200", "0,5"]), [1.2, 0.5]);
    assert_eq!(numbers(&["01/02/1970", "01/13/1970"]), [86_400.0, 12.0 * 86_400.0]);
    let rows: String = ('a'..='h').zip(1..).map(|(node, at)| format!("{node},{at}.5\n")).collect();
    assert!(read(&format!("node,x\n{rows}z,about 9\n")).unwrap().1.contains("since it holds \"about 9\""));
}
