//! [`Index`]: an immutable snapshot of a list of segments, like Lucene's `IndexReader`. This module
//! creates, saves, opens and describes one; `searcher` searches it.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use airship_build::CodeLayout;
use airship_distance::internal::Shape;
use airship_distance::{Element, ElementType, MAX_ROWS, Metric, Simd, VectorsView};
use airship_search::internal::DefaultEf;

use crate::file::{self, Contents, Home, Origin};
use crate::input::Input;
use crate::layout::{KNOWN, Meta, NEXT_ROW, TUNING, VECTORS, asked_codes, rebuild_gain};
use crate::search_view::{SearchView, fit_together};
use crate::segment::Segment;
use crate::tuning::Tuned;
use crate::{Builder, Error, Tuning, memory};

/// A file of up to this many bytes is assumed to fit in memory, since asking the system would slow
/// its opening.
const ALWAYS_FITS: u64 = 16 << 20;

/// Where an opened index keeps its vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Residence {
    /// On disk if the file exceeds the memory available, which only Linux tells.
    #[default]
    Auto,
    /// In memory. The vectors are read from the file in large pieces, as searches first touch them.
    InMemory,
    /// On disk. A search reads only the vectors that it reranks, and requests them together. An
    /// index whose rows are too short to have codes is searched in memory all the same.
    OnDisk,
}

/// Vectors, their attributes and all that is needed to search them. It never changes, so any
/// number of threads may search it at once, without locks. A [`Writer`](crate::Writer) makes newer
/// ones. A clone shares its memory.
#[derive(Clone)]
pub struct Index {
    /// At least one, in row id order.
    pub(crate) segments: Vec<Arc<Segment>>,
    pub(crate) view: Arc<SearchView>,
    /// The row id that the next row would get. `None` for a build with rows that has not been
    /// changed.
    next_row: Option<u64>,
    pub(crate) tuned: Option<Arc<Tuned>>,
    /// The file and the commit that hold exactly this index, if any.
    pub(crate) origin: Option<Origin>,
    /// The file that the index came from, for refusing a stale save. Unlike `origin`, it outlasts
    /// changes in memory.
    pub(crate) home: Option<Home>,
    pub(crate) simd: Simd,
    /// The cached result of [`order`](Self::order), if there are several segments.
    pub(crate) order: OnceLock<Arc<[u32]>>,
}

impl Index {
    /// Starts a build over `values`: rows of `dim` values, end to end. Floats that are all whole
    /// bytes are stored as bytes.
    pub fn builder<T: Element>(values: &[T], dim: usize) -> Builder<'_> {
        Builder::new(Input::Borrowed(VectorsView::new(values, dim)))
    }

    /// Like [`builder`](Self::builder), but it takes the floats over, and so needs about half the
    /// memory. The index is the same.
    pub fn builder_owned<'a>(values: Vec<f32>, dim: usize) -> Builder<'a> {
        Builder::new(Input::Owned { values, dim })
    }

    /// Starts an index of no rows, for a [`Writer`](crate::Writer) to fill. Columns come with the
    /// rows, and so does the type of the [id](Builder::id_column).
    ///
    /// ```
    /// # use airship::{Column, Index, Metric, Writer};
    /// let empty = Index::empty(2).metric(Metric::Cosine).id_column("key").build()?;
    /// let mut writer = Writer::in_memory(empty);
    /// writer.add(&[0.6f32, 0.8], 2, [Column::texts("key", ["a"])])?;
    /// writer.commit()?;
    /// assert_eq!(writer.index().row_of("a"), Some(0));
    /// # Ok::<(), airship::Error>(())
    /// ```
    pub fn empty<'a>(dim: usize) -> Builder<'a> {
        Builder::empty(dim)
    }

    pub(crate) fn built(segment: Segment, simd: Simd) -> Self {
        let next_row = (segment.rows() == 0).then_some(0);
        Self { next_row, ..Self::changed(vec![Arc::new(segment)], 0, simd) }
    }

    /// A copy with other `segments`, which keeps the next row id and the tuning but belongs to no
    /// file.
    pub(crate) fn with_segments(&self, segments: Vec<Arc<Segment>>) -> Self {
        Self::changed(segments, self.rows(), self.simd).with_tuning(self.tuning().cloned())
    }

    pub(crate) fn changed(segments: Vec<Arc<Segment>>, rows: usize, simd: Simd) -> Self {
        Self {
            view: Arc::new(SearchView::new(&segments)),
            segments,
            next_row: Some(rows as u64),
            tuned: None,
            origin: None,
            home: None,
            simd,
            order: OnceLock::new(),
        }
    }

    /// Writes the index to one file, atomically and durably: whatever happens, `path` holds either
    /// what it held or the whole index. Processes that have the old file open are not disturbed.
    ///
    /// A file that a [`Writer`](crate::Writer) has open is refused. So is the file that this index
    /// was opened from, if others have changed it since: that is [`Error::Stale`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        file::save(&self.contents(), path.as_ref(), self.home.as_ref())
    }

    /// Like [`save`](Self::save), but a file that is already there stays, and is [`Error::Exists`].
    pub fn save_new(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref().to_owned();
        file::create(&path, |file| self.contents().write(file)).map_err(|cause| {
            match cause.kind() {
                std::io::ErrorKind::AlreadyExists => Error::Exists { path },
                _ => Error::Write { path, cause },
            }
        })
    }

    pub(crate) fn contents(&self) -> Contents {
        let mut segments: Vec<_> = self.segments.iter().map(|it| it.sections().clone()).collect();
        if let Some(next_row) = self.next_row {
            segments[0].put(NEXT_ROW, &[next_row]);
        }
        match self.tuning() {
            Some(tuning) => segments[0].put_optional(TUNING, &[tuning.0]),
            None => segments[0].remove(TUNING),
        }
        Contents { segments, is_changed: self.next_row.is_some() }
    }

    /// Maps an index file, reading little of it. Searching a damaged file is safe but may be wrong;
    /// [`check`](Self::check) finds the damage.
    ///
    /// As with any mapped file, no program may overwrite or shorten it in place while it is open.
    /// Replacing it, as [`save`](Self::save) does, is fine, and so is changing it with a writer.
    ///
    /// The vectors of a file that exceeds the memory available stay [on disk](Residence::OnDisk).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_as(path, Residence::Auto)
    }

    /// Like [`open`](Self::open), with a choice of where the vectors are kept.
    pub fn open_as(path: impl AsRef<Path>, residence: Residence) -> Result<Self, Error> {
        let is_on_disk = |bytes| match residence {
            Residence::Auto => {
                bytes > ALWAYS_FITS && memory::available().is_some_and(|it| bytes > it as u64)
            }
            other => other == Residence::OnDisk,
        };
        let (contents, origin) = file::open(path.as_ref(), KNOWN, is_on_disk)?;
        let home = Some(Home::new(origin.clone()));
        Ok(Self { origin: Some(origin), home, ..Self::from_contents(contents)? })
    }

    /// The bytes that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let contents = self.contents();
        let mut bytes = Vec::with_capacity(contents.file_bytes() as usize);
        contents.write(&mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    /// Copies an index from the bytes of its file, such as [`to_bytes`](Self::to_bytes) gives.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_contents(file::copy(bytes, KNOWN)?)
    }

    fn from_contents(contents: Contents) -> Result<Self, Error> {
        let (first, simd) = (&contents.segments[0], Simd::best());
        let next_row = first.has(NEXT_ROW).then(|| first.get(NEXT_ROW, Some(1))).transpose()?;
        let next_row = next_row.map(|numbers| numbers[0]);
        let tuning = first.has(TUNING).then(|| first.get(TUNING, Some(1))).transpose()?;
        let tuning = tuning.map(|stored| Tuning(stored[0]));
        let segments = contents.segments.into_iter().map(|it| Segment::new(it, simd).map(Arc::new));
        let segments: Vec<_> = segments.collect::<Result<_, _>>()?;
        if !agree(&segments, next_row.unwrap_or(segments[0].meta.rows)) {
            return Err(segments[0].sections().damaged("its sections describe no possible index"));
        }
        Ok(Self { next_row, ..Self::changed(segments, 0, simd) }.with_tuning(tuning))
    }

    /// Whether the file that it was opened from has been changed or replaced since, so that
    /// [`open`](Self::open) would give a newer index. It reads only the header.
    pub fn has_newer(&self) -> Result<bool, Error> {
        self.origin.as_ref().map_or(Ok(false), Origin::has_newer)
    }

    /// Whether its vectors stay [on disk](Residence::OnDisk).
    pub fn is_on_disk(&self) -> bool {
        self.segments[0].views().vectors.is_on_disk()
    }

    /// Reads the whole file now, so that no search waits for the disk or for a page fault. It
    /// leaves out vectors that stay on disk.
    pub fn preload(&self) {
        let except = self.is_on_disk().then_some(VECTORS);
        self.segments.iter().for_each(|segment| segment.sections().preload(except));
    }

    /// Verifies every byte in use against its checksum, and that the graph reaches every row.
    pub fn check(&self) -> Result<(), Error> {
        self.segments.iter().try_for_each(|segment| segment.check())
    }

    /// Forces the kernels that searches use.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The kernels that searches use.
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// How many rows it has ever had, deleted ones included. Every row's number is below this.
    pub fn rows(&self) -> usize {
        self.next_row.unwrap_or(self.meta().rows) as usize
    }

    /// How many rows are not deleted.
    pub fn live_rows(&self) -> usize {
        self.segments.iter().map(|segment| segment.live_rows()).sum()
    }

    /// The values in one vector. Under Hamming distance each is a byte.
    pub fn dim(&self) -> usize {
        self.meta().dim as usize
    }

    /// The type that the vectors are stored as: `F32` if rows that were added need another.
    pub fn element(&self) -> ElementType {
        widest(self.segments.iter().map(|segment| segment.meta.element()))
    }

    /// How distance is measured.
    pub fn metric(&self) -> Metric {
        self.meta().metric()
    }

    /// The layout of the codes that searches rank rows by. It is never [`CodeLayout::Auto`].
    pub fn codes(&self) -> CodeLayout {
        match self.meta().coding() {
            (0, _) => CodeLayout::None,
            (bits, lines) => CodeLayout::Fixed { bits: bits as usize, bytes: lines as usize * 64 },
        }
    }

    pub(crate) fn asked_codes(&self) -> CodeLayout {
        asked_codes(self.segments[0].sections(), self.meta())
    }

    /// The first segment's metadata. All segments have its dimension, metric and id column.
    pub(crate) fn meta(&self) -> &Meta {
        &self.segments[0].meta
    }

    pub(crate) fn damaged(&self, cause: &str) -> Error {
        self.segments[0].sections().damaged(cause)
    }
}

/// Whether the segments of a file can be those of one index, which has used `row_ids` row ids.
fn agree(segments: &[Arc<Segment>], row_ids: u64) -> bool {
    let stored = segments.iter().map(|segment| segment.meta.rows).sum();
    let kind = |meta: &Meta| (meta.dim, meta.metric(), meta.id_column);
    let is_alike = |segment: &Arc<Segment>| {
        let [columns, due] = [segment, &segments[0]]
            .map(|it| it.views().table.columns().map(|column| (column.name, column.kind)));
        kind(&segment.meta) == kind(&segments[0].meta) && columns.eq(due)
    };
    (stored..=MAX_ROWS as u64).contains(&row_ids)
        && segments[0].is_base()
        && segments[1..].iter().all(is_alike)
        && fit_together(segments)
}

/// The element type that holds the values of all of `elements`: `F32` unless they are all the same.
pub(crate) fn widest(elements: impl Iterator<Item = ElementType>) -> ElementType {
    elements.reduce(|a, b| if a == b { a } else { ElementType::F32 }).unwrap_or(ElementType::F32)
}

/// A description for people, a fact a line. Its wording may change.
impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Meta { seed, default_ef, .. } = *self.meta();
        writeln!(f, "rows        {}", self.live_rows())?;
        if self.next_row.is_some() {
            let stored: Vec<usize> = self.segments.iter().map(|segment| segment.rows()).collect();
            let kept = stored.iter().sum::<usize>() - self.live_rows();
            writeln!(
                f,
                "deleted     {}, of which {kept} take room",
                self.rows() - self.live_rows()
            )?;
            writeln!(f, "segments    {stored:?} rows")?;
        }
        writeln!(f, "vectors     {} x {}", self.dim(), self.element())?;
        writeln!(f, "metric      {}", self.metric())?;
        let asked = if self.asked_codes() == CodeLayout::Auto { "" } else { ", as asked" };
        match self.space().index_data().codes.map(|codes| codes.codec) {
            None => writeln!(f, "codes       none{asked}; searches read the vectors")?,
            Some(codec) => {
                let (Shape { bits, lines }, dims) = (codec.shape(), codec.values());
                let bytes = lines * 64;
                writeln!(
                    f,
                    "codes       {bits}-bit, {bytes} bytes a row{asked}; {dims} dimensions"
                )?;
            }
        }
        let DefaultEf { dense, sparse } = default_ef;
        writeln!(f, "usual ef    {dense} at k = 10, or {sparse} where few near rows match")?;
        if let Some(tuning) = self.tuning() {
            writeln!(f, "tuned       on {} queries", tuning.queries())?;
        }
        if let Some(gain) = rebuild_gain(self.segments[0].sections(), self.meta()) {
            writeln!(f, "rebuild     {gain}")?;
        }
        writeln!(f, "seed        {seed}")?;
        let bytes =
            self.origin.as_ref().map_or_else(|| self.contents().file_bytes(), Origin::file_bytes);
        let units = [(1e9, "GB"), (1e6, "MB")].into_iter().find(|&(unit, _)| bytes as f64 >= unit);
        let (unit, name) = units.unwrap_or((1e3, "kB"));
        writeln!(f, "size        {:.1} {name}", bytes as f64 / unit)?;
        write!(f, "simd        {}", self.simd.path())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("rows", &self.rows())
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}
