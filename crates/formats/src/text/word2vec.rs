//! word2vec's text: the numbers of rows and dimensions, then a key and its vector on each line.

use super::Lines;
use super::vector::Rows;
use crate::error::{Result, fault};
use crate::infer::Table;
use crate::{Dataset, ReadOptions};

/// The rows that the first line claims, if the second has the dimension that it claims.
pub(crate) fn rows(lines: &Lines) -> Option<usize> {
    let mut ahead = lines.ahead();
    let (rows, dim) = ahead.next()?.trim().split_once(' ')?;
    let (rows, dim): (_, usize) = (rows.parse().ok()?, dim.parse().ok()?);
    // With one dimension, every line would be as wide as the first: a plain table.
    (dim > 1 && ahead.next()?.split_ascii_whitespace().skip(1).count() == dim).then_some(rows)
}

pub(crate) fn vectors(lines: &mut Lines, claimed: usize, options: &ReadOptions) -> Result<Dataset> {
    let (mut keys, mut rows) =
        (Table::new(["key".to_owned()]), Rows::new(options.decimal, options));
    keys.columns[0].is_key = true;
    let mut line = String::new();
    lines.next(&mut line)?;
    while rows.count < options.max_rows() && lines.next_filled(&mut line)? {
        let mut words = line.split_ascii_whitespace();
        let key = words.next();
        rows.push(words).map_err(|fault| fault.on_line(lines.number()))?;
        keys.push_row(lines.number(), key);
    }
    if rows.count < options.max_rows() && rows.count != claimed {
        let held = rows.count;
        return Err(fault!(
            Invalid,
            "word2vec's first line claims {claimed} rows, but there are {held}; if nothing is \
             missing, give --limit {held}"
        ));
    }
    let mut notes = vec!["the file is word2vec's text, and its first column is `key`".to_owned()];
    let columns = keys.into_columns(options, &mut notes)?;
    Ok(Dataset::new(rows.finish()?, columns, notes))
}
