//! The true answers that recall is measured against.

use std::path::Path;

use airship::{Bitmap, Hit, Options, Strategy};
use airship_formats::read_truth;
use anyhow::{Context, Result, bail};

use crate::run::{Filters, Workload};
use crate::terminal::progress;

/// The exact searches that each thread runs between two steps of the progress bar.
const EXACT_TOGETHER: usize = 256;

pub(crate) fn exact_answers(workload: &Workload, k: usize) -> Result<Vec<Vec<Hit>>> {
    let bar = progress("exact answers", workload.len());
    let (mut answers, step) = (Vec::new(), EXACT_TOGETHER * rayon::current_num_threads());
    for first in (0..workload.len()).step_by(step) {
        let run = workload
            .run_together(first..workload.len().min(first + step), Options::new(k).recall(1.0))?;
        bar.inc(run.answers.len() as u64);
        answers.extend(run.answers.into_iter().map(|answer| answer.hits));
    }
    Ok(answers)
}

/// The first k rows of each list in the file, with their distances.
pub(crate) fn given_answers(
    workload: &Workload,
    path: &Path,
    k: usize,
    limit: usize,
) -> Result<Vec<Vec<Hit>>> {
    let mut lists = read_truth(path)?;
    lists.truncate(limit);
    if lists.len() != workload.len() {
        bail!(
            "{path:?} has answers to {} queries but there are {}; give one list a query",
            lists.len(),
            workload.len()
        );
    }
    // Any search returns all that are due, so one shows whether the lists are long enough.
    let due = workload.run(Options::new(k), true, None)?.answers;
    let mut searcher = workload.index.searcher();
    let scored = lists.iter().zip(due).enumerate().map(|(query, (rows, due))| {
        let Some(rows) = rows.get(..due.hits.len()) else {
            bail!("{path:?} has {} rows for query {query} but {} are due; lower -k or leave out --truth", rows.len(), due.hits.len());
        };
        let rows = Bitmap::from_rows(workload.index.rows(), rows.iter().copied())
            .with_context(|| format!("{path:?} is not this index's truth: query {query}"))?;
        Ok(workload.search(&mut searcher, query, &rows, Options::new(k).strategy(Strategy::Scan))?)
    });
    let answers = scored.collect::<Result<Vec<_>>>()?;
    check_filters(workload, path, &lists, k)?;
    Ok(answers)
}

/// Refuses a truth that was made for another filter, as no search could find its rows.
fn check_filters(workload: &Workload, path: &Path, lists: &[Vec<u32>], k: usize) -> Result<()> {
    let matching =
        |text: &str| anyhow::Ok(workload.index.compile_with(text, &workload.params)?.to_bitmap());
    let check = |query: usize, matching: &Bitmap| {
        // Where few rows match, what follows them is padding.
        let mut due = lists[query].iter().take(k.min(matching.count()));
        let excluded = workload.excluded.get(query).map_or(&[][..], Vec::as_slice);
        if let Some(row) = due.find(|&&row| !matching.contains(row) || excluded.contains(&row)) {
            bail!(
                "{path:?} gives row {row} for query {query}, but that row fails the filter; give the truth for this filter, or leave out --truth"
            );
        }
        Ok(())
    };
    match &workload.filters {
        Filters::One(text) => {
            let matching = matching(text)?;
            (0..lists.len()).try_for_each(|query| check(query, &matching))
        }
        Filters::Each(_, lines) => {
            (0..lists.len()).try_for_each(|query| check(query, &matching(&lines[query].text)?))
        }
    }
}
