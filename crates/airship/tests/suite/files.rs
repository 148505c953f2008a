//! Saving, opening, and files that are old, new or damaged.

use std::fs;
use std::path::Path;

use crate::common::*;
use airship::{
    All, Bitmap, Builder, Column, Error, GroupBy, Hit, InOrder, Index, Metric, Options, Strategy,
    Value, Writer,
};

/// Row `i` of the fixtures. A formula, so that they can be checked for ever without a copy.
fn fixture_values(count: usize, dim: usize) -> Vec<f32> {
    let value =
        |row: usize, i: usize| (row * (i % 7 + 3) * 37 % 101 + row * (i % 5 + 1) * 11 % 53) as f32;
    (0..count * dim).map(|at| value(at / dim, at % dim) + 0.25).collect()
}

fn with_attributes(builder: Builder<'_>, count: usize) -> Builder<'_> {
    let all = || 0..count as i32;
    builder.id_column("name").columns([
        Column::texts("name", all().map(|row| format!("n{row}"))),
        Column::integers("n", all().map(|row| (row % 9 != 0).then_some(i64::from(row % 10)))),
        Column::floats("x", all().map(|row| f64::from(row) / 4.0)),
        Column::booleans("odd", all().map(|row| row % 2 == 1)),
        Column::dates("day", all()),
        Column::timestamps("at", all().map(|row| i64::from(row) * 1_000_000)),
        Column::text_lists("tags", all().map(|row| vec![["a", "b", "c"][row as usize % 3]])),
        Column::integer_lists("sizes", all().map(|row| vec![i64::from(row % 4), 9])),
    ])
}

fn saved(index: &Index) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    index.save(folder.path().join("index")).unwrap();
    fs::read(folder.path().join("index")).unwrap()
}

fn open(bytes: &[u8]) -> Result<Index, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Index::open(&file)
}

const FIXTURE_ROWS: usize = 400;
/// With no codes, and codes of 8, 4 and 2 bits.
const FIXTURES: [(&str, usize, Metric); 4] = [
    ("v1-ip", 4, Metric::InnerProduct),
    ("v1-cosine", 20, Metric::Cosine),
    ("v1-l2", 64, Metric::L2),
    ("v1-2bit", 24, Metric::L2),
];

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{name}.airship")))
        .unwrap()
}

#[test]
fn files_of_every_released_version_open_whole() {
    for (name, dim, metric) in FIXTURES {
        let (index, values) = (open(&fixture(name)).unwrap(), fixture_values(FIXTURE_ROWS, dim));
        index.check().unwrap();
        assert_eq!(saved(&index), fixture(name));
        assert_eq!((index.metric(), index.id(33)), (metric, Some(Value::Text("n33"))));
        assert!(
            (0..).zip(values.chunks(dim)).all(|(row, vector)| index.vector(row).unwrap() == vector)
        );
        let sql = "n > 2 AND odd AND x < 90 AND day > '1970-01-05' AND \"at\" > '1970-01-01 00:00:09' AND 'a' NOT IN tags AND 9 IN sizes";
        let filter = |row: u32| {
            !row.is_multiple_of(9)
                && row % 10 > 2
                && row % 2 == 1
                && (10..360).contains(&row)
                && !row.is_multiple_of(3)
        };
        for query in values.chunks(dim).step_by(57) {
            let truth = brute_force(&values, metric, query, filter, 3);
            for options in each_strategy(3) {
                let hits = index.search(query, sql, options.ef(30)).unwrap();
                assert!(
                    filter(hits[2].row)
                        && (hits[2].distance - truth[2].1).abs() < 1e-5 * (1.0 + truth[2].1.abs()),
                    "{name} {options:?}"
                );
            }
        }
    }
}

#[test]
fn earlier_releases_must_refuse_two_bit_codes_and_json_by_name() {
    let values = fixture_values(FIXTURE_ROWS, 24);
    let builder = with_attributes(Index::builder(&values, 24), FIXTURE_ROWS);
    let fresh = saved(&builder.codes("2bit:64".parse().unwrap()).build().unwrap());
    let column = airship::Column::json("m", ["{}"]).unwrap();
    let json = saved(&Index::builder(&[1u8], 1).column(column).build().unwrap());
    for (bytes, name) in
        [(fixture("v1-2bit"), b"2bitcode"), (fresh, b"2bitcode"), (json, b"json    ")]
    {
        let entry = sections(&bytes).into_iter().find(|it| bytes[it.0..].starts_with(name));
        assert_eq!(bytes[entry.unwrap().0 + 28], 1, "the section is not marked as required");
    }
}

#[test]
fn a_file_of_several_bases_answers_under_every_form_of_filter() {
    let (index, values) = (open(&fixture("v2-l2")).unwrap(), fixture_values(430, 64));
    let wanted = |row: u32| row % 3 != 1;
    let live = |row| wanted(row) && ![7, 395, 405, 420].contains(&row);
    let (bitmap, prepared) = (Bitmap::from_predicate(430, &wanted), index.prepare(wanted).unwrap());
    let by_slot = index.arrange(&Vec::from_iter((0..430).map(wanted))).unwrap();
    let distances =
        |hits: Result<Vec<Hit>, Error>| Vec::from_iter(hits.unwrap().iter().map(|it| it.distance));
    for row in [3, 402, 429] {
        let query = &values[row as usize * 64..][..64];
        let due =
            Vec::from_iter(brute_force(&values, Metric::L2, query, live, 6).iter().map(|it| it.1));
        for options in [Options::new(5), Options::new(5).ef(200).strategy(Strategy::Cells)] {
            let answers = [
                index.search(query, wanted, options),
                index.search(query, &bitmap, options),
                index.search(query, &prepared, options),
                index.search(query, InOrder(|slot: u32| by_slot[slot as usize]), options),
                index.search(
                    query,
                    airship::Costly(std::time::Duration::from_micros(1), wanted),
                    options,
                ),
                index.search(query, GroupBy("name", &bitmap), options),
            ];
            answers.into_iter().for_each(|hits| assert_eq!(distances(hits), due[..5]));
            assert_eq!(distances(index.search_like(row, wanted, options)), due[1..]);
        }
    }
}

/// How `v2-l2` was made from `v1-l2`: three commits, which leave two segments with deleted rows.
fn change_fixture(path: &Path) {
    let (mut writer, values) = (Writer::open(path).unwrap(), fixture_values(430, 64));
    for added in [400..410, 410..430] {
        let names = Column::texts("name", added.clone().map(|row| format!("n{row}")));
        writer.add(&values[added.start * 64..added.end * 64], 64, [names]).unwrap();
        writer.delete_rows([added.start as u32 - 5]).unwrap();
        writer.commit().unwrap();
    }
    writer.delete_ids(["n7", "n420"]).unwrap();
    writer.commit().unwrap();
}

#[test]
fn a_changed_file_opens_whole_and_an_old_one_takes_the_same_changes() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, fixture("v1-l2")).unwrap();
    change_fixture(file.path());
    let (values, live) = (fixture_values(430, 64), |row| ![7, 395, 405, 420].contains(&row));
    for bytes in [fixture("v2-l2"), fs::read(&file).unwrap(), saved(&Index::open(&file).unwrap())] {
        assert_eq!(bytes[8], 2, "earlier releases must refuse it");
        let index = open(&bytes).unwrap();
        index.check().unwrap();
        assert_eq!((index.rows(), index.live_rows(), index.row_of("n429")), (430, 426, Some(429)));
        for (row, vector) in (0..).zip(values.chunks(64)) {
            assert_eq!(index.vector(row).ok().as_deref(), live(row).then_some(vector));
        }
        let hits = index.search(&values[..64], "x IS NULL OR x < 2", 99).unwrap();
        let wanted = |row| live(row) && !(8..400).contains(&row);
        let truth = brute_force(&values, Metric::L2, &values[..64], wanted, 99);
        assert!(rows(&hits).into_iter().eq(truth.iter().map(|hit| hit.0)));
    }
}

/// How `v2-patched` was made from `v1-l2`: a new column, and three rows in a patch.
fn patch_fixture(path: &Path) {
    let (mut writer, names) = (Writer::open(path).unwrap(), ["n1", "n2", "n399"]);
    let columns = [Column::integers("n", [Some(77), None, Some(3)]), Column::texts("new", names)];
    writer.update([Column::texts("name", names)].into_iter().chain(columns)).unwrap();
    writer.commit().unwrap();
}

#[test]
fn an_updated_file_opens_whole_and_an_old_one_takes_the_same_update() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, fixture("v1-l2")).unwrap();
    patch_fixture(file.path());
    for index in [open(&fixture("v2-patched")).unwrap(), Index::open(&file).unwrap()] {
        index.check().unwrap();
        assert_eq!(index.matching("new = name").unwrap(), [1, 2, 399]);
        assert_eq!(index.matching("x < 1 AND (n IS NULL OR n > 9)").unwrap(), [0, 1, 2]);
        assert_eq!(index.vectors(&Vec::from_iter(0..400)).unwrap(), fixture_values(400, 64));
    }
}

/// How `v2-overlay` was made from `v2-patched`: a layer above another, and a column that has a
/// type but no value.
fn overlay_fixture(path: &Path) {
    let (mut writer, long) = (Writer::open(path).unwrap(), "x".repeat(80_000));
    let name = |name| Column::texts("name", [name]);
    writer.update([name("n9"), Column::texts("gone", ["soon"])]).unwrap();
    writer.update([name("n9"), Column::texts("gone", [None::<&str>])]).unwrap();
    writer.update([name("n9"), Column::texts("late", ["a"])]).unwrap();
    writer.update([name("n2"), Column::texts("new", [long])]).unwrap();
    writer.update([name("n3"), Column::integers("n", [78])]).unwrap();
    writer.commit().unwrap();
}

#[test]
fn a_file_with_layers_of_updates_opens_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, fixture("v2-patched")).unwrap();
    overlay_fixture(file.path());
    for index in [open(&fixture("v2-overlay")).unwrap(), Index::open(&file).unwrap()] {
        index.check().unwrap();
        assert_eq!(index.matching("new = name OR late = 'a'").unwrap(), [1, 9, 399]);
        assert_eq!(index.matching("n > 9 OR new LIKE 'xx%'").unwrap(), [1, 2, 3]);
        let mut writer = Writer::in_memory(index);
        writer.update([Column::texts("name", ["n4"]), Column::integers("gone", [5])]).unwrap();
        writer.commit().unwrap();
        assert_eq!(writer.index().value(4, "gone").unwrap(), airship::Value::Text("5"));
    }
    let bytes = fixture("v2-overlay");
    assert!(sections(&bytes).iter().any(|it| bytes[it.0..].starts_with(b"overlay1")));
}

#[test]
fn the_patch_of_an_earlier_release_takes_more_updates() {
    let mut writer = Writer::in_memory(open(&fixture("v2-patched")).unwrap());
    for (name, due) in [("n2", &[1, 2][..]), ("n5", &[1, 2, 5])] {
        writer.update([Column::texts("name", [name]), Column::integers("n", [99])]).unwrap();
        writer.commit().unwrap();
        let index = open(&saved(writer.index())).unwrap();
        assert_eq!(index.matching("n > 9").unwrap(), due);
        assert_eq!(index.matching("new = name").unwrap(), [1, 2, 399]);
    }
}

/// `v2-tail` is `v1-l2` with 121 more rows and some deleted: a folded base, two linked parts and a
/// loose one. Parts so small were linked only to keep the file small.
#[test]
fn a_file_with_a_tail_opens_whole() {
    let (index, values) = (open(&fixture("v2-tail")).unwrap(), fixture_values(521, 64));
    index.check().unwrap();
    assert!(index.to_string().contains("[469, 40, 8, 3] rows"), "{index}");
    let live = |row| ![7, 395, 480, 512, 519].contains(&row);
    assert_eq!((index.rows(), index.live_rows(), index.row_of("n520")), (521, 516, Some(520)));
    for (row, vector) in (0..).zip(values.chunks(64)) {
        assert_eq!(index.vector(row).ok().as_deref(), live(row).then_some(vector));
        for strategy in [Strategy::Cells, Strategy::Walk, Strategy::Airship] {
            let options = Options::new(1).ef(50).strategy(strategy);
            let found = index.search(vector, "name LIKE 'n%'", options).unwrap()[0].row;
            assert_eq!(found == row, live(row), "{row} by {strategy}");
        }
    }
}

#[test]
fn the_segments_of_an_earlier_release_become_a_tail_at_the_next_commit() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, fixture("v2-l2")).unwrap();
    let (mut writer, query) = (Writer::open(&file).unwrap(), fixture_values(1, 64));
    let mut due = writer.index().search(&query, All, 999).unwrap();
    writer.delete_rows([due.remove(5).row]).unwrap();
    writer.commit().unwrap();
    let index = Index::open(&file).unwrap();
    assert_eq!(index.search(&query, All, 999).unwrap(), due);
    let bytes = saved(&index);
    let named = |name: &[u8]| {
        Vec::from_iter(
            sections(&bytes).into_iter().map(|it| it.0).filter(|&at| bytes[at..].starts_with(name)),
        )
    };
    assert_eq!(named(b"centres").len(), 1);
    assert_eq!(bytes[named(b"tail")[0] + 28], 1, "earlier releases must refuse it");
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let values = Random::new(1).embeddings(6000, 70);
    let bytes = |threads, seed| {
        saved(
            &with_attributes(Index::builder(&values, 70), 6000)
                .threads(threads)
                .seed(seed)
                .build()
                .unwrap(),
        )
    };
    let one = bytes(1, 5);
    assert!(one == bytes(2, 5) && one == bytes(5, 5));
    let owned = with_attributes(Index::builder_owned(values.clone(), 70), 6000).seed(5);
    assert!(one == saved(&owned.build().unwrap()));
    // The seed itself is stored, so look for its effect on what is drawn at random.
    let other = bytes(2, 6);
    for name in ["order", "edges", "sample", "axes"] {
        assert!(section(&one, name) != section(&other, name), "{name}");
    }
}

#[test]
fn saving_over_an_open_index_does_not_disturb_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index");
    Index::builder(&line(500), 2).build().unwrap().save(&path).unwrap();
    let old = Index::open(&path).unwrap();
    Index::builder(&line(3), 2).build().unwrap().save(&path).unwrap();
    assert_eq!(old.search(&[499.0f32, 0.0], All, 1).unwrap()[0].row, 499);
    assert_eq!(Index::open(&path).unwrap().rows(), 3);
    assert!(matches!(old.save(folder.path()), Err(Error::Write { .. })));
    assert!(matches!(old.save(path.join("inside")), Err(Error::Write { .. })));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn any_cut_and_any_changed_byte_is_caught() {
    let bytes =
        saved(&Index::builder(&line(5), 2).column(Column::integers("x", 0..5)).build().unwrap());
    for at in 0..bytes.len() {
        assert!(open(&bytes[..at]).is_err(), "cut at {at}");
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(open(&changed).and_then(|index| index.check()).is_err(), "changed at {at}");
    }
    assert!(open(&[&bytes[..], &[0; 64]].concat()).is_err());
}

#[test]
fn check_reads_the_sections_that_opening_does_not() {
    let mut bytes = saved(&Index::builder(&line(10_000), 2).build().unwrap());
    let (_, edges) =
        sections(&bytes).into_iter().find(|(at, _)| bytes[*at..].starts_with(b"edges")).unwrap();
    bytes[edges.end - 1] ^= 1;
    assert!(open(&bytes).unwrap().check().unwrap_err().to_string().contains("section edges fails"));
}

/// Where each table entry is, and its section with the padding, by the documented layout.
fn sections(bytes: &[u8]) -> Vec<(usize, std::ops::Range<usize>)> {
    let number = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap()) as usize;
    let entries = (0..number(24)).map(|i| 32 + 32 * i);
    entries
        .map(|at| (at, number(at + 8)..number(at + 8) + number(at + 16).next_multiple_of(64)))
        .collect()
}

fn section<'a>(bytes: &'a [u8], name: &str) -> &'a [u8] {
    let named = |(at, _): &(usize, _)| bytes[*at..].starts_with(name.as_bytes());
    &bytes[sections(bytes).into_iter().find(named).unwrap().1]
}

/// Makes the checksums agree with the content again.
fn reseal(bytes: &mut [u8]) {
    let sections = sections(bytes);
    for (at, section) in &sections {
        let checksum = crc32fast::hash(&bytes[section.clone()]);
        bytes[at + 24..at + 28].copy_from_slice(&checksum.to_le_bytes());
    }
    let checksum = crc32fast::hash(&bytes[16..sections[0].1.start]);
    bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
}

#[test]
fn newer_files_are_refused_by_name_unless_the_new_part_is_optional() {
    let mut bytes = fixture("v1-ip");
    bytes[8] = 3;
    assert!(open(&bytes).unwrap_err().to_string().contains("format version 3"));

    // The table is padded to 64 bytes, and here that leaves room for one more entry.
    let mut bytes = fixture("v1-ip");
    let (at, end) = (32 + 32 * bytes[24] as usize, bytes.len() as u64);
    bytes[24] += 1;
    bytes[at..at + 16].copy_from_slice(&[*b"future  ", end.to_le_bytes()].concat());
    reseal(&mut bytes);
    assert_eq!(saved(&open(&bytes).unwrap()), bytes);
    bytes[at + 28] = 1;
    reseal(&mut bytes);
    assert!(open(&bytes).unwrap_err().to_string().contains("the section future"));
}

#[test]
fn an_old_file_is_told_when_a_rebuild_might_give_it_codes() {
    // No code can order rows that are all the same.
    let mut bytes = saved(&Index::builder(&[0.5f32; 300 * 40], 40).build().unwrap());
    let described = |bytes: &[u8]| open(bytes).unwrap().to_string();
    assert!(
        described(&bytes).contains("codes       none") && !described(&bytes).contains("rebuild")
    );
    let (at, _) =
        sections(&bytes).into_iter().find(|(at, _)| bytes[*at..].starts_with(b"recipe")).unwrap();
    assert_eq!(bytes[at + 28], 0, "the first release must be able to ignore it");
    bytes[at] = b'x';
    reseal(&mut bytes);
    assert!(described(&bytes).contains("rebuild     may give it codes"));
    let mut writer = Writer::in_memory(open(&bytes).unwrap());
    writer.compact().unwrap();
    assert!(!writer.index().to_string().contains("rebuild"));
    assert!(FIXTURES.iter().all(|(name, ..)| !described(&fixture(name)).contains("give it codes")));
}

#[test]
fn an_index_without_a_calibration_keeps_its_recall_and_compacting_gives_it_one() {
    let random = &mut Random::new(5);
    let value = |at: usize| random.normal() * ((at % 32 + 1) as f32).powf(-0.5);
    let values: Vec<f32> = (0..20_200 * 32).map(value).collect();
    let (values, queries) = values.split_at(20_000 * 32);
    let mut bytes = saved(&Index::builder(values, 32).build().unwrap());
    let (at, _) =
        sections(&bytes).into_iter().find(|(at, _)| bytes[*at..].starts_with(b"stoprul3")).unwrap();
    assert_eq!(bytes[at + 28], 0, "earlier releases must be able to ignore it");
    bytes[at] = b'x';
    reseal(&mut bytes);
    let index = open(&bytes).unwrap();
    for (one_in, recall) in [(1, 0.95), (1, 0.99), (7, 0.95)] {
        let (filter, options) = (|row: u32| row.is_multiple_of(one_in), Options::new(10));
        let (found, _) = recall_and_scans(&index, values, queries, filter, options.recall(recall));
        assert!(found >= recall, "{found} for {recall}");
    }
    assert!(index.to_string().contains("rebuild     would calibrate it"));
    let mut writer = Writer::in_memory(index);
    writer.compact().unwrap();
    assert!(!writer.index().to_string().contains("rebuild"));
}

#[test]
fn a_calibrated_and_tuned_file_opens_whole() {
    let index = open(&fixture("v2-tuned")).unwrap();
    index.check().unwrap();
    assert_eq!(saved(&index).len(), fixture("v2-tuned").len());
    let tuning = index.tuning().unwrap();
    assert_eq!((tuning.queries(), tuning.vouched()[3].k), (120, 100));
    assert!((0.95..0.98).contains(&tuning.vouched()[1].at_least));
    assert!(!index.to_string().contains("rebuild"));
}

#[test]
fn damage_that_passes_the_checksums_never_crashes_a_search() {
    let (mut random, mut searched) = (Random::new(2), 0);
    let mut files = FIXTURES.map(|(name, dim, _)| (fixture(name), dim)).to_vec();
    files.push((saved(&open(&fixture("v2-l2")).unwrap()), 64));
    files.push((fixture("v2-tuned"), 4));
    files.push((saved(&open(&fixture("v2-tail")).unwrap()), 64));
    files.extend(["v2-patched", "v2-overlay"].map(|name| (fixture(name), 64)));
    for round in 0..4000 {
        let (mut bytes, dim) = files[round % files.len()].clone();
        let sections = sections(&bytes);
        for _ in 0..1 + random.below(3) {
            let section = &sections[random.below(sections.len())].1;
            for _ in 0..[1, 10, 1000][random.below(3)].min(section.len() / 32) {
                let word = [
                    0,
                    u32::MAX,
                    400,
                    0x7FC0_0000,
                    random.below(500) as u32,
                    random.below(1 << 32) as u32,
                ];
                let at = section.start + 4 * random.below(section.len() / 4);
                bytes[at..at + 4].copy_from_slice(&word[random.below(6)].to_le_bytes());
            }
        }
        reseal(&mut bytes);
        let Ok(index) = open(&bytes) else { continue };
        if index.rows() > 1000 {
            // The count of rows was hit, and a flag for each would take gigabytes.
            continue;
        }
        let (query, wanted) = (vec![1.5; dim], vec![true; index.rows()]);
        let prepared =
            index.prepare(|row: u32| wanted[row as usize] && row.is_multiple_of(3)).unwrap();
        let _ = index.arrange(&wanted);
        let fixed =
            each_strategy(3).chain([Options::new(3).explain(true)]).map(|options| options.ef(5));
        for options in
            fixed.chain([Strategy::Walk, Strategy::Cells].map(|it| Options::new(3).strategy(it)))
        {
            let answers = ["TRUE", "n = 3", "x < 1", "'a' IN tags AND name LIKE '%1'"]
                .map(|sql| index.search(&query, sql, options));
            for hits in answers
                .into_iter()
                .chain([
                    index.search(&query, |row: u32| wanted[row as usize], options),
                    index.search(
                        &query,
                        |row: u32| wanted[row as usize] && row.is_multiple_of(31),
                        options,
                    ),
                    index.search(&query, &prepared, options),
                ])
                .flatten()
            {
                assert!(
                    hits.len() <= 3 && hits.iter().all(|hit| (hit.row as usize) < index.rows())
                );
                hits.iter().for_each(|hit| _ = index.id(hit.row));
                searched += 1;
            }
        }
        let _ = (index.check(), index.columns(), index.row_of("n3"), index.search_like(3, All, 2));
        let _ = index.compile("n = 3").map(|filter| index.search(&query, &filter.to_bitmap(), 3));
        let _ = index.search(&query, GroupBy("n", "x < 50"), 3);
        if round / files.len() % 4 == 0 {
            let mut writer = Writer::in_memory(index);
            let _ = writer.update([Column::texts("name", ["n5"]), Column::integers("n", [1])]);
            let names = Column::texts("name", (0..70).map(|row| format!("new{row}")));
            let _ = (writer.delete("n = 3"), writer.commit());
            // So many are linked and folded in.
            let _ = writer.add(&fixture_values(70, dim), dim, [names]);
            let _ = if round / files.len() % 8 == 0 { writer.commit() } else { writer.compact() };
        }
    }
    assert!(searched > 30_000);
}
