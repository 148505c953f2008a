//! JSON columns in an index, through changes, groups and files.

use std::collections::{BTreeMap, HashSet};

use airship::{Column, ColumnError, ColumnType, Error, GroupBy, Index, Options, Value, Writer};

use crate::common::*;

/// The document that a row has in some `version`. Its page is an integer, the same number as a float, text or missing.
fn document(id: usize, version: usize) -> (String, Option<String>) {
    let page = (id + version) % 7;
    let (written, group) = match (id / 7 + version) % 4 {
        0 => (format!("{page}"), Some(format!("{page}"))),
        1 => (format!("{page}.0"), Some(format!("{page}"))),
        2 => (format!("\"{page}\""), Some(format!("text {page}"))),
        _ => ("[]".to_owned(), None),
    };
    (format!(r#"{{"page":{written},"key{}":{{"Id":{id}}}}}"#, id % 50), group)
}

fn columns(ids: impl Iterator<Item = usize> + Clone, version: usize) -> [Column; 2] {
    let documents = Column::json("meta", ids.clone().map(|id| document(id, version).0));
    [Column::integers("id", ids.map(|id| id as i64)), documents.unwrap()]
}

/// `versions` has the version of each live row, whose number is its id and its distance from the origin.
fn verify(index: &Index, versions: &BTreeMap<usize, usize>) {
    index.check().unwrap();
    let documents = || versions.iter().map(|(&id, &version)| (id as u32, document(id, version)));
    for (row, (text, _)) in documents() {
        assert_eq!(index.value(row, "meta").unwrap().to_string(), text);
    }
    let is_late = |group: &Option<String>| matches!(group.as_deref(), Some("5" | "6"));
    let late = Vec::from_iter(documents().filter(|it| is_late(&it.1.1)).map(|it| it.0));
    assert_eq!(index.matching("meta.page > 4").unwrap(), late);
    assert_eq!(rows(&index.search(ORIGIN, "page > 4", 5).unwrap()), late[..5]);
    let keyed = documents().map(|it| it.0).filter(|row| row % 50 == 3 && *row > 100);
    assert_eq!(
        index.matching("meta.key3.Id > 100 OR meta.key4.id > 0").unwrap(),
        Vec::from_iter(keyed)
    );

    let mut seen = HashSet::new();
    let firsts = documents().filter(|it| it.1.1.clone().is_none_or(|group| seen.insert(group)));
    let hits = index.search(ORIGIN, GroupBy("meta.page", "TRUE"), Options::new(1000).recall(1.0));
    assert_eq!(rows(&hits.unwrap()), Vec::from_iter(firsts.map(|it| it.0)));
}

/// Builds, adds, updates and deletes, and calls `each` with the versions after every commit.
fn history(path: &std::path::Path, mut each: impl FnMut(&BTreeMap<usize, usize>)) {
    let (points, mut versions) = (line(420), BTreeMap::from_iter((0..400).map(|id| (id, 0))));
    let builder = Index::builder(&points[..800], 2).columns(columns(0..400, 0));
    builder.id_column("id").build().unwrap().save(path).unwrap();
    each(&versions);
    for (version, ids) in [(1, 400..420), (2, 2..5), (3, 4..6), (4, 403..404)] {
        let mut writer = Writer::open(path).unwrap();
        match version {
            1 => _ = writer.add(&points[800..], 2, columns(ids.clone(), version)).unwrap(),
            _ => _ = writer.update(columns(ids.clone(), version)).unwrap(),
        }
        versions.extend(ids.map(|id| (id, version)));
        writer.delete(format!("meta.key{0}.Id = {0}", 10 + version)).unwrap();
        versions.remove(&(10 + version));
        writer.commit().unwrap();
        each(&versions);
    }
}

#[test]
fn values_paths_and_groups_hold_through_changes_and_in_the_released_file() {
    let (file, mut last) = (tempfile::NamedTempFile::new().unwrap(), BTreeMap::new());
    history(file.path(), |versions| {
        verify(&Index::open(&file).unwrap(), versions);
        last.clone_from(versions);
    });
    Writer::open(&file).unwrap().compact().unwrap();
    verify(&Index::open(&file).unwrap(), &last);
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v2-json.airship");
    verify(&Index::open(fixture).unwrap(), &last);
}

#[test]
fn other_types_enter_as_json_and_a_path_is_no_column() {
    let file = tempfile::NamedTempFile::new().unwrap();
    Index::builder(&line(3), 2)
        .column(Column::integers("id", 0..3))
        .id_column("id")
        .build()
        .unwrap()
        .save(&file)
        .unwrap();
    let (mut writer, id) = (Writer::open(&file).unwrap(), |id| Column::integers("id", [id]));
    writer.update(columns(0..1, 0)).unwrap();
    writer.update([id(1), Column::texts("meta", ["{\"a\": 1}"])]).unwrap();
    writer.update([id(2), Column::integer_lists("meta", [[Some(1), None]])]).unwrap();
    let refused = writer.update([id(0), Column::integers("Meta.page", [9])]);
    assert!(matches!(refused, Err(Error::Column(ColumnError::JsonPath { .. }))), "{refused:?}");
    writer.update([id(0), Column::integers("page", [9])]).unwrap();
    assert!(
        writer.take_notes().iter().any(|note| note.contains("must now write that as meta.page"))
    );
    writer.commit().unwrap();
    let index = Index::open(&file).unwrap();
    assert_eq!(index.column_types()[1], ("meta", ColumnType::Json));
    assert_eq!(index.value(1, "meta").unwrap().to_string(), r#""{\"a\": 1}""#);
    assert!(
        matches!(index.value(2, "meta").unwrap(), Value::Json(it) if it.as_str() == "[1,null]")
    );
    let paths = index.select(&[0, 1], ["meta.key0.Id"]).unwrap();
    assert_eq!([0, 1].map(|row| paths[0].get(row).to_string()), ["0", "NULL"]);
    let message = index.value(0, "key0").unwrap_err().to_string();
    assert!(message.contains("did you mean \"meta.key0\""), "{message}");
    assert_eq!(index.matching("page = 9 AND meta.page = 0").unwrap(), [0]);
}
