//! Panels of lines and heat maps, drawn to SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{printable, rounded};

const WIDTH: u32 = 960;
const PANEL_HEIGHT: u32 = 320;
const LEGEND_ROW: u32 = 26;
const LEGEND_COLUMNS: usize = 5;
const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

#[derive(Clone)]
pub(super) struct Axis {
    pub name: &'static str,
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis over these values, with round ticks.
    pub fn over(name: &'static str, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        Self::padded(name, low..high, (0.04 * (high - low)).max(0.005))
    }

    /// The same over a range, and so much more at each end.
    pub fn padded(name: &'static str, range: Range<f64>, padding: f64) -> Self {
        let range = range.start - padding..range.end + padding;
        let points = RangedCoordf64::from(range.clone()).key_points(10);
        let decimals =
            points.get(1).map_or(2.0, |second| (-(second - points[0]).log10() - 1e-9).ceil().max(0.0))
                as usize;
        Self {
            name,
            range,
            ticks: points
                .into_iter()
                .map(|point| (point, format!("{:.decimals$}", (point * 1e9).round() / 1e9 + 0.0)))
                .collect(),
        }
    }

    /// An axis with a named place at 1, 2 and so on.
    pub fn of_places(name: &'static str, places: impl ExactSizeIterator<Item = String>) -> Self {
        let (count, step) = (places.len(), places.len().div_ceil(12).max(1));
        Self {
            name,
            range: 0.5..count as f64 + 0.5,
            ticks: (1..).map(f64::from).zip(places).step_by(step).collect(),
        }
    }

    /// An axis for the decimal logarithms of values.
    pub fn of_decades(name: &'static str, logarithms: impl Iterator<Item = f64>) -> Self {
        let Range { start, end } = Self::over(name, logarithms).range;
        let label = |power: i32| {
            if (-3..=4).contains(&power) {
                format!("{:.*}", (-power).max(0) as usize, 10f64.powi(power))
            } else {
                format!("1e{power}")
            }
        };
        let (first, last) = (start.floor() as i32, end.ceil() as i32);
        Self {
            name,
            range: f64::from(first)..f64::from(last),
            ticks: (first..=last).map(|power| (f64::from(power), label(power))).collect(),
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range.clone()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|&(point, _)| point).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks
            .iter()
            .find(|(point, _)| point == value)
            .map(|(_, label)| label.clone())
            .unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct Series {
    /// Its place in the legend.
    pub colour: usize,
    pub line: Vec<(f64, f64)>,
    pub dots: Vec<(f64, f64)>,
    /// Vertical bars: x, and the two ends.
    pub bars: Vec<(f64, f64, f64)>,
}

pub(super) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Rectangles of a heat map: two corners, and a shade from 0 to 1.
    pub cells: Vec<([(f64, f64); 2], f64)>,
    /// The height of a line that guides the eye.
    pub guide: Option<f64>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, cells: Vec::new(), guide: None }
    }
}

pub(super) enum Legend {
    Names(Vec<String>),
    /// A colour bar: what it shows, and the values at its ends.
    Shades(&'static str, f64, f64),
}

fn colour(place: usize) -> RGBColor {
    COLOURS[place % COLOURS.len()]
}

fn shortened(text: &str, length: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= length {
        text.into_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

/// A figure with a legend above its panels, which stand two abreast.
pub(super) fn figure(legend: &Legend, panels: &[Panel]) -> String {
    let legend_rows =
        if let Legend::Names(names) = legend { names.len().div_ceil(LEGEND_COLUMNS) } else { 1 };
    let (columns, top) = (panels.len().clamp(1, 2), LEGEND_ROW * legend_rows as u32 + 10);
    let rows = panels.len().div_ceil(columns).max(1);
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Drawn {
        let root =
            SVGBackend::with_string(svg, (WIDTH, top + PANEL_HEIGHT * rows as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        let (above, below) = root.split_vertically(top);
        draw_legend(&above, legend)?;
        below
            .split_evenly((rows, columns))
            .iter()
            .zip(panels)
            .try_for_each(|(area, panel)| draw_panel(area, panel).map(drop))?;
        root.present()
    };
    draw(&mut svg).expect("drawing into a string cannot fail");
    svg
}

fn draw_legend(area: &Area, legend: &Legend) -> Drawn {
    let label = |text: String, at: (i32, i32), side: HPos| {
        area.draw(&Text::new(text, at, TextStyle::from((FONT, 17)).pos(Pos::new(side, VPos::Center))))
    };
    match *legend {
        Legend::Names(ref names) => names.iter().enumerate().try_for_each(|(place, name)| {
            let (x, y) = (
                70 + 175 * (place % LEGEND_COLUMNS) as i32,
                20 + (LEGEND_ROW as usize * (place / LEGEND_COLUMNS)) as i32,
            );
            area.draw(&Rectangle::new([(x, y - 3), (x + 22, y + 3)], colour(place).filled()))?;
            label(shortened(name, 18), (x + 28, y), HPos::Left)
        }),
        Legend::Shades(name, low, high) => {
            label(format!("{name}  {low:.2} or less"), (370, 20), HPos::Right)?;
            for step in 0..50 {
                area.draw(&Rectangle::new(
                    [(380 + 4 * step, 12), (385 + 4 * step, 28)],
                    ViridisRGB::get_color(f64::from(step) / 49.0).filled(),
                ))?;
            }
            label(format!("{high:.2}"), (592, 20), HPos::Left)
        }
    }
}

/// Returns the pixels that the axes span.
fn draw_panel(area: &Area, panel: &Panel) -> Drawn<(Range<i32>, Range<i32>)> {
    let mut chart = ChartBuilder::on(area)
        .caption(shortened(&panel.title, 48), (FONT, 19))
        .margin(10)
        .margin_right(22)
        .x_label_area_size(44)
        .y_label_area_size(62)
        .build_cartesian_2d(panel.x.clone(), panel.y.clone())?;
    let grid = RGBColor(232, 232, 232);
    chart
        .configure_mesh()
        .bold_line_style(grid)
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 16))
        .x_desc(panel.x.name)
        .y_desc(panel.y.name)
        .draw()?;
    let shaded = |&(corners, shade): &([(f64, f64); 2], f64)| {
        let colour = ViridisRGB::get_color(shade.clamp(0.0, 1.0));
        // The outline closes the seams that scaling opens between cells.
        [Rectangle::new(corners, colour.filled()), Rectangle::new(corners, colour.stroke_width(1))]
    };
    chart.draw_series(panel.cells.iter().flat_map(shaded))?;
    if let Some(height) = panel.guide.filter(|height| panel.y.range.contains(height)) {
        chart.draw_series(DashedLineSeries::new(
            [(panel.x.range.start, height), (panel.x.range.end, height)],
            5,
            4,
            RGBColor(120, 120, 120).into(),
        ))?;
    }
    for series in &panel.series {
        let colour = if panel.cells.is_empty() { colour(series.colour) } else { BLACK };
        chart.draw_series(series.bars.iter().map(|&(x, low, high)| {
            PathElement::new([(x, low), (x, high)], colour.mix(0.35).stroke_width(5))
        }))?;
        chart.draw_series(LineSeries::new(series.line.iter().copied(), colour.stroke_width(2)))?;
        chart.draw_series(series.dots.iter().map(|&at| Circle::new(at, 4, WHITE.filled())))?;
        chart.draw_series(series.dots.iter().map(|&at| Circle::new(at, 3, colour.filled())))?;
    }
    Ok(chart.plotting_area().get_pixel_range())
}

pub(super) struct CurvePanel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// What the number beside each name is.
    pub summary: &'static str,
    pub lines: Vec<Curve>,
    pub has_diagonal: bool,
}

/// A name, a number and the points.
pub(super) type Curve = (String, f64, Vec<(f64, f64)>);

/// A figure of square panels, one under another, each with its legend beside it.
pub(super) fn curve_figure(panels: Vec<CurvePanel>) -> String {
    const SIDE: u32 = 480;
    const LONGEST_NAME: usize = 32;
    /// They tell apart the lines that have to share a colour.
    const DASHES: [&str; 3] = ["none", "7 3", "2 3"];
    let rows = panels.iter().map(|panel| panel.lines.len() as u32 + 3).max().unwrap_or(0);
    let height = SIDE.max(LEGEND_ROW * rows);
    // A name may be a path, whose end tells most.
    let tail = |name: &str| -> String {
        let end: String = shortened(&printable(name).chars().rev().collect::<String>(), LONGEST_NAME);
        end.chars().rev().collect()
    };
    let names = panels.iter().flat_map(|panel| &panel.lines).map(|line| tail(&line.0).chars().count());
    let legend_width = 115 + 9 * names.max().unwrap_or(0) as i32;
    let (mut svg, mut lines) = (String::new(), String::new());
    // Plotters rounds points to whole pixels, which shows on a printed curve.
    let mut line = |points: &mut dyn Iterator<Item = (f64, f64)>,
                    RGBColor(r, g, b),
                    width: f64,
                    dashes: &str| {
        let points = points.map(|(x, y)| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ");
        lines += &format!(
            "<polyline fill=\"none\" stroke=\"#{r:02X}{g:02X}{b:02X}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\" points=\"{points}\"/>\n"
        );
    };
    let draw = |svg: &mut String| -> Drawn {
        let size = (SIDE + legend_width as u32, height * panels.len().max(1) as u32);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        for (at, panel) in (0..).zip(panels) {
            let area = root.clone().shrink((0, at * height), (SIDE, SIDE));
            let ranges = [panel.x.range.clone(), panel.y.range.clone()];
            let (across, down) =
                draw_panel(&area, &Panel::new(&tail(&panel.title), panel.x, panel.y, Vec::new()))?;
            let pixel = |value: f64, axis: usize, from: i32, to: i32| {
                let Range { start, end } = ranges[axis];
                f64::from(from) + f64::from(to - from) * (value - start) / (end - start)
            };
            let place = |&(x, y): &(f64, f64)| {
                (pixel(x, 0, across.start, across.end - 1), pixel(y, 1, down.end - 1, down.start))
            };
            if panel.has_diagonal {
                line(&mut [(0.0, 0.0), (1.0, 1.0)].iter().map(place), RGBColor(150, 150, 150), 1.0, "4 4");
            }
            let height_of = |row: usize| down.start + 10 + LEGEND_ROW as i32 * row as i32;
            let label = |text: String, x: i32, row: usize, side: HPos| {
                let style = TextStyle::from((FONT, 17)).pos(Pos::new(side, VPos::Center));
                root.draw(&Text::new(text, (SIDE as i32 + x, height_of(row)), style))
            };
            label(panel.summary.to_owned(), legend_width - 12, 0, HPos::Right)?;
            for (at, (name, value, points)) in panel.lines.iter().enumerate() {
                let dashes = DASHES[at / COLOURS.len() % DASHES.len()];
                line(&mut points.iter().map(place), colour(at), 1.8, dashes);
                let sample = [SIDE, SIDE + 27].map(|x| (f64::from(x), f64::from(height_of(at + 1))));
                line(&mut sample.into_iter(), colour(at), 2.5, dashes);
                label(tail(name), 35, at + 1, HPos::Left)?;
                let value = if *value < 0.01 { rounded(*value, 2) } else { format!("{value:.3}") };
                label(value, legend_width - 12, at + 1, HPos::Right)?;
            }
        }
        root.present()
    };
    draw(&mut svg).expect("drawing into a string cannot fail");
    svg.insert_str(svg.rfind("</svg>").unwrap_or(svg.len()), &lines);
    svg
}
