//! What a writer promises: clear refusals, snapshots, one writer at a time, and upkeep.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::common::*;
use airship::{All, Column, ColumnType, ElementType, Error, Index, Metric, Options, Value, Writer};
use tempfile::TempDir;

/// The points (i, 0), with the ids "id-i-".
fn shop(rows: usize) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shop.airship");
    let columns = [
        Column::texts("sku", (0..rows).map(|row| format!("id-{row}-"))),
        Column::floats("price", (0..rows).map(|row| row as f64)),
    ];
    let values = line(rows);
    Index::builder(&values, 2)
        .columns(columns)
        .id_column("sku")
        .build()
        .unwrap()
        .save(&path)
        .unwrap();
    (folder, path)
}

fn skus<const N: usize>(skus: [&str; N]) -> Column {
    Column::texts("sku", skus)
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let (_folder, path) = shop(10);
    let (bytes, mut writer) = (fs::read(&path).unwrap(), Writer::open(&path).unwrap());
    let one = [1.0f32, 2.0];
    let refusals = [
        (writer.add(&[1.0f32; 6], 3, [skus(["a", "b"])]), "have 3 dimensions but the index has 2"),
        (writer.replace(&[f32::NAN, 0.0], 2, [skus(["id-1-"])]), "row 0"),
        (writer.add(&one, 2, [skus(["id-3-"])]), "already that of row 3"),
        (writer.replace(&[1.0f32; 4], 2, [skus(["id-1-", "id-1-"])]), "in both row 0 and row 1"),
        (writer.add(&one, 2, []), "give every row an id"),
        (writer.add(&one, 2, [skus(["a", "b"])]), "has 2 values but there are 1"),
        (
            writer.replace(&one, 2, [skus(["id-1-"]), Column::texts("price", ["1"])]),
            "is text in the new rows but float",
        ),
        (
            writer.add(&one, 2, [skus(["a"]), Column::integers("price", [i64::MAX])]),
            "is integer in the new rows",
        ),
    ];
    for (outcome, words) in refusals {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(matches!(writer.delete_rows([1, 10]), Err(Error::NoSuchRow { .. })));
    assert!(matches!(
        writer.delete_ids([Value::Text("id-1-"), 7.into()]),
        Err(Error::IdType { .. })
    ));
    assert!(matches!(writer.delete("nope > 1"), Err(Error::Filter(_))));
    writer.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), bytes);

    assert_eq!(writer.add(&one, 2, [skus(["a"])]).unwrap(), 10..11);
    assert!(matches!(writer.add(&one, 2, [skus(["a"])]), Err(Error::IdTaken { row: 10, .. })));
    let mut plain = Writer::in_memory(Index::builder(&one, 2).build().unwrap());
    assert!(matches!(plain.replace(&one, 2, []), Err(Error::NoIdColumn)));
    assert!(matches!(plain.delete_ids([1]), Err(Error::NoIdColumn)));
}

#[test]
fn new_values_are_kept_exactly_and_missing_ones_are_null() {
    let (_folder, path) = shop(200);
    let mut writer = Writer::open(&path).unwrap();
    assert_eq!(writer.index().element(), ElementType::U8);
    writer.add(&[0.1f32, -1e9], 2, [skus(["a"]), Column::integers("PRICE", [7])]).unwrap();
    writer.add(&[-3i8, 4], 2, [skus(["b"])]).unwrap();
    for finish in [Writer::commit, Writer::compact] {
        finish(&mut writer).unwrap();
        let index = Index::open(&path).unwrap();
        assert_eq!([200, 201].map(|row| index.vector(row).unwrap()), [[0.1, -1e9], [-3.0, 4.0]]);
        assert_eq!(
            [200, 201].map(|row| index.value(row, "price").unwrap()),
            [Value::Float(7.0), Value::Null]
        );
        assert_eq!(
            (index.element(), index.column_types()[1]),
            (ElementType::F32, ("price", ColumnType::Float))
        );
    }
}

#[test]
fn a_second_writer_is_refused_or_waits() {
    let (_folder, path) = shop(1000);
    let mut first = Writer::open(&path).unwrap();
    std::thread::scope(|scope| {
        let second = scope.spawn(|| {
            let mut second = Writer::wait(&path).unwrap();
            assert_eq!(second.add(&[0u8, 0], 2, [skus(["b"])]).unwrap(), 1001..1002);
            second.commit().unwrap();
        });
        first.delete_rows([5]).unwrap();
        // This puts another file in the place of the one that the second waits for.
        first.compact().unwrap();
        assert!(matches!(Writer::open(&path), Err(Error::Busy { .. })));
        assert!(matches!(first.index().save(&path), Err(Error::Busy { .. })));
        first.add(&[0u8, 0], 2, [skus(["a"])]).unwrap();
        first.commit().unwrap();
        drop(first);
        second.join().unwrap();
    });
    let index = Index::open(&path).unwrap();
    assert_eq!(
        (index.row_of("a"), index.row_of("b"), index.contains(5)),
        (Some(1000), Some(1001), false)
    );

    let mut writer = Writer::open(&path).unwrap();
    fs::rename(&path, path.with_extension("old")).unwrap();
    writer.delete_rows([0]).unwrap();
    assert!(matches!(writer.commit(), Err(Error::Replaced { .. })));
}

#[test]
fn readers_see_whole_commits_and_keep_their_snapshot() {
    let (_folder, path) = shop(600);
    let (snapshot, done) = (Index::open(&path).unwrap(), AtomicBool::new(false));
    let answer = snapshot.search(ORIGIN, All, 600).unwrap();
    assert!(!snapshot.has_newer().unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                assert_eq!(
                    Index::open(&path).unwrap().search(ORIGIN, All, 999).unwrap().len(),
                    600
                );
                assert_eq!(snapshot.search(ORIGIN, All, 600).unwrap(), answer);
            }
        });
        let writing = scope.spawn(|| {
            let mut writer = Writer::open(&path).unwrap();
            for row in 0..60 {
                writer.replace(&[0.5f32, 1.0], 2, [skus([&format!("id-{row}-")])]).unwrap();
                writer.commit().unwrap();
                assert!(snapshot.has_newer().unwrap() && !writer.index().has_newer().unwrap());
            }
        });
        let outcome = writing.join();
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn a_small_commit_adds_to_the_file_and_many_keep_it_bounded() {
    let (folder, path) = shop(2000);
    let (built, mut writer) = (fs::read(&path).unwrap(), Writer::open(&path).unwrap());
    for step in 0..100 {
        let ids = (0..40).map(|at| format!("id-{}-", (step * 40 + at) % 2000));
        writer
            .replace(&line(2000)[step % 50 * 80..][..80], 2, [Column::texts("sku", ids)])
            .unwrap();
        writer.commit().unwrap();
        let file = fs::read(&path).unwrap();
        assert!(step > 0 || file[32..].starts_with(&built[32..]));
        assert!(file.len() <= 2 * built.len(), "step {step}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn compacting_leaves_no_trace_of_deleted_rows() {
    let (_folder, path) = shop(1000);
    let holds = |bytes: &[u8]| fs::read(&path).unwrap().windows(bytes.len()).any(|it| it == bytes);
    let (value, price) = (1234.567f32, 98765.4321f64);
    let traces: [&[u8]; 4] = [b"id-77-", b"secret", &value.to_le_bytes(), &price.to_le_bytes()];
    let mut writer = Writer::open(&path).unwrap();
    writer.add(&[value, 0.0], 2, [skus(["secret"]), Column::floats("price", [price])]).unwrap();
    writer.commit().unwrap();
    assert!(traces.iter().all(|trace| holds(trace)));
    writer.delete_ids(["secret", "id-77-"]).unwrap();
    writer.compact().unwrap();
    assert!(!traces.iter().any(|trace| holds(trace)));
    assert_eq!(writer.add(ORIGIN, 2, [skus(["secret"])]).unwrap(), 1001..1002);
}

#[test]
fn an_emptied_index_still_checks_queries_and_takes_rows() {
    let (_folder, path) = shop(50);
    let mut writer = Writer::open(&path).unwrap();
    writer.delete(All).unwrap();
    writer.compact().unwrap();
    let index = Index::open(&path).unwrap();
    assert_eq!((index.rows(), index.live_rows(), index.row_of("id-1-")), (50, 0, None));
    assert_eq!(index.search(ORIGIN, "price > 1 AND sku LIKE 'a%'", 5).unwrap(), []);
    assert!(index.search(ORIGIN, "nope > 1", 5).is_err() && index.search(&[1u8], All, 5).is_err());
    assert!(index.to_string().contains("deleted     50, of which 0"));
    writer.add(ORIGIN, 2, [skus(["a"])]).unwrap();
    writer.commit().unwrap();
    assert_eq!(rows(&writer.index().search(ORIGIN, All, 5).unwrap()), [50]);
}

#[test]
fn upkeep_does_not_hide_damage() {
    let (_folder, path) = shop(10_000);
    let mut bytes = fs::read(&path).unwrap();
    // Well inside the edges, which are too long to be checked on opening.
    bytes[800_000] ^= 1;
    fs::write(&path, &bytes).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    writer.delete_rows([0]).unwrap();
    assert!(matches!(writer.compact(), Err(Error::Damaged { .. })));
}

#[test]
fn the_recall_holds_across_a_tail_within_a_radius_and_for_stored_rows() {
    const DIM: usize = 48;
    let mut values = Random::new(3).embeddings(20_200, DIM);
    let queries = values.split_off(20_000 * DIM);
    let mut writer =
        Writer::in_memory(Index::builder(&values[..15_500 * DIM], DIM).build().unwrap());
    for added in [15_500..19_050, 19_050..19_850, 19_850..20_000] {
        writer.add(&values[added.start * DIM..added.end * DIM], DIM, []).unwrap();
        writer.commit().unwrap();
    }
    writer.delete(|row: u32| row.is_multiple_of(131)).unwrap();
    writer.commit().unwrap();
    let index = writer.index();
    assert!(index.to_string().contains("[19050, 800, 150] rows"), "{index}");
    for one_in in [1, 3] {
        let filter = |row: u32| row.is_multiple_of(one_in);
        let live = |row: u32| filter(row) && !row.is_multiple_of(131);
        let mut shares = [0.0; 4];
        let stored_rows = (1..).step_by(97).filter(|&row| index.contains(row));
        for (query, own) in queries.chunks(DIM).zip(stored_rows) {
            let truth = brute_force(&values, Metric::L2, query, live, 101);
            let within =
                |count: usize| Options::within(truth[count].1.midpoint(truth[count - 1].1));
            let stored = &values[own as usize * DIM..][..DIM];
            let like = brute_force(&values, Metric::L2, stored, |row| live(row) && row != own, 10);
            let answers = [
                (index.search(query, filter, 10), &truth[..10]),
                (index.search(query, filter, within(3)), &truth[..3]),
                (index.search(query, filter, within(100)), &truth[..100]),
                (index.search_like(own, filter, 10), &like),
            ];
            for (share, (hits, truth)) in shares.iter_mut().zip(answers) {
                let found = rows(&hits.unwrap());
                assert!(found.len() <= truth.len());
                let right = truth.iter().filter(|(row, _)| found.contains(row)).count();
                *share += right as f64 / truth.len() as f64 / 200.0;
            }
        }
        assert!(shares.iter().all(|&share| share >= 0.95), "{shares:?}");
    }
    let capped =
        index.search(&queries[..DIM], All, Options::new(40).radius(f64::INFINITY)).unwrap();
    assert_eq!(capped.len(), 40);
    assert!(index.search(&queries[..DIM], All, Options::within(f64::NAN)).is_err());
}

#[cfg(unix)]
#[test]
fn saving_follows_a_dangling_link_and_keeps_the_owner() {
    use std::os::unix::fs::{MetadataExt, chown, symlink};
    let (folder, path) = shop(5);
    let (index, link) = (Index::open(&path).unwrap(), folder.path().join("link"));
    symlink("target", &link).unwrap();
    index.save(&link).unwrap();
    assert!(link.is_symlink() && folder.path().join("target").is_file());
    // Only root can give a file away. Anyone else's must stay their own.
    let _ = chown(&path, Some(1234), Some(5678));
    let owner = || path.metadata().map(|it| (it.uid(), it.gid())).unwrap();
    let before = owner();
    index.save(&path).unwrap();
    Writer::open(&path).unwrap().compact().unwrap();
    assert_eq!(owner(), before);
}
