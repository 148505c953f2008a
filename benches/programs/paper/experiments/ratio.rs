//! Fixed values of `alter_ratio` against the estimate, as the labels grow more random.

use airship::Strategy;
use airship_benches::Result;

use crate::Args;
use crate::case::Sweep;
use crate::labels::Constraint::Unequal;
use crate::report::{self, Cell, Panel};
use crate::source::Clustered;

const K: usize = 10;
const FIXED: [f32; 5] = [0.2, 0.4, 0.6, 0.8, 1.0];

pub(crate) fn run(set: &Clustered, args: &Args) -> Result {
    let constraints = [Unequal(10), Unequal(80)];
    let mut panels = Vec::new();
    for labels in &set.by_randomness {
        for constraint in constraints {
            let title = format!("{constraint}, {}% random, top {K}", labels.randomness);
            let case = set.case(&title, labels, constraint, args)?;
            let fixed =
                |ratio| case.strategy(&format!("{ratio:.1}"), K, Strategy::Alter, Some(ratio));
            let sweeps = FIXED.map(fixed).into_iter().chain([
                case.strategy("Alter", K, Strategy::Alter, None),
                case.strategy("Alter-Prefer", K, Strategy::Airship, None),
            ]);
            panels.push(Panel { title, sweeps: sweeps.collect::<Result<_>>()? });
        }
    }
    let name = format!("{}-ratio", set.data.name);
    report::experiment(args, &name, &panels, constraints.len())?;
    report::table(&format!("{name}: the estimate against the best constant"), &panels, verdict)
}

fn verdict(sweeps: &[Sweep]) -> Vec<Cell> {
    let [fixed @ .., alter, prefer] = sweeps else { return Vec::new() };
    let reached = fixed.iter().filter_map(|sweep| Some((sweep, report::qps(sweep)?)));
    let best = reached.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(sweep, _)| sweep);
    let cells = [
        ("mean estimate", Some(report::decimal(alter.mean_alter_ratio()))),
        ("best constant", best.map(|best| best.name.clone())),
        ("Alter / best constant", best.map(|best| report::times(alter, best))),
        ("Alter-Prefer / best constant", best.map(|best| report::times(prefer, best))),
        ("Alter-Prefer / Alter", Some(report::times(prefer, alter))),
    ];
    cells.map(|(heading, text)| (heading.into(), text.unwrap_or(report::BLANK.into()))).into()
}
