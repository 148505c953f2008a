//! Draws recall against speed as SVG. Shared by the command and the benchmarks; not stable.
#![doc(hidden)]
#![warn(missing_debug_implementations)]

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];
const RING: u32 = 8;
const LEGEND_HEIGHT: u32 = 44;
const TEXT: (&str, u32) = ("sans-serif", 20);

/// One method's results.
#[derive(Debug)]
pub struct Curve {
    /// What the legend calls it.
    pub name: String,
    /// Each as (recall, queries a second).
    pub points: Vec<(f64, f64)>,
    /// Where it lands when asked for a recall.
    pub mark: Option<Mark>,
}

/// A point drawn as a ring, beside a line at the recall that was asked for.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    /// The recall and the queries a second that were measured.
    pub point: (f64, f64),
    /// The recall asked for.
    pub target: f64,
}

/// A chart's title, and its curves.
pub type Panel = (String, Vec<Curve>);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A grid of charts, `columns` wide, over one legend. A name has one colour throughout.
pub fn svg(panels: &[Panel], columns: usize) -> std::io::Result<String> {
    svg_of("queries a second", panels, columns)
}

/// The same for another `measure` than speed.
pub fn svg_of(measure: &str, panels: &[Panel], columns: usize) -> std::io::Result<String> {
    let columns = columns.max(1);
    let grid = (panels.len().div_ceil(columns).max(1), columns);
    let (width, height) = if columns == 1 { (760, 460) } else { (380, 280) };
    let size = (width * grid.1 as u32, height * grid.0 as u32 + LEGEND_HEIGHT);
    let mut text = String::new();
    let drawn =
        draw(&SVGBackend::with_string(&mut text, size).into_drawing_area(), measure, panels, grid);
    drawn.map_err(std::io::Error::other)?;
    Ok(text)
}

fn draw(root: &Area<'_>, measure: &str, panels: &[Panel], grid: (usize, usize)) -> Drawn {
    let mut names: Vec<&str> = Vec::new();
    for Curve { name, .. } in panels.iter().flat_map(|(_, curves)| curves) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    root.fill(&WHITE)?;
    let (charts, legend) = root.split_vertically(root.dim_in_pixel().1 - LEGEND_HEIGHT);
    for (area, panel) in charts.split_evenly(grid).iter().zip(panels) {
        draw_panel(area, measure, panel, &names)?;
    }
    let mut x = 24;
    let mut label = |text: &str| {
        legend.draw(&Text::new(printable(text), (x + 32, 12), TEXT))?;
        let middle = (x + 13, 19);
        x += 56 + 9 * text.chars().count() as i32;
        Ok::<_, DrawingAreaErrorKind<_>>(middle)
    };
    for name in &names {
        let (x, y) = label(name)?;
        let line = [(x - 13, y), (x + 13, y)];
        legend.draw(&PathElement::new(line, colour(&names, name).stroke_width(4)))?;
    }
    if panels.iter().flat_map(|(_, curves)| curves).any(|curve| curve.mark.is_some()) {
        legend.draw(&Circle::new(label("asked for the target")?, RING, BLACK.stroke_width(3)))?;
    }
    root.present()
}

fn draw_panel(area: &Area<'_>, measure: &str, (title, curves): &Panel, names: &[&str]) -> Drawn {
    let usable = |point: &&(f64, f64)| point.1.is_finite() && point.1 > 0.0;
    let marks = || curves.iter().flat_map(|curve| &curve.mark);
    let marked = || marks().map(|mark| &mark.point);
    let points = || curves.iter().flat_map(|curve| &curve.points).chain(marked()).filter(usable);
    // There must be room left of the target for its label.
    let recalls = points().map(|point| point.0).chain(marks().map(|mark| 1.2 * mark.target - 0.2));
    let least_recall = recalls.fold(0.9, f64::min);
    let slowest = points().map(|point| point.1).reduce(f64::min).unwrap_or(1.0);
    let fastest = points().map(|point| point.1).fold(slowest, f64::max);
    let (low, high) = (slowest.log10().floor() as i32, fastest.log10().floor() as i32 + 1);
    let decades = (low..=high).map(|power| 10f64.powi(power));
    let between = decades
        .clone()
        .take((high - low) as usize)
        .flat_map(|decade| (2..10).map(move |times| decade * f64::from(times)));
    // The library's own choice of marks repeats itself over a single decade.
    let speeds = (10f64.powi(low)..10f64.powi(high)).log_scale();
    let speeds = speeds.with_key_points(decades.collect()).with_light_points(between);
    let mut chart = ChartBuilder::on(area)
        .caption(printable(title), TEXT)
        .margin(10)
        .x_label_area_size(42)
        .y_label_area_size(78)
        .build_cartesian_2d((least_recall * 20.0).floor() / 20.0..1.003, speeds)?;
    chart
        .configure_mesh()
        .x_desc("recall")
        .y_desc(measure)
        .label_style(("sans-serif", 16))
        .x_labels(7)
        .x_max_light_lines(0)
        .light_line_style(BLACK.mix(0.05))
        .x_label_formatter(&|recall| format!("{recall:.2}"))
        .y_label_formatter(&|speed| format!("{speed:.0}"))
        .draw()?;
    if let Some(&Mark { target, .. }) = marks().next() {
        let line = [low, high].map(|power| (target, 10f64.powi(power)));
        chart.draw_series(DashedLineSeries::new(line, 6, 5, BLACK.stroke_width(1)))?;
        // Curves fall from left to right, so the foot of the line is the place most often clear.
        let style = TextStyle::from(TEXT).pos(Pos::new(HPos::Right, VPos::Bottom));
        let label = Text::new(format!("target {target}"), (-6, -6), style);
        chart.draw_series([EmptyElement::at(line[0]) + label])?;
    }
    for Curve { name, points, mark } in curves {
        let (points, colour) = (points.iter().filter(usable).copied(), colour(names, name));
        chart
            .draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(2))?;
        let marked = mark.iter().map(|mark| &mark.point).filter(usable);
        chart.draw_series(marked.map(|&point| Circle::new(point, RING, colour.stroke_width(3))))?;
    }
    Ok(())
}

fn colour(names: &[&str], name: &str) -> RGBColor {
    COLOURS[names.iter().take_while(|&&known| known != name).count() % COLOURS.len()]
}

/// The backend escapes markup, but XML has no way to write control characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
