//! SQL filters and attribute values, through an index that has reordered the rows.

use crate::common::*;
use airship::{Column, Index, Value};

fn matching(column: Column, sql: &str) -> Vec<u32> {
    let index = Index::builder(&line(column.len()), 2).column(column).build().unwrap();
    let answers: Vec<_> = each_strategy(9)
        .map(|options| rows(&index.search(ORIGIN, sql, options).unwrap()))
        .collect();
    assert!(answers.iter().all(|answer| *answer == answers[0]));
    answers[0].clone()
}

#[test]
fn awkward_comparisons() {
    assert_eq!(matching(Column::integers("x", [Some(1), Some(2), None]), "NOT (x = 1)"), [1]);
    assert_eq!(
        matching(Column::integers("x", (0..3).map(|i| (1i64 << 53) + i)), "x > 9007199254740993"),
        [2]
    );
    assert_eq!(matching(Column::integers("x", [-2, -1, 1, 2]), "x >= 1.5"), [3]);
    assert_eq!(matching(Column::integers("x", [-2, -1, 1, 2]), "x <= -1.5"), [0]);
    assert_eq!(
        matching(Column::dates("d", [-171_664, 19_800, 2_932_896]), "d >= '2025-01-01'"),
        [2]
    );
    let tags = [vec![Some("a"), None], vec![Some("a")], vec![], vec![Some("b")]];
    assert_eq!(matching(Column::text_lists("tags", tags), "'a' IN tags"), [0, 1]);
}

#[test]
fn values_and_ids_follow_their_rows() {
    let values = Random::new(1).embeddings(1000, 4);
    let names = Column::texts("Name", (0..1000).map(|row| format!("n{row}")));
    let index = Index::builder(&values, 4).column(names).id_column("name").build().unwrap();
    assert_eq!(index.id_column(), Some("Name"));
    for row in 0..1000 {
        assert_eq!(index.id(row), Some(Value::Text(&format!("n{row}"))));
        assert_eq!(index.vector(row).unwrap(), values[row as usize * 4..][..4]);
    }
    let ends_in_99 = index.compile("name LIKE 'n_99'").unwrap().to_bitmap();
    assert!(ends_in_99.iter().eq((199..1000).step_by(100)));
    assert!(index.value(1000, "name").unwrap_err().to_string().contains("no row 1000"));
}

#[test]
fn mistakes_are_explained() {
    let points = line(3);
    let with =
        |ids: &[i64]| Index::builder(&points, 2).column(Column::integers("sku", ids.to_vec()));
    assert!(with(&[1, 2]).build().unwrap_err().to_string().contains("2 values but there are 3"));
    assert!(with(&[7, 8, 7]).id_column("sku").build().unwrap_err().to_string().contains("\"7\""));
    assert!(
        with(&[1, 2, 3])
            .id_column("sk")
            .build()
            .unwrap_err()
            .to_string()
            .contains("did you mean \"sku\"")
    );
    let [index, other] = [(); 2].map(|()| with(&[1, 2, 3]).build().unwrap());
    let message = index.search(ORIGIN, "sku > 0 AND skew = 1", 1).unwrap_err().to_string();
    assert!(message.contains("sku\"?") && message.contains('^'), "{message}");
    assert!(other.search(ORIGIN, &index.compile("sku = 1").unwrap(), 1).is_err());
}
