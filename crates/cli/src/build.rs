//! `airship build`.

use std::path::Path;
use std::time::Instant;

use airship::{Column, Index, Simd};
use airship_formats::{Values, read_attributes, read_vectors};
use anyhow::{Context, Result, bail};

use crate::args::Build;
use crate::input::notes;
use crate::terminal::{escaped, progress};
use crate::{files, info};

pub(crate) fn run(args: &Build, simd: Simd) -> Result<()> {
    let start = Instant::now();
    let inputs: Vec<&Path> =
        args.attrs.iter().chain([&args.vectors]).map(|path| path.as_path()).collect();
    files::check_outputs(&[&args.output], &inputs)?;
    let read = read_vectors(&args.vectors, &args.reading.options().dim(args.dim))?;
    notes(&args.vectors, &read.notes);
    let (matrix, mut columns) = (read.matrix, read.columns);
    for path in &args.attrs {
        columns.extend(attributes(args, path, matrix.rows())?);
    }
    for (name, _) in &args.reading.types {
        if !columns.iter().any(|column| column.name().to_lowercase() == name.to_lowercase()) {
            let known: Vec<&str> = columns.iter().map(Column::name).collect();
            bail!("--type names {name:?}, which is not a column; the columns are {known:?}");
        }
    }

    let bar = progress("building", matrix.rows());
    let dim = matrix.dim();
    let builder = match matrix.values() {
        Values::U8(values) => Index::builder(values, dim),
        Values::I8(values) => Index::builder(values, dim),
        Values::F32(_) => Index::builder_owned(matrix.into_floats(), dim),
    };
    let mut builder = builder
        .metric(args.metric)
        .columns(columns)
        .seed(args.seed)
        .threads(args.threads.map_or(0, usize::from))
        .simd(simd)
        .progress(|rows| bar.set_position(rows as u64));
    if let Some(name) = &args.id {
        builder = builder.id_column(name);
    }
    let index = builder.build().with_context(|| format!("cannot index {:?}", args.vectors))?;
    bar.set_message("saving");
    index.save(&args.output)?;
    drop(bar);

    files::write(None, |out| {
        let path = escaped(&args.output.to_string_lossy());
        writeln!(out, "built {path} in {:.1} s", start.elapsed().as_secs_f64())?;
        info::describe(out, &index)
    })
}

fn attributes(args: &Build, path: &Path, rows: usize) -> Result<Vec<Column>> {
    let read = read_attributes(path, &args.reading.options().expected_rows(rows))?;
    notes(path, &read.notes);
    if let Some(column) = read.columns.iter().find(|column| column.len() != rows) {
        bail!(
            "{path:?} has {} rows but {:?} has {rows} vectors; give one row of attributes for each vector",
            column.len(),
            args.vectors
        );
    }
    Ok(read.columns)
}
