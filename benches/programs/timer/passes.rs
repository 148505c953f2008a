//! Timed passes over all the queries, on one thread.

use std::path::Path;
use std::time::Instant;

use airship::{Filter, Hit, Index, Options};

use crate::{Call, Result};

pub(crate) struct Passes<'a> {
    pub(crate) index: &'a Index,
    pub(crate) folder: &'a Path,
    pub(crate) queries: Vec<f32>,
    pub(crate) k: usize,
    pub(crate) call: Call,
}

impl Passes<'_> {
    pub(crate) fn count(&self) -> usize {
        self.queries.len() / self.index.dim()
    }

    /// For each ef on standard input, writes the answers to the file `found`, padded with -1, and
    /// prints the seconds of each call. `filter` gives the filter for a query's number.
    pub(crate) fn serve<F: Filter>(&self, filter: impl Fn(usize) -> F + Sync) -> Result {
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        for line in std::io::stdin().lines() {
            let options = match line?.parse()? {
                0 => Options::new(self.k),
                ef => Options::new(self.k).ef(ef),
            };
            let mut found = vec![-1; self.count() * self.k];
            let seconds = one_thread.install(|| self.pass(&filter, options, &mut found))?;
            std::fs::write(self.folder.join("found"), bytemuck::cast_slice(&found))?;
            println!("{seconds:?}");
        }
        Ok(())
    }

    fn pass<F: Filter>(
        &self,
        filter: &(impl Fn(usize) -> F + Sync),
        options: Options,
        found: &mut [i32],
    ) -> Result<Vec<f64>> {
        let mut keep = |query: usize, hits: &[Hit]| {
            for (out, hit) in found[query * self.k..].iter_mut().zip(hits) {
                *out = hit.row as i32;
            }
        };
        let (dim, last) = (self.index.dim(), self.count() - 1);
        // The first search allocates. The last query is the least likely to stay in cache.
        let warm_up = &self.queries[last * dim..];
        if self.call == Call::Batch {
            self.index.search_batch(warm_up, |_| filter(last), options)?;
            let start = Instant::now();
            let answers = self.index.search_batch(&self.queries, filter, options)?;
            let seconds = start.elapsed().as_secs_f64();
            answers.iter().enumerate().for_each(|(query, hits)| keep(query, hits));
            return Ok(vec![seconds]);
        }
        let mut searcher = self.index.searcher();
        searcher.search(warm_up, filter(last), options)?;
        let timed = self.queries.chunks(dim).enumerate().map(|(query, vector)| {
            let start = Instant::now();
            keep(query, searcher.search(vector, filter(query), options)?);
            Ok(start.elapsed().as_secs_f64())
        });
        timed.collect()
    }
}
