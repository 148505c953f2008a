//! Checks the promise of a stated recall at several k, without timing. Prints a Markdown table.

use std::process::ExitCode;

use airship::{Index, Options, Residence};
use airship_benches::{Dataset, Point, Result, Selection, Trial, Workload, markdown, run_program};
use airship_search::internal::RecallTarget;
use clap::Parser;

const KS: [usize; 4] = [1, 3, 10, 100];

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
        let titles = KS.map(|k| format!("k = {k}"));
        let titles: Vec<&str> = titles.iter().map(String::as_str).collect();
        markdown::header(1, &[&["workload"], &titles[..]].concat());
        let (names, mut kept) = (Dataset::made()?, Vec::new());
        selection.for_each(
            &names.iter().map(String::as_str).collect::<Vec<_>>(),
            |data, workloads| {
                let mut index = data.index()?;
                if on_disk {
                    index = Index::open_as(data.index_path(), Residence::OnDisk)?;
                }
                for workload in workloads {
                    let mut row = vec![format!("{} {}", data.name, workload.name)];
                    for k in KS {
                        let cells = RecallTarget::RECALLS.into_iter().map(|recall| {
                            let point =
                                measure(data, &index, workload, Options::new(k).recall(recall))?;
                            kept.push(keeps(point, recall));
                            let mark = if keeps(point, recall) { "" } else { "**" };
                            Ok(format!("{mark}{:.3}{mark}", point.recall))
                        });
                        row.push(cells.collect::<Result<Vec<_>>>()?.join(" "));
                    }
                    markdown::row(&row);
                }
                Ok(())
            },
        )?;
        match kept.iter().filter(|&&kept| !kept).count() {
            0 => Ok(()),
            broken => Err(format!("{broken} of {} fall short, in bold", kept.len()).into()),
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
