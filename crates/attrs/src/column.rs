//! A column of attributes, as given to the builder.

use std::fmt;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::dictionary::{Dictionary, float_key};
use crate::{ColumnType, Error, List, MaybeList, MaybeText, Value, json};

/// The code of a null value or element.
pub(crate) const NULL: u32 = u32::MAX;

/// A named attribute with one value for each row.
///
/// Every constructor takes plain values or `Option`s, where `None` is null. Equal values are
/// stored once.
#[derive(Clone)]
pub struct Column {
    name: String,
    kind: ColumnType,
    /// A code for each row. A list's is 0 or `NULL`.
    pub(crate) codes: Vec<u32>,
    /// The codes of all list elements, and where each row's end.
    pub(crate) elements: Vec<u32>,
    ends: Vec<usize>,
    /// The dictionary, in order of first appearance.
    keys: Vec<i64>,
    text: Vec<u8>,
    /// Whether its type holds even though it may have no values.
    pub(crate) is_typed: bool,
    /// Whether each row was left out of its input. Empty if none was.
    omitted: Vec<bool>,
}

impl Column {
    /// A column of integers.
    pub fn integers(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<i64>>>,
    ) -> Self {
        Builder::new(name, ColumnType::Integer).scalars(values, |b, v| b.key(v.into()))
    }

    /// A column of floats. As in SQL, -0 is 0, and NaN is a value above all others, not null.
    pub fn floats(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<f64>>>,
    ) -> Self {
        Builder::new(name, ColumnType::Float).scalars(values, |b, v| b.key(v.into().map(float_key)))
    }

    /// A column of booleans.
    pub fn booleans(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<bool>>>,
    ) -> Self {
        Builder::new(name, ColumnType::Boolean).scalars(values, |b, v| b.key(v.into()))
    }

    /// A column of text.
    pub fn texts(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl MaybeText>,
    ) -> Self {
        Builder::new(name, ColumnType::Text).scalars(values, |b, v| b.text(v.as_text()))
    }

    /// A column of dates, as days since 1970-01-01.
    pub fn dates(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<i32>>>,
    ) -> Self {
        Builder::new(name, ColumnType::Date).scalars(values, |b, v| b.key(v.into()))
    }

    /// A column of timestamps, as microseconds since 1970-01-01 00:00 UTC.
    pub fn timestamps(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<i64>>>,
    ) -> Self {
        Builder::new(name, ColumnType::Timestamp).scalars(values, |b, v| b.key(v.into()))
    }

    /// A column of lists of text. A list may be null, and so may an element.
    pub fn text_lists(
        name: impl Into<String>,
        lists: impl IntoIterator<Item = impl MaybeList<Item = impl MaybeText>>,
    ) -> Self {
        Builder::new(name, ColumnType::TextList).lists(lists, |b, v| b.text(v.as_text()))
    }

    /// A column of lists of integers. A list may be null, and so may an element.
    pub fn integer_lists(
        name: impl Into<String>,
        lists: impl IntoIterator<Item = impl MaybeList<Item = impl Into<Option<i64>>>>,
    ) -> Self {
        Builder::new(name, ColumnType::IntegerList).lists(lists, |b, v| b.key(v.into()))
    }

    /// A column of JSON values, each given as its text. JSON's `null` is a null row.
    ///
    /// A value comes back as it was written, but for the spaces between its tokens. It may have up to 16 MiB and
    /// 64 levels. Python's `NaN` becomes `null`, and its `Infinity` becomes `1e999`.
    ///
    /// ```
    /// # use airship_attrs::Column;
    /// let pages = Column::json("meta", [r#"{"page": 1}"#, r#"{"page": "iv"}"#])?;
    /// assert_eq!(pages.get(1).to_string(), r#"{"page":"iv"}"#);
    /// # Ok::<(), airship_attrs::Error>(())
    /// ```
    pub fn json(
        name: impl Into<String>,
        texts: impl IntoIterator<Item = impl MaybeText>,
    ) -> Result<Self, Error> {
        let mut builder = Builder::new(name, ColumnType::Json);
        for (row, text) in texts.into_iter().enumerate() {
            let text = text
                .as_text()
                .map_or(Ok(None), json::checked)
                .map_err(|cause| Error::Json { column: builder.column.name.clone(), row, cause })?;
            let code = builder.text(text.as_deref());
            builder.column.codes.push(code);
        }
        Ok(builder.column)
    }

    /// A column of `kind` from values of that type. A value of another type becomes null.
    pub fn from_values<'a>(
        name: &str,
        kind: ColumnType,
        values: impl IntoIterator<Item = Value<'a>>,
    ) -> Self {
        let builder = Builder::new(name, kind);
        if !kind.is_list() {
            return builder.scalars(values, Builder::value);
        }
        builder.lists(values.into_iter().map(Value::elements), Builder::value)
    }

    /// The same values under another name.
    #[must_use]
    pub fn renamed(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Sets whether the column keeps its type in an index even if it holds only nulls. By default
    /// such a column takes the type of the first value that is added to it.
    #[must_use]
    pub fn typed(self, is_typed: bool) -> Self {
        Self { is_typed, ..self }
    }

    /// Marks the rows that an update leaves as they are, rather than sets to null. `omitted` has a
    /// flag for each row, which should be true only where the row is null.
    #[must_use]
    pub fn omitting(self, omitted: impl IntoIterator<Item = bool>) -> Self {
        let omitted = Vec::from_iter(omitted);
        Self { omitted: if omitted.contains(&true) { omitted } else { Vec::new() }, ..self }
    }

    /// Whether `row` was marked by [`omitting`](Self::omitting).
    pub fn omits(&self, row: usize) -> bool {
        self.omitted.get(row).is_some_and(|&omitted| omitted)
    }

    /// These values, with the marks of [`typed`](Self::typed) and [`omitting`](Self::omitting) that `other` has.
    pub(crate) fn marked_like(self, other: &Self) -> Self {
        Self { is_typed: other.is_typed, omitted: other.omitted.clone(), ..self }
    }

    /// The name that filters use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of the values.
    pub fn kind(&self) -> ColumnType {
        self.kind
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.codes.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    /// The number of rows that are null.
    pub fn null_count(&self) -> usize {
        self.codes.iter().filter(|&&code| code == NULL).count()
    }

    /// The number of distinct values, or list elements, other than null. It may still count those of
    /// rows that [`truncate`](Self::truncate) removed.
    pub fn distinct_count(&self) -> usize {
        self.keys.len()
    }

    /// Roughly how many bytes of memory the values take.
    pub fn bytes(&self) -> usize {
        let Self { codes, elements, ends, keys, text, .. } = self;
        4 * (codes.len() + elements.len()) + 8 * (ends.len() + keys.len()) + text.len()
    }

    /// The value of `row`, or null past the end.
    pub fn get(&self, row: usize) -> Value<'_> {
        let dictionary = self.dictionary();
        match self.codes.get(row) {
            None | Some(&NULL) => Value::Null,
            Some(&code) if !self.kind.is_list() => dictionary.value(code),
            Some(_) => Value::List(List { codes: self.codes_of(row), dictionary }),
        }
    }

    /// Keeps only the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        self.codes.truncate(rows);
        self.ends.truncate(rows);
        self.elements.truncate(self.ends.last().copied().unwrap_or(0));
    }

    /// The codes of a row's elements, or of its one value.
    pub(crate) fn codes_of(&self, row: usize) -> &[u32] {
        if !self.kind.is_list() {
            return &self.codes[row..=row];
        }
        &self.elements[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    pub(crate) fn dictionary(&self) -> Dictionary<'_> {
        Dictionary { kind: self.kind.element(), keys: &self.keys, text: &self.text }
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Column({:?}, {}, {} rows)", self.name, self.kind, self.len())
    }
}

/// Fills a column, giving each distinct value a code.
struct Builder {
    column: Column,
    seen: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl Builder {
    fn new(name: impl Into<String>, kind: ColumnType) -> Self {
        let column = Column {
            name: name.into(),
            kind,
            codes: Vec::new(),
            elements: Vec::new(),
            ends: Vec::new(),
            keys: Vec::new(),
            text: Vec::new(),
            is_typed: false,
            omitted: Vec::new(),
        };
        Self { column, seen: HashTable::new(), hasher: DefaultHashBuilder::default() }
    }

    fn scalars<T>(
        mut self,
        values: impl IntoIterator<Item = T>,
        code_of: impl Fn(&mut Self, T) -> u32,
    ) -> Column {
        self.column.codes = values.into_iter().map(|value| code_of(&mut self, value)).collect();
        self.column
    }

    fn lists<L: MaybeList>(
        self,
        lists: impl IntoIterator<Item = L>,
        code_of: impl Fn(&mut Self, L::Item) -> u32,
    ) -> Column {
        self.scalars(lists, |builder, list| {
            let list = list.into_list();
            let code = if list.is_some() { 0 } else { NULL };
            for element in list.into_iter().flatten() {
                let element = code_of(builder, element);
                builder.column.elements.push(element);
            }
            builder.column.ends.push(builder.column.elements.len());
            code
        })
    }

    fn value(&mut self, value: Value<'_>) -> u32 {
        match (self.column.kind.element(), value) {
            (ColumnType::Integer, Value::Integer(key))
            | (ColumnType::Timestamp, Value::Timestamp(key)) => self.key(Some(key)),
            (ColumnType::Float, Value::Float(number)) => self.key(Some(float_key(number))),
            (ColumnType::Boolean, Value::Boolean(truth)) => self.key(Some(truth)),
            (ColumnType::Date, Value::Date(days)) => self.key(Some(days)),
            (ColumnType::Text, Value::Text(text)) => self.text(Some(text)),
            (ColumnType::Json, Value::Json(json)) => self.text(Some(json.as_str())),
            _ => NULL,
        }
    }

    fn key(&mut self, key: Option<impl Into<i64>>) -> u32 {
        let Some(key) = key.map(Into::into) else { return NULL };
        let (keys, next) = (&mut self.column.keys, self.seen.len() as u32);
        let entry = self.seen.entry(
            self.hasher.hash_one(key),
            |&code| keys[code as usize] == key,
            |&code| self.hasher.hash_one(keys[code as usize]),
        );
        let added = entry.or_insert_with(|| {
            keys.push(key);
            next
        });
        *added.get()
    }

    fn text(&mut self, text: Option<&str>) -> u32 {
        let Some(text) = text.map(str::as_bytes) else { return NULL };
        let (column, next) = (&mut self.column, self.seen.len() as u32);
        let entry = self.seen.entry(
            self.hasher.hash_one(text),
            |&code| column.dictionary().bytes(code) == text,
            |&code| self.hasher.hash_one(column.dictionary().bytes(code)),
        );
        let added = entry.or_insert_with(|| {
            column.text.extend_from_slice(text);
            column.keys.push(column.text.len() as i64);
            next
        });
        *added.get()
    }
}
