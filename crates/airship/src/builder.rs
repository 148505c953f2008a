//! Building an index.

use std::sync::atomic::{AtomicUsize, Ordering};

use airship_attrs::Column;
use airship_build::internal::{Parts, Watch};
use airship_distance::{Metric, Simd};

use crate::file::Sections;
use crate::input::Input;
use crate::layout::Meta;
use crate::segment::Segment;
use crate::{Error, Index, layout};

type Progress<'a> = Box<dyn Fn(usize) + Send + Sync + 'a>;
type Phases<'a> = Box<dyn Fn(&'static str) + Send + Sync + 'a>;

/// The settings of a build. Start with [`Index::builder`].
#[must_use]
pub struct Builder<'a> {
    input: Input<'a>,
    /// Whether it is meant to have no rows.
    is_empty: bool,
    metric: Metric,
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
        let Self { metric, mut columns, seed, simd, .. } = self;
        let vectors = self.input.view()?;
        if vectors.rows() == 0 && !self.is_empty {
            return Err(Error::Empty);
        }
        let lacks = |name: &&String| airship_attrs::find_column(&columns, name).is_err();
        if let Some(name) = self.id_column.as_ref().filter(|_| self.is_empty).filter(lacks) {
            columns.push(Column::texts(name, [""; 0]));
        }
        airship_attrs::validate(&columns, vectors.rows())?;
        let id_column = self.id_column.map(|name| find_id(&columns, &name)).transpose()?;
        let id_column = id_column.map_or(0, |column| column as u32 + 1);
        vectors.check(metric)?;
        if self.is_empty {
            let mut meta = Meta::blank(vectors.dim(), metric);
            (meta.seed, meta.id_column) = (seed, id_column);
            return Ok(layout::empty(&meta, &airship_attrs::encode(&columns, &[])?));
        }

        let done = AtomicUsize::new(0);
        let progress = |more| (self.progress)(done.fetch_add(more, Ordering::Relaxed) + more);
        let watch = Watch { linked: &progress, phase: &self.phases };
        let parts = Parts::build(simd, vectors, metric, seed, watch);
        (self.phases)("storing");
        let attrs = airship_attrs::encode(&columns, &parts.clustering.order)?;
        drop(columns);
        let stored = self.input.into_stored(&parts.clustering.order, parts.element)?;
        let (mut sections, mut meta) = layout::store(stored, parts, metric, &attrs);
        (meta.seed, meta.id_column) = (seed, id_column);
        (self.phases)("calibrating");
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
