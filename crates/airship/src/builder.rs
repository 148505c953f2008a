//! [`Builder`]: checks the input, has the `build` crate make the graph, IVF tree and codes, and
//! stores them as one calibrated base segment.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use airship_attrs::Column;
use airship_build::CodeLayout;
use airship_build::internal::{Recipe, Watch};
use airship_distance::{ElementType, Metric, Simd};

use crate::file::Sections;
use crate::input::Input;
use crate::layout::{Meta, Stored, VECTORS};
use crate::limit::Limit;
use crate::segment::Segment;
use crate::{Error, Index, layout};

/// Encoding the columns takes about this many times their size in memory.
const COLUMN_COPIES: usize = 4;

type Progress<'a> = Box<dyn Fn(usize) + Send + Sync + 'a>;
type Phases<'a> = Box<dyn Fn(&'static str) + Send + Sync + 'a>;

/// The settings of a build. Start with [`Index::builder`].
#[must_use]
pub struct Builder<'a> {
    input: Input<'a>,
    /// Whether this is [`Index::empty`], for which having no rows is not an error.
    is_empty: bool,
    metric: Metric,
    store: Option<ElementType>,
    codes: CodeLayout,
    pub(crate) limit: Option<Limit>,
    columns: Vec<Column>,
    id_column: Option<String>,
    seed: u64,
    threads: usize,
    simd: Simd,
    progress: Progress<'a>,
    phases: Phases<'a>,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(input: Input<'a>) -> Self {
        Self {
            input,
            is_empty: false,
            metric: Metric::L2,
            store: None,
            codes: CodeLayout::Auto,
            limit: None,
            columns: Vec::new(),
            id_column: None,
            seed: 0,
            threads: 0,
            simd: Simd::best(),
            progress: Box::new(|_| {}),
            phases: Box::new(|_| {}),
        }
    }

    pub(crate) fn empty(dim: usize) -> Self {
        Self { is_empty: true, ..Self::new(Input::Owned { values: Vec::new(), dim }) }
    }

    /// How distance is measured. The default is [`Metric::L2`].
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The type to store the vectors as. By default it is the narrowest that changes no value.
    ///
    /// [`ElementType::F16`] halves floats by rounding them, and those that are added later too.
    /// Distances are exact for the rounded values. A value that the type cannot hold is an error.
    pub fn store(self, element: ElementType) -> Self {
        Self { store: Some(element), ..self }
    }

    /// Forces the layout of the codes that searches rank rows by, in this build and in all later
    /// maintenance. By default the build tries a few, and keeps the one whose searches cost least.
    pub fn codes(self, codes: CodeLayout) -> Self {
        Self { codes, ..self }
    }

    /// Builds in at most `bytes` of memory, besides the vectors given, which may well be a mapped
    /// file. Their copy goes to a temporary file in `folder`, and the index reads them from there.
    ///
    /// Too few bytes are [`Error::TooLittleMemory`], once the codes have been chosen.
    pub fn memory(self, bytes: usize, folder: impl Into<PathBuf>) -> Self {
        Self { limit: Some(Limit { memory: bytes, folder: folder.into() }), ..self }
    }

    /// Adds an attribute for SQL filters, with one value for each vector.
    pub fn column(self, column: Column) -> Self {
        self.columns([column])
    }

    /// Adds several attributes.
    pub fn columns(mut self, columns: impl IntoIterator<Item = Column>) -> Self {
        self.columns.extend(columns);
        self
    }

    /// Names the column of unique integers or text that [`Index::id`] reports.
    pub fn id_column(self, name: impl Into<String>) -> Self {
        Self { id_column: Some(name.into()), ..self }
    }

    /// The same input, seed and SIMD path give the same bytes, on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How many threads to build on. The default, 0, uses the current rayon pool: all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Forces the kernels, for the build and for searches of the index that it returns.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Calls `progress` now and then, from any thread, with how many rows are in the graph.
    pub fn progress(self, progress: impl Fn(usize) + Send + Sync + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Calls `phases`, from any thread, with words for what the build is doing, such as
    /// "clustering". They are for people, and may repeat or change.
    pub fn phases(self, phases: impl Fn(&'static str) + Send + Sync + 'a) -> Self {
        Self { phases: Box::new(phases), ..self }
    }

    /// Checks the input, then builds.
    pub fn build(self) -> Result<Index, Error> {
        let threads = self.threads;
        if threads == 0 {
            return self.build_here();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|cause| Error::Threads { threads, cause: cause.to_string() })?;
        pool.install(|| self.build_here())
    }

    fn build_here(self) -> Result<Index, Error> {
        let simd = self.simd;
        Ok(Index::built(Segment::new(self.sections()?, simd)?, simd))
    }

    pub(crate) fn sections(self) -> Result<Sections, Error> {
        (self.phases)("checking");
        let Self { metric, mut columns, codes, seed, simd, .. } = self;
        let vectors = self.input.view()?;
        if vectors.rows() == 0 && !self.is_empty {
            return Err(Error::Empty);
        }
        codes.check(vectors.dim(), metric).map_err(Error::Codes)?;
        let lacks = |name: &&String| airship_attrs::find_column(&columns, name).is_err();
        if let Some(name) = self.id_column.as_ref().filter(|_| self.is_empty).filter(lacks) {
            columns.push(Column::texts(name, [""; 0]));
        }
        airship_attrs::validate(&columns, vectors.rows())?;
        let id_column = self.id_column.map(|name| find_id(&columns, &name)).transpose()?;
        let id_column = id_column.map_or(0, |column| column as u32 + 1);
        let is_open = self.is_empty && self.store.is_none() && metric != Metric::Hamming;
        let element =
            if is_open { ElementType::F32 } else { vectors.stored_as(metric, self.store)? };
        if self.is_empty {
            let mut meta = Meta::blank(vectors.dim(), metric, element);
            (meta.seed, meta.id_column) = (seed, id_column);
            return Ok(layout::empty(&meta, codes, &airship_attrs::encode(&columns, &[])?));
        }

        let done = AtomicUsize::new(0);
        let progress = |more| (self.progress)(done.fetch_add(more, Ordering::Relaxed) + more);
        let watch = Watch { linked: &progress, phase: &self.phases };
        let recipe = Recipe { simd, metric, element, codes, seed, watch };
        let held = COLUMN_COPIES * columns.iter().map(Column::bytes).sum::<usize>();
        let (build, spilled) = match &self.limit {
            None => (recipe.build(vectors), None),
            Some(limit) => limit.build(recipe, vectors, held).map(|it| (it.0, Some(it.1)))?,
        };
        (self.phases)("storing");
        let attrs = airship_attrs::encode(&columns, &build.arranged.clustering.order)?;
        drop(columns);
        let stored = match spilled {
            None => {
                Stored::Held(self.input.into_stored(&build.arranged.clustering.order, element)?)
            }
            Some(spilled) => Stored::Spilled(spilled),
        };
        let parts = recipe.encode(build, stored.view());
        let (mut sections, mut meta) = layout::store(stored, parts, metric, &attrs);
        layout::ask_for_codes(&mut sections, codes);
        (meta.seed, meta.id_column) = (seed, id_column);
        (self.phases)("calibrating");
        let _trim = sections.trim(VECTORS);
        layout::calibrate(&mut sections, meta, simd)?;
        Ok(sections)
    }
}

/// The number of the id column, once its values are known to be unique.
fn find_id(columns: &[Column], name: &str) -> Result<usize, Error> {
    let number = airship_attrs::find_column(columns, name)?;
    airship_attrs::check_unique_id(&columns[number])?;
    Ok(number)
}

impl std::fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder").field("metric", &self.metric).finish_non_exhaustive()
    }
}
