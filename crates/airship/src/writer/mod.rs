//! Changing an index.

mod added;
mod columns;
mod policy;
mod sources;
mod steps;
mod update;

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use airship_attrs::{Column, ColumnType, Value, is_long_integer};
use airship_distance::{Element, ElementType, MAX_ROWS, Simd, VectorsView};
use airship_search::internal::RowId;

use self::added::Added;
use self::policy::Stats;
use self::sources::Sources;
use self::steps::Steps;
use crate::file::{Home, Locked, is_refusal};
use crate::layout::{DRIFT, rebuild_gain};
use crate::limit::Limit;
use crate::{Error, Filter, Index, Tuning, memory};

/// How often a writer that has a time limit tries the lock.
const RETRY: Duration = Duration::from_millis(2);

/// Adds, replaces, updates and deletes rows. Nothing shows, or lasts, until [`commit`](Self::commit), and a
/// call that fails changes nothing.
///
/// ```
/// use airship::{All, Column, Index, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("shop.airship");
/// let skus = Column::texts("sku", ["a", "b"]);
/// Index::builder(&[1.0f32, 2.0], 1).column(skus).id_column("sku").build()?.save(&path)?;
/// let before = Index::open(&path)?;
///
/// let mut writer = Writer::open(&path)?;
/// assert_eq!(writer.replace(&[7.5f32, 3.0], 1, [Column::texts("sku", ["a", "c"])])?, 2..4);
/// assert_eq!(writer.delete("sku = 'b'")?, 1);
/// writer.commit()?;
///
/// assert!(before.has_newer()?);
/// let after = Index::open(&path)?;
/// assert_eq!((after.rows(), after.live_rows(), after.row_of("a")), (4, 2, Some(2)));
/// assert_eq!(after.search(&[0.0f32], All, 1)?[0].row, 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Writer {
    file: Option<Locked>,
    committed: Index,
    /// The committed index with the changes that have had to be built. The two below are on top.
    draft: Index,
    added: Added,
    deleted: BTreeSet<u32>,
    /// The rows added, updated and deleted since the last commit.
    changed: usize,
    notes: Notes,
    limit: Option<Limit>,
    auto_maintain: bool,
    phases: Box<dyn Fn(&'static str) + Send + Sync>,
}

impl Writer {
    /// Takes an index file for itself until it is dropped. If another writer has it, in any
    /// process, the error is [`Error::Busy`]. Readers are never held up.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::lock(path.as_ref(), false)
    }

    /// Like [`open`](Self::open), but it waits for any other writer to finish.
    pub fn wait(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::lock(path.as_ref(), true)
    }

    /// Like [`wait`](Self::wait), but after `limit` it gives up with [`Error::Busy`].
    pub fn wait_for(path: impl AsRef<Path>, limit: Duration) -> Result<Self, Error> {
        let start = Instant::now();
        loop {
            match Self::open(&path) {
                Err(Error::Busy { .. }) if start.elapsed() < limit => std::thread::sleep(RETRY),
                other => return other,
            }
        }
    }

    fn lock(path: &Path, wait: bool) -> Result<Self, Error> {
        let file = Some(Locked::open(path, wait)?);
        let writer = Self { file, ..Self::in_memory(Index::open(path)?) };
        Ok(match writer.committed.is_on_disk().then(memory::available).flatten() {
            Some(available) => writer.memory(available / 4 * 3),
            None => writer,
        })
    }

    /// A writer whose commits change no file. They give an [`index`](Self::index) to search or save.
    pub fn in_memory(index: Index) -> Self {
        let (added, deleted) = Default::default();
        Self {
            file: None,
            draft: index.clone(),
            committed: index,
            added,
            deleted,
            changed: 0,
            notes: Notes::default(),
            limit: None,
            auto_maintain: true,
            phases: Box::new(|_| {}),
        }
    }

    /// Forces the kernels, for building and for searches of [`index`](Self::index).
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self {
            committed: self.committed.with_simd(simd),
            draft: self.draft.with_simd(simd),
            ..self
        }
    }

    /// Keeps to at most `bytes` of [memory](crate::Builder::memory), besides the vectors given. Added
    /// rows that exceed a part of that wait in temporary files, which go beside the index, and
    /// their commit builds everything again.
    ///
    /// For a file that exceeds the memory available, the default is three quarters of that.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        let folder = self.file.as_ref().and_then(Locked::folder).unwrap_or_else(std::env::temp_dir);
        Self { limit: Some(Limit { memory: bytes, folder }), ..self }
    }

    /// Sets whether commits do the maintenance that is due, as they do by default. If not, a small
    /// commit stays quick, but searches slow down and the file grows until [`maintain`](Self::maintain)
    /// is called.
    ///
    /// A commit still maintains an index that is empty, or has about 50,000 rows waiting for it.
    #[must_use]
    pub fn auto_maintain(self, auto_maintain: bool) -> Self {
        Self { auto_maintain, ..self }
    }

    /// Calls `phases` now and then while it builds, as [`Builder::phases`](crate::Builder::phases) does.
    #[must_use]
    pub fn phases(self, phases: impl Fn(&'static str) + Send + Sync + 'static) -> Self {
        Self { phases: Box::new(phases), ..self }
    }

    /// The index as of the last commit.
    pub fn index(&self) -> &Index {
        &self.committed
    }

    /// The index with the changes so far, which filters of this writer see. It can be searched like
    /// any other, but lacks the maintenance that the commit will do.
    pub fn draft(&mut self) -> Result<&Index, Error> {
        self.settle().map(|()| &self.draft)
    }

    /// The name and type of each column after the changes so far, and whether that type is settled.
    /// For the readers of files; not a stable interface.
    #[doc(hidden)]
    pub fn known_columns(&self) -> Vec<(&str, ColumnType, bool)> {
        let is_typed = |number| self.draft.is_typed(number) || self.added.is_typed(number);
        let types = self.draft.column_types().into_iter().enumerate();
        types.map(|(number, (name, kind))| (name, kind, is_typed(number))).collect()
    }

    /// What the calls since this was last asked have skipped, respelled or put off, in words for
    /// the user.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes).in_order
    }

    /// Adds `values`, which are rows of `dim` values, and returns their numbers. A column of the
    /// index that is not among `columns` is null in them, and a new column is null in all
    /// other rows. An id that is already there is an error.
    ///
    /// A column of another type than the index's is converted, or else the index's is widened, if
    /// no value changes by that. Text is never parsed. See [`take_notes`](Self::take_notes).
    pub fn add<T: Element>(
        &mut self,
        values: &[T],
        dim: usize,
        columns: impl IntoIterator<Item = Column>,
    ) -> Result<Range<u32>, Error> {
        self.insert(VectorsView::new(values, dim)?, columns.into_iter().collect(), false)
    }

    /// Like [`add`](Self::add), but a row that already has one of the ids is deleted.
    pub fn replace<T: Element>(
        &mut self,
        values: &[T],
        dim: usize,
        columns: impl IntoIterator<Item = Column>,
    ) -> Result<Range<u32>, Error> {
        self.draft.id_number().ok_or(Error::NoIdColumn)?;
        self.insert(VectorsView::new(values, dim)?, columns.into_iter().collect(), true)
    }

    /// Deletes the rows that match, uncommitted ones too, and returns how many they were.
    pub fn delete(&mut self, filter: impl Filter) -> Result<usize, Error> {
        self.settle()?;
        let rows: Vec<u32> = self.draft.prepare(filter)?.rows().collect();
        Ok(self.mark(rows))
    }

    /// Deletes rows by number, and returns how many of them were not deleted already.
    pub fn delete_rows(&mut self, rows: impl IntoIterator<Item = u32>) -> Result<usize, Error> {
        let mut live = Vec::new();
        for row in rows {
            if row as usize >= self.rows() {
                return Err(Error::NoSuchRow { row, rows: self.rows() });
            }
            if row as usize >= self.draft.rows() || self.draft.contains(row) {
                live.push(row);
            }
        }
        Ok(self.mark(live))
    }

    /// Deletes rows by id, each an `i64` or a `&str`, and returns how many of them there were.
    pub fn delete_ids<'a>(
        &mut self,
        ids: impl IntoIterator<Item = impl Into<Value<'a>>>,
    ) -> Result<usize, Error> {
        let column = self.draft.id_info().ok_or(Error::NoIdColumn)?;
        let (name, kind, mut rows) = (column.name, column.kind, Vec::new());
        let takes_integers = LazyCell::new(|| {
            kind == ColumnType::Integer
                || self.draft.has_numeral_ids()
                || self.added.has_numeral_ids()
                || self.draft.live_rows() + self.added.rows() == 0
        });
        for id in ids.into_iter().map(Into::into) {
            // An id of another type would match nothing, and so hide a mistake.
            match id {
                Value::Integer(_) if *takes_integers => {}
                Value::Text(text) if kind == ColumnType::Text || is_long_integer(text) => {}
                _ => return Err(Error::IdType { id: id.to_string(), column: name.into(), kind }),
            }
            rows.extend(self.row_of(id));
        }
        Ok(self.mark(rows))
    }

    /// Has searches use a [tuning](Index::tune) of this index from the next commit on, or none.
    ///
    /// Once a third of the rows have changed, a tuning no longer makes any search easier.
    pub fn set_tuning(&mut self, tuning: Option<Tuning>) {
        self.draft = self.draft.clone().with_tuning(tuning);
    }

    /// Makes the changes so far visible and durable, all of them or none. It does any maintenance
    /// that is due, on the current rayon pool, so now and then it takes a part of a build's time.
    ///
    /// If it fails the changes are kept, for another try. Only if the last sync failed may they be
    /// in the file, and the retry may then be [`Error::Replaced`].
    pub fn commit(&mut self) -> Result<(), Error> {
        if self.changed == 0 && self.draft.tuning() == self.committed.tuning() {
            return Ok(());
        }
        if self.is_deferring() {
            let index = self.with_added(self.without_deleted()?)?;
            return self.publish(index, self.committed.origin.is_none());
        }
        let index =
            if self.changed == 0 { self.without_deleted() } else { self.maintained(self.changed) };
        self.publish_compactly(index?)
    }

    /// Commits, and does the maintenance that is due, which a writer without
    /// [`auto_maintain`](Self::auto_maintain) leaves undone. With no changes and none due, it writes
    /// nothing. Unlike [`compact`](Self::compact), it does no more than a commit would by default.
    pub fn maintain(&mut self) -> Result<(), Error> {
        // No step waits for a later commit, as one may after a small change.
        let index = self.maintained(usize::MAX)?;
        let (new, old) = (&index.segments, &self.committed.segments);
        let is_same = new.len() == old.len() && new.iter().zip(old).all(|(a, b)| Arc::ptr_eq(a, b));
        let is_swollen = || self.file.is_some() && policy::should_rewrite(&self.committed, &index);
        if is_same
            && self.changed == 0
            && index.tuning() == self.committed.tuning()
            && !is_swollen()
        {
            return Ok(());
        }
        self.publish_compactly(index)
    }

    fn is_deferring(&self) -> bool {
        !self.auto_maintain && policy::may_defer(&self.draft)
    }

    /// Publishes `index`, and rewrites the file if that is due and allowed.
    fn publish_compactly(&mut self, index: Index) -> Result<(), Error> {
        let rewrite = policy::should_rewrite(&self.committed, &index);
        match self.publish(index.clone(), rewrite) {
            Err(Error::Write { cause, path })
                if rewrite && is_refusal(&cause) && self.committed.origin.is_some() =>
            {
                self.publish(index, false)?;
                self.notes.extend([format!(
                    "{path:?} keeps the room of old rows and goes on growing, as its folder may \
                     not be written; compact it where that is allowed"
                )]);
                Ok(())
            }
            other => other,
        }
    }

    /// Commits, and does all maintenance now: the index is then as a build of its rows would make it,
    /// and its file holds nothing of any deleted row.
    pub fn compact(&mut self) -> Result<(), Error> {
        self.file.as_ref().map_or(Ok(()), Locked::check_folder)?;
        let first = &self.draft.segments[0];
        let is_whole = self.changed == 0
            && self.draft.segments.len() == 1
            && first.rows() == first.live_rows()
            && !first.sections().has(DRIFT)
            && !first.has_overlay()
            && rebuild_gain(first.sections(), &first.meta).is_none();
        let index =
            if is_whole { self.draft.clone() } else { self.built(&self.without_deleted()?)? };
        self.publish(index, true)
    }

    fn publish(&mut self, mut index: Index, rewrite: bool) -> Result<(), Error> {
        (self.phases)("writing");
        index.home = self.committed.home.as_ref().map(Home::branch);
        if let Some(file) = &mut self.file {
            if rewrite {
                file.rewrite(&index.contents())?;
                match Index::open(file.path()) {
                    Ok(opened) => index = opened.with_simd(index.simd),
                    // The commit stands. Without an origin, the next one writes the whole file.
                    Err(_) => index.origin = None,
                }
            } else {
                let origin = file.append(&index.contents())?;
                (index.origin, index.home) = (Some(origin.clone()), Some(Home::new(origin)));
            }
        }
        if index.tuning() != self.draft.tuning() {
            let note = "the index was calibrated again, which outdates its tuning; tune it again";
            self.notes.extend([note.to_owned()]);
        }
        (self.draft, self.committed) = (index.clone(), index);
        (self.added, self.deleted, self.changed) = Default::default();
        Ok(())
    }

    /// Takes all changes into the draft, as only a segment can be filtered or updated. Maintenance waits
    /// for the commit.
    fn settle(&mut self) -> Result<(), Error> {
        if self.added.rows() > 0 || !self.deleted.is_empty() {
            self.draft = self.with_added(self.without_deleted()?)?;
            (self.added, self.deleted) = Default::default();
        }
        Ok(())
    }

    /// The index with every change, and the maintenance that a commit of `changed` rows owes.
    fn maintained(&self, changed: usize) -> Result<Index, Error> {
        let (index, added) = (self.without_deleted()?, self.live_added());
        if self.changed == 0 && index.segments.iter().all(|segment| segment.rows() == 0) {
            Ok(index)
        } else if Stats::of(&index).is_rebuild_due(added) || self.exceeds_limit() {
            self.built(&index)
        } else {
            self.steps(&self.with_added(index)?).maintain(changed)?.with_overlays_merged()
        }
    }

    /// Whether the memory limit leaves no room to merge the added rows with those of the delta.
    fn exceeds_limit(&self) -> bool {
        let delta = self.draft.segments[1..].iter().map(|it| it.views().vectors.as_bytes().len());
        let bytes = self.added.bytes() + delta.sum::<usize>();
        let merges = self.live_added() > 0 || Stats::of(&self.draft).is_link_due();
        merges && self.limit.as_ref().is_some_and(|limit| !limit.holds(bytes))
    }

    /// The draft less its deleted rows. It has used the numbers of the added ones.
    fn without_deleted(&self) -> Result<Index, Error> {
        let mut segments = self.draft.segments.clone();
        for segment in &mut segments {
            if let Some(changed) = segment.without(self.deleted.iter().copied().map(RowId))? {
                *segment = Arc::new(changed);
            }
        }
        let index = Index::changed(segments, self.rows(), self.draft.simd);
        Ok(index.with_tuning(self.draft.tuning().cloned()))
    }

    /// That `index` with the added rows in its unindexed buffer.
    fn with_added(&self, index: Index) -> Result<Index, Error> {
        let first =
            policy::first_to_buffer(&index.segments, self.live_added(), self.is_deferring());
        let (kept, merged) = index.segments.split_at(first);
        if merged.is_empty() && self.live_added() == 0 {
            return Ok(index);
        }
        let sources = Sources::new(merged, self.added.sources(&self.deleted))?;
        let buffer =
            (sources.len() > 0).then(|| self.steps(&index).unindexed(&sources)).transpose()?;
        Ok(index.with_segments(kept.iter().cloned().chain(buffer).collect()))
    }

    /// A build of that `index` and the added rows.
    fn built(&self, index: &Index) -> Result<Index, Error> {
        self.steps(index).built(self.added.sources(&self.deleted))
    }

    fn steps<'a>(&'a self, index: &'a Index) -> Steps<'a> {
        Steps { index, limit: self.limit.as_ref(), phases: &*self.phases }
    }

    fn live_added(&self) -> usize {
        self.added.rows() - self.deleted.range(self.draft.rows() as u32..).count()
    }

    /// The number that the next row will get, counting the rows that are not yet committed.
    pub fn rows(&self) -> usize {
        self.draft.rows() + self.added.rows()
    }

    fn row_of(&self, id: Value<'_>) -> Option<u32> {
        let row = self.added.row_of(id).or_else(|| self.draft.row_of(id));
        row.filter(|row| !self.deleted.contains(row))
    }

    fn insert(
        &mut self,
        vectors: VectorsView<'_>,
        columns: Vec<Column>,
        replaces: bool,
    ) -> Result<Range<u32>, Error> {
        let (index, count) = (&self.draft, vectors.rows());
        if vectors.dim() != index.dim() {
            return Err(Error::Dimension { expected: index.dim(), found: vectors.dim() });
        }
        if self.rows() + count > MAX_ROWS {
            return Err(Error::OutOfNumbers);
        }
        let element = vectors.stored_as(index.metric(), index.meta().chosen())?;
        // Only an index that was asked to holds halves.
        let is_unasked = element == ElementType::F16 && index.meta().chosen().is_none();
        let element = if is_unasked { ElementType::F32 } else { element };
        let mut fitted = columns::fit(index, &self.added, columns, count)?;
        let columns = fitted.fill(index, count);
        let id_column = index.id_number();
        let replaced = match id_column {
            Some(number) => self.rows_taken(&columns[number], replaces)?,
            None => Vec::new(),
        };
        let draft = fitted.reshape(index)?;
        let vectors = self.added.copy(vectors, element, self.limit.as_ref())?;

        // Nothing fails from here on.
        self.mark(replaced);
        self.draft = draft;
        fitted.waiting.into_iter().for_each(|(number, it)| self.added.set_column(number, it));
        self.notes.extend(fitted.notes);
        self.changed += count;
        Ok(self.added.push(self.rows() as u32, vectors, columns, id_column))
    }

    /// The rows that have any of the new `ids`, which is an error unless they are to be replaced.
    fn rows_taken(&self, ids: &Column, replaces: bool) -> Result<Vec<u32>, Error> {
        airship_attrs::check_unique_id(ids)?;
        let are_integers = self.draft.id_info().is_some_and(|it| it.kind == ColumnType::Integer);
        let mut rows = Vec::new();
        for id in (0..ids.len()).map(|at| ids.get(at)) {
            let stored = match id {
                // The column is about to widen, and these are whole numbers.
                Value::Text(text) if are_integers => text.parse().map_or(id, Value::Integer),
                _ => id,
            };
            match self.row_of(stored) {
                Some(row) if !replaces => return Err(Error::IdTaken { id: id.to_string(), row }),
                found => rows.extend(found),
            }
        }
        Ok(rows)
    }

    /// Returns how many of `rows` were not marked before.
    fn mark(&mut self, rows: Vec<u32>) -> usize {
        let count = rows.into_iter().filter(|&row| self.deleted.insert(row)).count();
        self.changed += count;
        count
    }
}

/// Each note is kept once, so that a writer which is never asked does not pile them up.
#[derive(Default)]
struct Notes {
    in_order: Vec<String>,
    known: HashSet<String>,
}

impl Extend<String> for Notes {
    fn extend<I: IntoIterator<Item = String>>(&mut self, notes: I) {
        self.in_order.extend(notes.into_iter().filter(|note| self.known.insert(note.clone())));
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("index", &self.committed).finish_non_exhaustive()
    }
}
