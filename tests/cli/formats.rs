//! Structured formats, and what they come wrapped in.

use std::io::{Cursor, Write};

use crate::support::{Desk, Outcome};

const NAMED: &str = "A & B~Cy | Cy~Di | Lone";

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn wrappers_come_off_files_and_standard_input_and_a_cut_off_one_is_refused() {
    let desk = Desk::new();
    let (text, expected) = (desk.read("kitchen.csv").into_bytes(), desk.ok("rank kitchen.csv").out);
    let wrapped = [
        gzip(&text),
        [gzip(&text[..999]), gzip(&text[999..])].concat(),
        zstd::encode_all(&text[..], 1).unwrap(),
        bzip(&text),
        zip(&[("readme.html", b"<html>"), ("net/links.gz", &gzip(&text)), ("__MACOSX/._links", b"x")]),
        bzip(&tar(&[("net/README.net", b"About"), ("net/out.net", &text)])),
    ];
    for bytes in wrapped {
        assert_eq!(Outcome::of(desk.command("rank -"), &bytes).out, expected);
        desk.refuses(&bytes[..bytes.len() - 6], &["cut off"]);
    }
    let two = zip(&[("one.txt", b"a b\n"), ("two.txt", b"c d\n")]);
    desk.refuses(&two, &["--member", "two.txt"]);
    assert_eq!(desk.network(&two, "--member two.txt"), "c~d");
    desk.refuses((0..6).fold(text, |bytes, _| gzip(&bytes)), &["layers"]);
}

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

fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    [
        &kind.to_le_bytes(),
        &(bytes.len() as u32).to_le_bytes(),
        bytes,
        &vec![0; bytes.len().next_multiple_of(8) - bytes.len()],
    ]
    .concat()
}

fn variable(class: u32, shape: [u32; 2], name: &str, data: &[Vec<u8>]) -> Vec<u8> {
    let head = [
        element(6, bytemuck::cast_slice(&[class, 0])),
        element(5, bytemuck::cast_slice(&shape)),
        element(1, name.as_bytes()),
    ];
    element(14, &[head.concat(), data.concat()].concat())
}

#[test]
fn matlab_full_sparse_and_inside_a_struct() {
    let desk = Desk::new();
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    let whole = |numbers: &[u32]| element(5, bytemuck::cast_slice(numbers));
    let full = variable(6, [3, 3], "full", &[element(2, &[0, 1, 0, 0, 0, 0, 0, 0, 0])]);
    let sparse =
        variable(5, [3, 3], "", &[whole(&[2]), whole(&[0, 0, 1, 1]), element(9, &2.5f64.to_le_bytes())]);
    let problem = variable(2, [1, 1], "Problem", &[whole(&[2]), element(1, b"A\0"), sparse]);
    assert_eq!(desk.network([&header[..], &problem].concat(), ""), "2~3 | 1");
    let both = [header.clone(), full, problem].concat();
    desk.refuses(&both, &["--member", "Problem.A"]);
    assert_eq!(desk.network(&both, "--member full"), "1~2 | 3");
    desk.refuses(&both[..both.len() - 9], &["cut off"]);
    desk.refuses([header, variable(6, [2_100_000_000; 2], "huge", &[])].concat(), &["limit"]);
}

#[test]
fn excel_sheets_are_tables() {
    let sheet = |rows: &[&[&str]]| {
        let cell = |(column, value): (char, &&str), row: usize| match value.parse::<f64>() {
            Ok(_) if !value.starts_with('0') => format!("<c r='{column}{row}'><v>{value}</v></c>"),
            _ => format!("<c r='{column}{row}' t='inlineStr'><is><t>{value}</t></is></c>"),
        };
        let row = |(row, values): (usize, &&[&str])| {
            format!(
                "<row r='{row}'>{}</row>",
                ('B'..).zip(*values).map(|value| cell(value, row)).collect::<String>()
            )
        };
        format!(
            "<worksheet><sheetData>{}</sheetData></worksheet>",
            (2..).zip(rows).map(row).collect::<String>()
        )
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!(
            "<Relationship Id='{id}' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}' Target='{target}'/>"
        )
    };
    let book = zip(&[
        ("_rels/.rels", format!("<Relationships>{}</Relationships>", relation("r", "officeDocument", "xl/workbook.xml")).as_bytes()),
        ("xl/workbook.xml", b"<workbook xmlns:r='r'><sheets><sheet name='May' sheetId='1' r:id='a'/><sheet name='June' sheetId='2' r:id='b'/></sheets></workbook>"),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{}{}</Relationships>", relation("a", "worksheet", "worksheets/a.xml"), relation("b", "worksheet", "worksheets/b.xml")).as_bytes()),
        ("xl/worksheets/a.xml", sheet(&[&["Calls in May"], &["From", "To"], &["7", "007"], &["Doe, A", "7"]]).as_bytes()),
        ("xl/worksheets/b.xml", sheet(&[&["", "a", "b", "c"], &["a", "", "1"], &["b", "1"], &["c"]]).as_bytes()),
    ]);
    let desk = Desk::new();
    desk.refuses(&book, &["--member", "June"]);
    assert_eq!(desk.network(&book, "--member May"), "007~7 | 7~Doe, A");
    assert_eq!(desk.network(&book, "--member June"), "a~b | c");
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
    desk.refuses("*Vertices 2\n*Edges\n1 3\n", &["line 3", "no vertex"]);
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
