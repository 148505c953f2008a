//! The index: making, saving, opening and describing one.

use std::fmt;
use std::path::Path;

use airship_attrs::{ColumnInfo, Value};
use airship_distance::{Element, ElementType, Metric, Simd, VectorsView};
use airship_search::internal::Effort;

use crate::file::Sections;
use crate::input::Input;
use crate::layout::{KNOWN, Meta, Views, measure_loss, rebuild_gain};
use crate::{Builder, Error};

/// Vectors, their attributes and all that is needed to search them. It never changes, so any
/// number of threads may search it at once, without locks.
pub struct Index {
    pub(crate) sections: Sections,
    pub(crate) meta: Meta,
    pub(crate) usual_loss: f32,
    pub(crate) simd: Simd,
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

    /// Writes the index to one file, atomically and durably: whatever happens, `path` holds either
    /// what it held or the whole index. Processes that have the old file open are not disturbed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.sections.save(path.as_ref())
    }

    /// Maps an index file, reading little of it. Searching a damaged file is safe but may be wrong;
    /// [`check`](Self::check) finds the damage.
    ///
    /// As with any mapped file, no program may overwrite or shorten it in place while it is open.
    /// Replacing it, as [`save`](Self::save) does, is fine.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let sections = Sections::open(path.as_ref(), KNOWN)?;
        let meta = Meta::read(&sections)?;
        let simd = Simd::best();
        let usual_loss = measure_loss(&sections, &meta, simd)?;
        if meta.id_column as usize > Views::new(&sections, &meta, usual_loss)?.table.column_count()
        {
            return Err(sections.damaged("its id column does not exist"));
        }
        Ok(Self { sections, meta, usual_loss, simd })
    }

    /// Reads the whole file now, so that no search waits for the disk or for a page fault.
    pub fn preload(&self) {
        self.sections.preload();
    }

    /// Verifies every byte against its checksum, and that the graph reaches every row.
    pub fn check(&self) -> Result<(), Error> {
        self.sections.verify(u64::MAX)?;
        let Views { graph, order, places, .. } = self.views();
        if !order.iter().zip(0..).all(|(&row, place)| places.get(row as usize) == Some(&place)) {
            return Err(self.sections.damaged("sections order and places disagree"));
        }
        match self.rows() - graph.reachable_from(0) {
            0 => Ok(()),
            lost => Err(self.sections.damaged(format!("its graph does not reach {lost} rows"))),
        }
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

    /// How many vectors there are.
    pub fn rows(&self) -> usize {
        self.meta.rows as usize
    }

    /// The values in one vector.
    pub fn dim(&self) -> usize {
        self.meta.dim as usize
    }

    /// The type that the vectors are stored as.
    pub fn element(&self) -> ElementType {
        self.meta.element()
    }

    /// How distance is measured.
    pub fn metric(&self) -> Metric {
        self.meta.metric()
    }

    /// The attribute columns.
    pub fn columns(&self) -> Vec<ColumnInfo<'_>> {
        self.views().table.columns().collect()
    }

    /// The name of the id column, if the build named one.
    pub fn id_column(&self) -> Option<&str> {
        let number = (self.meta.id_column as usize).checked_sub(1)?;
        self.views().table.columns().nth(number).map(|column| column.name)
    }

    /// A row's id, if there is an id column and such a row.
    pub fn id(&self, row: u32) -> Option<Value<'_>> {
        self.value(row, self.id_column()?).ok()
    }

    /// One attribute of a row. The column's name ignores case.
    pub fn value(&self, row: u32, column: &str) -> Result<Value<'_>, Error> {
        let views = self.views();
        Ok(views.table.value(views.table.find(column)?, self.place(&views, row)?))
    }

    /// A row's vector, as floats.
    pub fn vector(&self, row: u32) -> Result<Vec<f32>, Error> {
        let (views, mut values) = (self.views(), vec![0.0; self.dim()]);
        views.vectors.read(self.place(&views, row)? as usize, &mut values);
        Ok(values)
    }

    fn place(&self, views: &Views<'_>, row: u32) -> Result<u32, Error> {
        views.places.get(row as usize).copied().ok_or(Error::NoSuchRow { row, rows: self.rows() })
    }

    pub(crate) fn views(&self) -> Views<'_> {
        Views::new(&self.sections, &self.meta, self.usual_loss)
            .expect("the same call passed when the index was made")
    }
}

/// A description for people, a fact a line. Its wording may change.
impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Meta { seed, code_bits, code_lines, effort, .. } = self.meta;
        writeln!(f, "rows        {}", self.rows())?;
        writeln!(f, "vectors     {} x {}", self.dim(), self.element())?;
        writeln!(f, "metric      {}", self.metric())?;
        match code_bits {
            0 => writeln!(f, "codes       none; searches read the vectors")?,
            _ => writeln!(
                f,
                "codes       {code_bits}-bit, {} bytes a row",
                u64::from(code_lines) * 64
            )?,
        }
        let Effort { dense, sparse } = effort;
        writeln!(f, "usual ef    {dense} at k = 10, or {sparse} where few near rows match")?;
        if let Some(gain) = rebuild_gain(&self.sections, &self.meta) {
            writeln!(f, "rebuild     {gain}")?;
        }
        writeln!(f, "seed        {seed}")?;
        writeln!(f, "size        {:.1} MB", self.sections.file_bytes() as f64 / 1e6)?;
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
