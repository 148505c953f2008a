//! `airship build`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use airship::{Column, Index, Metric, Simd};
use airship_formats::{Values, read_attributes, read_vectors};
use anyhow::{Context, Result, bail};
use clap::{Args, value_parser};

use crate::input::notes;
use crate::reading::Reading;
use crate::terminal::{escaped, progress};
use crate::{files, info};

#[derive(Args)]
pub(crate) struct Build {
    /// .npy, .fvecs, .bvecs, .ivecs, .fbin, .u8bin, .i8bin, IDX, LIBSVM, CSV or JSON Lines, gzipped or not
    vectors: PathBuf,
    /// The index to write
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    /// Attributes, a row for each vector: CSV, TSV, JSON Lines, .npy or IDX. May be repeated
    #[arg(long, value_name = "FILE")]
    attrs: Vec<PathBuf>,
    /// A unique integer or text column to report beside each row
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// l2, cosine or ip
    #[arg(long, default_value = "l2")]
    metric: Metric,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The same input and seed give the same index
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    reading: Reading,
    /// The dimension of a LIBSVM file, if more than its largest index
    #[arg(long, value_name = "N")]
    dim: Option<usize>,
}

pub(crate) fn run(args: &Build, simd: Simd) -> Result<()> {
    let start = Instant::now();
    let inputs: Vec<&Path> =
        args.attrs.iter().chain([&args.vectors]).map(|path| path.as_path()).collect();
    files::check_outputs(&[&args.output], &inputs)?;
    let read = read_vectors(&args.vectors, &args.reading.options().queries(false).dim(args.dim))?;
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
