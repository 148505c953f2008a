//! Random histories of changes, against a model that is a list of rows.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use crate::common::*;
use airship::{
    All, Bitmap, Column, Filter, InOrder, Index, Metric, Options, Strategy, Value, Writer,
};

#[derive(Clone, Debug)]
struct Row {
    id: String,
    vector: Vec<f32>,
    group: Option<i64>,
    tags: Vec<String>,
}

#[derive(Clone, Default)]
struct Model {
    live: BTreeMap<u32, Row>,
    rows: u32,
}

impl Model {
    fn add(&mut self, new: &[Row]) {
        self.live.retain(|_, old| new.iter().all(|new| new.id != old.id));
        self.live.extend((self.rows..).zip(new.iter().cloned()));
        self.rows += new.len() as u32;
    }

    fn delete(&mut self, doomed: impl Fn(u32, &Row) -> bool) -> usize {
        let before = self.live.len();
        self.live.retain(|&number, row| !doomed(number, row));
        before - self.live.len()
    }

    /// Every match, nearest first.
    fn ranked(
        &self,
        metric: Metric,
        query: &[f32],
        wanted: impl Fn(u32) -> bool,
    ) -> Vec<(u32, f64)> {
        let matches = self.live.iter().filter(|(number, _)| wanted(**number));
        let mut all: Vec<_> =
            matches.map(|(&number, row)| (number, distance(metric, query, &row.vector))).collect();
        all.sort_by(|a, b| a.1.total_cmp(&b.1));
        all
    }
}

fn vectors(rows: &[Row]) -> Vec<f32> {
    rows.iter().flat_map(|row| row.vector.clone()).collect()
}

fn columns(rows: &[Row]) -> [Column; 3] {
    [
        Column::integers("g", rows.iter().map(|row| row.group)),
        Column::texts("id", rows.iter().map(|row| &row.id)),
        Column::text_lists("tags", rows.iter().map(|row| row.tags.clone())),
    ]
}

/// Later rows bring new groups and tags, and some of them values that bytes cannot hold.
fn draw(random: &mut Random, model: &Model, count: usize, dim: usize) -> Vec<Row> {
    let fraction = if model.rows > 0 && random.below(4) == 0 { 0.125 } else { 0.0 };
    let row = |number: u32| Row {
        id: format!("r{number}"),
        vector: (0..dim).map(|_| 1.0 + random.below(200) as f32 + fraction).collect(),
        group: (random.below(10) > 0).then(|| random.below(5 + number as usize / 300) as i64),
        tags: (0..random.below(3))
            .map(|_| format!("t{}", random.below(3 + number as usize / 500)))
            .collect(),
    };
    (model.rows..model.rows + count as u32).map(row).collect()
}

#[track_caller]
fn check_search<F: Filter>(
    (index, model, query): (&Index, &Model, &[f32]),
    filter: impl Fn() -> F,
    wanted: impl Fn(u32) -> bool,
) {
    let truth = model.ranked(index.metric(), query, &wanted);
    let close = |a: f64, b: f64| (a - b).abs() <= 1e-5 * (1.0 + b.abs());
    for options in each_strategy(7) {
        let hits = index.search(query, filter(), options).unwrap();
        assert_eq!(hits.len(), truth.len().min(7), "{options:?}");
        assert_eq!(rows(&hits).iter().collect::<HashSet<_>>().len(), hits.len());
        assert!(hits.is_sorted_by_key(|hit| (hit.distance, hit.row)));
        for (hit, best) in hits.iter().zip(&truth) {
            let (_, due) = truth.iter().find(|(row, _)| *row == hit.row).expect("a live match");
            assert!(close(hit.distance, *due));
            assert!(options != Options::new(7).strategy(Strategy::Scan) || close(*due, best.1));
        }
    }
    // Halfway between two rows, so that rounding cannot matter.
    let Some(count) = (40..truth.len()).find(|&at| !close(truth[at].1, truth[at - 1].1)) else {
        return;
    };
    let within = Options::within(truth[count].1.midpoint(truth[count - 1].1));
    assert_eq!(index.search(query, filter(), within.recall(1.0)).unwrap().len(), count);
    assert!(index.search(query, filter(), within).unwrap().len() <= count);
}

fn check(index: &Index, model: &Model, random: &mut Random) {
    index.check().unwrap();
    assert_eq!((index.rows(), index.live_rows()), (model.rows as usize, model.live.len()));
    for number in (0..model.rows).step_by(7) {
        let Some(row) = model.live.get(&number) else {
            assert!(!index.contains(number) && index.id(number).is_none());
            assert!(index.vector(number).is_err() && index.value(number, "g").is_err());
            continue;
        };
        assert_eq!(index.vector(number).unwrap(), row.vector);
        assert_eq!(
            index.value(number, "G").unwrap(),
            row.group.map_or(Value::Null, Value::Integer)
        );
        assert_eq!(
            index.value(number, "tags").unwrap().to_string(),
            format!("[{}]", row.tags.join(", "))
        );
        assert_eq!(
            (index.id(number), index.row_of(&*row.id)),
            (Some(Value::Text(&row.id)), Some(number))
        );
    }
    let groups: Vec<_> = model.live.values().map(|row| row.group).collect();
    assert_eq!(index.columns()[0].null_count, groups.iter().filter(|it| it.is_none()).count());
    assert_eq!(
        index.columns()[0].distinct_count,
        groups.iter().flatten().collect::<HashSet<_>>().len()
    );

    let query = &draw(random, model, 1, index.dim())[0].vector;
    let case = (index, model, &query[..]);
    check_search(case, || All, |_| true);
    let group = random.below(8) as i64;
    let sql = format!("g = {group} OR 't3' IN tags");
    let by_sql = |number| {
        let row: &Row = &model.live[&number];
        row.group == Some(group) || row.tags.iter().any(|tag| tag == "t3")
    };
    let compiled = index.compile(&sql).unwrap();
    check_search(case, || &sql, by_sql);
    check_search(case, || &compiled, by_sql);
    assert!(compiled.to_bitmap().iter().eq(model.live.keys().copied().filter(|&it| by_sql(it))));

    let step = [2, 40, 300][random.below(3)];
    let wanted = |number: u32| number % step == 1;
    let bitmap = Bitmap::from_predicate(index.rows(), &wanted);
    let prepared = index.prepare(wanted).unwrap();
    let arranged = index.arrange(&Vec::from_iter((0..model.rows).map(wanted))).unwrap();
    check_search(case, || &bitmap, wanted);
    check_search(case, || &prepared, wanted);
    check_search(case, || InOrder(|place: u32| arranged[place as usize]), wanted);
    let closure = || {
        let asked = RefCell::new(HashSet::new());
        move |number: u32| {
            assert!(model.live.contains_key(&number) && asked.borrow_mut().insert(number));
            wanted(number)
        }
    };
    check_search(case, closure, wanted);

    if let Some((&number, row)) = model.live.iter().nth(random.below(model.live.len() + 1)) {
        let others = |other: u32| other != number;
        let exact = Options::new(5).recall(1.0);
        let like = index.search_like(number, All, exact).unwrap();
        assert_eq!(like, index.search(&row.vector, others, exact).unwrap());
        assert!(!rows(&index.search_like(number, |_: u32| true, 5).unwrap()).contains(&number));
    }
}

fn change(writer: &mut Writer, model: &mut Model, random: &mut Random) {
    let (dim, count) = (writer.index().dim(), [1, 30, 300, 900][random.below(4)]);
    match random.below(7) {
        0..=2 => {
            let new = draw(random, model, count, dim);
            let numbers = writer.add(&vectors(&new), dim, columns(&new)).unwrap();
            assert_eq!(numbers, model.rows..model.rows + count as u32);
            model.add(&new);
        }
        3 => {
            let mut new = draw(random, model, count.min(100), dim);
            let old = model.live.values().rev().step_by(9);
            new.iter_mut().skip(1).zip(old).for_each(|(new, old)| new.id = old.id.clone());
            writer.replace(&vectors(&new), dim, columns(&new)).unwrap();
            model.add(&new);
        }
        4 => {
            let doomed: Vec<u32> =
                (0..count / 3).map(|_| random.below(model.rows as usize) as u32).collect();
            let due = model.delete(|number, _| doomed.contains(&number));
            assert_eq!(writer.delete_rows(doomed).unwrap(), due);
        }
        5 => {
            let ids: Vec<_> = (0..count / 3).map(|_| format!("r{}", random.below(5000))).collect();
            let due = model.delete(|_, row| ids.contains(&row.id));
            assert_eq!(writer.delete_ids(ids.iter().map(String::as_str)).unwrap(), due);
        }
        _ if random.below(8) == 0 => {
            assert_eq!(writer.delete(All).unwrap(), model.delete(|_, _| true))
        }
        _ => {
            let group = random.below(8) as i64;
            let due = model.delete(|_, row| row.group == Some(group));
            assert_eq!(writer.delete(format!("g = {group}")).unwrap(), due);
        }
    }
}

fn run_history(seed: u64, metric: Metric, dim: usize, path: &Path) {
    let (random, mut model) = (&mut Random::new(seed), Model::default());
    let first = draw(random, &model, 2500, dim);
    let builder = Index::builder_owned(vectors(&first), dim).columns(columns(&first));
    builder.id_column("id").metric(metric).build().unwrap().save(path).unwrap();
    model.add(&first);
    let mut writer = Writer::open(path).unwrap();
    for _ in 0..30 {
        let (snapshot, committed) = (Index::open(path).unwrap(), model.clone());
        (0..=random.below(3)).for_each(|_| change(&mut writer, &mut model, random));
        match random.below(12) {
            0 => writer.compact().unwrap(),
            1 => {
                drop(writer);
                (writer, model) = (Writer::open(path).unwrap(), committed.clone());
            }
            _ => writer.commit().unwrap(),
        }
        check(&Index::open(path).unwrap(), &model, random);
        if random.below(5) == 0 {
            snapshot.save(path.with_extension("copy")).unwrap();
            check(&Index::open(path.with_extension("copy")).unwrap(), &committed, random);
        }
    }
}

#[test]
fn every_search_agrees_with_the_model_after_every_commit() {
    let folder = tempfile::tempdir().unwrap();
    let kinds =
        [(Metric::L2, 6), (Metric::Cosine, 24), (Metric::InnerProduct, 6), (Metric::L2, 80)];
    for (seed, (metric, dim)) in (0..).zip(kinds) {
        run_history(seed, metric, dim, &folder.path().join("index"));
    }
}
