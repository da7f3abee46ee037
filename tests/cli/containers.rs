//! Compression and archives, and which file of an archive is read.

use std::io::{Cursor, Write};

use crate::support::{Desk, Outcome};

const LINKS: &[u8] = b"source,target\na,b\nb,c\n";

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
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
fn padding_long_windows_and_other_methods_of_zip_are_read() {
    let mut long_window = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long_window.window_log(28).unwrap();
    long_window.write_all(LINKS).unwrap();
    let long_window = long_window.finish().unwrap();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Bzip2);
    archive.start_file("links.csv", options).unwrap();
    archive.write_all(LINKS).unwrap();
    let desk = Desk::new();
    for bytes in
        [&[gzip(LINKS), vec![0; 700]].concat(), &archive.finish().unwrap().into_inner(), &long_window]
    {
        assert_eq!(desk.network(bytes, "--memory 1G"), "a~b | b~c");
    }
    desk.fails("stats input --memory 64M", 1, &["input", "window", "--memory"]);
}

#[test]
fn the_links_of_an_archive_are_found_among_its_other_files() {
    let desk = Desk::new();
    let archives: [&[(&str, &[u8])]; 4] = [
        &[("citations.csv", LINKS), ("papers.csv", b"id,title\na,On cats\nb,On dogs\nc,On mice\n")],
        &[("about.txt", b"These are the links that we found last year.\n"), ("metabolic.txt", b"a b\nb c\n")],
        &[("d/d.content", b"a 0 1 x\nb 1 1 y\nc 0 0 x\n"), ("d/d.cites", b"a b\nb c\n")],
        &[("nodes.csv", b"a,red\nb,red\nc,blue\n"), ("edges.csv", b"a,b\nb,c\n")],
    ];
    for files in archives {
        assert_eq!(desk.network(zip(files), ""), "a~b | b~c", "{}", files[0].0);
        assert_eq!(desk.network(tar(files), ""), "a~b | b~c", "{}", files[0].0);
    }
    let with_rival = zip(&[("old.txt", b"x y\n"), ("new.csv", LINKS)]);
    desk.says(with_rival, "", &["(new.csv)", "warning", "old.txt", "--member"]);
}

#[test]
fn the_downloads_of_collections_keep_their_lone_nodes() {
    let desk = Desk::new();
    let netzschleuder = zip(&[
        ("edges.csv", b"# source, target, weight\n0,1,2\n1,2,5\n"),
        ("nodes.csv", b"# index, name, _pos\n0,ann,\"array([1, 2])\"\n1,bo,x\n2,cy,x\n3,di,x\n"),
        ("gprops.csv", b"# prop_name, value\nname,friends\n"),
    ]);
    assert_eq!(desk.network(netzschleuder, ""), "ann~bo | bo~cy | di");
    let ogb = |counts: &[u8]| {
        zip(&[
            ("set/RELEASE_v1.txt", b"The first version"),
            ("set/raw/edge.csv.gz", &gzip(b"0,2\n2,1\n")),
            ("set/raw/num-node-list.csv.gz", &gzip(counts)),
            ("set/raw/node-feat.csv.gz", &gzip(b"1,2\n3,4\n5,6\n7,8\n")),
        ])
    };
    assert_eq!(desk.network(ogb(b"4\n"), ""), "0~2 | 1~2 | 3");
    desk.refuses(ogb(b"2\n2\n"), &["many graphs"]);
}

#[test]
fn the_extended_header_of_a_tar_entry_has_a_limit() {
    let (mut archive, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_ustar());
    header.set_entry_type(tar::EntryType::XHeader);
    header.set_size(2 << 20);
    archive.append_data(&mut header, "more", &vec![b'x'; 2 << 20][..]).unwrap();
    Desk::new().refuses(archive.into_inner().unwrap(), &["tar header", "limit"]);
}

#[test]
fn a_folder_of_parts_is_one_table() {
    let desk = Desk::new();
    let folder = |name: &str, files: &[(&str, &[u8])]| {
        for (file, bytes) in files {
            let path = format!("{name}/{file}");
            std::fs::create_dir_all(desk.path(&path).parent().unwrap()).unwrap();
            desk.write(&path, bytes);
        }
    };
    let more = b"source,target\nc,d";
    folder(
        "spark",
        &[
            ("part-00000-9f1c.csv", more),
            ("part-00001-9f1c.csv", LINKS),
            ("part-00002-9f1c.csv", b""),
            ("_SUCCESS", b"{}"),
            (".part-00000.crc", b"\0"),
        ],
    );
    folder("hive", &[("year=1/data_0.csv.gz", &gzip(LINKS)), ("year=2/data_0.csv.gz", &gzip(more))]);
    folder("bare", &[("0.part", b"1 2\n2 3"), ("1.part", b"3 4\n")]);
    folder("guessed", &[("0.csv", b"u,v\n1,2\n2,3\n"), ("1.csv", b"u,v\n3,4\n")]);
    for name in ["spark", "hive", "bare", "guessed"] {
        assert_eq!(desk.counts(name), "4 3", "{name}");
    }
    folder("short", &[("0.csv", LINKS), ("1.csv", b"source,target\nc,d\ne\n")]);
    desk.fails("stats short", 1, &["1.csv, line 3", "short"]);
    folder("turned", &[("0.csv", LINKS), ("1.csv", b"target,source\nc,d\n")]);
    desk.fails("stats turned", 1, &["1.csv, line 1", "order"]);
    folder("mixed", &[("edges.csv", LINKS), ("nodes.csv", b"id,name\n1,a\n")]);
    desk.fails("stats mixed", 1, &["numbered parts", "nodes.csv"]);
}
