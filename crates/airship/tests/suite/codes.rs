//! The layouts of code: forced and chosen, through maintenance, and under filters that strain them.

use crate::common::*;
use airship::{
    All, Bitmap, CodeLayout, Column, Error, GroupBy, Index, Metric, Options, Strategy, Writer,
};

const DIM: usize = 200;
const QUERIES: usize = 100;

fn layout(text: &str) -> CodeLayout {
    text.parse().unwrap()
}

/// Rows and queries with a slowly falling spectrum, as sentence embeddings have.
fn sentences(seed: u64, rows: usize) -> (Vec<f32>, Vec<f32>) {
    let random = &mut Random::new(seed);
    let mut draw = |around: &[f32], scale: f32| -> Vec<f32> {
        let spreads = (1..).map(|at| scale * (at as f32).powf(-0.5));
        around
            .iter()
            .zip(spreads)
            .map(|(centre, spread)| centre + spread * random.normal())
            .collect()
    };
    let topics: Vec<_> = (0..rows / 40).map(|_| draw(&[0.0; DIM], 1.0)).collect();
    let all = (0..rows + QUERIES).flat_map(|row| draw(&topics[row % topics.len()], 0.7));
    let mut values: Vec<f32> = all.collect();
    let queries = values.split_off(rows * DIM);
    (values, queries)
}

/// The share of the true ten nearest that is found, once each query's nearest `seen` are excluded.
fn recall_beyond(index: &Index, values: &[f32], queries: &[f32], seen: usize, one_in: u32) -> f64 {
    let found = queries.chunks(DIM).map(|query| {
        let order = brute_force(values, index.metric(), query, |_| true, index.rows());
        let allowed = order[seen..].iter().map(|hit| hit.0).filter(|row| row % one_in == 0);
        let due = Vec::from_iter(allowed.clone().take(10));
        let hits = index.search(query, &Bitmap::from_rows(index.rows(), allowed).unwrap(), 10);
        hits.unwrap().iter().filter(|hit| due.contains(&hit.row)).count()
    });
    found.sum::<usize>() as f64 / (10 * QUERIES) as f64
}

#[test]
fn every_layout_keeps_the_recall_when_the_nearest_rows_are_excluded() {
    let (values, queries) = sentences(1, 12_000);
    let cases = [
        ("auto", Metric::Cosine),
        ("2bit:64", Metric::Cosine),
        ("2bit:64", Metric::InnerProduct),
        ("4bit:64", Metric::L2),
        ("8bit:128", Metric::L2),
    ];
    for (codes, metric) in cases {
        let index =
            Index::builder(&values, DIM).metric(metric).codes(layout(codes)).build().unwrap();
        assert!(codes == "auto" || index.codes() == layout(codes));
        for (seen, one_in) in [(0, 1), (100, 1), (1000, 1), (300, 3)] {
            let recall = recall_beyond(&index, &values, &queries, seen, one_in);
            assert!(recall >= 0.94, "{codes} {metric}, {seen} seen, 1 in {one_in}: {recall}");
        }
    }
}

#[test]
fn the_chosen_layout_costs_about_as_little_as_any() {
    let (values, queries) = sentences(2, 8000);
    let cost = |codes| {
        let index = Index::builder(&values, DIM).codes(layout(codes)).build().unwrap();
        let mut searcher = index.searcher();
        let each = queries.chunks(DIM).map(|query| {
            searcher.search(query, All, Options::new(10).ef(40)).unwrap();
            searcher.report().work().total
        });
        each.sum::<f32>()
    };
    let forced = ["2bit:64", "4bit:64", "4bit:128", "8bit:256", "none"].map(cost);
    let (chosen, least) = (cost("auto"), forced.into_iter().fold(f32::MAX, f32::min));
    assert!(
        chosen < 1.2 * least && forced.iter().any(|&it| it > 1.2 * least),
        "{chosen} {forced:?}"
    );
}

#[test]
fn a_forced_layout_lasts_through_every_kind_of_maintenance() {
    let (values, queries) = sentences(3, 3000);
    for codes in ["2bit:64", "none"].map(layout) {
        let file = tempfile::NamedTempFile::new().unwrap();
        Index::empty(DIM).codes(codes).build().unwrap().save(&file).unwrap();
        let mut rows = 0;
        // A build, an unindexed buffer, merges without and with new codes, and then a compaction.
        for added in [1500, 5, 200, 300, 300, 0] {
            let mut writer = Writer::open(&file).unwrap();
            let docs = Column::integers("doc", (rows..rows + added).map(|row| row as i64 / 3));
            writer.add(&values[rows * DIM..][..added * DIM], DIM, [docs]).unwrap();
            if added == 0 { writer.compact() } else { writer.commit() }.unwrap();
            rows += added;
            let index = Index::open(&file).unwrap();
            assert_eq!(index.codes(), codes, "at {rows} rows");
            assert!(index.to_string().contains(", as asked"), "{index}");
            for query in queries.chunks(DIM).take(5) {
                let exact = Options::new(3).strategy(Strategy::Scan);
                let [hits, due] = [Options::new(3).recall(0.99), exact]
                    .map(|it| index.search(query, GroupBy("doc", All), it).unwrap());
                assert_eq!(hits, due);
            }
        }
    }
}

#[test]
fn a_layout_that_cannot_be_made_is_refused_with_a_remedy() {
    let message =
        |codes, metric| match Index::empty(DIM).metric(metric).codes(layout(codes)).build() {
            Err(error @ Error::Codes(_)) => error.to_string(),
            other => panic!("{codes}: {other:?}"),
        };
    assert!(message("3bit:64", Metric::L2).contains("2, 4 or 8 bits"));
    for codes in ["4bit:0", "4bit:100", "4bit:192"] {
        assert!(message(codes, Metric::L2).contains("at most the 128 that hold all 200"));
    }
    assert!(message("4bit:64", Metric::Hamming).contains("use auto"));
    assert!("4x64".parse::<CodeLayout>().unwrap_err().to_string().contains("as in 4bit:128"));
    // Rows of one dimension, and constant ones, leave a code nearly empty.
    for codes in ["2bit:64", "4bit:64", "8bit:64"] {
        let index = Index::builder(&[7.5f32; 900], 1).codes(layout(codes)).build().unwrap();
        assert_eq!(index.search(&[7.5f32], All, Options::new(2).ef(10)).unwrap().len(), 2);
    }
}
