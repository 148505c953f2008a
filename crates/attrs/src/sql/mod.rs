//! Compiles SQL text: tokens, then a syntax tree, then two-valued logic over sets of codes, and over
//! the conditions that must be computed for each row.

mod case;
mod formula;
mod geo;
mod lexer;
mod like;
mod literal;
mod logic;
mod lower;
mod operator;
mod params;
mod parser;
mod quotes;
mod scalar;
mod syntax;
mod time;

pub(crate) use formula::Condition;
pub(crate) use logic::{Logic, Member};
pub use params::{Constants, Params};

pub(crate) use quotes::name_parts;

use crate::store::PathName;
use crate::{FilterError, FilterErrorKind, Table};

const MAX_BYTES: usize = 16 << 20;

/// Parses `sql`, and returns what compiles it for any of the `tables` of an index. See `Table::compile_each` for `numerals`.
pub(crate) fn parse<'a, 's>(
    sql: &'s str,
    params: Option<&'s Params>,
    numerals: Option<usize>,
    tables: impl Iterator<Item = Table<'a>> + Clone,
) -> Result<impl Fn(&Table<'a>) -> Result<Logic<'a>, FilterError>, FilterError> {
    if sql.len() > MAX_BYTES {
        let message = format!("the filter is {} bytes long; the limit is 16 MiB", sql.len());
        return Err(FilterError::new(FilterErrorKind::Limit, sql, 0, message));
    }
    let tree = parser::parse(sql, params)?;
    let is_known = move |name: &PathName<'_>| name.is_known(tables.clone());
    Ok(move |table: &Table<'a>| lower::lower(table, sql, numerals, &is_known, &tree))
}
