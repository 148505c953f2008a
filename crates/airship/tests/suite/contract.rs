//! What every search promises, on random data, filters and k.

use std::cell::RefCell;
use std::time::Duration;

use crate::common::*;
use airship::{
    All, Bitmap, Column, Costly, Error, Hit, InOrder, Index, Metric, Options, Predicate, Simd,
    Strategy,
};

fn check(
    hits: &[Hit],
    truth: &[(u32, f64)],
    due: impl Fn(u32) -> Option<f64>,
    slack: f64,
    exact: bool,
) {
    assert_eq!(hits.len(), truth.len());
    assert!(hits.is_sorted_by(|a, b| (a.distance, a.row) < (b.distance, b.row)), "{hits:?}");
    for (hit, &(row, distance)) in hits.iter().zip(truth) {
        assert!((hit.distance - due(hit.row).expect("the row matches")).abs() <= slack);
        assert!(
            !exact || (hit.distance - distance).abs() <= slack && (slack > 0.0 || hit.row == row)
        );
    }
}

#[test]
fn every_strategy_returns_the_rows_due_and_the_scan_is_exact() {
    let mut random = Random::new(1);
    let paths: Vec<Simd> = Simd::available().collect();
    for case in 0..45 {
        let metric = [Metric::L2, Metric::Cosine, Metric::InnerProduct][case % 3];
        let (count, dim) =
            (1 + random.below([40, 700, 3000][case / 15]), [1, 3, 40, 70, 200][case % 5]);
        // Whole numbers make ties, and are stored as bytes.
        let (kind, mut values) = (random.below(3), random.embeddings(count + 1, dim));
        let reshape = |x: f32| {
            [x, (x.abs() * 9.0).min(250.0).ceil() + 1.0, x.signum() * (x.abs() + 1.0).round()][kind]
        };
        values.iter_mut().for_each(|x| *x = reshape(*x));
        let query = values.split_off(count * dim);
        let keys: Vec<i64> = (0..count).map(|_| random.below(1000) as i64).collect();
        let columns = [
            Column::integers("key", keys.clone()),
            Column::floats("x", values.chunks(dim).map(|v| f64::from(v[0]))),
        ];
        let builder =
            Index::builder(&values, dim).metric(metric).columns(columns).seed(case as u64);
        let index = builder.simd(paths[case % paths.len()]).build().unwrap();
        index.check().unwrap();
        let order = index.order();
        let slack = if kind > 0 && metric != Metric::Cosine {
            0.0
        } else if metric == Metric::Cosine {
            1e-5
        } else {
            1e-3 * dim as f64
        };

        for limit in [0, 2, 15, 100, 600, 1000] {
            let least = [-1e9, values[random.below(count) * dim]][random.below(2)];
            let filter =
                |row: u32| keys[row as usize] < limit && values[row as usize * dim] >= least;
            let (sql, bitmap) = (
                format!("key < {limit} AND x >= {:e}", f64::from(least)),
                Bitmap::from_predicate(count, &filter),
            );
            let k = [0, 1, 10, 77, 1_000_000_000][random.below(5)];
            let truth = brute_force(&values, metric, &query, filter, k);
            let due = |row: u32| {
                filter(row).then(|| distance(metric, &query, &values[row as usize * dim..][..dim]))
            };
            for &strategy in Strategy::ALL {
                let options = Options::new(k).strategy(strategy);
                let options = [options, options.ef(k), options.ef(usize::MAX)][random.below(3)];
                let answers = [
                    index.search(&query, &sql, options),
                    index.search(&query, &bitmap, options),
                    index.search(&query, filter, options),
                    index.search(&query, Costly(Duration::from_micros(1), filter), options),
                    index.search(&query, sql.replace("key", "key + 0"), options),
                    index.search(&query, &index.prepare(filter).unwrap(), options),
                    index.search(&query, &index.prepare(&sql).unwrap(), options),
                    index.search(
                        &query,
                        InOrder(|place: u32| filter(order[place as usize])),
                        options,
                    ),
                    #[cfg(feature = "roaring")]
                    index.search(
                        &query,
                        &bitmap.iter().collect::<roaring::RoaringBitmap>(),
                        options,
                    ),
                ];
                for hits in answers {
                    check(&hits.unwrap(), &truth, due, slack, strategy == Strategy::Scan);
                }
            }
        }
    }
}

/// An index, and a query far from the rows whose first value is large.
fn indexed(count: usize, dim: usize) -> (Index, Vec<f32>, Vec<f32>) {
    let values = Random::new(2).embeddings(count, dim);
    let query = values.chunks(dim).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap().to_vec();
    (Index::builder(&values, dim).build().unwrap(), values, query)
}

#[test]
fn a_closure_is_asked_at_most_once_a_row_and_only_where_the_search_goes() {
    let (index, values, query) = indexed(30_000, 32);
    let far = |row: u32| values[row as usize * 32] > 3.0;
    let filters: [(&dyn Fn(u32) -> bool, bool); 5] = [
        (&|row| row % 150 == 0, false),
        (&|row| row % 10 != 0, true),
        (&|row| row % 5 == 0, true),
        (&far, false),
        (&|row| row == 7, false),
    ];
    let mut searcher = index.searcher();
    for (filter, loose) in filters {
        for &strategy in Strategy::ALL {
            let calls = RefCell::new(vec![0; index.rows()]);
            let counted = |row: u32| {
                calls.borrow_mut()[row as usize] += 1;
                filter(row)
            };
            let options = Options::new(10).strategy(strategy).explain(true);
            // Among few matches a lone walk cannot be sure of a recall, and would score them all.
            let options = if strategy == Strategy::Walk { options.ef(60) } else { options };
            searcher.search(&query, counted, options).unwrap();
            let calls = calls.into_inner();
            assert_eq!(calls.iter().max(), Some(&1), "{strategy}");
            assert_eq!(calls.iter().sum::<u64>(), searcher.report().filter_calls);
            let report = searcher.report();
            assert!(
                !loose || strategy == Strategy::Scan || report.filter_calls < 15_000,
                "{strategy}: {report}"
            );
        }
    }
}

#[test]
fn a_rare_closure_is_asked_about_all_rows_in_their_own_order() {
    let (index, values, query) = indexed(30_000, 32);
    let (asked, rare) = (RefCell::new(Vec::new()), |row: u32| row % 150 == 3);
    let noted = |row: u32| {
        asked.borrow_mut().push(row);
        rare(row)
    };
    let truth: Vec<u32> =
        brute_force(&values, Metric::L2, &query, rare, 10).iter().map(|hit| hit.0).collect();
    assert_eq!(rows(&index.search(&query, noted, Options::new(10).ef(100)).unwrap()), truth);
    let asked = asked.into_inner();
    assert!(asked.len() == 30_000 && asked[2000..].is_sorted());
}

#[test]
fn a_prepared_filter_searches_as_sql_does_and_only_its_own_index() {
    let values = Random::new(4).embeddings(30_000, 8);
    let build =
        || Index::builder(&values, 8).column(Column::integers("n", 0..30_000)).build().unwrap();
    let (index, calls) = (build(), RefCell::new(0));
    let counted = |row: u32| calls.replace_with(|calls| *calls + 1) < usize::MAX && row < 9000;
    let prepared = index.prepare(counted).unwrap();
    for query in values.chunks(8).take(20) {
        let exact =
            index.search(query, "n < 9000", Options::new(5).strategy(Strategy::Scan)).unwrap();
        assert_eq!(index.search(query, &prepared, Options::new(5).ef(200)).unwrap(), exact);
    }
    assert_eq!((prepared.count(), calls.take()), (9000, 30_000));
    assert!(matches!(build().search(&values[..8], &prepared, 1), Err(Error::ForeignFilter)));
    assert!(index.arrange(&[0; 7]).unwrap_err().to_string().contains("7 values for 30000 rows"));
}

#[test]
fn a_long_sparse_list_is_found_by_testing_groups() {
    // Too many matches to list, and too few for ranking cells to pay.
    let (count, mut random) = (700_000, Random::new(5));
    // The rows lie on a line. Eight values fill a register, and so build much faster than one.
    let values: Vec<f32> = (0..count).flat_map(|_| [random.below(1 << 20) as f32; 8]).collect();
    let lots = Column::integers("lot", (0..count as i64).map(|row| row % 50));
    let index = Index::builder(&values, 8).column(lots).build().unwrap();
    let mut searcher = index.searcher();
    for query in values.chunks(8).take(20) {
        let truth = brute_force(&values, Metric::L2, query, |row| row % 50 == 7, 10);
        let found = rows(searcher.search(query, "lot = 7", 10).unwrap());
        assert_eq!(found, truth.iter().map(|hit| hit.0).collect::<Vec<_>>());
        let report = searcher.report();
        assert!(report.cells == 0 && (1..200_000).contains(&report.filter_calls), "{report}");
    }
}

#[test]
fn the_planner_follows_the_evidence() {
    let (index, values, query) = indexed(30_000, 32);
    let mut searcher = index.searcher();
    let mut report = |filter: &dyn Predicate| {
        let plain = searcher.search(&query, filter, 10).unwrap().to_vec();
        assert_eq!(searcher.search(&query, filter, Options::new(10).explain(true)).unwrap(), plain);
        searcher.report()
    };
    assert_eq!(report(&All).plan(), [Strategy::Walk]);
    let scattered = report(&|row: u32| row.is_multiple_of(10));
    assert_eq!(scattered.plan(), [Strategy::Cells, Strategy::Walk]);
    assert!(
        (scattered.match_share.unwrap() - 0.1).abs() < 0.04 && scattered.alter_ratio.unwrap() < 0.2
    );
    assert!(report(&|row: u32| values[row as usize * 32] > 0.0).alter_ratio.unwrap() > 0.7);
    let few = report(&Bitmap::from_rows(30_000, 0..50).unwrap());
    assert_eq!((few.plan(), few.hops), (&[Strategy::Scan][..], 0));
}

#[test]
fn threads_and_batches_give_the_one_thread_answers() {
    let (index, values, _) = indexed(3000, 70);
    let queries = &values[..70 * 100];
    let filter = |query: usize| move |row: u32| row as usize % 7 > query % 7;
    let all = || -> Vec<_> {
        queries
            .chunks(70)
            .enumerate()
            .map(|(i, query)| index.search(query, filter(i), 10).unwrap())
            .collect()
    };
    let alone = all();
    assert_eq!(index.search_batch(queries, filter, 10).unwrap(), alone);
    std::thread::scope(|scope| {
        for thread in [(); 8].map(|()| scope.spawn(all)) {
            assert_eq!(thread.join().unwrap(), alone);
        }
    });
    let error = index.search_batch(queries, |query| if query < 40 { "TRUE" } else { "(" }, 1);
    assert!(error.unwrap_err().to_string().starts_with("query 40: "));
}

#[test]
fn a_batch_that_shares_filters_gives_the_single_answers() {
    let (values, lots) = (Random::new(2).embeddings(6000, 70), (0..6000).map(|row| row * 7 % 100));
    let fresh = Index::builder(&values, 70).column(Column::integers("lot", lots)).build().unwrap();
    let mut writer = airship::Writer::in_memory(fresh.clone());
    writer.delete("lot IN (3, 50)").unwrap();
    writer.commit().unwrap();
    let (queries, texts) = (Random::new(3).embeddings(400, 70), ["lot < 15", "lot > 9", "lot < 4"]);
    let bitmaps = texts.map(|sql| fresh.compile(sql).unwrap().to_bitmap());
    // A low effort, at which any other way through the index would show.
    for options in [Options::new(10), Options::new(10).ef(10)] {
        for index in [&fresh, writer.index()] {
            let by_text = index.search_batch(&queries, |at| texts[at % 3], options).unwrap();
            let by_bitmap = index.search_batch(&queries, |at| &bitmaps[at % 3], options).unwrap();
            for (at, query) in queries.chunks(70).enumerate() {
                assert_eq!(by_text[at], index.search(query, texts[at % 3], options).unwrap());
                assert_eq!(by_bitmap[at], index.search(query, &bitmaps[at % 3], options).unwrap());
            }
        }
    }
}

#[test]
fn a_closure_that_panics_leaves_everything_usable() {
    let (index, _, query) = indexed(3000, 8);
    let mut searcher = index.searcher();
    for options in each_strategy(10) {
        let before =
            searcher.search(&query, |row: u32| row.is_multiple_of(3), options).unwrap().to_vec();
        let calls = RefCell::new(0);
        let failing = |_: u32| match calls.replace_with(|calls| *calls + 1) {
            calls @ ..40 => calls % 5 == 0,
            _ => std::panic::resume_unwind(Box::new(())),
        };
        let search = std::panic::AssertUnwindSafe(|| {
            searcher.search(&query, failing, options.ef(99)).is_ok()
        });
        assert!(std::panic::catch_unwind(search).is_err());
        assert_eq!(
            searcher.search(&query, |row: u32| row.is_multiple_of(3), options).unwrap(),
            before
        );
    }
}

#[test]
fn enough_effort_finds_what_the_codes_misjudge() {
    // The last values are usually tiny, so the codes drop them, but now and then they decide.
    let (dim, mut random) = (200, Random::new(3));
    let mut values = random.embeddings(4000, dim);
    for row in values.chunks_mut(dim).step_by(8) {
        row[120 + random.below(80)] += 12.0;
    }
    let index = Index::builder(&values, dim).build().unwrap();
    assert!(index.to_string().contains("4-bit, 64 bytes"), "{index}");
    for (row, query) in (0..).zip(values.chunks(dim)).step_by(40) {
        let nearest = |options| index.search(query, |other: u32| other != row, options).unwrap();
        let exact = nearest(Options::new(1).strategy(Strategy::Scan));
        assert_eq!(nearest(Options::new(1).ef(300)), exact);
        assert_eq!(nearest(Options::new(1).ef(300).strategy(Strategy::Airship)), exact);
    }
}
