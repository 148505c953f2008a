//! What the test files share.

use airship_attrs::{Column, Table, encode};

/// Encoded columns in aligned memory.
pub(crate) struct Blob {
    pub(crate) words: Vec<u64>,
    pub(crate) rows: usize,
}

impl Blob {
    pub(crate) fn new(columns: &[Column], order: &[u32]) -> Self {
        let bytes = encode(columns, order).unwrap();
        Self { words: bytemuck::pod_collect_to_vec(&bytes), rows: order.len() }
    }

    pub(crate) fn table(&self) -> Table<'_> {
        Table::open(bytemuck::cast_slice(&self.words), self.rows).unwrap()
    }
}
