//! Tables as pandas writes them in one object.

use super::parse::{Field, elements, fields, unquoted};
use crate::error::{Result, fault};

/// `{"columns": [...], "index": [...], "data": [[...], ...]}`.
pub(super) fn is_split(top: &[Field]) -> bool {
    let has = |wanted| top.iter().any(|(name, raw)| name == wanted && raw.starts_with('['));
    has("columns") && has("data") && top.len() == 2 + usize::from(has("index"))
}

/// The number of rows in `{"a": {"0": ..., "1": ...}, "b": {"0": ..., "1": ...}}`.
pub(super) fn rows_by_column(top: &[Field]) -> Option<usize> {
    let keys = |(_, raw): &Field| Some(Vec::from_iter(fields(raw).ok()?.into_iter().map(|f| f.0)));
    let first = keys(top.first()?).filter(|keys| !keys.is_empty())?;
    let are_numbers = first.iter().all(|key| key.parse::<u64>().is_ok());
    (are_numbers && top.iter().all(|column| keys(column).as_ref() == Some(&first)))
        .then_some(first.len())
}

/// Each row as an object, with its label in the frame's index if that is not just its number.
pub(super) fn rows(record: &str) -> Result<Vec<(String, Option<&str>)>> {
    let top = fields(record)?;
    if !is_split(&top) {
        let count = rows_by_column(&top).ok_or_else(uneven)?;
        let columns = top.iter().map(|(_, raw)| fields(raw)).collect::<Result<Vec<_>>>()?;
        let row =
            |at: usize| top.iter().zip(&columns).map(move |(it, cells)| (&*it.0, cells[at].1));
        return Ok((0..count).map(|at| (object(row(at)), None)).collect());
    }
    let list =
        |wanted| top.iter().find(|it| it.0 == wanted).map_or(Ok(vec![]), |it| elements(it.1));
    let names = list("columns")?.into_iter().map(unquoted).collect::<Result<Vec<_>>>()?;
    let mut labels = list("index")?;
    if labels.iter().enumerate().all(|(at, label)| label.parse() == Ok(at)) {
        labels.clear();
    }
    let row = |(at, raw)| {
        let cells = Some(elements(raw)?).filter(|cells| cells.len() == names.len());
        let cells = names.iter().map(|name| &**name).zip(cells.ok_or_else(uneven)?);
        Ok((object(cells), labels.get(at).copied()))
    };
    list("data")?.into_iter().enumerate().map(row).collect()
}

fn object<'a>(fields: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let pairs = fields.map(|(name, raw)| format!("{}:{raw}", serde_json::Value::from(name)));
    format!("{{{}}}", pairs.collect::<Vec<_>>().join(","))
}

fn uneven() -> crate::error::Fault {
    fault!(Invalid, "the table's rows and columns do not match; save it with orient=\"records\"")
}
