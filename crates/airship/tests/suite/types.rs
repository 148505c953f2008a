//! New rows whose columns have other types than the index's.

use airship::{Column, ColumnType, Error, Index, Value, Writer};

const DAY: i64 = 86_400_000_000;
const HASH: &str = "9223372036854775813";

fn index(column: Column, is_id: bool) -> Index {
    let values: Vec<f32> = (0..column.len()).map(|row| row as f32).collect();
    let builder = Index::builder(&values, 1).column(column);
    if is_id { builder.id_column("x") } else { builder }.build().unwrap()
}

fn add(writer: &mut Writer, column: Column) -> Result<(), Error> {
    writer.add(&vec![9.0f32; column.len()], 1, [column]).map(drop)
}

fn shown(index: &Index) -> String {
    let live = (0..index.rows() as u32).filter(|&row| index.contains(row));
    let values: Vec<_> = live.map(|row| index.value(row, "x").unwrap().to_string()).collect();
    format!("{}: {}", index.column_types()[0].1, values.join("|"))
}

fn nulls() -> Column {
    Column::texts("x", [None::<&str>])
}

#[test]
fn a_value_is_converted_or_the_column_widened_if_nothing_changes() {
    let (integers, texts) = (|n| Column::integers("x", [n]), |s: &str| Column::texts("x", [s]));
    let floats = |n| Column::floats("x", [n]);
    let noon = "timestamp: 1970-01-02T00:00:00Z|1970-01-01T12:00:00Z";
    let cases = [
        (integers(5), floats(6.0), "integer: 5|6", ""),
        (floats(0.5), integers(6), "float: 0.5|6.0", ""),
        (integers(5), floats(5.5), "float: 5.0|5.5", "was integer, and is float"),
        (texts("a"), integers(7), "text: a|7", "kept as text"),
        (texts("a"), floats(7.0), "text: a|7", "kept as text"),
        (Column::booleans("x", [false]), integers(1), "boolean: false|true", "kept as boolean"),
        (nulls(), integers(2024), "integer: NULL|2024", "is integer"),
        (Column::floats("x", [None]), texts("a"), "text: NULL|a", "is text"),
        (Column::floats("x", [None]), integers(1), "float: NULL|1.0", ""),
        (integers(5), nulls(), "integer: 5|NULL", ""),
        (Column::dates("x", [1]), Column::timestamps("x", [DAY / 2]), noon, "is timestamp"),
        (Column::dates("x", [0]), Column::timestamps("x", [0]), "date: 1970-01-01|1970-01-01", ""),
        (
            Column::text_lists("x", [[""; 0]]),
            Column::integer_lists("x", [[1]]),
            "integer-list: []|[1]",
            "is integer-list",
        ),
        (
            Column::text_lists("x", [["a"]]),
            Column::integer_lists("x", [[1]]),
            "text-list: [a]|[1]",
            "kept as text-list",
        ),
    ];
    for (old, new, expected, note) in cases {
        let mut writer = Writer::in_memory(index(old, false));
        add(&mut writer, new).unwrap();
        writer.commit().unwrap();
        let notes = writer.take_notes().concat();
        assert_eq!(shown(writer.index()), expected);
        assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{expected}: {notes}");
    }
}

#[test]
fn a_conversion_that_would_change_a_value_is_refused() {
    let odd = Column::integers("x", [(1 << 53) + 1]);
    let cases = [
        (Column::floats("x", [0.5]), odd.clone()),
        (odd, Column::floats("x", [0.5])),
        (Column::integers("x", [7]), Column::texts("x", ["007"])),
        (Column::integers("x", [7]), Column::texts("x", [HASH])),
        (Column::texts("x", ["a"]), Column::floats("x", [1e19])),
        (Column::booleans("x", [true]), Column::integers("x", [2])),
        (Column::timestamps("x", [0]), Column::integers("x", [1_700_000_000])),
        (Column::text_lists("x", [["a"]]), Column::texts("x", ["Doe, J"])),
        (Column::integer_lists("x", [[1]]), Column::text_lists("x", [["01"]])),
    ];
    for (old, new) in cases {
        let mut writer = Writer::in_memory(index(old, false));
        let before = shown(writer.index());
        assert!(matches!(add(&mut writer, new), Err(Error::ColumnType { row: 0, .. })), "{before}");
        writer.commit().unwrap();
        assert_eq!(shown(writer.index()), before);
    }
}

#[test]
fn widening_reaches_stored_and_waiting_rows_and_lasts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index");
    index(Column::integers("x", 0..2000), false).save(&path).unwrap();
    let (before, mut writer) = (Index::open(&path).unwrap(), Writer::open(&path).unwrap());
    // A deleted value that no float holds is no obstacle.
    add(&mut writer, Column::integers("x", [i64::MAX])).unwrap();
    writer.delete("x > 3000").unwrap();
    writer.commit().unwrap();
    add(&mut writer, Column::integers("x", [-2])).unwrap();
    add(&mut writer, Column::floats("x", [-0.5])).unwrap();
    writer.commit().unwrap();

    let after = Index::open(&path).unwrap();
    after.check().unwrap();
    assert_eq!(after.column_types(), [("x", ColumnType::Float)]);
    assert!((0..2000).all(|row| after.value(row, "x").unwrap() == Value::Float(row.into())));
    let hits = after.search(&[0.0f32], "x < 1.5", 9).unwrap();
    assert_eq!(hits.iter().map(|hit| hit.row).collect::<Vec<_>>(), [0, 1, 2001, 2002]);
    assert_eq!(before.value(7, "x").unwrap(), Value::Integer(7));
}

#[test]
fn ids_past_64_bits_join_integer_ids_and_all_stay_findable() {
    let mut writer = Writer::in_memory(index(Column::integers("x", [1, 2, 3]), true));
    assert!(add(&mut writer, Column::texts("x", ["007", HASH])).is_err());
    assert!(add(&mut writer, Column::floats("x", [4.5])).is_err());
    let taken = add(&mut writer, Column::texts("x", [HASH, "2"]));
    assert!(matches!(taken, Err(Error::IdTaken { row: 1, .. })));
    writer.replace(&[5.0f32, 6.0], 1, [Column::texts("x", [HASH, "2"])]).unwrap();
    add(&mut writer, Column::integers("x", [4])).unwrap();
    assert_eq!(writer.delete_ids([3]).unwrap(), 1);
    writer.commit().unwrap();

    let index = writer.index();
    assert_eq!(shown(index), format!("text: 1|{HASH}|2|4"));
    assert_eq!([index.row_of(2), index.row_of(HASH)], [Some(4), Some(3)]);
    let hits = index.search(&[0.0f32], format!("x = 1 OR x IN (4, {HASH})"), 9).unwrap();
    assert_eq!(hits.iter().map(|hit| hit.row).collect::<Vec<_>>(), [0, 3, 5]);
    assert!(index.search(&[0.0f32], "x < 3", 9).is_err());
}

#[test]
fn a_column_keeps_its_type_when_its_values_are_gone() {
    for compacts in [false, true] {
        let mut writer = Writer::in_memory(index(Column::texts("x", ["1.10"]), false));
        writer.delete("TRUE").unwrap();
        if compacts { writer.compact() } else { writer.commit() }.unwrap();
        let mut writer = Writer::in_memory(Index::from_bytes(&writer.index().to_bytes()).unwrap());
        add(&mut writer, Column::floats("x", [1.5])).unwrap();
        writer.commit().unwrap();
        assert_eq!(shown(writer.index()), "text: 1.5");
    }
}

#[test]
fn an_integer_finds_its_text_id_whatever_else_the_column_holds() {
    let mut writer = Writer::in_memory(index(Column::texts("x", ["1", HASH]), true));
    add(&mut writer, Column::texts("x", ["abc", "007"])).unwrap();
    for step in [Writer::commit, Writer::compact] {
        step(&mut writer).unwrap();
        let index = writer.index();
        assert_eq!((index.row_of(1), index.row_of(7)), (Some(0), None));
        assert_eq!(index.matching(format!("x IN (1, 7, {HASH})")).unwrap(), [0, 1]);
        assert_eq!(Writer::in_memory(index.clone()).delete_ids([1, 7]).unwrap(), 1);
    }
}
