//! Data sets that come in several files. For the command; not a stable interface.

mod concatenate;
mod folder;
mod notes;
mod part;

pub use self::concatenate::concatenate;
pub use self::notes::Notes;
pub use self::part::Part;
use crate::error::fault;
pub use crate::sink::Sink;
use crate::{Dataset, Error, Matrix, file};

/// Reads up to `limit` vectors, with the metric and id column that the first file names. Each part
/// keeps its columns, and those that have no rows are removed.
pub fn read_vector_parts(
    parts: &mut Vec<Part>,
    limit: usize,
    sink: Option<Sink>,
    notes: &mut Notes,
) -> Result<Dataset, Error> {
    let (mut whole, mut metric, mut id_column) = (None::<Matrix>, None, None);
    let first = parts.first().map(|part| part.path.clone()).unwrap_or_default();
    read_each(parts, notes, |part, notes| {
        let room = limit - whole.as_ref().map_or(0, Matrix::rows);
        if room == 0 && whole.is_some() {
            return Ok(false);
        }
        part.options.limit = Some(part.options.max_rows().min(room));
        part.options.sink.clone_from(&sink);
        let read = file::vectors(&part.path, &part.options)?;
        notes.add(&part.path, read.notes);
        (part.has_vectors, part.rows) = (true, read.matrix.rows());
        part.set_columns(read.columns);
        (metric, id_column) = (metric.or(read.metric), id_column.take().or(read.id_column));
        let cannot_follow =
            |cause| fault!(Invalid, "it cannot follow {first:?}: {cause}").in_file(&part.path);
        whole = Some(match whole.take() {
            Some(earlier) => earlier.append(&read.matrix).map_err(cannot_follow)?,
            None => read.matrix,
        });
        Ok(true)
    })?;
    let none = || fault!(Invalid, "name a file of vectors").in_file(&first);
    Ok(Dataset {
        metric,
        id_column,
        ..Dataset::new(whole.ok_or_else(none)?, Vec::new(), Vec::new())
    })
}

/// Reads each part's columns, and removes the parts that have no rows.
pub fn read_attribute_parts(parts: &mut Vec<Part>, notes: &mut Notes) -> Result<(), Error> {
    read_each(parts, notes, |part, notes| part.read_columns(notes).map(|()| true))
}

/// Keeps the parts for which `read` is true. Having no rows is an error only if it holds for all.
fn read_each(
    parts: &mut Vec<Part>,
    notes: &mut Notes,
    mut read: impl FnMut(&mut Part, &mut Notes) -> Result<bool, Error>,
) -> Result<(), Error> {
    let mut empty = Vec::new();
    for mut part in std::mem::take(parts) {
        match read(&mut part, notes) {
            Ok(is_kept) => parts.extend(is_kept.then_some(part)),
            Err(error) if error.is_empty() => empty.push(error),
            Err(error) => return Err(error),
        }
    }
    if parts.is_empty() && !empty.is_empty() {
        return Err(empty.swap_remove(0));
    }
    empty.iter().for_each(|it| notes.add(it.path(), ["it has no rows, and is skipped".to_owned()]));
    Ok(())
}
