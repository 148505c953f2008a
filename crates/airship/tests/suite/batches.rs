//! A recommender's searches: a large k, estimates, a list of exclusions for each query, and exact batches.

use airship::{
    All, Bitmap, Column, ElementType, Error, Exclude, GroupBy, Index, Metric, Options, Params,
    Simd, Writer,
};

use crate::common::*;

const METRICS: [Metric; 3] = [Metric::L2, Metric::Cosine, Metric::InnerProduct];

/// An index with a base, added rows and deleted ones. Row `r` has `n = r % 10`, and is live unless `r % 50 == 7`.
fn changed(values: &[f32], dim: usize, metric: Metric, store: ElementType) -> Index {
    let (rows, n) = (values.len() / dim, |rows: std::ops::Range<usize>| {
        Column::integers("n", rows.map(|it| it as i64 % 10))
    });
    let (base, added) = values.split_at((rows - 40) * dim);
    let index = Index::builder(base, dim).metric(metric).store(store).column(n(0..rows - 40));
    let mut writer = Writer::in_memory(index.build().unwrap());
    writer.add(added, dim, [n(rows - 40..rows)]).unwrap();
    writer.commit().unwrap();
    writer.delete(|row: u32| row % 50 == 7).unwrap();
    writer.commit().unwrap();
    writer.index().clone()
}

#[test]
fn an_exact_batch_gives_the_rows_and_distances_of_single_searches() {
    let (random, dim, exact) = (&mut Random::new(1), 19, Options::new(5).recall(1.0));
    let plain = random.embeddings(400 + 20, dim);
    let mapped = |change: fn(f32) -> f32| Vec::from_iter(plain.iter().copied().map(change));
    let cases = [
        (ElementType::F32, plain.clone()),
        // Far from the origin, the products round by more than the distances differ.
        (ElementType::F32, mapped(|it| 3000.0 + it)),
        (ElementType::F32, mapped(|it| 1e-15 * it)),
        (ElementType::F16, plain.clone()),
        // Few values, and so many ties.
        (ElementType::U8, mapped(|it| if it > 0.0 { 255.0 } else { 1.0 })),
        (ElementType::I8, mapped(|it| (20.0 * it).round().clamp(-128.0, 127.0))),
    ];
    for ((store, values), metric) in cases.iter().flat_map(|it| METRICS.map(|metric| (it, metric)))
    {
        let (values, whole) = values.split_at(400 * dim);
        let (built, fractions) = (
            changed(values, dim, metric, *store),
            Vec::from_iter(whole.iter().map(|it| it * 0.99)),
        );
        for (simd, queries) in Simd::available().flat_map(|it| [(it, whole), (it, &fractions)]) {
            let index = built.clone().with_simd(simd);
            let singles = |filter: &str, seen: &[Vec<u32>]| {
                let each = queries.chunks(dim).zip(seen);
                Vec::from_iter(each.map(|(query, seen)| {
                    index.search(query, Exclude(seen, filter), exact).unwrap()
                }))
            };
            let nearest = singles("TRUE", &vec![Vec::new(); 20]);
            assert_eq!(
                index.search_batch(queries, |_| All, exact).unwrap(),
                nearest,
                "{store} {metric} {simd:?}"
            );
            let seen = Vec::from_iter(nearest.iter().map(|hits| rows(hits)));
            let batch =
                index.search_batch(queries, |at| Exclude(&seen[at], "n < 8"), exact).unwrap();
            assert_eq!(batch, singles("n < 8", &seen), "{store} {metric} {simd:?}");
        }
        let like = Vec::from_iter((380..400).rev());
        let singles =
            Vec::from_iter(like.iter().map(|&row| built.search_like(row, All, exact).unwrap()));
        assert_eq!(built.search_like_batch(&like, |_| All, exact).unwrap(), singles);
    }
}

#[test]
fn an_exact_batch_survives_copies_and_names_its_first_bad_query() {
    let mut values = vec![1.0f32; 2 * 3000];
    values[2 * 2999] = 0.0;
    let (index, exact) = (Index::builder(&values, 2).build().unwrap(), Options::new(2).recall(1.0));
    let mut queries = [0.25f32, 1.0].repeat(32);
    assert!(
        index
            .search_batch(&queries, |_| All, exact)
            .unwrap()
            .iter()
            .all(|it| rows(it) == [2999, 0])
    );
    (queries[2 * 9], queries[2 * 20]) = (f32::NAN, f32::INFINITY);
    assert!(matches!(
        index.search_batch(&queries, |_| All, exact),
        Err(Error::Batch { query: 9, .. })
    ));
}

#[test]
fn much_of_a_small_catalogue_is_found_exactly_however_its_sample_misleads() {
    let (dim, mut values) = (19, Random::new(4).embeddings(4000 + 24, 19));
    for (row, item) in values.chunks_mut(dim).enumerate() {
        item.iter_mut().for_each(|value| *value /= 1.0 + (row % 30) as f32);
    }
    let (items, users) = values.split_at(4000 * dim);
    let index = changed(items, dim, Metric::InnerProduct, ElementType::F32);
    // Under the second filter the sample, every 32nd match in stored order, holds all of the first user's best.
    let best = rows(&index.search(&users[..dim], All, Options::new(1500).recall(1.0)).unwrap());
    let mut misleading = Vec::new();
    for row in index.order().iter().copied().filter(|row| row % 50 != 7) {
        misleading
            .extend((best.contains(&row) == misleading.len().is_multiple_of(32)).then_some(row));
    }
    for (allowed, options) in [
        (Bitmap::from_iter(0..4000), Options::new(250)),
        (Bitmap::from_iter(misleading), Options::new(100).recall(1.0)),
    ] {
        let batch =
            index.search_batch(users, |user| Exclude([user as u32], &allowed), options).unwrap();
        for ((user, query), hits) in (0..).zip(users.chunks(dim)).zip(batch) {
            let due = |row: u32| row != user && row % 50 != 7 && allowed.contains(row);
            let truth = brute_force(items, Metric::InnerProduct, query, due, options.k());
            assert!(
                hits.iter().zip(&truth).all(|(hit, due)| (hit.distance - due.1).abs() < 1e-4)
                    && hits.len() == options.k()
            );
            assert_eq!(hits, index.search(query, Exclude([user], &allowed), options).unwrap());
        }
    }
}

#[test]
fn exclusions_apply_on_top_of_every_filter() {
    let (values, dim) = (line(2000), 2);
    let index = changed(&values, dim, Metric::L2, ElementType::F32);
    // Repeated, deleted, failing the filter, and among the added rows.
    let seen: &[u32] = &[1, 12, 1, 7, 5, 1990, 0];
    let due = Vec::from_iter((0..2000).filter(|row| row % 10 < 3 && !seen.contains(row)));
    let (bitmap, params) =
        (Bitmap::from_iter((0..2000).filter(|row| row % 10 < 3)), Params::new().set("n", 3));
    for options in each_strategy(4) {
        let closure = |row: u32| {
            assert!(!seen.contains(&row), "it was asked about an excluded row");
            row % 10 < 3
        };
        let answers = [
            index.search(ORIGIN, Exclude(seen, ("n < $n", &params)), options),
            index.search(ORIGIN, Exclude(&seen[..2], Exclude(&seen[2..], &bitmap)), options),
            index.search(ORIGIN, Exclude(seen, closure), options),
        ];
        answers
            .into_iter()
            .for_each(|hits| assert_eq!(rows(&hits.unwrap()), due[..4], "{options:?}"));
    }
    let filter = Exclude(seen, "n < 3");
    assert_eq!(index.matching(filter).unwrap(), due);
    assert_eq!(
        Vec::from_iter(index.pages(ORIGIN, filter, 50).flat_map(|it| rows(&it.unwrap()))),
        due
    );
    assert_eq!(rows(&index.search(ORIGIN, filter, Options::within(121.0)).unwrap()), [2, 10, 11]);
    assert_eq!(rows(&index.search(ORIGIN, GroupBy("n", filter), 3).unwrap()), [2, 10, 11]);
    assert_eq!(rows(&index.search_like(2, filter, 1).unwrap()), [10]);
    // The next search of the thread has no exclusions left over.
    assert_eq!(index.search(ORIGIN, Exclude([5], All), 1).unwrap()[0].row, 0);
    assert!(matches!(
        index.search(ORIGIN, Exclude([2000], All), 1),
        Err(Error::NoSuchRow { row: 2000, .. })
    ));
}

#[test]
fn a_large_k_keeps_the_recall_with_estimates_and_exclusions() {
    let (random, dim, count) = (&mut Random::new(2), 48, 40_000);
    let values = random.embeddings(count + 12, dim);
    let (values, queries) = values.split_at(count * dim);
    let index = Index::builder(values, dim).metric(Metric::Cosine).build().unwrap();
    let ranked = Vec::from_iter(
        queries.chunks(dim).map(|it| brute_force(values, Metric::Cosine, it, |_| true, 3200)),
    );
    let mut searcher = index.searcher();
    for (k, excluded, recall) in
        [(300, 0, 0.95), (1000, 0, 0.95), (1000, 200, 0.95), (1000, 0, 0.99), (3000, 0, 0.9)]
    {
        let [exact, estimated] = [false, true].map(|estimate| {
            let (mut right, mut distances) = (0, 0);
            for (query, ranked) in queries.chunks(dim).zip(&ranked) {
                let (seen, truth) = (
                    Vec::from_iter(ranked[..excluded].iter().map(|it| it.0)),
                    &ranked[excluded..][..k],
                );
                let hits = searcher
                    .search(
                        query,
                        Exclude(&seen, All),
                        Options::new(k).recall(recall).estimate(estimate),
                    )
                    .unwrap();
                assert!(
                    hits.len() == k
                        && hits.is_sorted_by(|a, b| (a.distance, a.row) < (b.distance, b.row))
                );
                for hit in hits {
                    let due =
                        distance(Metric::Cosine, query, &values[hit.row as usize * dim..][..dim]);
                    assert!(
                        (hit.distance - due).abs() < if estimate { 0.15 } else { 1e-5 }
                            && !seen.contains(&hit.row)
                    );
                    right += usize::from(due <= truth[k - 1].1);
                }
                distances += searcher.report().distances;
            }
            let found = right as f64 / (12 * k) as f64;
            assert!(
                found >= recall - (1.0 - recall).min(0.02) / 2.0,
                "{k} {excluded} {recall} {estimate}: {found}"
            );
            distances
        });
        assert!(
            estimated + 12 * k as u64 / 2 < exact,
            "{k}: {estimated} against {exact} distances"
        );
    }
}
