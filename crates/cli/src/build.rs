//! `airship build`.

mod inputs;
mod join;

use std::path::{Path, PathBuf};
use std::time::Instant;

use airship::{Builder, CodeLayout, ElementType, Error, Index, Metric, Simd, parse_size};
use airship_formats::{Dataset, Values};
use anyhow::{Context, Result, bail};
use clap::{Args, value_parser};

use crate::terminal::{Phases, escaped, tell};
use crate::{files, info};
pub(crate) use inputs::{Expected, Inputs};

#[derive(Args)]
pub(crate) struct Build {
    /// The index to write. It replaces any file of that name
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    /// A unique integer or text column to report beside each row, and to join attributes by
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// l2, cosine, ip, or hamming on bytes of packed bits [default: the one that the file names, or else l2]
    #[arg(long)]
    metric: Option<Metric>,
    /// f16, which halves the vectors by rounding them; f32; or u8 or i8, if every value fits [default: f32, or bytes if that changes no value]
    #[arg(long, value_name = "TYPE")]
    store: Option<ElementType>,
    /// The codes that searches rank rows by: auto, none, or bits and bytes a row as in 2bit:64 or 4bit:128
    #[arg(long, value_name = "LAYOUT", default_value = "auto")]
    codes: CodeLayout,
    /// Build in at most this memory, such as 300M or 8G, with the vectors in temporary files beside the index
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The same input and seed give the same index
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    inputs: Inputs,
}

#[derive(Args)]
pub(crate) struct Create {
    /// The index to write. It must not exist
    index: PathBuf,
    /// The values in each vector
    #[arg(long, value_name = "D")]
    dim: usize,
    /// l2, cosine, ip, or hamming on bytes of packed bits
    #[arg(long, default_value = "l2")]
    metric: Metric,
    /// f16, which halves the vectors by rounding them; f32; or u8 or i8, if every value fits [default: f32, or bytes if that changes no value]
    #[arg(long, value_name = "TYPE")]
    store: Option<ElementType>,
    /// The codes that searches rank rows by: auto, none, or bits and bytes a row as in 2bit:64 or 4bit:128
    #[arg(long, value_name = "LAYOUT", default_value = "auto")]
    codes: CodeLayout,
    /// The column of unique integers or text that rows will be named by
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
}

pub(crate) fn create(args: &Create) -> Result<()> {
    let builder = args
        .store
        .into_iter()
        .fold(Index::empty(args.dim).metric(args.metric).codes(args.codes), Builder::store);
    args.id.iter().fold(builder, Builder::id_column).build()?.save_new(&args.index)?;
    files::write(None, |out| writeln!(out, "created {}", escaped(&args.index.to_string_lossy())))
}

pub(crate) fn run(args: &Build, simd: Simd) -> Result<()> {
    let start = Instant::now();
    files::check_outputs(&[&args.output], &args.inputs.paths())?;
    check_is_replaceable(&args.output)?;
    let output = std::path::absolute(&args.output)?;
    let folder = output.parent().unwrap_or(&output);
    let (id, spool_in) = (args.id.as_deref(), args.memory.map(|_| folder));
    let expected = Expected { id, metric: args.metric, spool_in, ..Expected::default() };
    let (Dataset { matrix, columns, metric, id_column, .. }, spooled) =
        args.inputs.read(&expected)?;
    if let (None, Some(metric)) = (args.metric, metric) {
        tell(&format!("note: the metric is {metric}, as the file says; --metric sets another"));
    }

    let bar = Phases::new("building", matrix.rows());
    let dim = matrix.dim();
    let builder = match (spooled.as_ref().zip(args.memory), matrix.values()) {
        (Some((spooled, memory)), _) => {
            Index::builder(spooled.values(), dim).memory(memory, folder)
        }
        (_, Values::U8(values)) => Index::builder(values, dim),
        (_, Values::I8(values)) => Index::builder(values, dim),
        (_, Values::F32(_)) => Index::builder_owned(matrix.into_floats(), dim),
    };
    let mut builder = args
        .store
        .into_iter()
        .fold(builder, Builder::store)
        .metric(args.metric.or(metric).unwrap_or(Metric::L2))
        .columns(columns)
        .codes(args.codes)
        .seed(args.seed)
        .threads(args.threads.map_or(0, usize::from))
        .simd(simd)
        .phases(|phase| bar.begin(phase))
        .progress(|rows| bar.count(rows));
    if let Some(name) = args.id.clone().or(id_column) {
        builder = builder.id_column(name);
    }
    let index =
        builder.build().with_context(|| format!("cannot index {}", args.inputs.source()))?;
    drop(spooled);
    bar.begin("saving");
    index.save(&args.output)?;
    drop(bar);

    files::write(None, |out| {
        let path = escaped(&args.output.to_string_lossy());
        writeln!(out, "built {path} in {:.1} s", start.elapsed().as_secs_f64())?;
        info::describe(out, &index)
    })
}

/// An index can be built again, even a damaged one. Any other file may be the only copy.
fn check_is_replaceable(output: &Path) -> Result<()> {
    let has_content = output.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    if has_content && matches!(Index::open(output), Err(Error::NotAnIndex { .. })) {
        bail!("{output:?} exists and is not an index; write to another path, or remove it first");
    }
    Ok(())
}
