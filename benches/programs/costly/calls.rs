//! The rows that a closure is asked about, by each method.

use std::cell::Cell;
use std::iter::successors;
use std::path::PathBuf;
use std::time::Duration;

use airship::{All, Bitmap, Costly, Index, Options, Strategy};
use airship_benches::{Curve, Dataset, Point, Result, Selection, Trial, Workload, record};
use airship_plot as plot;

const K: usize = 10;
const RECALL: f64 = Options::DEFAULT_RECALL;
const PLOTTED: [&str; 4] =
    ["sift unequal10", "sift unequal10-noise100", "fashion range5", "packages unequal"];
const METHODS: [(&str, Strategy); 4] = [
    ("Vanilla", Strategy::Vanilla),
    ("Start", Strategy::Start),
    ("Alter", Strategy::Alter),
    ("Alter-Prefer", Strategy::Airship),
];

/// One workload, with each query's matches as a bitmap that a closure reads.
struct Case<'a> {
    data: &'a Dataset,
    index: &'a Index,
    trial: Trial<'a>,
    bitmaps: Vec<Bitmap>,
}

impl Case<'_> {
    /// One pass with a stated `cost`, and its mean calls. The closure itself takes next to no time.
    fn pass(&self, cost: Duration, options: Options) -> Result<(Point, f64)> {
        let (mut searcher, mut calls) = (self.index.searcher(), vec![0; self.bitmaps.len()]);
        let point = self.trial.run(|number, found| {
            let asked = Cell::new(0u32);
            let test = |row: u32| {
                asked.update(|count| count + 1);
                self.bitmaps[number].contains(row)
            };
            let hits = searcher.search(self.data.query(number), Costly(cost, test), options)?;
            found.extend(hits.iter().map(|hit| hit.row));
            calls[number] = asked.get();
            Ok(())
        })?;
        Ok((point, calls.iter().copied().map(f64::from).sum::<f64>() / calls.len() as f64))
    }

    /// One of the paper's methods at a doubling ef. Its "speed" is that of queries a call.
    fn sweep(&self, strategy: Strategy, recall: f64) -> Result<Curve> {
        Curve::sweep(successors(Some(K), |ef| Some(2 * ef)).take(12), recall, 0.0, |ef| {
            let (point, calls) =
                self.pass(Duration::ZERO, Options::new(K).strategy(strategy).ef(ef))?;
            Ok(Point { qps: calls.recip(), ..point })
        })
    }

    /// The mean number of rows that are no farther than the k-th match.
    fn nearer(&self, workload: &Workload) -> Result<f64> {
        let mut sum = 0;
        for (number, truth) in workload.truth.iter().enumerate() {
            let radius = self
                .data
                .distances(number, &truth[..K.min(truth.len())])?
                .into_iter()
                .fold(0.0, f64::max);
            sum += self
                .index
                .search(self.data.query(number), All, Options::within(radius).recall(1.0))?
                .len();
        }
        Ok(sum as f64 / workload.truth.len() as f64)
    }

    fn measures(&self, workload: &Workload) -> Result<Vec<(&'static str, f64)>> {
        let (unstated, unstated_calls) = self.pass(Duration::ZERO, K.into())?;
        let gain = |cost: Duration| {
            let (point, calls) = self.pass(cost, K.into())?;
            let seconds = |point: Point, calls: f64| point.qps.recip() + calls * cost.as_secs_f64();
            Result::Ok((seconds(unstated, unstated_calls) / seconds(point, calls), point, calls))
        };
        let (at_one, (at_ten, point, calls)) =
            (gain(Duration::from_micros(1))?.0, gain(Duration::from_micros(10))?);
        let paper = self
            .sweep(Strategy::Airship, RECALL)?
            .qps_at(RECALL)
            .map(|it| ("over the paper's", calls * it));
        let counts = [
            ("recall", point.recall),
            ("calls", calls),
            ("over the nearer rows", calls / self.nearer(workload)?),
        ];
        Ok(counts
            .into_iter()
            .chain(paper)
            .chain([("gain at 1 µs", at_one), ("gain at 10 µs", at_ten)])
            .collect())
    }

    fn curves(&self) -> Result<Vec<plot::Curve>> {
        let curve = |name: &str, points| plot::Curve { name: name.into(), points, mark: None };
        let mut curves = Vec::new();
        for (name, strategy) in METHODS {
            let points = self
                .sweep(strategy, 0.98)?
                .points
                .into_iter()
                .map(|(_, it)| (it.recall, it.qps.recip()));
            curves.push(curve(name, points.filter(|point| point.0 >= 0.5).collect()));
        }
        let auto = [0.5, 0.8, RECALL, 0.99].into_iter().map(|recall| {
            let (point, calls) =
                self.pass(Duration::from_micros(10), Options::new(K).recall(recall))?;
            Ok((point.recall, calls))
        });
        curves.push(curve("auto", auto.collect::<Result<_>>()?));
        Ok(curves)
    }
}

pub(crate) fn run(selection: &Selection, plot: Option<PathBuf>) -> Result {
    let mut panels = Vec::new();
    selection.for_each(&["sift", "fashion", "words", "packages"], |data, workloads| {
        let index = &data.index()?;
        for workload in workloads {
            let bitmaps = workload
                .filters
                .iter()
                .map(|sql| Ok(Bitmap::from_predicate(index.rows(), &data.predicate(sql)?)));
            let mut case = Case {
                data,
                index,
                trial: Trial::new(data, workload, K)?,
                bitmaps: bitmaps.collect::<Result<_>>()?,
            };
            case.trial.cap = Duration::MAX;
            let name = format!("{} {}", data.name, workload.name);
            record("costly", &name, &case.measures(workload)?)?;
            if plot.is_some() && PLOTTED.contains(&name.as_str()) {
                panels.push((name, case.curves()?));
            }
        }
        Ok(())
    })?;
    plot.map_or(Ok(()), |path| {
        Ok(std::fs::write(path, plot::svg_of("calls a query", &panels, 2)?)?)
    })
}
