//! Starting empty, new columns, and setting attributes by id.

use crate::common::*;
use airship::{All, Column, ColumnType, Error, GroupBy, Index, Metric, Params, Value, Writer};

fn keys(rows: impl IntoIterator<Item = usize>) -> Column {
    Column::texts("key", rows.into_iter().map(|row| format!("k{row}")))
}

fn shop(rows: usize) -> Index {
    let prices = Column::integers("price", 0..rows as i64);
    Index::builder(&line(rows), 2)
        .columns([keys(0..rows), prices])
        .id_column("key")
        .build()
        .unwrap()
}

#[test]
fn an_empty_index_is_searched_saved_and_grown() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index");
    let empty = Index::empty(2).metric(Metric::InnerProduct).id_column("key").build().unwrap();
    empty.save_new(&path).unwrap();
    assert!(matches!(shop(3).save_new(&path), Err(Error::Exists { .. })));
    let index = Index::open(&path).unwrap();
    index.check().unwrap();
    assert_eq!((index.rows(), index.dim(), index.id_column()), (0, 2, Some("key")));
    for options in each_strategy(3) {
        assert_eq!(index.search(ORIGIN, GroupBy("doc", "key > 1 OR n = 2"), options).unwrap(), []);
        assert_eq!(index.search(ORIGIN, |_: u32| true, options).unwrap(), []);
    }
    assert!(index.search(ORIGIN, "n = ", 1).is_err() && index.search(&[0u8], All, 1).is_err());
    assert_eq!((index.count(All).unwrap(), index.pages(ORIGIN, All, 5).count()), (0, 0));
    assert!(Index::empty(0).build().is_err());

    let mut writer = Writer::open(&path).unwrap();
    writer.compact().unwrap();
    for key in 0..100 {
        writer.add(&[key as f32, 0.5], 2, [Column::integers("key", [key])]).unwrap();
        writer.update([Column::integers("key", [key]), Column::integers("n", [-key])]).unwrap();
        writer.commit().unwrap();
    }
    assert!(writer.take_notes().iter().all(|note| !note.contains("key")));
    let index = Index::open(&path).unwrap();
    assert_eq!(index.column_types(), [("key", ColumnType::Integer), ("n", ColumnType::Integer)]);
    assert_eq!(rows(&index.search(&[1.0f32, 0.0], "n > -50", 2).unwrap()), [49, 48]);
}

#[test]
fn a_new_column_is_null_elsewhere_and_a_near_name_gets_a_note() {
    let mut writer = Writer::in_memory(shop(100));
    let with = |name: &str, row| {
        [keys([row]), Column::integers(name, [7]), Column::integers("price", [1])]
    };
    writer.add(ORIGIN, 2, with("tag1", 100)).unwrap();
    writer.commit().unwrap();
    let mut notes = |columns: &[Column]| {
        writer.add(ORIGIN, 2, columns.to_vec()).unwrap();
        writer.take_notes().join("; ")
    };
    assert_eq!(notes(&with("tag2", 101)), "");
    assert!(notes(&with("pirce", 102)).contains(r#""pirce" is new, beside "price""#));
    assert!(notes(&with("TAG1", 103)).contains(r#""TAG1" is taken as "tag1""#));
    // A refusal leaves no column behind.
    assert!(matches!(writer.add(ORIGIN, 2, with("other", 5)), Err(Error::IdTaken { .. })));
    writer.commit().unwrap();
    let index = writer.index();
    assert_eq!(index.column_types().len(), 5);
    assert_eq!(index.matching("tag1 = 7").unwrap(), [100, 103]);
    assert_eq!(index.matching("tag2 IS NOT NULL OR pirce = 7").unwrap(), [101, 102]);
    assert_eq!(index.value(33, "price").unwrap(), Value::Integer(33));
}

#[test]
fn a_bad_update_changes_nothing() {
    let mut writer = Writer::in_memory(shop(100));
    let mut refusal = |columns: &[Column]| writer.update(columns.to_vec()).unwrap_err();
    let (prices, new) = (Column::integers("price", [1, 2]), Column::integers("new", [1, 2]));
    assert!(
        matches!(refusal(&[keys([1, 100]), prices.clone()]), Error::NoSuchId { id, .. } if id == "k100")
    );
    assert!(matches!(refusal(&[keys([1, 1]), prices.clone()]), Error::Column(_)));
    assert!(matches!(refusal(&[keys([1]), prices.clone()]), Error::Column(_)));
    assert!(matches!(refusal(&[prices]), Error::NoIds { .. }));
    let words = Column::texts("price", ["a", "b"]);
    assert!(matches!(refusal(&[keys([1, 2]), new, words]), Error::ColumnType { .. }));
    writer.delete_ids(["k3"]).unwrap();
    assert!(matches!(writer.update([keys([3])]), Err(Error::NoSuchId { .. })));
    writer.commit().unwrap();
    assert_eq!(writer.index().column_types().len(), 2);
    assert_eq!(writer.index().value(1, "price").unwrap(), Value::Integer(1));
    let plain = Index::builder(ORIGIN, 2).build().unwrap();
    assert!(matches!(Writer::in_memory(plain).update([keys([0])]), Err(Error::NoIdColumn)));
}

/// A row's price and tags, or `None` once it is deleted.
type Model = Vec<Option<(Option<f64>, Vec<i64>)>>;

#[test]
fn any_history_of_updates_filters_as_a_model_does() {
    const ROWS: usize = 6000;
    let (file, random) = (tempfile::NamedTempFile::new().unwrap(), &mut Random::new(5));
    let values = random.embeddings(ROWS + 500, 16);
    shop_of(&values[..ROWS * 16]).save(&file).unwrap();
    let mut model: Model = (0..ROWS).map(|row| Some((Some((row / 6) as f64), vec![]))).collect();
    let mut writer = Writer::open(&file).unwrap();
    for step in 0..40 {
        let (first, count) = (model.len(), random.below(12));
        let columns =
            [keys(first..first + count), Column::integer_lists("tags", vec![vec![9]; count])];
        writer.add(&values[first * 16..][..count * 16], 16, columns).unwrap();
        model.resize(first + count, Some((None, vec![9])));
        let gone = random.below(model.len());
        writer.delete_rows([gone as u32]).unwrap();
        model[gone] = None;

        let stride = [211, 499, 1999, 37][random.below(4).min(2 + step % 2)];
        let chosen = (0..model.len()).rev().skip(random.below(20)).step_by(stride);
        let chosen = Vec::from_iter(chosen.filter(|&row| model[row].is_some()));
        for &row in &chosen {
            let (price, tags) = model[row].as_mut().unwrap();
            // Fractions come late, and widen the column.
            let new = random.below(1100) as f64 / if step < 30 { 1.0 } else { 2.0 };
            match step % 3 {
                0 => *tags = vec![random.below(3) as i64],
                _ => *price = Some(new).filter(|&it| it < 1000.0),
            }
        }
        let now = chosen.iter().map(|&row| model[row].clone().unwrap());
        let column = match step % 3 {
            0 => Column::integer_lists("tags", now.map(|it| it.1)),
            _ => Column::floats("price", now.map(|it| it.0)),
        };
        assert_eq!(writer.update([keys(chosen.clone()), column]).unwrap(), chosen.len());
        if step == 25 { writer.compact() } else { writer.commit() }.unwrap();
        agrees(&Index::open(&file).unwrap(), &model, &values);
    }
}

fn shop_of(values: &[f32]) -> Index {
    let rows = values.len() / 16;
    let prices = Column::integers("price", (0..rows as i64).map(|row| row / 6));
    let tags = Column::integer_lists("tags", vec![Vec::<i64>::new(); rows]);
    Index::builder(values, 16)
        .columns([keys(0..rows), prices, tags])
        .id_column("key")
        .build()
        .unwrap()
}

fn agrees(index: &Index, model: &Model, values: &[f32]) {
    index.check().unwrap();
    type Test = fn(Option<f64>, &[i64]) -> bool;
    let filters: [(&str, Test); 6] = [
        ("price < $low", |price, _| price.is_some_and(|it| it < 3.0)),
        ("price < 40", |price, _| price.is_some_and(|it| it < 40.0)),
        ("price >= 0", |price, _| price.is_some()),
        ("price IS NULL", |price, _| price.is_none()),
        ("1 IN tags", |_, tags| tags.contains(&1)),
        ("price > 500 AND 2 NOT IN tags", |price, tags| price > Some(500.0) && !tags.contains(&2)),
    ];
    let params = Params::new().set("low", 3);
    for (sql, test) in filters {
        let matches = |row: u32| {
            model.get(row as usize).and_then(Option::as_ref).is_some_and(|it| test(it.0, &it.1))
        };
        let due = Vec::from_iter((0..model.len() as u32).filter(|&row| matches(row)));
        assert_eq!(index.matching((sql, &params)).unwrap(), due, "{sql}");
        let truth = brute_force(values, Metric::L2, &values[..16], matches, 10);
        for options in each_strategy(10) {
            let found = rows(&index.search(&values[..16], (sql, &params), options.ef(60)).unwrap());
            assert!(found.len() == truth.len() && found.iter().all(|&row| matches(row)), "{sql}");
        }
        let found = rows(&index.search(&values[..16], (sql, &params), 10).unwrap());
        assert!(truth.iter().filter(|it| !found.contains(&it.0)).count() <= 2, "{sql}");
    }
    let live = index.matching(All).unwrap();
    let (records, nulls) = (index.records(&live).unwrap(), index.columns()[1].null_count);
    assert_eq!(nulls, model.iter().flatten().filter(|it| it.0.is_none()).count());
    for (at, &row) in live.iter().enumerate() {
        assert_eq!(records[0].get(at).to_string(), format!("k{row}"));
        assert_eq!(
            records[1].get(at).to_string().parse().ok(),
            model[row as usize].as_ref().unwrap().0
        );
    }
}

#[test]
fn a_null_for_a_nested_field_clears_what_is_under_it_and_no_more() {
    let names = ["sale.percent", "sale.until.day", "sales", "a", "a.1"];
    let columns = names.map(|name| Column::integers(name, [1, 2, 3]));
    let built =
        Index::builder(&[0u8, 1, 2], 1).column(keys(0..3)).columns(columns).id_column("key");
    let mut writer = Writer::in_memory(built.build().unwrap());
    let null = |name| Column::integers(name, [None]);
    writer.update([keys([0]), null("Sale"), null("a")]).unwrap();
    writer.update([keys([1]), null("sale"), Column::integers("sale.percent", [9])]).unwrap();
    writer.update([keys([2]), null("sale.until")]).unwrap();
    writer.commit().unwrap();
    assert_eq!(writer.take_notes(), [""; 0]);
    let shown =
        |column: &Column| Vec::from_iter((0..3).map(|row| column.get(row).to_string())).join(" ");
    let records = writer.index().records(&[0, 1, 2]).unwrap();
    let due = ["NULL 9 3", "NULL NULL NULL", "1 2 3", "NULL 2 3", "1 2 3"];
    assert_eq!(Vec::from_iter(records[1..].iter().map(shown)), due);
}

/// The bytes that `change` and its commit write to the file.
#[cfg(unix)]
fn written(writer: &mut Writer, path: &std::path::Path, change: impl FnOnce(&mut Writer)) -> u64 {
    use std::os::unix::fs::MetadataExt;
    let before = path.metadata().unwrap();
    change(writer);
    writer.commit().unwrap();
    let after = path.metadata().unwrap();
    after.len() - if after.ino() == before.ino() { before.len() } else { 0 }
}

#[test]
#[cfg(unix)]
fn a_small_commit_writes_little_beside_long_texts() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let texts = |rows: std::ops::Range<usize>, length: usize| {
        [keys(rows.clone()), Column::texts("text", rows.map(|row| format!("{row:0length$}")))]
    };
    let built = Index::builder_owned(line(40_000), 2).columns(texts(0..40_000, 9)).id_column("key");
    built.build().unwrap().save(&file).unwrap();
    let mut writer = Writer::open(&file).unwrap();
    writer.add(&line(600), 2, texts(40_000..40_600, 5000)).unwrap();
    writer.update(texts(0..500, 1000)).unwrap();
    writer.commit().unwrap();
    let (mut deletes, mut updates) = (0, 0);
    for row in 0..60 {
        deletes +=
            written(&mut writer, file.path(), |it| _ = it.delete_rows([row + 9000]).unwrap());
        let text = texts(row as usize * 17..row as usize * 17 + 1, 999);
        updates += written(&mut writer, file.path(), |it| _ = it.update(text).unwrap());
        let index = Index::open(&file).unwrap();
        assert_eq!(index.value(row * 17, "text").unwrap().to_string().len(), 999);
        let long = (0..500).chain((0..=row).map(|row| row * 17).filter(|&row| row >= 500));
        let due = Vec::from_iter(long.filter(|&row| index.contains(row)));
        let found = index.matching("text LIKE '0000000000%' AND key NOT LIKE 'k40___'").unwrap();
        assert_eq!(found, due);
    }
    // The updated rows alone take 500 kB, and the file 5 MB.
    assert!(deletes / 60 < 10_000 && updates / 60 < 30_000, "{deletes}, {updates}");
}
