//! A workload's filters as the closures that a user would write over their own narrow arrays.
//!
//! Only the shapes that `datasets.py` writes are understood, and a workload has one shape.

use std::collections::HashMap;

use airship::{Column, Index, Value};
use airship_benches::{Dataset, Result};

/// The user's arrays, a value a row in input order, and what each query asks of them.
pub(crate) enum Arrays {
    /// `TRUE`.
    Nothing,
    /// `label = 3` or `label IN (3, 5)`, where labels fit a byte.
    FewLabels(Vec<u8>, Vec<Vec<bool>>),
    /// The same with more labels.
    ManyLabels(Vec<u16>, Vec<Vec<bool>>),
    /// `x BETWEEN 1 AND 2`.
    Range(Ranges),
    /// `name <> 'a' AND x BETWEEN 1 AND 2`: a code for each row's name, and for each query's.
    OtherAndRange(Vec<u8>, Vec<u8>, Ranges),
    /// `'a' IN tags AND 'b' IN tags`: the codes of each row's tags, and of each query's.
    Tags(Vec<Vec<u32>>, Vec<Vec<u32>>),
}

/// Work to be done with closures of whatever type. `closure` gives one for a query's number.
pub(crate) trait WithClosures<'a> {
    type Output;
    fn run<F: Fn(u32) -> bool>(self, closure: impl Fn(usize) -> F + Sync + 'a) -> Self::Output;
}

/// A number for each row, and bounds for each query.
pub(crate) struct Ranges(Vec<f32>, Vec<(f32, f32)>);

impl Arrays {
    pub(crate) fn new(data: &Dataset, filters: &[String]) -> Result<Self> {
        let filters: Vec<&str> = filters.iter().map(String::as_str).collect();
        match filters[0] {
            "TRUE" => Ok(Self::Nothing),
            first if first.starts_with('\'') => Self::tags(data, &filters),
            first if first.contains(" <> ") => Self::other_and_range(data, &filters),
            first if first.contains(" BETWEEN ") => Ok(Self::Range(Ranges::new(data, &filters)?)),
            _ => Self::labels(data, &filters),
        }
    }

    fn labels(data: &Dataset, filters: &[&str]) -> Result<Self> {
        let labels = values(column(data, filters[0])?, |value| match value {
            Value::Integer(label) => u16::try_from(label).ok(),
            _ => None,
        })?;
        let count = usize::from(*labels.iter().max().unwrap_or(&0)) + 1;
        let mut wanted = vec![vec![false; count]; filters.len()];
        for (sql, wanted) in filters.iter().zip(&mut wanted) {
            let list = split(sql, " = ").or_else(|_| split(sql, " IN "))?.1;
            for label in list.trim_matches(['(', ')']).split(", ") {
                // A label that no row has matches nothing.
                if let Some(slot) = wanted.get_mut(label.parse::<usize>()?) {
                    *slot = true;
                }
            }
        }
        Ok(match labels.iter().map(|&label| u8::try_from(label).ok()).collect() {
            Some(bytes) => Self::FewLabels(bytes, wanted),
            None => Self::ManyLabels(labels, wanted),
        })
    }

    fn other_and_range(data: &Dataset, filters: &[&str]) -> Result<Self> {
        let mut codes = HashMap::new();
        let mut code = |name| {
            let next = codes.len();
            u8::try_from(*codes.entry(name).or_insert(next)).ok()
        };
        let names = values(column(data, filters[0])?, |value| match value {
            Value::Text(name) => code(name),
            _ => None,
        })?;
        let (mut excluded, mut ranges) = (Vec::new(), Vec::new());
        for sql in filters {
            let (name, range) = split(split(sql, " <> '")?.1, "' AND ")?;
            excluded.push(code(name).ok_or("too many names for a byte")?);
            ranges.push(range);
        }
        Ok(Self::OtherAndRange(names, excluded, Ranges::new(data, &ranges)?))
    }

    fn tags(data: &Dataset, filters: &[&str]) -> Result<Self> {
        let mut codes = HashMap::new();
        let mut code = |tag| {
            let next = codes.len() as u32;
            *codes.entry(tag).or_insert(next)
        };
        let bags = values(column(data, split(filters[0], " IN ")?.1)?, |value| {
            let Value::List(tags) = value else { return None };
            let text = |tag| if let Value::Text(tag) = tag { Some(tag) } else { None };
            tags.iter().map(|tag| text(tag).map(&mut code)).collect()
        })?;
        let quoted =
            |sql: &&'_ str| sql.split('\'').skip(1).step_by(2).map(str::to_owned).collect();
        let wanted = filters.iter().map(quoted).map(|tags: Vec<String>| {
            tags.iter().map(|tag| codes.get(tag.as_str()).copied().unwrap_or(u32::MAX)).collect()
        });
        Ok(Self::Tags(bags, wanted.collect()))
    }

    /// The same arrays in the order of `index`.
    pub(crate) fn arranged(&self, index: &Index) -> Result<Self> {
        let ranges = |Ranges(numbers, bounds): &Ranges| {
            index.arrange(numbers).map(|x| Ranges(x, bounds.clone()))
        };
        Ok(match self {
            Self::Nothing => Self::Nothing,
            Self::FewLabels(label, wanted) => {
                Self::FewLabels(index.arrange(label)?, wanted.clone())
            }
            Self::ManyLabels(label, wanted) => {
                Self::ManyLabels(index.arrange(label)?, wanted.clone())
            }
            Self::Range(within) => Self::Range(ranges(within)?),
            Self::OtherAndRange(name, excluded, within) => {
                Self::OtherAndRange(index.arrange(name)?, excluded.clone(), ranges(within)?)
            }
            Self::Tags(bags, wanted) => Self::Tags(index.arrange(bags)?, wanted.clone()),
        })
    }

    pub(crate) fn with<'a, W: WithClosures<'a>>(&'a self, work: W) -> W::Output {
        match self {
            Self::Nothing => work.run(|_| |_| true),
            Self::FewLabels(label, wanted) => work.run(|query| among(label, &wanted[query])),
            Self::ManyLabels(label, wanted) => work.run(|query| among(label, &wanted[query])),
            Self::Range(ranges) => work.run(|query| ranges.closure(query)),
            Self::OtherAndRange(name, excluded, ranges) => work.run(|query| {
                let (name, excluded, within) = (&name[..], excluded[query], ranges.closure(query));
                move |row| (name[row as usize] != excluded) & within(row)
            }),
            Self::Tags(bags, wanted) => work.run(move |query| {
                let wanted = &wanted[query];
                move |row| wanted.iter().all(|tag| bags[row as usize].contains(tag))
            }),
        }
    }
}

impl Ranges {
    fn new(data: &Dataset, filters: &[&str]) -> Result<Self> {
        let numbers = values(column(data, filters[0])?, |value| match value {
            Value::Integer(number) => Some(number as f32),
            Value::Float(number) => Some(number as f32),
            _ => None,
        })?;
        let bounds = filters.iter().map(|sql| {
            let (low, high) = split(split(sql, " BETWEEN ")?.1, " AND ")?;
            Ok((low.parse::<f64>()? as f32, high.parse::<f64>()? as f32))
        });
        Ok(Self(numbers, bounds.collect::<Result<_>>()?))
    }

    fn closure(&self, query: usize) -> impl Fn(u32) -> bool {
        let (x, (low, high)) = (&self.0[..], self.1[query]);
        move |row| (low <= x[row as usize]) & (x[row as usize] <= high)
    }
}

fn among<T: Copy + Into<usize>>(label: &[T], wanted: &[bool]) -> impl Fn(u32) -> bool {
    move |row| wanted[label[row as usize].into()]
}

/// The column that `sql` starts with.
fn column<'a>(data: &'a Dataset, sql: &str) -> Result<&'a Column> {
    let name = sql.split(' ').next().unwrap_or(sql);
    Ok(&data.columns[airship_attrs::find_column(&data.columns, name)?])
}

fn values<'a, T>(column: &'a Column, narrow: impl FnMut(Value<'a>) -> Option<T>) -> Result<Vec<T>> {
    let values = (0..column.len()).map(|row| column.get(row)).map(narrow).collect::<Option<_>>();
    values.ok_or_else(|| format!("column {} does not fit a narrow array", column.name()).into())
}

fn split<'a>(sql: &'a str, word: &str) -> Result<(&'a str, &'a str)> {
    sql.split_once(word).ok_or_else(|| format!("no closure is known for `{sql}`").into())
}
