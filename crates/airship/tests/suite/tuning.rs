//! Fitting the stop rule to a user's own queries.

use crate::common::*;
use airship::{All, Error, Index, Options, Tuning, Writer};

const DIM: usize = 24;
const ROWS: usize = 20_000;

/// Rows that vary less along each dimension than the one before.
fn draw(random: &mut Random, rows: usize) -> Vec<f32> {
    (0..rows * DIM).map(|at| random.normal() * ((at % DIM + 1) as f32).powf(-0.4)).collect()
}

fn tuned(index: &Index, tuning: Tuning) -> Index {
    let mut writer = Writer::in_memory(index.clone());
    writer.set_tuning(Some(tuning));
    writer.commit().unwrap();
    writer.index().clone()
}

fn work(index: &Index, queries: &[f32], filter: impl Fn(u32) -> bool) -> u64 {
    let mut searcher = index.searcher();
    let distances = |query| {
        searcher.search(query, &filter, 10).unwrap();
        searcher.report().distances
    };
    queries.chunks(DIM).map(distances).sum()
}

#[test]
fn other_queries_get_what_is_vouched_for_with_less_work_and_other_filters_are_left_alone() {
    let random = &mut Random::new(1);
    let (values, sample, others) = (draw(random, ROWS), draw(random, 600), draw(random, 400));
    let index = Index::builder(&values, DIM).build().unwrap();
    let tuning = index.tune(&sample, |_| All).unwrap();
    let after = tuned(&index, tuning.clone());
    assert_eq!((tuning.queries(), tuning.vouched().len()), (600, 6));
    for vouched in tuning.vouched().into_iter().filter(|it| it.k == 10) {
        let options = Options::new(10).recall(vouched.recall);
        let recall = |queries| recall_and_scans(&after, &values, queries, |_| true, options).0;
        assert!((recall(&sample) - vouched.measured).abs() < 1e-3, "{vouched:?}");
        assert!(vouched.measured >= vouched.recall && vouched.at_least >= vouched.recall - 0.01);
        assert!(recall(&others) >= vouched.at_least, "{vouched:?}: {}", recall(&others));
    }
    assert!(work(&after, &others, |_| true) < work(&index, &others, |_| true));
    let tenth = |row: u32| row.is_multiple_of(10);
    assert_eq!(work(&after, &others, tenth), work(&index, &others, tenth));
}

#[test]
fn too_few_queries_are_refused_and_told_how_many_are_needed() {
    let random = &mut Random::new(3);
    let index = Index::builder(&draw(random, 1000), DIM).build().unwrap();
    let sample = draw(random, 120);
    // Those that no row matches do not count.
    let error = index.tune(&sample, |number| if number < 30 { "FALSE" } else { "TRUE" });
    assert!(matches!(error, Err(Error::TooFewQueries { found: 90, needed: 100, .. })), "{error:?}");
    let recalls: Vec<f64> =
        index.tune(&sample, |_| All).unwrap().vouched().iter().map(|it| it.recall).collect();
    assert_eq!((recalls, Tuning::queries_needed(0.99)), (vec![0.9, 0.95, 0.9, 0.95], 400));
    assert!(index.tune(&sample[1..], |_| All).is_err());
}

#[test]
fn a_tuning_lasts_in_the_file_until_it_is_reset_or_the_index_is_built_again() {
    let (random, folder) = (&mut Random::new(4), tempfile::tempdir().unwrap());
    let (path, sample) = (folder.path().join("index"), draw(random, 300));
    Index::builder(&draw(random, 5000), DIM).build().unwrap().save(&path).unwrap();
    let stored = || Index::open(&path).unwrap().tuning().cloned();
    let mut writer = Writer::open(&path).unwrap();
    let tuning = Some(writer.index().tune(&sample, |_| All).unwrap());
    writer.set_tuning(tuning.clone());
    assert_eq!(stored(), None);
    writer.compact().unwrap();
    assert_eq!(stored(), tuning);
    writer.add(&sample, DIM, []).unwrap();
    writer.commit().unwrap();
    assert_eq!((stored(), writer.take_notes().len()), (tuning.clone(), 0));
    writer.set_tuning(None);
    writer.commit().unwrap();
    assert_eq!(stored(), None);

    writer.set_tuning(tuning);
    writer.compact().unwrap();
    assert_eq!(stored(), None);
    assert!(writer.take_notes()[0].contains("tune it again"));
}
