//! Exact distances: reranking the pool, and the scan of every matching row.

use airship_filter::Run;

use crate::search::Search;
use crate::{Hit, Strategy, bits};

/// The runs of rows in one batch of the scan.
const BATCH: usize = 16;

fn nearer(a: &Hit, b: &Hit) -> std::cmp::Ordering {
    a.distance.total_cmp(&b.distance).then(a.row.cmp(&b.row))
}

impl Search<'_> {
    /// Scores `rows` exactly, and keeps in `hits` at least the k nearest so far.
    fn add_hits(&mut self) {
        self.rows.iter().take(64).for_each(|&row| {
            airship_distance::internal::prefetch(self.space.extras.order, row as usize)
        });
        self.exact.resize(self.rows.len(), 0.0);
        self.query.score_exact(self.space.vectors, self.rows, self.exact);
        self.report.distances += self.rows.len() as u64;
        for (&row, &distance) in self.rows.iter().zip(self.exact.iter()) {
            // NaN comes only from damaged vectors. Keeping it keeps the answer's length right.
            if distance <= self.hit_bound || distance.is_nan() {
                self.hits.push(Hit { row: self.space.input_row(row), distance });
            }
        }
    }

    /// Cuts `hits` to the k nearest.
    fn trim_hits(&mut self) {
        if self.hits.len() >= self.k {
            self.hit_bound = self.hits.select_nth_unstable_by(self.k - 1, nearer).1.distance;
            self.hits.truncate(self.k);
        }
    }

    pub(crate) fn sort_hits(&mut self) {
        self.trim_hits();
        self.hits.sort_unstable_by(nearer);
    }

    /// Turns the pool into hits. It goes on for as long as the errors seen so far in the pool's
    /// estimates leave a candidate some chance.
    pub(crate) fn rerank(&mut self) {
        let coded = self.space.extras.codes.is_some();
        // Codes estimate squared distances between unit vectors, which are twice the cosine's.
        let scale =
            if coded && self.space.metric == airship_distance::Metric::Cosine { 0.5 } else { 1.0 };
        // Both grow with the effort, or rare large errors would put a ceiling on recall.
        let first = (self.k + self.k / 4 + 4).max(self.report.ef / 4);
        let deviations = 2.0 + (self.report.ef as f64 / self.k as f64).sqrt() / 4.0;
        let (mut done, mut end) = (0, self.pool.items().len().min(first));
        let (mut sum, mut squares) = (0.0, 0.0);
        while done < end {
            self.rows.clear();
            self.rows.extend(self.pool.items()[done..end].iter().map(|item| item.row()));
            self.add_hits();
            self.trim_hits();
            for (item, exact) in self.pool.items()[done..end].iter().zip(self.exact.iter()) {
                let error = scale * f64::from(item.distance()) - exact;
                (sum, squares) = (sum + error, squares + error * error);
            }
            done = end;
            let mean = sum / done as f64;
            let deviation = (squares / done as f64 - mean * mean).max(0.0).sqrt();
            let limit =
                (self.hit_bound + mean + deviations * deviation + 1e-6 * self.hit_bound.abs())
                    / scale;
            end = self.pool.items().partition_point(|item| f64::from(item.distance()) <= limit);
        }
    }

    /// Scores every matching row exactly, dropping any hits so far.
    pub(crate) fn scan(&mut self) {
        self.report.begin(Strategy::Scan);
        self.hits.clear();
        self.hit_bound = f64::INFINITY;
        let rows = self.space.rows();
        if self.tester.filter.list_bound().is_some_and(|bound| bound <= rows / 32) {
            self.list_matches();
            for start in (0..self.others.len()).step_by(BATCH * 64) {
                self.rows.clear();
                self.rows.extend(self.others[start..].iter().take(BATCH * 64));
                self.scan_rows();
            }
            return;
        }
        let (mut cover, mut matches) = (Run::cover(0..rows as u32), 0);
        for _ in 0..rows.div_ceil(BATCH * 64) {
            let runs: [Run; BATCH] = std::array::from_fn(|_| cover.next().unwrap_or_default());
            let mut masks = [0; BATCH];
            self.tester.runs(&runs, &mut masks);
            self.rows.clear();
            bits::push_ones(self.rows, &runs, &masks);
            matches += self.rows.len();
            self.scan_rows();
        }
        self.report.match_share = Some(matches as f32 / rows as f32);
    }

    fn scan_rows(&mut self) {
        self.add_hits();
        if self.hits.len() >= 2 * self.k {
            self.trim_hits();
        }
    }
}
