//! Our side of `scripts/versus.py`: builds an index, or times passes over prepared queries.
//!
//! The script sweeps the effort and judges the answers, as it does for every engine. This program
//! uses only public API that every release has, so the script can build it against an earlier one.

mod passes;

use std::error::Error;
use std::path::{Path, PathBuf};

use airship::{BitmapView, InOrder, Index, Metric};
use airship_formats::{ReadOptions, Values, read_attributes, read_vectors};
use bytemuck::Pod;
use clap::{Parser, ValueEnum};

use crate::passes::Passes;

type Result<T = ()> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Parser)]
enum Arguments {
    /// Build and save an index
    Build { index: PathBuf, vectors: PathBuf, attributes: PathBuf, metric: Metric, seed: u64 },
    /// Time a pass for each line of input, which holds an ef, or 0 for no setting
    Search { index: PathBuf, folder: PathBuf, kind: Kind, k: usize, call: Call },
}

/// The form in which a filter is given.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Sql,
    Bitmap,
    Prepared,
    Closure,
    InOrder,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Call {
    Single,
    Batch,
}

fn main() -> Result {
    match Arguments::parse() {
        Arguments::Build { index, vectors, attributes, metric, seed } => {
            let rows = read_vectors(vectors, &ReadOptions::new())?.matrix;
            let columns = read_attributes(attributes, &ReadOptions::new())?.columns;
            let builder = match rows.values() {
                Values::U8(values) => Index::builder(values, rows.dim()),
                Values::I8(values) => Index::builder(values, rows.dim()),
                Values::F32(values) => Index::builder(values, rows.dim()),
            };
            Ok(builder.metric(metric).columns(columns).seed(seed).build()?.save(index)?)
        }
        Arguments::Search { index, folder, kind, k, call } => {
            let index = &Index::open(index)?;
            index.preload();
            let queries = read(&folder, "queries")?;
            serve(&Passes { index, folder: &folder, queries, k, call }, kind)
        }
    }
}

/// One of the raw arrays that `scripts/ours.py` writes and describes.
fn read<T: Pod>(folder: &Path, name: &str) -> Result<Vec<T>> {
    Ok(bytemuck::pod_collect_to_vec(&std::fs::read(folder.join(name))?))
}

fn serve(passes: &Passes<'_>, kind: Kind) -> Result {
    let Passes { index, folder, .. } = *passes;
    match kind {
        Kind::Sql => {
            let text = std::fs::read_to_string(folder.join("sql"))?;
            let filters = Vec::from_iter(text.lines());
            passes.serve(|query| filters[query])
        }
        Kind::Bitmap | Kind::Prepared => {
            let (words, which) = (read(folder, "bitmaps")?, read::<u32>(folder, "which")?);
            let bitmaps = words.chunks(index.rows().div_ceil(usize::BITS as usize));
            let bitmaps = bitmaps.map(|words| Ok(BitmapView::new(words, index.rows())?));
            let bitmaps = bitmaps.collect::<Result<Vec<_>>>()?;
            if kind == Kind::Bitmap {
                return passes.serve(|query| bitmaps[which[query] as usize]);
            }
            let prepared = bitmaps.into_iter().map(|bitmap| Ok(index.prepare(bitmap)?));
            let prepared = prepared.collect::<Result<Vec<_>>>()?;
            passes.serve(|query| &prepared[which[query] as usize])
        }
        _ if folder.join("labels16").exists() => closures::<u16>(passes, kind, "labels16"),
        _ => closures::<u8>(passes, kind, "labels8"),
    }
}

/// Serves the closures that a user would write over narrow arrays of their own: a test of a label,
/// of a range, or of both. An array that the filters do not use is empty.
fn closures<L: Pod + Into<usize> + Sync>(passes: &Passes<'_>, kind: Kind, name: &str) -> Result {
    let Passes { index, folder, .. } = *passes;
    let (mut labels, mut numbers) = (read::<L>(folder, name)?, read::<f32>(folder, "numbers")?);
    let (wanted, bounds) = (read::<u8>(folder, "wanted")?, read::<[f32; 2]>(folder, "bounds")?);
    if kind == Kind::InOrder && !labels.is_empty() {
        labels = index.arrange(&labels)?;
    }
    if kind == Kind::InOrder && !numbers.is_empty() {
        numbers = index.arrange(&numbers)?;
    }
    let width = wanted.len() / passes.count();
    let among = |query: usize| {
        let (labels, wanted) = (&labels[..], &wanted[query * width..][..width]);
        move |row: u32| wanted[labels[row as usize].into()] != 0
    };
    let within = |query: usize| {
        let (numbers, [low, high]) = (&numbers[..], bounds[query]);
        move |row: u32| (low <= numbers[row as usize]) & (numbers[row as usize] <= high)
    };
    match (labels.is_empty(), numbers.is_empty()) {
        (true, true) => serve_closure(passes, kind, |_| |_| true),
        (false, true) => serve_closure(passes, kind, among),
        (true, false) => serve_closure(passes, kind, within),
        (false, false) => serve_closure(passes, kind, |query| {
            let (among, within) = (among(query), within(query));
            move |row| among(row) & within(row)
        }),
    }
}

fn serve_closure<F: Fn(u32) -> bool>(
    passes: &Passes<'_>,
    kind: Kind,
    closure: impl Fn(usize) -> F + Sync,
) -> Result {
    match kind {
        Kind::InOrder => passes.serve(|query| InOrder(closure(query))),
        _ => passes.serve(closure),
    }
}
