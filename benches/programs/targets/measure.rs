//! The figures of one workload.

use std::time::{Duration, Instant};

use airship::{Bitmap, Index, Options, Strategy};
use airship_benches::{Contender, Dataset, Pass, Point, Result, Trial, Workload};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::closures::Arrays;

const K: usize = 10;
pub(crate) const RECALL: f64 = 0.95;
/// Under this share of matches SQL lists its rows, which a closure cannot, so none is compared.
const LEAST_SHARE: f64 = 0.05;

/// Speeds are queries a second at [`RECALL`].
pub(crate) struct Figures {
    /// The mean share of rows that match.
    pub(crate) share: f64,
    pub(crate) auto: f64,
    pub(crate) named: Option<(Strategy, f64)>,
    /// `auto` with no `ef`.
    pub(crate) untuned: Point,
    pub(crate) bitmap: Option<f64>,
    pub(crate) closure: Option<f64>,
    /// The speed of a batch on two threads over that on one.
    pub(crate) threads: f64,
}

/// A workload with an index to run it on.
pub(crate) struct Bench<'a> {
    data: &'a Dataset,
    workload: &'a Workload,
    pub(crate) index: &'a Index,
    pub(crate) trial: Trial<'a>,
}

/// The options of `auto` at an effort.
pub(crate) fn effort(ef: usize) -> Options {
    Options::new(K).ef(ef)
}

fn sweep(floor: f64, pass: Pass<'_>) -> Result<Contender<'_>> {
    Contender::sweep(K, RECALL, floor, pass)
}

fn speed(contender: &Contender<'_>) -> Option<f64> {
    contender.curve.qps_at(RECALL)
}

impl Figures {
    pub(crate) fn measure(
        data: &Dataset,
        index: &Index,
        workload: &Workload,
        repeats: usize,
    ) -> Result<Self> {
        let mut trial = Trial::new(data, workload, K)?;
        // Every pass answers every query, so that all the recalls are of the same queries.
        trial.cap = Duration::MAX;
        let bench = Bench { data, workload, index, trial };
        let distinct = data.bitmaps(&workload.filters)?;
        let bitmaps: Vec<&Bitmap> = workload.filters.iter().map(|sql| &distinct[&**sql]).collect();
        let matches: usize = bitmaps.iter().map(|bitmap| bitmap.count()).sum();
        let share = matches as f64 / (bitmaps.len() * index.rows()) as f64;
        let arrays = Arrays::new(data, &workload.filters)?;

        let mut auto = sweep(0.0, bench.sql(Strategy::Auto))?;
        let Some(&(tuned, _)) = auto.curve.bracket(RECALL).last() else {
            return Err(format!("{}: auto never reached recall {RECALL}", workload.name).into());
        };
        let mut named = bench.named_finalists()?;
        let (mut bitmap, mut closure) = (None, None);
        if share >= LEAST_SHARE {
            let pass = |ef| bench.trial.run_filter(index, effort(ef), |number| bitmaps[number]);
            bitmap = Some(sweep(0.0, Box::new(pass))?);
            closure = Some(sweep(0.0, arrays.pass(&bench, &bitmaps)?)?);
        }

        let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
        let (pools, mut batch_seconds) = ([pool(1)?, pool(2)?], [f64::INFINITY; 2]);
        let mut untuned = Point::default();
        for _ in 0..repeats {
            let finalists = named.iter_mut().map(|(_, contender)| contender);
            for contender in finalists.chain([&mut auto]).chain(&mut bitmap).chain(&mut closure) {
                contender.retime(RECALL)?;
            }
            let again = bench.trial.run_sql(index, Options::new(K))?;
            untuned = if again.qps > untuned.qps { again } else { untuned };
            for (best, pool) in batch_seconds.iter_mut().zip(&pools) {
                *best = best.min(bench.batch_seconds(pool, tuned)?);
            }
        }
        let named = named.iter().filter_map(|(strategy, it)| Some((*strategy, speed(it)?)));
        Ok(Self {
            share,
            auto: speed(&auto).ok_or("auto lost its recall")?,
            named: named.max_by(|a, b| a.1.total_cmp(&b.1)),
            untuned,
            bitmap: bitmap.as_ref().and_then(speed),
            closure: closure.as_ref().and_then(speed),
            threads: batch_seconds[0] / batch_seconds[1],
        })
    }
}

impl Bench<'_> {
    fn sql(&self, strategy: Strategy) -> Pass<'_> {
        Box::new(move |ef| self.trial.run_sql(self.index, effort(ef).strategy(strategy)))
    }

    /// The named strategies that are fastest at the recall, or too near it to tell in one pass.
    fn named_finalists(&self) -> Result<Vec<(Strategy, Contender<'_>)>> {
        // A glance at a few queries ranks the strategies, so that the likely winner sets a high
        // floor early, and spares a whole pass of those that are hopeless even at the least effort.
        let mut glance = Trial::new(self.data, self.workload, K)?;
        (glance.cap, glance.min_queries) = (Duration::from_millis(30), 10);
        let mut ranked = Vec::new();
        for &strategy in Strategy::ALL.iter().filter(|&&strategy| strategy != Strategy::Auto) {
            ranked.push((strategy, glance.run_sql(self.index, effort(K).strategy(strategy))?.qps));
        }
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));

        let (mut finalists, mut best) = (Vec::new(), 0f64);
        for (strategy, top_speed) in ranked {
            if top_speed > best / 3.0 {
                let contender = sweep(best, self.sql(strategy))?;
                best = best.max(speed(&contender).unwrap_or(0.0));
                finalists.push((strategy, contender));
            }
        }
        finalists.retain(|(_, contender)| speed(contender).is_some_and(|qps| qps > 0.85 * best));
        Ok(finalists)
    }

    /// The time of `Index::search_batch` on `pool`. Its answers are verified too.
    fn batch_seconds(&self, pool: &ThreadPool, ef: usize) -> Result<f64> {
        let (index, filters) = (self.index, &self.workload.filters);
        // Once through takes milliseconds, much of which would go on waking the second core.
        let queries = &self.data.queries[..filters.len() * index.dim()].repeat(8);
        let start = Instant::now();
        let answers = pool.install(|| {
            index.search_batch(queries, |at| &filters[at % filters.len()], effort(ef))
        })?;
        let seconds = start.elapsed().as_secs_f64();
        let rows =
            answers.iter().take(filters.len()).map(|hits| hits.iter().map(|hit| hit.row).collect());
        self.trial.judge(&rows.collect::<Vec<_>>())?;
        Ok(seconds)
    }
}
