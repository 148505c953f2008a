//! Building and searching without the vectors in memory.

mod common;

use std::path::Path;

use airship::{
    All, Builder, Column, ElementType, Error, Index, Metric, Options, Residence, Writer,
};
use common::allocator::with_peak;
use common::*;

fn needed(builder: Builder<'_>, folder: &Path) -> usize {
    match builder.memory(1, folder).build() {
        Err(Error::TooLittleMemory { needed, .. }) => needed,
        other => panic!("{other:?}"),
    }
}

fn all_vectors(index: &Index) -> Vec<f32> {
    index.vectors(&index.matching(All).unwrap()).unwrap()
}

#[test]
fn the_least_memory_builds_an_index_that_keeps_the_recall() {
    let (folder, count, dim) = (tempfile::tempdir().unwrap(), 14_000, 768);
    let mut values = Random::new(1).embeddings(count + 160, dim);
    // Inner products of such unlike lengths would not be linked by proxies in memory.
    for (row, values) in values.chunks_mut(dim).enumerate() {
        values.iter_mut().for_each(|value| *value *= 1.0 + (row % 3) as f32);
    }
    let (values, queries) = values.split_at(count * dim);
    for metric in [Metric::L2, Metric::InnerProduct] {
        let builder = || Index::builder(values, dim).metric(metric);
        let (least, _) = with_peak(|| needed(builder(), folder.path()));
        let (index, peak) = with_peak(|| builder().memory(least, folder.path()).build().unwrap());
        assert!(peak <= least, "{metric}: {peak} of {least} bytes");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        index.check().unwrap();
        assert!(index.is_on_disk() && all_vectors(&index) == values);
        let filtered = recall(&index, values, queries, |row| row % 4 == 0);
        assert!(filtered >= 0.95, "{metric}: {filtered}");
        assert!(recall(&index, values, &queries[..40 * dim], |_| true) >= 0.95, "{metric}");
    }
}

#[test]
fn with_room_for_its_proxies_it_lays_the_rows_out_as_a_build_in_memory_does() {
    let folder = tempfile::tempdir().unwrap();
    let floats = Random::new(2).embeddings(5000, 99);
    let bytes =
        Vec::from_iter(floats.iter().map(|value| (value * 9.0 + 128.0).round().clamp(0.0, 255.0)));
    let builders: [&dyn Fn() -> Builder<'static>; 5] = [
        &|| Index::builder_owned(floats.clone(), 99).metric(Metric::Cosine),
        &|| Index::builder_owned(floats.clone(), 99).store(ElementType::F16),
        &|| Index::builder_owned(bytes.clone(), 99),
        &|| Index::builder_owned(bytes[..999].to_vec(), 3).metric(Metric::Hamming),
        &|| Index::builder_owned(vec![0.5], 1),
    ];
    for builder in builders {
        let (held, spilled) =
            (builder().build().unwrap(), builder().memory(1 << 30, folder.path()));
        let spilled = Index::from_bytes(&spilled.build().unwrap().to_bytes()).unwrap();
        spilled.check().unwrap();
        assert_eq!((spilled.element(), spilled.order()), (held.element(), held.order()));
        assert!(all_vectors(&spilled) == all_vectors(&held));
    }
}

#[test]
fn a_writer_keeps_to_its_memory_or_changes_nothing() {
    let (folder, dim) = (tempfile::tempdir().unwrap(), 64);
    let (path, values) = (folder.path().join("index"), Random::new(3).embeddings(5000, dim));
    let ids = |rows: std::ops::Range<i64>| [Column::integers("id", rows)];
    Index::builder(&values[..4000 * dim], dim)
        .columns(ids(0..4000))
        .build()
        .unwrap()
        .save(&path)
        .unwrap();
    let before = std::fs::read(&path).unwrap();

    let mut writer = Writer::open(&path).unwrap().memory(1 << 20);
    writer.add(&values[4000 * dim..], dim, ids(4000..5000)).unwrap();
    writer.delete("id < 100").unwrap();
    assert!(matches!(writer.commit(), Err(Error::TooLittleMemory { .. })));
    let Err(Error::TooLittleMemory { needed, .. }) = writer.compact() else { panic!() };
    assert!(std::fs::read(&path).unwrap() == before);

    writer.memory(needed).compact().unwrap();
    let index = Index::open(&path).unwrap();
    index.check().unwrap();
    assert!(all_vectors(&index) == values[100 * dim..]);
    assert_eq!(index.matching("id IN (7, 100, 4999)").unwrap(), [100, 4999]);
    assert!(recall(&index, &values, &values[..30 * dim], |row| row >= 100) >= 0.95);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn on_disk_a_search_keeps_the_recall() {
    let (file, dim) = (tempfile::NamedTempFile::new().unwrap(), 128);
    let values = Random::new(4).embeddings(6040, dim);
    let (values, queries) = values.split_at(6000 * dim);
    let ids = Column::integers("id", 0..6000);
    Index::builder(values, dim).column(ids).build().unwrap().save(&file).unwrap();
    let [auto, on_disk] =
        [Residence::Auto, Residence::OnDisk].map(|it| Index::open_as(&file, it).unwrap());
    assert_eq!((auto.is_on_disk(), on_disk.is_on_disk()), (false, true));
    on_disk.preload();
    assert!(recall(&on_disk, values, queries, |row| row % 2 == 0) >= 0.95);
    let exact = Options::new(10).recall(1.0);
    assert_eq!(
        on_disk.search_like(5, All, exact).unwrap(),
        auto.search_like(5, All, exact).unwrap()
    );

    // So short a list is scanned in memory, and estimated first on disk.
    let scans = |index: &Index| {
        let mut searcher = index.searcher();
        searcher.search(&queries[..dim], "id < 400", 10).unwrap();
        searcher.report().plan().contains(&airship::Strategy::Scan)
    };
    assert_eq!((scans(&auto), scans(&on_disk)), (true, false));
}

#[test]
fn added_rows_keep_to_the_memory_however_they_come() {
    let (folder, dim, limit) = (tempfile::tempdir().unwrap(), 256, 8 << 20);
    let (path, mut values) = (folder.path().join("index"), Random::new(5).embeddings(12_000, dim));
    // The first row is held as bytes, and spilled together with floats.
    values[..dim].fill(1.0);
    Index::empty(dim).build().unwrap().save(&path).unwrap();
    let mut writer = Writer::open(&path).unwrap().memory(limit);
    let (_, peak) = with_peak(|| {
        let (singles, rest) = values.split_at(3000 * dim);
        for batch in singles.chunks(dim).chain(rest.chunks(8990 * dim)) {
            writer.add(batch, dim, []).unwrap();
        }
    });
    assert!(peak <= limit && limit < size_of_val(&values[..]), "{peak}");
    let Err(Error::TooLittleMemory { needed, .. }) = writer.commit() else { panic!() };
    writer.memory(needed).commit().unwrap();
    assert!(all_vectors(&Index::open(&path).unwrap()) == values);
}

/// The bytes of a file that are in the system's cache.
#[cfg(target_os = "linux")]
fn cached(file: &std::fs::File) -> usize {
    // SAFETY: nothing reads the mapping, or writes the file meanwhile.
    let (map, page) =
        unsafe { (memmap2::Mmap::map(file).unwrap(), libc::sysconf(libc::_SC_PAGESIZE) as usize) };
    let mut pages = vec![0; map.len().div_ceil(page)];
    // SAFETY: the range is mapped, and there is a byte for each of its pages.
    assert_eq!(unsafe { libc::mincore(map.as_ptr() as _, map.len(), pages.as_mut_ptr()) }, 0);
    page * pages.iter().filter(|&&flags| flags & 1 == 1).count()
}

#[test]
#[cfg(target_os = "linux")]
fn on_disk_a_search_reads_few_vectors() {
    // The usual folder for temporary files may be in memory.
    let (path, dim) = (tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), 1024);
    let values = Random::new(6).embeddings(12_010, dim);
    let (values, queries) = values.split_at(12_000 * dim);
    Index::builder(values, dim).build().unwrap().save(&path).unwrap();
    let file = std::fs::File::open(&path).unwrap();
    let evict = || rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
    evict();
    let index = Index::open_as(&path, Residence::OnDisk).unwrap();
    index.preload();
    // This drops the pages that were read ahead, and keeps those that the index has mapped.
    evict();
    let (before, vectors) = (cached(&file), size_of_val(values));
    assert!(before < vectors / 2, "{before} bytes are cached; is the folder `target` in memory?");
    queries.chunks(dim).for_each(|query| _ = index.search(query, All, 10).unwrap());
    // A row of 4 kB lies on at most two pages, and a search reranks some dozens.
    let read = cached(&file) - before;
    assert!((1..=10 * 100 * 8192).contains(&read), "{read} bytes for 10 queries");
}

#[test]
fn a_folder_that_takes_no_file_is_named() {
    let error = Index::builder(&[0.5f32], 1).memory(1 << 30, "no/such/folder").build().unwrap_err();
    assert!(matches!(&error, Error::Write { path, .. } if path == Path::new("no/such/folder")));
}
