//! Measures what `auto` promises on each workload, and prints a Markdown table.

mod closures;
mod measure;

use std::process::ExitCode;

use airship_benches::{Dataset, Result, Selection, markdown, run_program};
use clap::Parser;

use crate::measure::{Figures, RECALL};

/// Measures auto against the named strategies, with no ef, with other forms of filter, and on
/// two threads. Runs sift, fashion and words unless told otherwise
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

/// A column's title, its decimals, and its figure where there is one.
type Column = (&'static str, usize, fn(&Figures) -> Option<f64>);

const COLUMNS: [Column; 7] = [
    ("auto / best named", 2, |f| Some(f.auto / f.named?.1)),
    ("no ef: recall", 3, |f| Some(f.untuned.recall)),
    ("no ef / tuned", 2, |f| Some(f.untuned.qps / f.auto)),
    ("no ef: p99 / mean", 1, |f| Some(f.untuned.p99 * f.untuned.qps)),
    ("bitmap / SQL", 2, |f| Some(f.bitmap? / f.auto)),
    ("closure / SQL", 2, |f| Some(f.closure? / f.auto)),
    ("2 threads / 1", 2, |f| Some(f.threads)),
];

fn main() -> ExitCode {
    let Arguments { selection } = Arguments::parse();
    run_program(|| run(&selection))
}

fn run(selection: &Selection) -> Result {
    let mut measured = Vec::new();
    selection.for_each(&Dataset::NAMES, |data, workloads| {
        let index = data.index()?;
        for workload in workloads {
            let figures = Figures::measure(data, &index, workload, selection.repeats.get())?;
            if measured.is_empty() {
                print_header();
            }
            let name = format!("{} {}", data.name, workload.name);
            print_row(&name, &figures);
            measured.push((name, figures));
        }
        Ok(())
    })?;
    println!();
    for (title, _, figure) in COLUMNS {
        let named = measured.iter().filter_map(|(name, f)| Some((name.clone(), figure(f)?)));
        markdown::summary(title, &named.collect::<Vec<_>>());
    }
    Ok(())
}

fn print_header() {
    println!("Speeds are queries a second, at recall {RECALL} unless no ef is given.\n");
    let mut titles = vec!["workload", "matches", "auto", "best named"];
    titles.extend(COLUMNS.map(|(title, ..)| title));
    markdown::header(1, &titles);
}

fn print_row(name: &str, figures: &Figures) {
    let mut row = vec![
        name.to_owned(),
        format!("{:.1}%", 100.0 * figures.share),
        markdown::number(figures.auto, 0),
        figures.named.map_or("none".into(), |(strategy, qps)| format!("{strategy} {qps:.0}")),
    ];
    row.extend(COLUMNS.map(|(_, decimals, figure)| markdown::number(figure(figures), decimals)));
    markdown::row(&row);
}
