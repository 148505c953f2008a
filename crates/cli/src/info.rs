//! `airship info` and `airship check`.

use std::io::{self, Write};
use std::path::Path;

use airship::{Index, Simd};
use anyhow::Result;
use clap::ValueEnum;
use serde_json::{Value, json};

use crate::table::Format;
use crate::terminal::escaped;
use crate::{files, table};

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum InfoFormat {
    Table,
    // It is one line, so the other commands' name for JSON suits it too.
    #[value(alias = "jsonl")]
    Json,
}

pub(crate) fn show(path: &Path, format: InfoFormat, simd: Simd) -> Result<()> {
    let index = Index::open(path)?.with_simd(simd);
    files::write(None, |out| match format {
        InfoFormat::Table => describe(out, &index),
        InfoFormat::Json => writeln!(out, "{}", summary(&index, path.metadata()?.len())),
    })
}

pub(crate) fn check(path: &Path) -> Result<()> {
    let index = Index::open(path)?;
    index.check()?;
    let path = escaped(&path.to_string_lossy());
    files::write(None, |out| writeln!(out, "{path}: ok, {} rows", index.live_rows()))
}

fn summary(index: &Index, bytes: u64) -> Value {
    let columns = index.columns().into_iter().map(|column| {
        json!({
            "name": column.name,
            "type": column.kind.to_string(),
            "distinct": column.distinct_count,
            "nulls": column.null_count,
        })
    });
    json!({
        "rows": index.live_rows(),
        "next_row": index.rows(),
        "bytes": bytes,
        "dim": index.dim(),
        "element": index.element().to_string(),
        "metric": index.metric().to_string(),
        "codes": index.codes().to_string(),
        "simd": index.simd().path().name(),
        "id_column": index.id_column(),
        "columns": columns.collect::<Value>(),
    })
}

pub(crate) fn describe(out: &mut dyn Write, index: &Index) -> io::Result<()> {
    writeln!(out, "{index}")?;
    if let Some(name) = index.id_column() {
        writeln!(out, "id column   {}", escaped(name))?;
    }
    let columns = index.columns();
    if columns.is_empty() {
        return Ok(());
    }
    let row = std::iter::once(&0).chain(index.order()).copied().find(|&row| index.contains(row));
    let row = row.unwrap_or(0);
    let rows = columns.iter().map(|column| {
        let first =
            index.value(row, column.name).map(|value| value.to_string()).unwrap_or_default();
        let first: String = first.chars().take(40).collect();
        let counts = [column.distinct_count, column.null_count];
        vec![
            column.name.into(),
            column.kind.to_string().into(),
            counts[0].into(),
            counts[1].into(),
            first.into(),
        ]
    });
    writeln!(out)?;
    table::write(
        out,
        Format::Table,
        &["column", "type", "distinct", "nulls", &format!("row {row}")],
        rows,
    )
}
