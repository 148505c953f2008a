//! `airship add`, `update`, `delete`, `maintain` and `compact`: each is one commit.

use std::ops::Range;
use std::path::PathBuf;

use airship::{Column, Element, Error, Simd, Writer, parse_size};
use airship_formats::{Dataset, Values, read_attributes};
use anyhow::{Context, Result, bail};
use clap::{ArgGroup, Args, value_parser};

use crate::build::{Expected, Inputs};
use crate::files;
use crate::get::typed_id;
use crate::params::Bindings;
use crate::reading::Reading;
use crate::terminal::{Phases, escaped, tell};

#[derive(Args)]
pub(crate) struct Target {
    /// The index file
    pub(crate) index: PathBuf,
    /// Fail if another writer has the index, rather than wait for it
    #[arg(long)]
    no_wait: bool,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Keep to at most this memory, such as 300M or 8G, with vectors in temporary files beside the index
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
}

#[derive(Args)]
pub(crate) struct Add {
    #[command(flatten)]
    target: Target,
    /// Delete any row that already has one of the new ids, rather than fail
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    inputs: Inputs,
}

#[derive(Args)]
pub(crate) struct Update {
    #[command(flatten)]
    target: Target,
    /// A table of ids and the columns to set, in which an empty cell sets null and a key left out sets nothing. May be repeated
    #[arg(long, value_name = "FILE", required = true)]
    attrs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
#[command(group(ArgGroup::new("which").required(true)))]
pub(crate) struct Delete {
    #[command(flatten)]
    target: Target,
    /// The rows that match an SQL condition
    #[arg(long = "where", group = "which", value_name = "EXPR", allow_hyphen_values = true)]
    condition: Option<String>,
    /// The row with this id. May be repeated
    #[arg(long, group = "which", allow_hyphen_values = true)]
    id: Vec<String>,
    /// The rows with these numbers
    #[arg(long, group = "which", value_name = "N,...", value_delimiter = ',')]
    row: Vec<u32>,
    #[command(flatten)]
    bindings: Bindings,
}

pub(crate) fn add(args: &Add, simd: Simd) -> Result<()> {
    let mut writer = args.target.open(simd)?;
    let (index, file) = (writer.index(), args.target.index.canonicalize()?);
    let (id, dim, metric) = (index.id_column(), Some(index.dim()), Some(index.metric()));
    let (known, spool_in) = (writer.known_columns(), args.target.memory.and(file.parent()));
    let expected = Expected { id, dim, columns: Some(&known), spool_in, metric };
    let (Dataset { matrix, columns, .. }, spooled) = args.inputs.read(&expected)?;
    let rows = match spooled.as_ref().map_or(matrix.values(), |it| Values::F32(it.values())) {
        Values::U8(values) => args.add_to(&mut writer, values, columns),
        Values::I8(values) => args.add_to(&mut writer, values, columns),
        Values::F32(values) => args.add_to(&mut writer, values, columns),
    };
    let rows = rows.with_context(|| format!("cannot add {}", args.inputs.source()))?;
    drop((matrix, spooled));
    tell_notes(&mut writer);
    let done = format!("added {} rows from row {}", rows.len(), rows.start);
    args.target.finish(writer, Writer::commit, &done)
}

impl Add {
    fn add_to<T: Element>(
        &self,
        writer: &mut Writer,
        values: &[T],
        columns: Vec<Column>,
    ) -> Result<Range<u32>> {
        let add = if self.replace { Writer::replace } else { Writer::add };
        match add(writer, values, writer.index().dim(), columns) {
            Err(Error::IdTaken { id, row, .. }) => {
                bail!("id {id:?} is already that of row {row}; give --replace to replace such rows")
            }
            Err(error @ Error::ColumnType { .. }) => {
                bail!("{error}, or --type COLUMN=TYPE to have them read as that")
            }
            other => Ok(other?),
        }
    }
}

pub(crate) fn update(args: &Update, simd: Simd) -> Result<()> {
    let (mut writer, mut count) = (args.target.open(simd)?, 0);
    let id = writer.index().id_column().ok_or(Error::NoIdColumn)?.to_owned();
    let options = args.reading.row_options().id_column(id).dim(writer.index().dim()).for_update();
    let mut named = Vec::from_iter(writer.known_columns().iter().map(|it| it.0.to_owned()));
    for path in &args.attrs {
        // Each file is read in the light of the columns that those before it have brought.
        let read = read_attributes(path, &options.clone().for_index(&writer.known_columns()))?;
        read.notes.iter().for_each(|note| tell(&format!("note: {}: {note}", path.display())));
        named.extend(read.columns.iter().map(|column| column.name().to_owned()));
        count +=
            writer.update(read.columns).with_context(|| format!("cannot update by {path:?}"))?;
    }
    args.reading.check_types(named.iter().map(String::as_str))?;
    args.target.finish(writer, Writer::commit, &format!("updated {count} rows"))
}

pub(crate) fn delete(args: &Delete, simd: Simd) -> Result<()> {
    let mut writer = args.target.open(simd)?;
    let count = if let Some(condition) = &args.condition {
        writer.delete((condition.as_str(), &args.bindings.params())).context("--where")?
    } else if !args.bindings.params().is_empty() {
        bail!("--param is for a --where; give that, or leave it out");
    } else if args.id.is_empty() {
        writer.delete_rows(args.row.iter().copied())?
    } else {
        let ids = args.id.iter().map(|id| typed_id(writer.index(), id));
        writer.delete_ids(ids.collect::<Result<Vec<_>>>()?)?
    };
    args.target.finish(writer, Writer::commit, &format!("deleted {count} rows"))
}

fn tell_notes(writer: &mut Writer) {
    writer.take_notes().iter().for_each(|note| tell(&format!("note: {note}")));
}

impl Target {
    pub(crate) fn open(&self, simd: Simd) -> Result<Writer> {
        crate::run::start_threads(self.threads)?;
        let writer = match Writer::open(&self.index) {
            Err(Error::Busy { .. }) if !self.no_wait => {
                tell(&format!("note: waiting for another writer of {:?}", self.index));
                Writer::wait(&self.index)
            }
            other => other,
        };
        Ok(self.memory.into_iter().fold(writer?.with_simd(simd), Writer::memory))
    }

    /// Says that the change is `done` only once it is on disk.
    pub(crate) fn finish(
        &self,
        writer: Writer,
        commit: fn(&mut Writer) -> Result<(), Error>,
        done: &str,
    ) -> Result<()> {
        let phases = Phases::new("committing", 0);
        let mut writer = writer.phases(move |phase| phases.begin(phase));
        commit(&mut writer)?;
        tell_notes(&mut writer);
        let (path, rows) = (escaped(&self.index.to_string_lossy()), writer.index().live_rows());
        drop(writer);
        files::write(None, |out| writeln!(out, "{done}; {path} has {rows} rows"))
    }
}
