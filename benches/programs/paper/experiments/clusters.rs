//! The same share of matching rows, spread over more and more clusters.

use airship::Strategy;
use airship_benches::Result;

use crate::Args;
use crate::case::Sweep;
use crate::labels::Constraint::Unequal;
use crate::report::{self, Cell, Panel};
use crate::source::Clustered;

const TOPS: [usize; 2] = [1, 100];
/// Short names, so that the legend fits. `Prefer` is Alter-Prefer.
const STRATEGIES: [(&str, Strategy); 2] = [("Prefer", Strategy::Airship), ("auto", Strategy::Auto)];

pub(crate) fn run(set: &Clustered, args: &Args) -> Result {
    let mut panels = Vec::new();
    for constraint in [Unequal(20), Unequal(80)] {
        let mut row =
            TOPS.map(|k| Panel { title: format!("{constraint}, top {k}"), sweeps: vec![] });
        for labels in &set.by_clusters {
            let clusters = labels.clusters;
            let case =
                set.case(&format!("{constraint} of {clusters}"), labels, constraint, args)?;
            for (panel, k) in row.iter_mut().zip(TOPS) {
                for (name, strategy) in STRATEGIES {
                    let name = format!("{name} {clusters}");
                    panel.sweeps.push(case.strategy(&name, k, strategy, None)?);
                }
            }
        }
        panels.extend(row);
    }
    let name = format!("{}-clusters", set.data.name);
    report::experiment(args, &name, &panels, TOPS.len())?;
    report::table(&format!("{name}: speed against the fewest clusters"), &panels, ratios)
}

fn ratios(sweeps: &[Sweep]) -> Vec<Cell> {
    let (fewest, more) = sweeps.split_at(STRATEGIES.len());
    more.iter().zip(fewest.iter().cycle()).map(|(a, b)| report::ratio(a, b)).collect()
}
