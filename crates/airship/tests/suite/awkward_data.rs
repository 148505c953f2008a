//! Data that trips vector indexes up.

use crate::common::*;
use airship::{All, ElementType, Index, Metric, Options, Strategy};

fn build(values: &[f32], dim: usize, metric: Metric) -> Index {
    let index = Index::builder(values, dim).metric(metric).build().unwrap();
    index.check().unwrap();
    index
}

#[test]
fn fewer_matches_than_k() {
    let index = build(&line(10), 2, Metric::L2);
    for options in each_strategy(5) {
        assert_eq!(
            rows(&index.search(ORIGIN, |row: u32| row == 2 || row == 7, options).unwrap()),
            [2, 7]
        );
        assert_eq!(index.search(ORIGIN, |_: u32| false, options).unwrap(), []);
    }
}

#[test]
fn matches_far_along_a_line() {
    let index = build(&line(10_000), 2, Metric::L2);
    for options in each_strategy(10) {
        let hits = index.search(ORIGIN, |row: u32| row >= 5000, options).unwrap();
        assert_eq!(rows(&hits), (5000..5010).collect::<Vec<_>>(), "{options:?}");
    }
}

#[test]
fn every_row_of_distant_clusters_is_found() {
    for (dim, apart) in [(8, 1000.0), (100, 30.0), (100, 1e4)] {
        let mut random = Random::new(1);
        let centres: Vec<f32> = (0..20 * dim).map(|_| apart * random.normal()).collect();
        let values: Vec<f32> = (0..6000 * dim)
            .map(|i| centres[i / (300 * dim) * dim + i % dim] + random.normal())
            .collect();
        let index = build(&values, dim, Metric::L2);
        let nudged: Vec<f32> = values.chunks(dim).step_by(97).flatten().map(|x| x + 0.5).collect();
        assert!(recall(&index, &values, &nudged, |_| true) >= 0.95);
        for strategy in [Strategy::Auto, Strategy::Airship, Strategy::Walk, Strategy::Cells] {
            let options = Options::new(1).strategy(strategy);
            // The paper's walk promises no recall, and its default beam at k = 1 can lose a row by chance.
            let options = if strategy == Strategy::Airship { options.ef(40) } else { options };
            let mut searcher = index.searcher();
            let lost = (0..).zip(values.chunks(dim)).filter(|&(row, query)| {
                searcher.search(query, All, options).unwrap()[0].row != row
                    || searcher.report().plan().contains(&Strategy::Scan)
            });
            assert_eq!(lost.count(), 0, "{strategy}, {dim} dimensions, {apart} apart");
        }
    }
}

#[test]
fn many_identical_vectors_among_others() {
    let others = Random::new(2).embeddings(2000, 24);
    let copy = [0.5; 24];
    let values = [&others[..24_000], &copy.repeat(50_000), &others[24_000..]].concat();
    let index = build(&values, 24, Metric::L2);
    for (row, query) in (0..1000).chain(51_000..).zip(others.chunks(24)) {
        assert_eq!(index.search(query, All, 1).unwrap()[0].row, row);
    }
    for k in [10, 1000, 30_000] {
        assert_eq!(
            rows(&index.search(&copy, All, k).unwrap()),
            (1000..1000 + k as u32).collect::<Vec<_>>()
        );
    }
    for options in each_strategy(500) {
        assert!(
            index.search(&copy, All, options).unwrap().iter().all(|hit| hit.distance == 0.0),
            "{options:?}"
        );
    }
}

#[test]
fn inner_product_with_norms_from_1_to_1000() {
    for (dim, spread) in [(24, (|u| 1000f32.powf(u)) as fn(f32) -> f32), (100, |u| 1.0 + 999.0 * u)]
    {
        let mut random = Random::new(3);
        let mut values = random.embeddings(10_050, dim);
        let mut norms = Vec::new();
        for row in values.chunks_mut(dim) {
            norms.push(spread(random.below(1001) as f32 / 1000.0));
            let scale = norms[norms.len() - 1] / row.iter().map(|x| x * x).sum::<f32>().sqrt();
            row.iter_mut().for_each(|x| *x *= scale);
        }
        let queries = values.split_off(10_000 * dim);
        let index = build(&values, dim, Metric::InnerProduct);
        let short = |row: u32| norms[row as usize] < spread(0.3);
        let recalls = [
            recall(&index, &values, &queries, |_| true),
            recall(&index, &values, &queries, |row| row % 10 == 0),
            recall(&index, &values, &queries, short),
        ];
        assert!(recalls.iter().all(|&recall| recall >= 0.95), "{dim}: {recalls:?}");
    }
}

#[test]
fn codes_survive_constant_and_offset_columns_and_an_outlier() {
    for (dim, bits) in [(40, "8-bit"), (150, "4-bit")] {
        let mut values = Random::new(4).embeddings(6400, dim);
        values.chunks_mut(dim).for_each(|row| (row[0], row[1]) = (7.0, row[1] + 1e6));
        values[5 * dim + 2] = 1e15;
        let queries = values.split_off(6000 * dim);
        let index = build(&values, dim, Metric::L2);
        assert!(index.to_string().contains(bits), "{index}");
        assert!(recall(&index, &values, &queries, |_| true) >= 0.95);
        assert!(recall(&index, &values, &queries, |row| row % 10 == 0) >= 0.95);
        assert_eq!(index.search(&values[5 * dim..][..dim], All, 1).unwrap()[0].row, 5);
    }
}

#[test]
fn recall_holds_at_any_scale_and_under_any_metric() {
    for (scale, metric) in [
        (1e-12, Metric::L2),
        (1e16, Metric::L2),
        (1.0, Metric::Cosine),
        (1e-12, Metric::Cosine),
        (1.0, Metric::InnerProduct),
    ] {
        for dim in [14, 100] {
            let mut values: Vec<f32> =
                Random::new(5).embeddings(5050, dim).iter().map(|x| x * scale).collect();
            let queries = values.split_off(5000 * dim);
            let index = build(&values, dim, metric);
            let far = |row: u32| values[row as usize * dim] > 2.0 * scale;
            let recalls = [
                recall(&index, &values, &queries, |_| true),
                recall(&index, &values, &queries, |row| row % 8 == 0),
                recall(&index, &values, &queries, far),
            ];
            assert!(
                recalls.iter().all(|&recall| recall >= 0.95),
                "{scale} {metric} {dim}: {recalls:?}"
            );
        }
    }
}

#[test]
fn integer_distances_are_exact() {
    let index = Index::builder(&[-128i8; 16], 16).build().unwrap();
    assert_eq!(index.search(&[127i8; 16], All, 1).unwrap()[0].distance, 1_040_400.0);
    // These two differ by 1, past the precision of f32.
    let values = [[&[1], &[255; 999][..]].concat(), [&[0], &[255; 999][..]].concat()].concat();
    let hits =
        Index::builder::<u8>(&values, 1000).build().unwrap().search(&[0u8; 1000], All, 2).unwrap();
    assert_eq!(
        (rows(&hits), hits[0].distance, hits[1].distance),
        (vec![1, 0], 64_959_975.0, 64_959_976.0)
    );
}

#[test]
fn whole_floats_are_stored_as_bytes_and_take_fractional_queries() {
    for (values, element) in [
        ([0.0, 255.0], ElementType::U8),
        ([-128.0, 127.0], ElementType::I8),
        ([-1.0, 255.0], ElementType::F32),
        ([0.5, 1.0], ElementType::F32),
    ] {
        let index = build(&values, 1, Metric::L2);
        assert_eq!((index.element(), index.vector(1).unwrap()), (element, vec![values[1]]));
        assert_eq!(index.search(&[values[0] - 0.5], All, 1).unwrap()[0].distance, 0.25);
    }
}

#[test]
fn unusable_vectors_are_errors_that_name_the_row() {
    for (bad, metric, cause) in [
        (f32::NAN, Metric::L2, "NaN"),
        (f32::INFINITY, Metric::InnerProduct, "infinity"),
        (1e19, Metric::L2, "overflow"),
        (0.0, Metric::Cosine, "zero"),
    ] {
        let message =
            Index::builder(&[1.0, 2.0, bad], 1).metric(metric).build().unwrap_err().to_string();
        assert!(message.starts_with("row 2 ") && message.contains(cause), "{message}");
        let message =
            build(&[1.0], 1, metric).search_batch(&[1.0, bad], |_| All, 1).unwrap_err().to_string();
        assert!(message.starts_with("query 1: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn degenerate_sizes() {
    assert!(Index::builder::<f32>(&[], 3).build().unwrap_err().to_string().contains("no vectors"));
    assert!(Index::builder(&[1u8], 0).build().is_err());
    let index = build(&[4.5], 1, Metric::L2);
    for (k, due) in [(0, 0), (1, 1), (1_000_000_000, 1), (usize::MAX, 1)] {
        assert!(
            each_strategy(k)
                .all(|options| index.search(&[0u8], All, options).unwrap().len() == due)
        );
    }
    assert!(
        index
            .search(ORIGIN, All, 1)
            .unwrap_err()
            .to_string()
            .contains("2 dimensions but the rows have 1")
    );
    let widest = Random::new(6).embeddings(3, 32_768);
    assert_eq!(
        build(&widest, 32_768, Metric::Cosine).search(&widest[65_536..], All, 1).unwrap()[0].row,
        2
    );
    assert_eq!(
        build(&[0.0; 900], 3, Metric::InnerProduct).search(&[1u8; 3], All, 2).unwrap().len(),
        2
    );
}

#[test]
fn data_that_defeats_the_graph_still_gets_its_recall() {
    // Under L2 the short rows are nearest to everything, and in no particular direction.
    let (dim, mut random) = (64, Random::new(7));
    let mut values: Vec<f32> = (0..30_030 * dim).map(|_| random.normal()).collect();
    for row in values.chunks_mut(dim) {
        let length = (1 + random.below(1000)) as f32;
        row.iter_mut().for_each(|x| *x *= length);
    }
    let queries = values.split_off(30_000 * dim);
    let (recall, scans) = recall_and_scans(
        &build(&values, dim, Metric::L2),
        &values,
        &queries,
        |_| true,
        Options::new(10),
    );
    assert!(recall >= 0.95 && scans > 0.5, "{recall} {scans}");
}
