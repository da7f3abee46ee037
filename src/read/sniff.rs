//! Tells a text's format from its start.

use super::format::{dimacs, dl, dot, gdf, gml, json, lgl, metis, ntriples, pajek, tgf};
use super::options::InputFormat;
use super::text::{Text, lines};
use crate::error::Result;

/// The format, or `None` for a table. Formats that would pass for a table of nonsense are refused.
pub(super) fn format(text: &Text) -> Result<Option<InputFormat>> {
    let (head, source) = (text.head(), text.source);
    // What this program wrote is a table, whatever its first labels look like.
    if head.starts_with("# source\ttarget\n") || head.starts_with("# coldlink-split ") {
        return Ok(None);
    }
    let start = head.trim_start();
    let lower = start[..start.floor_char_boundary(4096)].to_ascii_lowercase();
    let foreign = foreign_format(&lower);
    let is_market =
        lower.starts_with('%') && lower.trim_start_matches(['%', ' ']).starts_with("matrixmarket");
    let is_xml = start.starts_with('<')
        && ["<?xml", "<!", "<graph", "graphml", "gexf"].iter().any(|mark| lower.contains(mark));
    // The last three have no keyword, and show only in the shape of their lines.
    let may_be_guessed = !source.options.are_for_a_table();
    let signs: [(InputFormat, &dyn Fn() -> bool); 13] = [
        (InputFormat::MatrixMarket, &|| is_market),
        (InputFormat::NTriples, &|| ntriples::opens(text.unread())),
        (InputFormat::GraphMl, &|| is_xml && foreign.is_none()),
        (InputFormat::Json, &|| json::opens(start)),
        (InputFormat::Dot, &|| dot::opens(head)),
        (InputFormat::Gml, &|| gml::opens(head)),
        (InputFormat::Pajek, &|| pajek::opens(head)),
        (InputFormat::Dl, &|| dl::opens(&lower)),
        (InputFormat::Gdf, &|| gdf::opens(head)),
        (InputFormat::Dimacs, &|| dimacs::opens(head)),
        (InputFormat::Metis, &|| may_be_guessed && metis::fits(text)),
        (InputFormat::Tgf, &|| may_be_guessed && tgf::fits(text)),
        (InputFormat::Lgl, &|| may_be_guessed && lgl::fits(text)),
    ];
    match (signs.into_iter().find(|(_, fits)| fits()), foreign) {
        (Some((format, _)), _) => Ok(Some(format)),
        (None, Some(name)) => Err(source.error_at(
            1,
            format!("this looks like {name}, which is not read; if it is an edge list, pass `input_format=edgelist`"),
        )),
        (None, None) => Ok(None),
    }
}

fn foreign_format(lower: &str) -> Option<&'static str> {
    let tight: String = lower.chars().filter(|c| !c.is_whitespace()).take(32).collect();
    let begins = |marks: &[&str]| marks.iter().any(|mark| tight.starts_with(mark));
    let is_turtle = |line: &str| {
        ["@prefix ", "@base ", "prefix "].iter().any(|mark| line.starts_with(mark)) && line.contains('<')
    };
    let known = [
        (begins(&["<!doctypehtml", "<html"]), "a web page"),
        (begins(&["leda.graph", "(tlp"]), "LEDA or Tulip"),
        (lines(lower).any(is_turtle), "Turtle"),
        (begins(&["*nodedata", "*tiedata"]), "NetDraw's VNA"),
        (begins(&[">>graph6<<", ">>sparse6<<", ">>digraph6<<"]), "graph6"),
        (begins(&["versionhttps://git-lfs"]), "a Git LFS pointer"),
        (lower.starts_with(['/', '#']) && opens_json_after_comments(lower), "JSON with comments"),
        (begins(&["%pdf-"]), "a PDF document"),
    ];
    known.into_iter().find(|&(matches, _)| matches).map(|(_, name)| name)
}

fn opens_json_after_comments(start: &str) -> bool {
    let rest = match start.strip_prefix("/*") {
        Some(comment) => comment.split_once("*/").map_or("", |(_, rest)| rest),
        None => {
            let comments = lines(start).take_while(|line| line.starts_with("//") || line.starts_with('#'));
            &start[comments.map(str::len).sum()..]
        }
    };
    json::opens(rest) && rest.contains("\":")
}
