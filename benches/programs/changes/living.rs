//! An index file that holds a changing part of a data set, and measurements of its states.

use std::time::Instant;

use airship::{Bitmap, Column, Index, Simd, Writer};
use airship_benches::{Dataset, Point, Result, Trial, Workload, markdown};
use airship_distance::Query;
use rayon::prelude::*;
use same_file::Handle;
use tempfile::TempPath;

const K: usize = 10;
const QUERIES: usize = 500;
const PASSES: usize = 7;
/// Those of these that the data set has: no filter, one tied to the vectors, and a random 1%.
const WORKLOADS: [&str; 3] = ["none", "equal", "range1"];

pub(crate) struct Living<'a> {
    data: &'a Dataset,
    path: TempPath,
    /// The data set's row for each of the index's, and the newest row of the index for each of those.
    sources: Vec<u32>,
    numbers: Vec<u32>,
}

/// The vectors and attributes of some rows.
fn gather(data: &Dataset, rows: &[u32]) -> Result<(Vec<f32>, Vec<Column>)> {
    let (vectors, mut values) = (data.vectors()?, vec![0.0; rows.len() * data.base.dim()]);
    for (&row, out) in rows.iter().zip(values.chunks_mut(vectors.dim())) {
        vectors.read(row as usize, out);
    }
    let columns = data.columns.iter().map(|column| {
        let values = rows.iter().map(|&row| column.get(row as usize));
        Column::from_values(column.name(), column.kind(), values)
    });
    Ok((values, columns.collect()))
}

impl<'a> Living<'a> {
    pub(crate) fn build(data: &'a Dataset, rows: &[u32]) -> Result<Self> {
        // Beside the data, since the temporary folder may be in memory, where a sync is free.
        let path = tempfile::NamedTempFile::new_in(Dataset::folder(""))?.into_temp_path();
        let (values, columns) = gather(data, rows)?;
        let builder = Index::builder_owned(values, data.base.dim()).metric(data.metric);
        builder.columns(columns).build()?.save(&path)?;
        let mut living =
            Self { data, path, sources: Vec::new(), numbers: vec![0; data.base.rows()] };
        living.record(rows);
        Ok(living)
    }

    fn record(&mut self, added: &[u32]) {
        for &row in added {
            self.numbers[row as usize] = self.sources.len() as u32;
            self.sources.push(row);
        }
    }

    /// Returns the seconds that it took.
    pub(crate) fn commit(&mut self, added: &[u32], deleted: &[u32]) -> Result<f64> {
        let ((values, columns), start) = (gather(self.data, added)?, Instant::now());
        let mut writer = Writer::open(&self.path)?;
        writer.delete_rows(deleted.iter().map(|&row| self.numbers[row as usize]))?;
        writer.add(&values, self.data.base.dim(), columns)?;
        writer.commit()?;
        self.record(added);
        Ok(start.elapsed().as_secs_f64())
    }

    pub(crate) fn compact(&mut self) -> Result {
        Ok(Writer::open(&self.path)?.compact()?)
    }

    /// It is another one after a rewrite.
    pub(crate) fn file(&self) -> Result<Handle> {
        Ok(Handle::from_path(&self.path)?)
    }

    pub(crate) fn state(&self) -> Result<State<'a>> {
        let (index, bytes) = (Index::open(&self.path)?, self.path.metadata()?.len());
        let rows = self.sources.iter().zip(0..).filter(|&(_, number)| index.contains(number));
        let rows: Vec<u32> = rows.map(|(&row, _)| row).collect();
        let workloads = names(self.data).map(|name| scanned(self.data, name, &rows));
        let workloads = workloads.collect::<Result<_>>()?;
        Ok(State { data: self.data, index, bytes, sources: self.sources.clone(), rows, workloads })
    }
}

fn names(data: &Dataset) -> impl Iterator<Item = &str> {
    let known = data.workloads.iter().map(String::as_str);
    let few = data.workloads.len() <= WORKLOADS.len();
    known.filter(move |name| few || WORKLOADS.contains(name))
}

/// A workload whose truth is among `rows` alone. It is found without any index.
fn scanned(data: &Dataset, name: &str, rows: &[u32]) -> Result<Workload> {
    let mut workload = data.workload(name)?;
    workload.truncate(QUERIES);
    let live = Bitmap::from_rows(data.base.rows(), rows.iter().copied())?;
    let truth = workload.filters.par_iter().enumerate().map(|(number, sql)| {
        let mut matches = Bitmap::from_predicate(live.rows(), &data.predicate(sql)?);
        matches.intersect_with(&live);
        let (matches, mut query) = (Vec::from_iter(matches.iter()), Query::new(Simd::best()));
        let mut distances = vec![0.0; matches.len()];
        query.set(data.query(number), data.vectors()?, data.metric)?;
        query.score_exact(data.vectors()?, &matches, &mut distances);
        let mut scored: Vec<(f64, u32)> = distances.into_iter().zip(matches).collect();
        if scored.len() > K {
            scored.select_nth_unstable_by(K, |a, b| a.0.total_cmp(&b.0));
        }
        Ok(scored.iter().take(K).map(|&(_, row)| row).collect())
    });
    Ok(Workload { truth: truth.collect::<Result<_>>()?, ..workload })
}

/// The index after one commit.
pub(crate) struct State<'a> {
    data: &'a Dataset,
    index: Index,
    bytes: u64,
    sources: Vec<u32>,
    /// The data set's rows that are live.
    rows: Vec<u32>,
    workloads: Vec<Workload>,
}

impl State<'_> {
    /// Whether it is one segment with no deleted row in it.
    pub(crate) fn is_whole(&self) -> bool {
        self.index.order().len() == self.rows.len()
    }

    pub(crate) fn fresh(&self) -> Result<Self> {
        Living::build(self.data, &self.rows)?.state()
    }

    /// One pass with no setting.
    fn run(&self, workload: &Workload) -> Result<Point> {
        let (mut trial, mut searcher) =
            (Trial::new(self.data, workload, K)?, self.index.searcher());
        trial.min_queries = QUERIES;
        trial.run(|number, found| {
            let hits = searcher.search(self.data.query(number), &workload.filters[number], K)?;
            found.extend(hits.iter().map(|hit| self.sources[hit.row as usize]));
            Ok(())
        })
    }

    pub(crate) fn least_recall(&self) -> Result<f64> {
        self.workloads.iter().try_fold(1.0f64, |least, it| Ok(least.min(self.run(it)?.recall)))
    }

    pub(crate) fn header(data: &Dataset) {
        let speeds: Vec<String> =
            names(data).map(|name| format!("speed / fresh: {name}")).collect();
        let mut titles = vec!["after", "rows", "size / fresh", "least recall", "fresh"];
        titles.extend(speeds.iter().map(String::as_str));
        markdown::header(1, &titles);
    }

    /// Prints a row of the table. The two take turns, so that they share any noise.
    pub(crate) fn compare(&self, name: &str, fresh: &Self) -> Result {
        let size = self.bytes as f64 / fresh.bytes as f64;
        let mut row = vec![name.to_owned(), self.rows.len().to_string(), markdown::number(size, 2)];
        for state in [self, fresh] {
            state.index.preload();
            row.push(markdown::number(state.least_recall()?, 3));
        }
        for workload in &self.workloads {
            let (mut ours, mut theirs) = (0.0f64, 0.0f64);
            for _ in 0..PASSES {
                (ours, theirs) =
                    (ours.max(self.run(workload)?.qps), theirs.max(fresh.run(workload)?.qps));
            }
            row.push(markdown::number(ours / theirs, 2));
        }
        markdown::row(&row);
        Ok(())
    }
}
