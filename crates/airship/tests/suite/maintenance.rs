//! An index that grows and shrinks by small commits keeps its recall, and costs what a fresh one does.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::common::*;
use airship::{All, Column, Index, Metric, Options, Writer};

const DIM: usize = 40;
const QUERIES: usize = 60;

/// The rows, of which the last 4,000 lie apart, with queries for both kinds. Under inner product
/// their lengths vary.
fn data(metric: Metric) -> (Vec<f32>, Vec<f32>) {
    let random = &mut Random::new(7);
    let mut kinds = [16_000, 4000].map(|rows| random.embeddings(rows + QUERIES / 2, DIM));
    kinds[1].iter_mut().for_each(|value| *value = *value / 2.0 + 3.0);
    let queries =
        kinds.iter_mut().flat_map(|it| it.split_off(it.len() - QUERIES / 2 * DIM)).collect();
    let mut values = kinds.concat();
    for row in values.chunks_mut(DIM).filter(|_| metric == Metric::InnerProduct) {
        let length = 1.0 + random.below(100) as f32 / 100.0;
        row.iter_mut().for_each(|value| *value *= length);
    }
    (values, queries)
}

fn columns(rows: std::ops::Range<usize>) -> [Column; 1] {
    [Column::integers("n", rows.map(|row| row as i64 % 100))]
}

/// The recall and the distances computed, with no setting or at an effort.
fn measure(
    index: &Index,
    values: &[f32],
    queries: &[f32],
    below: u32,
    options: Options,
) -> (f64, u64) {
    let (mut searcher, mut right, mut distances) = (index.searcher(), 0, 0);
    let is_match = |row: u32| row % 100 < below && index.contains(row);
    for query in queries.chunks(DIM) {
        let found = rows(searcher.search(query, format!("n < {below}"), options).unwrap());
        let truth = brute_force(values, index.metric(), query, is_match, 10);
        right += truth.iter().filter(|(row, _)| found.contains(row)).count();
        distances += searcher.report().distances;
    }
    (right as f64 / (10 * QUERIES) as f64, distances)
}

#[test]
fn the_recall_holds_while_rows_of_two_kinds_come_and_go() {
    for metric in [Metric::L2, Metric::Cosine, Metric::InnerProduct] {
        let ((values, queries), random) = (data(metric), &mut Random::new(1));
        let first = Index::builder(&values[..DIM], DIM).columns(columns(0..1)).metric(metric);
        let (mut writer, mut done) = (Writer::in_memory(first.build().unwrap()), 1);
        for stop in [12_000, 16_700, 17_900, 20_000] {
            while done < stop {
                let end = stop.min(done + 1 + random.below(done / 40 + 1));
                writer.add(&values[done * DIM..end * DIM], DIM, columns(done..end)).unwrap();
                writer
                    .delete_rows((done..end).step_by(5).map(|_| random.below(end) as u32))
                    .unwrap();
                writer.commit().unwrap();
                done = end;
            }
            writer.index().check().unwrap();
            for below in [100, 10, 1] {
                let (recall, _) =
                    measure(writer.index(), &values, &queries, below, Options::new(10));
                assert!(recall >= 0.95, "{metric}, {stop} rows, {below}%: {recall}");
            }
        }
        // A search for a recall would make up for poor cells or edges, but not at one effort.
        let grown = writer.index().clone();
        writer.compact().unwrap();
        for below in [100, 10] {
            let [ours, fresh] = [&grown, writer.index()]
                .map(|it| measure(it, &values, &queries, below, Options::new(10).ef(30)));
            assert!(
                ours.0 >= fresh.0 - 0.03 && ours.1 <= fresh.1 * 3 / 2,
                "{metric}, {below}%: {ours:?}, {fresh:?}"
            );
        }
    }
}

#[test]
fn the_same_changes_give_the_same_bytes_on_any_number_of_threads() {
    let values = data(Metric::L2).0;
    let built = Index::builder(&values[..14_000 * DIM], DIM).build().unwrap();
    let changed = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut writer = Writer::in_memory(built.clone());
        for added in [14_000..16_000, 16_000..16_800, 16_800..16_810] {
            writer.add(&values[added.start * DIM..added.end * DIM], DIM, []).unwrap();
            writer.delete_rows([added.start as u32 / 2]).unwrap();
            pool.install(|| writer.commit()).unwrap();
        }
        writer.index().to_bytes()
    };
    assert!(changed(1) == changed(3));
}

#[test]
fn many_copies_of_a_row_are_all_found() {
    let mut values = Random::new(2).embeddings(14_000, DIM);
    let mut writer = Writer::in_memory(Index::builder(&values, DIM).build().unwrap());
    let copied = values[..DIM].to_vec();
    for count in [5, 770, 200] {
        values.extend(copied.repeat(count));
        writer.add(&copied.repeat(count), DIM, []).unwrap();
        writer.commit().unwrap();
        writer.index().check().unwrap();
        let copies = writer.index().search(&copied, All, Options::within(0.0)).unwrap();
        assert_eq!(copies.len(), values.len() / DIM - 13_999);
        assert!(recall(writer.index(), &values, &values[DIM..41 * DIM], |_| true) >= 0.95);
    }
}

#[test]
fn the_codes_are_fitted_again_to_rows_in_other_directions() {
    let (random, dim) = (&mut Random::new(9), 256);
    // Each kind varies in a half of the dimensions, so the first one's axes miss the second.
    let [first, second] = [(20_000, 0), (1020, dim / 2)].map(|(rows, turn)| {
        let halves = random.embeddings(rows, dim / 2);
        let row = |half: &[f32]| [&vec![0.0; turn], half, &vec![0.0; dim / 2 - turn]].concat();
        Vec::from_iter(halves.chunks(dim / 2).flat_map(row))
    });
    let (added, queries) = second.split_at(1000 * dim);
    let mut writer = Writer::in_memory(Index::builder(&first, dim).build().unwrap());
    let mut escalated = |rows: &[f32]| {
        writer.add(rows, dim, []).unwrap();
        writer.commit().unwrap();
        let mut searcher = writer.index().searcher();
        let leaves_codes = |query: &&[f32]| {
            searcher.search(query, All, Options::new(10).ef(40)).unwrap();
            !searcher.report().escalations().is_empty()
        };
        queries.chunks(dim).filter(leaves_codes).count()
    };
    assert_eq!(escalated(&added[..100 * dim]), 20);
    assert_eq!(escalated(&added[100 * dim..]), 0);

    // The commit after new codes measures their stop rule, which outdates a tuning.
    let tuning = writer.index().tune(&first[..100 * dim], |_| All).unwrap();
    writer.set_tuning(Some(tuning));
    writer.delete_rows([0]).unwrap();
    writer.commit().unwrap();
    assert!(writer.take_notes().concat().contains("calibrated again"));
}

/// The phases of building that a writer goes through, other than writing the file.
fn watched(writer: Writer) -> (Writer, Arc<AtomicUsize>) {
    let phases = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&phases);
    let watch = move |phase| _ = count.fetch_add(usize::from(phase != "writing"), Relaxed);
    (writer.phases(watch), phases)
}

#[test]
fn deferred_commits_build_nothing_and_keep_the_recall_until_maintain() {
    let (values, queries) = data(Metric::L2);
    let with_ids = |rows: std::ops::Range<usize>| {
        let [n] = columns(rows.clone());
        [n, Column::integers("id", rows.map(|row| row as i64))]
    };
    // The first is due a merge, and the second a build.
    for last in [10_000, 14_000] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("i.airship");
        let base = Index::builder(&values[..8000 * DIM], DIM).columns(with_ids(0..8000));
        base.id_column("id").build().unwrap().save(&path).unwrap();
        let (mut writer, phases) = watched(Writer::open(&path).unwrap().auto_maintain(false));
        for row in (8000..last).step_by(100) {
            writer.add(&values[row * DIM..][..100 * DIM], DIM, with_ids(row..row + 100)).unwrap();
            writer.delete_rows([row as u32 - 7]).unwrap();
            // These swap a filter's rows in and out again, and so fill the overlay.
            let ids = Column::integers("id", (row - 8000..row - 7990).map(|it| it as i64));
            writer.update([ids.clone(), Column::integers("n", [-1; 10])]).unwrap();
            writer.commit().unwrap();
            assert_eq!(writer.index().count("n = -1").unwrap(), 10);
            writer.update([ids, Column::integers("n", 0..10)]).unwrap();
            writer.commit().unwrap();
        }
        assert_eq!(phases.load(Relaxed), 0);
        let check = || {
            let index = Index::open(&path).unwrap();
            index.check().unwrap();
            assert_eq!(index.count("n < 10").unwrap(), last / 10);
            let (recall, work) = measure(&index, &values[..last * DIM], &queries, 50, 10.into());
            assert!(recall >= 0.94, "{recall}");
            (work, std::fs::read(&path).unwrap())
        };
        let before = check();
        writer.maintain().unwrap();
        let after = check();
        assert!(phases.load(Relaxed) > 0 && after.0 < before.0 && after.1.len() < before.1.len());
        writer.maintain().unwrap();
        assert!(check().1 == after.1, "nothing was due");
    }
}

#[test]
fn deferring_ends_before_the_file_has_too_many_segments() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("i.airship");
    Index::builder(&[0.0f32], 1).build().unwrap().save(&path).unwrap();
    let (mut writer, phases) = watched(Writer::open(&path).unwrap().auto_maintain(false));
    for commit in 1..=64 {
        assert_eq!(phases.load(Relaxed), 0, "before commit {commit}");
        let values = Vec::from_iter((0..768).map(|at| (commit * 768 + at) as f32));
        writer.add(&values, 1, []).unwrap();
        writer.commit().unwrap();
        assert_eq!(Index::open(&path).unwrap().rows(), 1 + commit * 768);
    }
    assert!(phases.load(Relaxed) > 0);
}
