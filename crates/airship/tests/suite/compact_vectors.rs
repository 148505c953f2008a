//! Vectors that are stored as 16-bit floats, or as bits.

use crate::common::*;
use airship::{All, Column, ElementType, Index, Metric, Options, Writer, f16};

const ROWS: usize = 6000;
const DIM: usize = 96;

fn rounded(values: &[f32]) -> Vec<f32> {
    values.iter().map(|&value| f16::from_f32(value).to_f32()).collect()
}

fn signs(values: &[f32]) -> Vec<u8> {
    let byte = |eight: &[f32]| eight.iter().fold(0, |byte, &it| byte << 1 | u8::from(it > 0.0));
    values.chunks(8).map(byte).collect()
}

fn reopened(index: &Index) -> Index {
    Index::from_bytes(&index.to_bytes()).unwrap()
}

/// The index after each of some commits, from a loose part to a fold and a compaction.
fn grown<T: airship::Element>(first: Index, values: &[T], dim: usize) -> Vec<(usize, Index)> {
    let (mut rows, mut states) = (first.rows(), Vec::new());
    let mut writer = Writer::in_memory(first);
    for end in [ROWS - 1000, ROWS - 990, ROWS - 700, ROWS] {
        writer.add(&values[rows * dim..end * dim], dim, []).unwrap();
        writer.commit().unwrap();
        rows = end;
        states.push((end, reopened(writer.index())));
    }
    writer.compact().unwrap();
    states.push((ROWS, reopened(writer.index())));
    states.iter().for_each(|(_, index)| index.check().unwrap());
    states
}

#[test]
fn halves_give_the_distances_of_the_rounded_rows_however_they_arrive() {
    let values = Random::new(1).embeddings(ROWS + 60, DIM);
    let (values, queries) = values.split_at(ROWS * DIM);
    let stored = rounded(values);
    for metric in [Metric::L2, Metric::Cosine, Metric::InnerProduct] {
        let empty = Index::empty(DIM).metric(metric).store(ElementType::F16).build().unwrap();
        for (count, index) in grown(reopened(&empty), values, DIM) {
            let stored = &stored[..count * DIM];
            assert_eq!(index.element(), ElementType::F16);
            assert_eq!(index.vectors(&Vec::from_iter(0..count as u32)).unwrap(), stored);
            assert!(recall(&index, stored, queries, |row| row % 3 == 0) >= 0.95, "{metric}");
            for hit in index.search(&queries[..DIM], All, 20).unwrap() {
                let due =
                    distance(metric, &queries[..DIM], &stored[hit.row as usize * DIM..][..DIM]);
                assert!((hit.distance - due).abs() <= 3e-6 * due.abs(), "{metric} {hit:?} {due}");
            }
        }
    }
}

#[test]
fn halves_without_codes_are_searched_too() {
    let values = Random::new(2).embeddings(3000, 20);
    let index = Index::builder(&values, 20).store(ElementType::F16).build().unwrap();
    assert!(index.to_string().contains("codes       none"));
    assert!(recall(&reopened(&index), &rounded(&values), &values[..600], |_| true) >= 0.95);
}

#[test]
fn what_a_type_cannot_hold_is_refused_and_changes_nothing() {
    let halves = |values: &[f32]| Index::builder(values, 2).store(ElementType::F16).build();
    let message = |result: Result<Index, airship::Error>| result.map(drop).unwrap_err().to_string();
    assert!(
        message(halves(&[1.0, 2.0, 3.0, -65_505.0]))
            .starts_with("row 1 has a value in dimension 1 that is past 65,504")
    );
    assert!(message(halves(&[1.0, 2.0, 1e-9, 0.0])).starts_with("row 1 is so short"));
    let mut writer = Writer::in_memory(halves(&[65_504.0, 1e-9, 0.0, 0.0]).unwrap());
    assert!(writer.add(&[1e6f32, 0.0], 2, []).is_err());
    assert_eq!(writer.add(&[1u8, 2], 2, []).unwrap(), 2..3);

    let bits = |values: &[f32]| Index::builder(values, 1).metric(Metric::Hamming).build();
    for value in [0.5, -1.0, 256.0, f32::NAN] {
        assert!(
            message(bits(&[1.0, value]))
                .contains("row 1 has a value in dimension 0 that is not a byte")
        );
        let index = bits(&[255.0]).unwrap();
        assert!(index.search(&[value], All, 1).is_err());
        assert!(Writer::in_memory(index).add(&[value], 1, []).is_err());
    }
    let both = Index::builder(&[1u8], 1).metric(Metric::Hamming).store(ElementType::F16);
    assert!(message(both.build()).contains("f16 have no hamming distance"));
}

#[test]
fn a_type_that_is_asked_for_is_used_if_it_holds_every_value() {
    let stored = |values: &[f32], element| {
        Index::builder(values, 1).store(element).build().ok().map(|index| index.element())
    };
    for element in [ElementType::F32, ElementType::U8, ElementType::I8] {
        assert_eq!(stored(&[0.0, 127.0], element), Some(element));
    }
    for (value, element) in
        [(-1.0, ElementType::U8), (128.0, ElementType::I8), (0.5, ElementType::U8)]
    {
        assert_eq!(stored(&[0.0, value], element), None);
    }
}

#[test]
fn halves_that_are_added_to_another_index_round_no_later_row() {
    let mut writer = Writer::in_memory(Index::empty(1).build().unwrap());
    writer.add(&[f16::from_f32(0.5)], 1, []).unwrap();
    writer.commit().unwrap();
    writer.add(&[0.1f32], 1, []).unwrap();
    writer.commit().unwrap();
    assert_eq!(writer.index().vectors(&[0, 1]).unwrap(), [0.5, 0.1]);
}

/// The distances of the ten nearest matches, by counting bit after bit.
fn nearest_bits(bits: &[u8], query: &[u8], filter: impl Fn(u32) -> bool) -> Vec<(usize, u32)> {
    let differs = |row: &[u8], bit: usize| (row[bit / 8] ^ query[bit / 8]) >> (bit % 8) & 1 == 1;
    let count = |row| (0..8 * query.len()).filter(|&bit| differs(row, bit)).count();
    let rows = bits.chunks(query.len()).zip(0..).filter(|&(_, row)| filter(row));
    let mut all = Vec::from_iter(rows.map(|(bytes, row)| (count(bytes), row)));
    all.sort_unstable();
    all.truncate(10);
    all
}

#[test]
fn hamming_keeps_the_recall_with_filters_and_changes() {
    for dim in [3, 32] {
        let bits = signs(&Random::new(3).embeddings(ROWS + 60, 8 * dim));
        let (bits, queries) = bits.split_at(ROWS * dim);
        let empty = Index::empty(dim).metric(Metric::Hamming).build().unwrap();
        for (count, index) in grown(reopened(&empty), bits, dim) {
            assert_eq!((index.element(), index.dim()), (ElementType::Bits, dim));
            for one_in in [1, 5] {
                let (filter, mut right) = (|row: u32| row.is_multiple_of(one_in), [0; 2]);
                for query in queries.chunks(dim) {
                    let truth = nearest_bits(&bits[..count * dim], query, filter);
                    let exact = index.search(query, filter, Options::new(10).recall(1.0)).unwrap();
                    assert!(
                        exact.iter().map(|it| (it.distance as usize, it.row)).eq(truth.clone())
                    );
                    for (right, options) in
                        right.iter_mut().zip([10.into(), Options::new(10).ef(60)])
                    {
                        let hits = index.search(query, filter, options).unwrap();
                        *right += hits.iter().filter(|it| it.distance <= truth[9].0 as f64).count();
                    }
                }
                assert!(
                    right.iter().all(|&right| right >= 570),
                    "{dim} {count} {one_in} {right:?}"
                );
            }
        }
    }
}

#[test]
fn hamming_keeps_the_recall_among_near_copies() {
    let (random, dim) = (&mut Random::new(4), 16);
    let distinct = signs(&random.embeddings(1200, 8 * dim));
    let (originals, queries) = distinct.split_at(1000 * dim);
    let mut bits = originals.repeat(20);
    bits.chunks_mut(2 * dim).for_each(|rows| rows[random.below(dim)] ^= 1 << random.below(8));
    let index = Index::builder(&bits, dim).metric(Metric::Hamming).build().unwrap();
    for one_in in [1, 7] {
        let filter = |row: u32| row.is_multiple_of(one_in);
        let right = queries.chunks(dim).map(|query| {
            let last = nearest_bits(&bits, query, filter)[9].0 as f64;
            index.search(query, filter, 10).unwrap().iter().filter(|it| it.distance <= last).count()
        });
        let right: usize = right.sum();
        assert!(right >= 1900, "{one_in}: {right} of 2000");
    }
}

/// Row `i` of the fixtures: 64 bytes, or those over 3.
fn fixture_bytes() -> Vec<u8> {
    (0..200 * 64).map(|at: usize| (at / 64 * (at % 7 + 3) * 37 % 251 + at % 5) as u8).collect()
}

#[test]
fn stored_files_of_both_kinds_open_whole() {
    let bytes = fixture_bytes();
    let thirds = Vec::from_iter(bytes.iter().map(|&byte| f32::from(byte) / 3.0));
    let kinds = [
        ("f16", Index::builder(&thirds, 64).store(ElementType::F16), rounded(&thirds)),
        (
            "hamming",
            Index::builder(&bytes, 64).metric(Metric::Hamming),
            bytes.iter().map(|&it| it.into()).collect(),
        ),
    ];
    for (name, builder, values) in kinds {
        let built = builder.column(Column::integers("n", 0..200)).build().unwrap();
        let path = format!("{}/tests/fixtures/v1-{name}.airship", env!("CARGO_MANIFEST_DIR"));
        for index in [Index::open(path).unwrap(), built] {
            index.check().unwrap();
            assert_eq!(index.vectors(&Vec::from_iter(0..200)).unwrap(), values);
            let hit =
                index.search(&values[7 * 64..8 * 64], "n < 99", Options::new(1).ef(20)).unwrap()[0];
            assert_eq!((hit.row, hit.distance), (7, 0.0));
            // An earlier release names the required section that it does not know.
            let file = index.to_bytes();
            let entry =
                file[32..].chunks(32).find(|it| it.starts_with(format!("{name:8}").as_bytes()));
            assert_eq!(entry.unwrap()[28], 1);
        }
    }
}

#[test]
fn signed_bytes_are_the_bits_of_their_twos_complement() {
    let index =
        Index::builder(&[0i8, 0, -1, 1, 3, -128], 2).metric(Metric::Hamming).build().unwrap();
    let mut writer = Writer::in_memory(index);
    writer.add(&[-2i8, 0], 2, []).unwrap();
    writer.commit().unwrap();
    let index = writer.index();
    assert_eq!(index.vector(2).unwrap(), [3.0, 128.0]);
    let hits = index.search(&[-1i8, 0], All, 4).unwrap();
    assert_eq!(hits, index.search(&[255u8, 0], All, 4).unwrap());
    let found = Vec::from_iter(hits.iter().map(|hit| (hit.row, hit.distance)));
    assert_eq!(found, [(1, 1.0), (3, 1.0), (2, 7.0), (0, 8.0)]);
}
