//! Splits the values of a JSON column into the columns of its [`paths`](super::paths).

use std::borrow::Cow;
use std::cmp::Reverse;

use bytemuck::cast_slice;
use hashbrown::HashMap;

use super::encode::{dense_blob, sparse_blob};
use super::paths::{Element, Entry, NO_PARENT, OBJECT};
use super::{ALIGN, sparse};
use crate::{Column, ColumnType, Value, json};

/// About what a dense column takes for each row of the table, in codes and postings, and besides.
const DENSE_ROW_BYTES: usize = 6;
const DENSE_FIXED_BYTES: usize = 2048;
/// A column of fewer than one row in this many is sparse. A search lists its matches, and seldom tests a row.
const DENSE_ONE_IN: usize = 512;
/// A column that takes more bytes in memory might not fit the 4 GiB of a sparse one.
const MOST_SPARSE_BYTES: usize = 1 << 30;

/// The values of one type at one path, as raw text.
struct Leaf<'a> {
    kind: ColumnType,
    positions: Vec<u32>,
    values: Vec<&'a str>,
}

/// The trie of the paths that have been met.
#[derive(Default)]
struct Shredder<'a> {
    /// The number of each path, by its parent's number and its last key.
    numbers: HashMap<(u32, Cow<'a, str>), u32>,
    /// For each path, the last position that had it, and its leaves.
    paths: Vec<(Option<u32>, Vec<Leaf<'a>>)>,
}

/// The array of the paths of a JSON `column`, whose row `order[position]` is at each position.
pub(super) fn paths(column: &Column, order: &[u32]) -> Vec<u8> {
    let (mut shredder, mut text_bytes) = (Shredder::default(), 0);
    for (&row, position) in order.iter().zip(0..) {
        if let Value::Json(value) = column.get(row as usize) {
            text_bytes += value.as_str().len();
            shredder.add((NO_PARENT, "".into()), value.as_str(), position, 0);
        }
    }
    let mut names = Vec::from_iter(&shredder.numbers);
    names.sort_unstable();
    let leaves = Vec::from_iter(names.into_iter().flat_map(|((parent, key), &path)| {
        let entry = Entry { parent: *parent, path, start: 0 };
        shredder.paths[path as usize].1.iter().map(move |leaf| (entry, key, leaf))
    }));
    let is_dense = dense_leaves(leaves.iter().map(|it| it.2), order.len(), text_bytes);

    let mut array = (leaves.len() as u64).to_le_bytes().to_vec();
    array.resize(array.len() + leaves.len() * size_of::<Entry>(), 0);
    let mut entries = Vec::with_capacity(leaves.len());
    for ((entry, key, leaf), is_dense) in leaves.into_iter().zip(is_dense) {
        let (blob, is_sparse) = leaf.blob(key, order.len(), is_dense);
        array
            .resize(array.len().next_multiple_of(if is_sparse { sparse::ALIGN } else { ALIGN }), 0);
        entries.push(Entry { start: array.len() as u64 + u64::from(is_sparse), ..entry });
        array.extend_from_slice(&blob);
    }
    array[size_of::<u64>()..][..size_of_val(&*entries)].copy_from_slice(cast_slice(&entries));
    array
}

/// Which leaves get a dense column, which is quicker to test: the most frequent, in no more bytes than the JSON text.
fn dense_leaves<'a>(
    leaves: impl Iterator<Item = &'a Leaf<'a>>,
    rows: usize,
    text_bytes: usize,
) -> Vec<bool> {
    // Filters seldom ask about an object itself.
    let count = |leaf: &Leaf<'_>| if leaf.kind == OBJECT { 0 } else { leaf.positions.len() };
    let mut counts = Vec::from_iter(leaves.map(count).enumerate());
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let mut is_dense = vec![false; counts.len()];
    let most = text_bytes.div_ceil(DENSE_ROW_BYTES * rows + DENSE_FIXED_BYTES);
    for &(at, count) in counts.iter().take(most) {
        is_dense[at] = count * DENSE_ONE_IN >= rows;
    }
    is_dense
}

impl<'a> Shredder<'a> {
    /// Adds the `raw` value that a position has at the path of this `name`, and all that is inside it.
    fn add(&mut self, name: (u32, Cow<'a, str>), raw: &'a str, position: u32, depth: usize) {
        let number = *self.numbers.entry(name).or_insert_with(|| {
            self.paths.push((None, Vec::new()));
            self.paths.len() as u32 - 1
        });
        let (last, leaves) = &mut self.paths[number as usize];
        let is_repeated = last.replace(position) == Some(position);
        let Some(kind) = kind_of(raw).filter(|_| !is_repeated) else { return };
        let at = leaves.iter().position(|leaf| leaf.kind == kind).unwrap_or_else(|| {
            leaves.reserve_exact(1);
            leaves.push(Leaf { kind, positions: Vec::new(), values: Vec::new() });
            leaves.len() - 1
        });
        leaves[at].positions.push(position);
        leaves[at].values.push(raw);
        // Only a damaged column is deeper.
        if kind == OBJECT && depth < json::MAX_DEPTH {
            // Backwards, since the last value of a repeated key counts, as it does in most parsers.
            for (key, value) in json::members(raw).rev() {
                self.add((number, key), value, position, depth + 1);
            }
        }
    }
}

/// The type of the column that takes a value. `None` for null.
fn kind_of(raw: &str) -> Option<ColumnType> {
    Some(match raw.bytes().next()? {
        b'n' => return None,
        b'{' => OBJECT,
        b'[' => ColumnType::TextList,
        b't' | b'f' => ColumnType::Boolean,
        // A string that is not Unicode is there, and equals nothing, like an object.
        b'"' if raw.contains("\\u") && json::string(raw).is_none() => OBJECT,
        b'"' => ColumnType::Text,
        _ if raw.parse::<i64>().is_ok() => ColumnType::Integer,
        _ => ColumnType::Float,
    })
}

fn element(raw: &str) -> Option<String> {
    let text = json::string(raw);
    let element = match kind_of(raw)? {
        ColumnType::Text => Element::Text(text.as_deref()?),
        ColumnType::Integer | ColumnType::Float => Element::Number(raw),
        ColumnType::Boolean => Element::Boolean(raw == "true"),
        _ => Element::Other,
    };
    Some(element.spelled())
}

impl Leaf<'_> {
    /// Its column in a table of `rows` rows, and whether that is sparse.
    fn blob(&self, key: &str, rows: usize, is_dense: bool) -> (Vec<u8>, bool) {
        let (mut column, count) = (self.column(key), self.positions.len());
        if !is_dense && column.bytes() <= MOST_SPARSE_BYTES {
            return (sparse_blob(&column, &self.positions), true);
        }
        let mut order = vec![count as u32; rows];
        self.positions.iter().zip(0..).for_each(|(&at, rank)| order[at as usize] = rank);
        column.truncate(count + usize::from(count < rows));
        (dense_blob(&column, &order), false)
    }

    /// The values, and then a null.
    fn column(&self, key: &str) -> Column {
        let values = self.values.iter().copied().map(Some).chain([None]);
        match self.kind {
            ColumnType::Integer => Column::integers(key, values.map(|raw| raw?.parse().ok())),
            // The values must not be null, even those of a damaged column.
            ColumnType::Float => {
                Column::floats(key, values.map(|raw| Some(raw?.parse().unwrap_or(0.0))))
            }
            ColumnType::Boolean => Column::booleans(key, values.map(|raw| Some(raw? == "true"))),
            ColumnType::Text => {
                Column::texts(key, values.map(|raw| Some(json::string(raw?).unwrap_or_default())))
            }
            ColumnType::TextList => {
                Column::text_lists(key, values.map(|raw| Some(json::elements(raw?).map(element))))
            }
            _ => Column::dates(key, values.map(|raw| raw.map(|_| 0))),
        }
    }
}
