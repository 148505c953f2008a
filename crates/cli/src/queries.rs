//! Reads the query vectors from a file, standard input or the command line.

use std::io;
use std::path::{Path, PathBuf};

use airship_formats::{Dataset, Matrix, ReadOptions, Values, read_vectors};
use anyhow::{Context, Result, anyhow, bail};
use clap::Args;

use crate::params::Bindings;
use crate::table::Format;
use crate::terminal::tell;

const STANDARD_INPUT: &str = "standard input";

pub(crate) const DEFAULT_K: usize = 10;

/// What `search` and `eval` share.
#[derive(Args, Default)]
pub(crate) struct Queries {
    /// The index file
    pub(crate) index: PathBuf,
    /// Query vectors, in any format that `build` reads; - is standard input
    #[arg(required_unless_present_any = ["query", "like", "like_row"])]
    pub(crate) queries: Option<PathBuf>,
    /// A query in place of the file, such as "[0.1, -2, 3]". May be repeated
    #[arg(long, value_name = "NUMBERS", value_parser = inline)]
    #[arg(allow_hyphen_values = true, conflicts_with_all = ["queries", "limit"])]
    pub(crate) query: Vec<Box<[f32]>>,
    /// More like this: search for the row with this id, and leave it out. May be repeated
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["queries", "query", "limit"])]
    pub(crate) like: Vec<String>,
    /// The same, by the row's number
    #[arg(long, value_name = "N", conflicts_with_all = ["queries", "query", "like", "limit"])]
    pub(crate) like_row: Vec<u32>,
    /// Rows to return for each query [default: 10]
    #[arg(short, value_name = "N")]
    pub(crate) k: Option<usize>,
    /// An SQL condition on the attributes, such as "price < 50 AND brand <> 'acme'"
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) condition: Option<String>,
    /// One condition a line, one line a query
    #[arg(long, value_name = "FILE", conflicts_with = "condition")]
    pub(crate) where_file: Option<PathBuf>,
    /// Rows that each query may not return: one line a query, of ids, or of row numbers if the index has no ids
    #[arg(long, value_name = "FILE")]
    pub(crate) exclude_file: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) bindings: Bindings,
    /// Give the nearest row of each of the k nearest groups, whose rows share a value of this column
    #[arg(long, value_name = "COLUMN")]
    pub(crate) group_by: Option<String>,
    /// The share of the true nearest rows to find, from 0.5 to 1, which is exact [default: 0.95]
    #[arg(long, value_name = "R", value_parser = recall)]
    pub(crate) recall: Option<f64>,
    /// Leave the vectors on disk, and read only those that a query reranks [default: if the file exceeds the memory available]
    #[arg(long)]
    pub(crate) on_disk: bool,
    /// How to print [default: table]
    #[arg(long)]
    pub(crate) format: Option<Format>,
}

fn recall(text: &str) -> Result<f64, &'static str> {
    let recall = text.parse().ok().filter(|recall| (0.5..=1.0).contains(recall));
    recall.ok_or("give a number from 0.5 to 1, such as 0.99")
}

pub(crate) enum Vectors {
    Read(Matrix),
    Inline(Vec<f32>),
    /// Inline queries that are all signed bytes, as a file of them would be held.
    Signed(Vec<i8>),
}

impl Vectors {
    /// Reads queries that must have `dim` dimensions.
    pub(crate) fn read(args: &Queries, options: &ReadOptions, dim: usize) -> Result<Self> {
        let matrix = match &args.queries {
            None => {
                args.query.iter().try_for_each(|query| check_dim(args, query.len(), dim))?;
                let values = args.query.concat();
                let bytes = Vec::from_iter(values.iter().map(|&value| value as i8));
                let is_exact =
                    values.iter().zip(&bytes).all(|(&value, &byte)| value == f32::from(byte));
                return Ok(if is_exact { Self::Signed(bytes) } else { Self::Inline(values) });
            }
            Some(_) if args.is_piped() => told(STANDARD_INPUT.as_ref(), piped(options)?),
            Some(path) => told(path, read_vectors(path, options)?),
        };
        check_dim(args, matrix.dim(), dim)?;
        Ok(Self::Read(matrix))
    }

    pub(crate) fn values(&self) -> Values<'_> {
        match self {
            Self::Read(matrix) => matrix.values(),
            Self::Inline(values) => Values::F32(values),
            Self::Signed(values) => Values::I8(values),
        }
    }
}

impl Queries {
    pub(crate) fn is_piped(&self) -> bool {
        self.queries.as_deref() == Some(Path::new("-"))
    }

    /// Where the queries come from, for a message.
    pub(crate) fn source(&self) -> String {
        match &self.queries {
            None if self.query.is_empty() => "the command line".to_owned(),
            None => "--query".to_owned(),
            Some(_) if self.is_piped() => STANDARD_INPUT.to_owned(),
            Some(path) => format!("{path:?}"),
        }
    }
}

/// The numbers of `--query`, between commas or spaces and perhaps in brackets.
fn inline(text: &str) -> Result<Box<[f32]>, String> {
    let numbers = text.trim().trim_start_matches('[').trim_end_matches(']');
    let number = |word: &str| {
        word.parse().map_err(|_| format!("{word:?} is not a number; write such as [0.1, -2, 3e-4]"))
    };
    let words = numbers.split(|c: char| c == ',' || c.is_whitespace());
    words.filter(|word| !word.is_empty()).map(number).collect()
}

/// Goes through a file, since some formats are read from their end.
fn piped(options: &ReadOptions) -> Result<Dataset> {
    let copy = || {
        let mut file = tempfile::Builder::new().prefix("airship-").tempfile()?;
        io::copy(&mut io::stdin().lock(), &mut file)?;
        io::Result::Ok(file)
    };
    let file = copy().context("cannot copy standard input to a temporary file; check TMPDIR")?;
    let name = file.path().to_string_lossy();
    read_vectors(file.path(), options)
        .map_err(|error| anyhow!(error.to_string().replace(&*name, STANDARD_INPUT)))
}

fn told(source: &Path, read: Dataset) -> Matrix {
    read.notes.iter().for_each(|note| tell(&format!("note: {}: {note}", source.display())));
    read.matrix
}

fn check_dim(args: &Queries, found: usize, expected: usize) -> Result<()> {
    if found != expected {
        bail!(
            "the queries in {} have {found} dimensions but the index has {expected}; give queries of {expected}",
            args.source()
        );
    }
    Ok(())
}
