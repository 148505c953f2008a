//! Records that hold many rows: a service's reply, or columns side by side.
//!
//! One list has the rows. Lists beside a column give each row a value, and all else is repeated
//! for every row.

use std::borrow::Cow;

use airship_attrs::same_name;

use super::frame;
use super::parse::{Field, elements, fields, is_object, leaves};
use super::vector::is_vector;
use crate::ReadOptions;
use crate::choose::{self, Fit, is_vector_name};
use crate::error::{Quoted, Result, fault, listed};

/// What stands around a list `data`, and describes the reply or the file but not its rows.
const ENVELOPE: [&str; 4] = ["object", "model", "usage", "schema"];

/// How the records of a file hold their rows.
pub(super) enum Shape {
    Row,
    Frame,
    /// In the list of this dotted name, each an object.
    Objects(String),
    /// In the list of this dotted name, and in the lists beside it.
    Column(String),
}

pub(super) struct Row<'a> {
    pub(super) own: Cow<'a, str>,
    /// Its values in the lists beside its own.
    pub(super) beside: Vec<Field<'a>>,
    /// What the document says of all its rows.
    pub(super) shared: Vec<Field<'a>>,
}

impl Shape {
    /// For the first record of a file of vectors.
    pub(super) fn of_vectors(record: &str, options: &ReadOptions) -> Result<Self> {
        let (Ok(top), Ok(all)) = (fields(record), leaves(record)) else { return Ok(Self::Row) };
        if frame::is_split(&top) || frame::rows_by_column(&top).is_some() {
            return Ok(Self::Frame);
        }
        let is_wanted = |name: &str| match &options.vector_field {
            Some(wanted) => same_name(name, wanted),
            None => is_vector_name(name) && !options.is_attribute(name),
        };
        let mut lists: Vec<_> = all.iter().filter_map(|it| List::new(it, &is_wanted)).collect();
        let is_own = |field: &&Field| lists.iter().all(|list| list.name != field.0);
        let others: Vec<_> = all.iter().filter(is_own).filter(|field| field.1 != "null").collect();
        if others.iter().any(|field| is_wanted(&field.0)) {
            return Ok(Self::Row);
        }
        lists.retain(|list| options.vector_field.is_none() || list.is_wanted);
        // A vector beside the lists is the record's own, unless it could be a column or a shape.
        let vectors = Vec::from_iter(
            others.iter().filter(|it| is_vector(it.1) && !options.is_attribute(&it.0)),
        );
        let outweighs = |list: &List, raw: &str| {
            length(raw) != list.rows && (has_fractions(raw) || length(raw) > list.dim)
        };
        lists
            .retain(|list| is_wanted(list.name) || !vectors.iter().any(|it| outweighs(list, it.1)));
        let fits: Vec<_> = lists.iter().map(|list| (list.name, list.fit)).collect();
        let Some(list) = choose::best(&fits, options)?.map(|at| &lists[at]) else {
            return Ok(Self::Row);
        };
        match vectors.iter().find(|it| has_fractions(it.1) && !list.is_wanted) {
            Some((name, _)) => Err(fault!(
                Ambiguous,
                "{} could be the vector, or {} could hold one for each row; choose with \
                 --vector-field NAME",
                Quoted(name),
                Quoted(list.name)
            )),
            None if list.has_objects && !is_vector_name(list.name) => {
                Ok(Self::Objects(list.name.to_owned()))
            }
            None => Ok(Self::Column(list.name.to_owned())),
        }
    }

    /// For the only record of a file of attributes, where the number of vectors shows the rows.
    pub(super) fn of_table(record: &str, options: &ReadOptions) -> Self {
        let (Ok(top), Ok(all)) = (fields(record), leaves(record)) else { return Self::Row };
        let is_due =
            |rows: usize| rows > 1 && options.expected_rows == Some(rows.min(options.max_rows()));
        if frame::is_split(&top) || frame::rows_by_column(&top).is_some_and(is_due) {
            return Self::Frame;
        }
        let lists: Vec<_> = all.iter().filter(|it| is_due(length(it.1)) && !is_aside(it)).collect();
        match lists[..] {
            [] => Self::Row,
            [(name, raw)] if is_object(raw[1..].trim_start()) => Self::Objects(name.clone()),
            [(name, _), ..] => Self::Column(name.clone()),
        }
    }

    /// The attributes in a row's own value.
    pub(super) fn fields<'a>(&self, own: &'a str) -> Result<Vec<Field<'a>>> {
        match self {
            Self::Column(name) => Ok(vec![(name.clone(), own)]),
            _ if own == "null" => Ok(Vec::new()),
            _ => fields(own),
        }
    }

    pub(super) fn rows<'a>(
        &self,
        record: &'a str,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Row<'a>>> {
        let row = |own, shared| Row { own, beside: Vec::new(), shared };
        let name = match self {
            Self::Row => return Ok(vec![row(record.into(), Vec::new())]),
            Self::Frame => {
                let labelled = |(own, label): (String, Option<&'a str>)| {
                    row(own.into(), Vec::from_iter(label.map(|raw| ("index".to_owned(), raw))))
                };
                return Ok(frame::rows(record)?.into_iter().map(labelled).collect());
            }
            Self::Objects(name) | Self::Column(name) => name,
        };
        let mut all = leaves(record)?;
        let at = all.iter().position(|field| field.0 == *name && field.1.starts_with('['));
        let at = at.ok_or_else(|| {
            fault!(Invalid, "the record has no list {}, as the first has; remove it", Quoted(name))
        })?;
        let own = elements(all.remove(at).1)?;
        all.retain(|field| field.1 != "null");
        let skipped: Vec<_> =
            all.extract_if(.., |it| is_aside(it) || is_envelope(&it.0, name)).collect();
        let mut columns = Vec::new();
        let is_column = |it: &mut Field| matches!(self, Self::Column(_)) && is_beside(it, name);
        for (other, raw) in all.extract_if(.., is_column) {
            let values = elements(raw)?;
            if values.len() != own.len() {
                let (found, due) = (values.len(), own.len());
                let (other, name) = (Quoted(&other), Quoted(name));
                return Err(fault!(
                    Invalid,
                    "{other} has {found} values, but {name} beside it has {due}; give one for each row"
                ));
            }
            columns.push((other, values));
        }

        let mut note = format!("the rows are those of {}", Quoted(name));
        if !skipped.is_empty() {
            note +=
                &format!(", and these are skipped: {}", listed(skipped.iter().map(|it| &*it.0)));
        }
        let order = (!is_in_order(&own)).then(|| {
            "the rows are read in the file's order, which is not that of their `index`".to_owned()
        });
        for note in std::iter::once(note).chain(order) {
            notes.extend((!notes.contains(&note)).then_some(note));
        }
        let beside = |at: usize| columns.iter().map(|it| (it.0.clone(), it.1[at])).collect();
        let whole = |(at, own): (usize, &'a str)| Row {
            beside: beside(at),
            ..row(own.into(), all.clone())
        };
        Ok(own.into_iter().enumerate().map(whole).collect())
    }
}

/// A list whose elements are vectors, or objects that hold one.
struct List<'a> {
    name: &'a str,
    rows: usize,
    dim: usize,
    fit: Fit,
    has_objects: bool,
    /// Whether it, or the field in its objects, has the name that a vector is looked for by.
    is_wanted: bool,
}

impl<'a> List<'a> {
    fn new((name, raw): &'a Field, is_wanted: &dyn Fn(&str) -> bool) -> Option<Self> {
        let items = elements(raw).ok()?;
        let (first, has_objects) = items.first().map(|&first| (first, is_object(first)))?;
        let inner = if has_objects { leaves(first).ok()? } else { vec![(name.clone(), first)] };
        let named = inner.iter().find(|field| has_objects && is_wanted(&field.0));
        let vector = named.or(inner.iter().find(|field| is_vector(field.1)))?.1;
        let is_sure = named.is_some() || has_fractions(vector);
        Some(Self {
            name,
            rows: items.len(),
            dim: length(vector),
            fit: if is_sure { Fit::Yes } else { Fit::Integers },
            has_objects,
            is_wanted: named.is_some() || is_wanted(name),
        })
    }
}

fn length(list: &str) -> usize {
    elements(list).map_or(0, |items| items.len())
}

fn has_fractions(list: &str) -> bool {
    list.contains(['.', 'e', 'E'])
}

/// Whether a field is a list in the object that has the list `rows`, or in one around that.
fn is_beside((name, raw): &Field, rows: &str) -> bool {
    let parent = name.rfind('.').map_or("", |dot| &name[..=dot]);
    raw.starts_with('[') && length(raw) > 0 && rows.starts_with(parent)
}

/// Chroma lists the columns that it was asked for among them.
fn is_aside((name, raw): &Field) -> bool {
    name == "included" && raw[1..].trim_start().starts_with('"')
}

fn is_envelope(name: &str, rows: &str) -> bool {
    let inner = rows.strip_suffix("data").and_then(|parent| name.strip_prefix(parent));
    inner.and_then(|inner| inner.split('.').next()).is_some_and(|it| ENVELOPE.contains(&it))
}

/// A service may answer in another order than it was asked in.
fn is_in_order(rows: &[&str]) -> bool {
    let index = |row: &&str| fields(row).ok()?.iter().find(|it| it.0 == "index")?.1.parse().ok();
    rows.iter().map_while(index).is_sorted_by(|a: &u64, b| a <= b)
}
