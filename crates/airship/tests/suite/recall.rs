//! The promise of a stated recall, on data made to break it.

use crate::common::*;
use airship::{
    All, Bitmap, Cause, CodeLayout, Column, Index, Metric, Options, Residence, Strategy,
};
use rayon::prelude::*;

/// Enough for a mean to show the promise without any margin of the test's own.
const QUERIES: usize = 300;

/// Some of the rows, with a way to draw more like them.
struct Tenant {
    centre: Vec<f32>,
    /// How much each dimension varies.
    spreads: Vec<f32>,
    /// Each row is repeated this often, moved by this share of the spread.
    copies: usize,
    jitter: f32,
}

impl Tenant {
    fn plain(dim: usize) -> Self {
        let spreads = (1..=dim).map(|at| (at as f32).powf(-0.7)).collect();
        Self { centre: vec![0.0; dim], spreads, copies: 1, jitter: 0.0 }
    }

    fn random(random: &mut Random, dim: usize) -> Self {
        let mut tenant = Self::plain(dim);
        let offset = [0.0, 1.0, 5.0][random.below(3)];
        tenant.centre =
            tenant.spreads.iter().map(|spread| offset * spread * random.normal()).collect();
        // Its own scale, and its own directions.
        let scale = [1.0, 1.0, 0.1, 0.003, 4.0][random.below(5)];
        tenant.spreads.iter_mut().for_each(|spread| *spread *= scale);
        tenant.spreads.rotate_right([0, 0, 3, dim / 2][random.below(4)]);
        tenant.copies = [1, 1, 5, 40][random.below(4)];
        tenant.jitter = [0.0, 0.01, 0.3][random.below(3)];
        tenant
    }

    fn draw(&self, random: &mut Random, rows: usize) -> Vec<f32> {
        let mut near = |centre: &[f32], scale: f32| -> Vec<f32> {
            let pairs = centre.iter().zip(&self.spreads);
            pairs.map(|(centre, spread)| centre + scale * spread * random.normal()).collect()
        };
        let (mut values, mut original) = (Vec::new(), Vec::new());
        for row in 0..rows {
            if row % self.copies == 0 {
                original = near(&self.centre, 1.0);
            }
            values.extend(near(&original, self.jitter));
        }
        values
    }

    /// Like its rows, but all different.
    fn queries(self, random: &mut Random) -> Vec<f32> {
        Self { copies: 1, ..self }.draw(random, QUERIES)
    }
}

/// The true distance of every row from each query.
fn distances(index: &Index, values: &[f32], queries: &[f32]) -> Vec<Vec<f64>> {
    let from =
        |query| values.chunks(index.dim()).map(move |row| distance(index.metric(), query, row));
    queries.par_chunks(index.dim()).map(|query| from(query).collect()).collect()
}

/// That of each query's k-th nearest match.
fn limits(distances: &[Vec<f64>], allowed: &Bitmap, k: usize) -> Vec<f64> {
    let last = |all: &Vec<f64>| {
        let mut matches: Vec<f64> = allowed.iter().map(|row| all[row as usize]).collect();
        *matches.select_nth_unstable_by(k - 1, f64::total_cmp).1
    };
    distances.iter().map(last).collect()
}

/// The share of its `k` rows that each answer has within its limit.
fn recalls(answers: &[Vec<airship::Hit>], limits: &[f64], k: usize) -> Vec<f64> {
    let share = |(hits, limit): (&Vec<airship::Hit>, &f64)| {
        let right = hits.iter().filter(|hit| hit.distance <= limit + 1e-5 * limit.abs());
        right.count() as f64 / k as f64
    };
    answers.iter().zip(limits).map(share).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Builds a mixture of tenants, and returns a line for each promise that it breaks.
fn broken_promises(seed: u64, rows: usize, residence: Residence) -> Vec<String> {
    let random = &mut Random::new(seed);
    let metric = [Metric::L2, Metric::Cosine, Metric::InnerProduct][seed as usize % 3];
    let dim = [12, 48, 100, 200][random.below(4)];
    let own_rows = rows / [3, 8, 30][random.below(3)];
    let mut own = Tenant::random(random, dim);
    let mut values = own.draw(random, own_rows);
    values.extend(Tenant::random(random, dim).draw(random, rows / 10));
    values.extend(Tenant::plain(dim).draw(random, rows - values.len() / dim));
    // The queries are that tenant's, or shifted from it, or vary in other directions.
    match random.below(4) {
        0 => own
            .centre
            .iter_mut()
            .zip(&own.spreads)
            .for_each(|(at, by)| *at += 2.0 * by * random.normal()),
        1 => own.spreads.reverse(),
        _ => {}
    }
    let queries = own.queries(random);

    let vectors = || values.chunks(dim);
    let length = vectors().map(|row| row.iter().map(|x| f64::from(x * x)).sum::<f64>());
    let columns = [
        Column::integers("n", 0..rows as i64),
        Column::integers("lot", (0..rows).map(|_| random.below(100) as i64)),
        Column::floats("x", vectors().map(|row| f64::from(row[0]))),
        Column::floats("length", length),
    ];
    let index = Index::builder(&values, dim).metric(metric).columns(columns).build().unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    index.save(&file).unwrap();
    let index = Index::open_as(&file, residence).unwrap();
    let (distances, mut broken) = (distances(&index, &values, &queries), Vec::new());
    let own = format!("n < {own_rows}");
    let filters = ["TRUE", &own, &format!("NOT {own}"), "lot < 15", "x > 0.8", "length < 1.6"];
    for (at, sql) in filters.into_iter().enumerate() {
        let allowed = index.compile(sql).unwrap().to_bitmap();
        let k = [10, 10, 3, 40][random.below(4)].min(allowed.count());
        let limits = limits(&distances, &allowed, k);
        for (recall, least) in [(0.9, 0.89), (0.95, 0.94), (0.99, 0.985)] {
            let options = Options::new(k).recall(recall);
            let answers = match (seed as usize / 3 + at) % 3 {
                0 => index.search_batch(&queries, |_| sql, options),
                1 => index.search_batch(&queries, |_| &allowed, options),
                _ => index.search_batch(&queries, |_| |row| allowed.contains(row), options),
            };
            let each = recalls(&answers.unwrap(), &limits, k);
            let poor = each.iter().filter(|&&share| share < 0.5).count();
            if mean(&each) < least || (recall >= 0.95 && 50 * poor > QUERIES) {
                let case = format!("seed {seed}, {metric} {dim}, {sql}, k {k}");
                broken.push(format!("{case}: {:.3} for {recall}, {poor} poor", mean(&each)));
            }
        }
    }
    broken
}

#[test]
fn mixed_tenants_get_their_recall() {
    for residence in [Residence::Auto, Residence::OnDisk] {
        let broken = Vec::from_iter((0..9).flat_map(|seed| broken_promises(seed, 6000, residence)));
        assert!(broken.is_empty(), "{residence:?}: {broken:#?}");
    }
}

#[test]
fn larger_mixtures_get_their_recall() {
    let broken: Vec<String> =
        (100..103).flat_map(|seed| broken_promises(seed, 40_000, Residence::Auto)).collect();
    assert!(broken.is_empty(), "{broken:#?}");
}

/// None of these is among those that the stop rule is fitted on.
#[test]
#[ignore = "takes three minutes"]
fn few_of_many_larger_mixtures_fall_short() {
    let broken = (400..430).flat_map(|seed| broken_promises(seed, 40_000, Residence::Auto));
    // Of 540 pairs of a filter and a recall.
    assert!(broken.inspect(|line| println!("{line}")).count() <= 2);
}

/// An index in which a tenant has the first 1,500 of 20,000 rows, and that tenant's queries.
fn with_tenant(tenant: Tenant) -> (Index, Vec<f32>, Vec<f32>) {
    let (random, dim) = (&mut Random::new(1), tenant.centre.len());
    let mut others = Tenant::plain(dim);
    others.spreads[100..].fill(0.0);
    let values = [tenant.draw(random, 1500), others.draw(random, 18_500)].concat();
    let index = Index::builder(&values, dim).build().unwrap();
    assert!(index.to_string().contains("4-bit"), "{index}");
    (index, values, tenant.queries(random))
}

#[test]
fn a_search_leaves_codes_that_cannot_serve_it_and_says_why() {
    let mut tight = Tenant::plain(240);
    tight.centre[0] = 1.0;
    tight.spreads.iter_mut().for_each(|spread| *spread *= 0.002);
    let mut foreign = Tenant::plain(240);
    foreign.spreads = (0..240).map(|at| if at < 100 { 0.0 } else { 0.01 }).collect();
    foreign.spreads[200..210].fill(0.02);
    for (tenant, causes) in
        [(tight, &[Cause::CoarseCodes][..]), (foreign, &[Cause::ForeignQuery, Cause::CoarseCodes])]
    {
        let (index, values, queries) = with_tenant(tenant);
        let every = Bitmap::from_predicate(index.rows(), &All);
        let limits = limits(&distances(&index, &values, &queries), &every, 10);
        let mut searcher = index.searcher();
        // A fixed effort too, far below the tenant's size.
        for options in [Options::new(10), Options::new(10).ef(150)] {
            let mut answers = Vec::new();
            for query in queries.chunks(240) {
                answers.push(searcher.search(query, All, options).unwrap().to_vec());
                let report = searcher.report();
                assert!(
                    report.escalations().iter().any(|step| causes.contains(&step.cause)),
                    "{report}"
                );
            }
            assert!(mean(&recalls(&answers, &limits, 10)) >= 0.94, "{causes:?} {options:?}");
        }
    }
}

/// The codes keep the dimensions in which clusters differ. Each query shares the others with one row of its cluster,
/// which is therefore often its nearest, and yet has an ordinary estimate.
#[test]
fn a_row_that_is_near_only_in_dropped_dimensions_is_found() {
    let (kept, dim, clusters) = (120, 220, 150);
    for (metric, spread, shared) in [(Metric::L2, 0.5, 2.4), (Metric::InnerProduct, 0.7, 2.0)] {
        let random = &mut Random::new(3);
        let centres = Vec::from_iter((0..clusters * kept).map(|_| random.normal()));
        let member = |random: &mut Random, row: usize| {
            let mut values = centres[row % clusters * kept..][..kept].to_vec();
            values[..4].iter_mut().for_each(|value| *value += 2.7 * random.normal());
            values
        };
        let (mut values, mut queries) = (Vec::new(), Vec::new());
        for row in 0..80 * clusters {
            let dropped = Vec::from_iter((kept..dim).map(|_| spread * random.normal()));
            // Under inner product the other rows are longer, and so have better estimates.
            let is_longer = metric == Metric::InnerProduct && row >= QUERIES;
            let length = if is_longer { 1.0 + random.below(30) as f32 / 100.0 } else { 1.0 };
            values.extend(member(random, row).iter().chain(&dropped).map(|it| length * it));
            if row < QUERIES {
                queries.extend(member(random, row));
                queries.extend(dropped.iter().map(|it| shared * it));
            }
        }
        let codes = CodeLayout::Fixed { bits: 4, bytes: 64 };
        let index = Index::builder(&values, dim).metric(metric).codes(codes).build().unwrap();
        let every = Bitmap::from_predicate(index.rows(), &All);
        let limits = limits(&distances(&index, &values, &queries), &every, 1);
        let found = mean(&recalls(&index.search_batch(&queries, |_| All, 1).unwrap(), &limits, 1));
        assert!(found >= 0.99, "{metric}: {found}");
    }
}

#[test]
fn a_tenant_that_the_build_sees_blurred_is_still_linked_by_its_vectors() {
    // Within one step of the grid that long rows are built on.
    let mut tiny = Tenant::plain(240);
    tiny.spreads.iter_mut().for_each(|spread| *spread *= 1e-4);
    let (index, values, queries) = with_tenant(tiny);
    let limits = limits(
        &distances(&index, &values, &queries),
        &Bitmap::from_predicate(index.rows(), &All),
        10,
    );
    let answers =
        index.search_batch(&queries, |_| All, Options::new(10).strategy(Strategy::Walk).ef(40));
    assert!(mean(&recalls(&answers.unwrap(), &limits, 10)) >= 0.9);
}

#[test]
fn a_higher_recall_works_harder_and_no_query_depends_on_the_last() {
    let random = &mut Random::new(2);
    let values: Vec<f32> = (0..30_040 * 20).map(|_| random.normal()).collect();
    let (values, queries) = values.split_at(30_000 * 20);
    let index = Index::builder(values, 20).build().unwrap();
    let mut searcher = index.searcher();
    let mut work = |recall: f64| -> u64 {
        let each = queries.chunks(20).map(|query| {
            let options = Options::new(10).recall(recall);
            let hits = searcher.search(query, All, options).unwrap().to_vec();
            let fresh = || index.search(query, All, options).unwrap();
            assert_eq!(hits, std::thread::scope(|scope| scope.spawn(fresh).join().unwrap()));
            assert!(recall < 1.0 || searcher.report().plan() == [Strategy::Scan]);
            searcher.report().distances
        });
        each.sum()
    };
    let works = [0.5, 0.95, 0.999, 1.0].map(&mut work);
    assert!(works.is_sorted_by(|a, b| a < b) && works[1] < works[3] / 5, "{works:?}");
}

#[test]
fn a_recall_out_of_range_or_beside_an_effort_is_refused() {
    let index = Index::builder(&line(10), 2).build().unwrap();
    let message = |options: Options| index.search(ORIGIN, All, options).unwrap_err().to_string();
    for recall in [0.49, 1.01, 95.0, f64::NAN] {
        assert!(message(Options::new(1).recall(recall)).contains("from 0.5 to 1"));
    }
    assert!(message(Options::new(1).recall(0.9).ef(5)).contains("only one"));
}
