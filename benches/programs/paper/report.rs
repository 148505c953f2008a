//! Printing and recording tables, and saving plots.

use std::iter::once;

use airship::Simd;
use airship_benches::{Point, Result, append_records};
use airship_plot as plot;
use serde_json::Value;

use crate::Args;
use crate::case::{Sweep, least_queries};

/// The recall at which the tables compare speeds.
const RECALL: f64 = 0.9;
/// Points under this recall would squeeze the part of a plot that matters.
const LEAST_PLOTTED: f64 = 0.5;
pub(crate) const BLANK: &str = "-";

/// Says how to read the tables.
pub(crate) fn preface(args: &Args) {
    let (queries, cap, simd) = (args.queries, args.cap, Simd::best().path());
    let [at_one, at_more] = [1, 10].map(|k| least_queries(k).min(queries));
    println!(
        "Speeds are queries a second on one thread ({simd}) at recall {RECALL}, interpolated, or at\n\
         the least effort where that already gives more. A method that never got there shows its\n\
         best recall in brackets, after its speed at that recall. A point runs up to {queries} queries,\n\
         and ends after {cap} ms once it has run {at_more} ({at_one} at top 1). Plots leave out points under\n\
         recall {LEAST_PLOTTED}."
    );
}

/// The speed at the tables' recall, if the method reached it.
pub(crate) fn qps(sweep: &Sweep) -> Option<f64> {
    sweep.curve.qps_at(RECALL)
}

fn speed(sweep: &Sweep) -> String {
    qps(sweep).map_or_else(|| speed_and_recall(sweep.best()), |qps| format!("{qps:.0}"))
}

pub(crate) fn speed_and_recall(point: Option<Point>) -> String {
    point.map_or(BLANK.into(), |point| format!("{:.0} ({:.3})", point.qps, point.recall))
}

/// How many times as fast as `other` a method is.
pub(crate) fn times(sweep: &Sweep, other: &Sweep) -> String {
    decimal(qps(sweep).zip(qps(other)).map(|(ours, theirs)| ours / theirs))
}

/// [`times`], headed by the two names.
pub(crate) fn ratio(sweep: &Sweep, other: &Sweep) -> Cell {
    (format!("{} / {}", sweep.name, other.name), times(sweep, other))
}

pub(crate) fn decimal(value: Option<f64>) -> String {
    value.map_or(BLANK.into(), |value| format!("{value:.2}"))
}

pub(crate) fn percent(share: Option<f64>) -> String {
    share.map_or(BLANK.into(), |share| format!("{:.1}%", 100.0 * share))
}

/// A workload at one `k`: a row of a table, and a chart of a plot.
pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) sweeps: Vec<Sweep>,
}

/// A column's heading and its text in one row.
pub(crate) type Cell = (String, String);

/// Prints a Markdown table with a row for each panel. Each cell is recorded under its row's title
/// and its column's heading, so no two tables may share both.
pub(crate) fn table(
    title: &str,
    panels: &[Panel],
    cells: impl Fn(&[Sweep]) -> Vec<Cell>,
) -> Result {
    let line = |first: &str, rest: Vec<String>| {
        println!("| {} |", once(first.into()).chain(rest).collect::<Vec<_>>().join(" | "));
    };
    println!("\n### {title}\n");
    for (number, panel) in panels.iter().enumerate() {
        let row = cells(&panel.sweeps);
        let value = |text: &str| text.parse::<f64>().map_or_else(|_| text.into(), Value::from);
        let measures = row.iter().map(|(heading, text)| (heading.as_str(), value(text)));
        append_records("paper", &panel.title, measures)?;
        let (headings, texts): (Vec<_>, Vec<_>) = row.into_iter().unzip();
        if number == 0 {
            line("workload", headings);
            line("---", vec!["---:".into(); texts.len()]);
        }
        line(&panel.title, texts);
    }
    Ok(())
}

/// Prints the speeds and the fallbacks, which every experiment reports, and saves its plot.
pub(crate) fn experiment(args: &Args, name: &str, panels: &[Panel], columns: usize) -> Result {
    let speed = |sweep: &Sweep| (sweep.name.clone(), speed(sweep));
    table(&format!("{name}: speeds"), panels, |sweeps| sweeps.iter().map(speed).collect())?;
    let scans = format!("{name}: searches that the exact scan answered");
    let mut sweeps = panels.iter().flat_map(|panel| &panel.sweeps);
    if sweeps.any(|sweep| sweep.scanned() > Some(0.0)) {
        let share = |sweep: &Sweep| (format!("{}, scanned", sweep.name), percent(sweep.scanned()));
        table(&scans, panels, |sweeps| sweeps.iter().map(share).collect())?;
    } else {
        println!("\n### {scans}\n\nNone.");
    }
    let chart = |panel: &Panel| (panel.title.clone(), panel.sweeps.iter().map(curve).collect());
    save(args, name, &plot::svg(&panels.iter().map(chart).collect::<Vec<_>>(), columns)?)
}

fn curve(sweep: &Sweep) -> plot::Curve {
    let points = sweep.curve.points.iter().map(|(_, point)| (point.recall, point.qps));
    let points = points.filter(|&(recall, _)| recall >= LEAST_PLOTTED).collect();
    plot::Curve { name: sweep.name.clone(), points, mark: None }
}

/// Writes `NAME.svg` into the output folder.
pub(crate) fn save(args: &Args, name: &str, svg: &str) -> Result {
    let path = args.out.join(format!("{name}.svg"));
    std::fs::write(&path, svg).map_err(|cause| format!("{}: {cause}", path.display()))?;
    eprintln!("wrote {}", path.display());
    Ok(())
}
