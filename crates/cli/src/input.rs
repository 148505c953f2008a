//! Opens the index, and reads the queries and their filters.

use std::path::Path;

use airship::{Index, Simd};
use airship_formats::{Matrix, Values, read_filters, read_vectors};
use anyhow::{Result, bail};

use crate::args::Queries;
use crate::reading::Reading;
use crate::run::{Filters, Workload};
use crate::terminal::tell;

pub(crate) struct Input {
    pub(crate) index: Index,
    queries: Matrix,
    filters: Filters,
}

impl Queries {
    pub(crate) fn paths(&self) -> Vec<&Path> {
        [&self.index, &self.queries]
            .into_iter()
            .chain(&self.where_file)
            .map(|path| path.as_path())
            .collect()
    }
}

impl Input {
    pub(crate) fn read(args: &Queries, reading: &Reading, simd: Simd) -> Result<Self> {
        let index = Index::open(&args.index)?.with_simd(simd);
        let options = reading.options().dim(index.dim());
        let read = read_vectors(&args.queries, &options)?;
        notes(&args.queries, &read.notes);
        let (queries, path) = (read.matrix, &args.queries);
        if queries.dim() != index.dim() {
            let (found, expected) = (queries.dim(), index.dim());
            bail!(
                "the queries in {path:?} have {found} dimensions but the index has {expected}; give queries of {expected}"
            );
        }
        let filters = match (&args.where_file, &args.condition) {
            (Some(file), _) => {
                let lines = read_filters(file, &options)?;
                if lines.len() != queries.rows() {
                    let (filters, queries) = (lines.len(), queries.rows());
                    bail!(
                        "{file:?} has {filters} filters but {path:?} has {queries} queries; give one line a query, or use --where"
                    );
                }
                Filters::Each(file.clone(), lines)
            }
            (None, condition) => {
                Filters::One(condition.clone().unwrap_or_else(|| "TRUE".to_owned()))
            }
        };
        // Each query touches megabytes of pages, so this many of them touch most of the file.
        if queries.rows().saturating_mul(8 << 20)
            > index.rows() * index.dim() * index.element().size()
        {
            index.preload();
        }
        Ok(Self { index, queries, filters })
    }

    pub(crate) fn workload(&self) -> Workload<'_> {
        let queries: Values<'_> = self.queries.values();
        Workload { index: &self.index, queries, filters: &self.filters }
    }
}

/// Tells what a reader detected or skipped.
pub(crate) fn notes(path: &Path, notes: &[String]) {
    notes.iter().for_each(|note| tell(&format!("note: {}: {note}", path.display())));
}
