//! The ROC and precision-recall curves of an evaluation, as tables and figures.

use super::Sheet;
use super::chart::{Axis, CurvePanel, curve_figure};
use crate::metric::Curves;

/// The curves of one predictor under one probe, with their names.
pub type NamedCurves = (String, String, Curves);

/// The files that curves are saved in: two tables, and their figures.
pub(crate) const CURVE_FILES: [&str; 4] = ["roc.tsv", "pr.tsv", "roc.svg", "pr.svg"];

pub(crate) fn curve_sheets(all: &[NamedCurves]) -> [Sheet; 2] {
    let sheet = |file, columns, points: fn(&Curves) -> &[(f64, f64)]| {
        let rows = all.iter().flat_map(|(probe, index, curves)| {
            points(curves).iter().map(|&(x, y)| (vec![probe.clone(), index.clone()], vec![Some(x), Some(y)]))
        });
        Sheet { file, columns, rows: rows.collect() }
    };
    [
        sheet(CURVE_FILES[0], &["probe", "index", "fpr", "tpr"][..], |curves| &curves.roc),
        sheet(CURVE_FILES[1], &["probe", "index", "recall", "precision"], |curves| &curves.precision_recall),
    ]
}

/// Each figure has a panel for each probe.
pub(crate) fn curve_figures(all: &[NamedCurves]) -> [(&'static str, String); 2] {
    let up_to = |name, top: f64| Axis::padded(name, 0.0..top, 0.02 * top);
    let probes = all.chunk_by(|a, b| a.0 == b.0);
    let roc = probes.clone().map(|all| CurvePanel {
        title: all[0].0.clone(),
        x: up_to("false positive rate", 1.0),
        y: up_to("true positive rate", 1.0),
        summary: "AUC",
        lines: all.iter().map(|(_, index, curves)| (index.clone(), curves.auc, curves.roc.clone())).collect(),
        has_diagonal: true,
    });
    // A slanting line across a tie would claim precisions that no cut reaches.
    let steps =
        |points: &[(f64, f64)]| points.array_windows().flat_map(|&[from, to]| [(from.0, to.1), to]).collect();
    let precision_recall = probes.map(|all| {
        let precisions = all.iter().flat_map(|(_, _, curves)| &curves.precision_recall).map(|point| point.1);
        let line =
            |(_, index, curves): &NamedCurves| (index.clone(), curves.ap, steps(&curves.precision_recall));
        CurvePanel {
            title: all[0].0.clone(),
            x: up_to("recall", 1.0),
            y: up_to("precision", precisions.fold(0.0, f64::max)),
            summary: "AP",
            lines: all.iter().map(line).collect(),
            has_diagonal: false,
        }
    });
    [
        (CURVE_FILES[2], curve_figure(roc.collect())),
        (CURVE_FILES[3], curve_figure(precision_recall.collect())),
    ]
}
