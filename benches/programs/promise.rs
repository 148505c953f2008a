//! Checks the promise of a stated recall at several k, without timing.

use std::process::ExitCode;

use airship::{Index, Options, Residence};
use airship_benches::{Dataset, Point, Result, Selection, Trial, Workload, record, run_program};
use airship_search::internal::RecallTarget;
use clap::Parser;

/// Asks for each k and recall, and fails if any falls short. Runs every data set that has been made
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Search as with the vectors on disk
    #[arg(long)]
    on_disk: bool,
}

fn main() -> ExitCode {
    let Arguments { selection, on_disk } = Arguments::parse();
    run_program(|| {
        let (names, mut broken) = (Dataset::made()?, Vec::new());
        let names = Vec::from_iter(names.iter().map(String::as_str));
        selection.for_each(&names, |data, workloads| {
            let mut index = data.index()?;
            if on_disk {
                index = Index::open_as(data.index_path(), Residence::OnDisk)?;
            }
            for workload in workloads {
                for recall in RecallTarget::RECALLS {
                    let case = format!("{} {} at {recall}", data.name, workload.name);
                    let mut measures = Vec::new();
                    for (name, k) in [("k = 1", 1), ("k = 3", 3), ("k = 10", 10), ("k = 100", 100)]
                    {
                        let point =
                            measure(data, &index, workload, Options::new(k).recall(recall))?;
                        measures.push((name, point.recall));
                        broken.extend((!keeps(point, recall)).then(|| format!("{case}, {name}")));
                    }
                    record("promise", &case, &measures)?;
                }
            }
            Ok(())
        })?;
        match broken.len() {
            0 => Ok(()),
            count => Err(format!("{count} fall short:\n{}", broken.join("\n")).into()),
        }
    })
}

fn measure(data: &Dataset, index: &Index, workload: &Workload, options: Options) -> Result<Point> {
    let queries = &data.queries[..workload.filters.len() * index.dim()];
    let answers = index.search_batch(queries, |number| &workload.filters[number], options)?;
    let rows: Vec<Vec<u32>> =
        answers.iter().map(|hits| hits.iter().map(|hit| hit.row).collect()).collect();
    Trial::new(data, workload, options.k())?.judge(&rows)
}

/// The margin is for rounding alone.
fn keeps(point: Point, recall: f64) -> bool {
    point.recall + 1e-9 >= RecallTarget::floor(recall)
        && (recall < Options::DEFAULT_RECALL || point.poor <= RecallTarget::MOST_POOR)
}
