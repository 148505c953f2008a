//! Opens the index, and reads the queries and their filters.

use std::path::{Path, PathBuf};

use airship::{Index, Residence, Simd};
use airship_formats::read_filters;
use anyhow::{Result, bail};

use crate::exclusions;
use crate::get::named_rows;
use crate::queries::{Queries, Vectors};
use crate::reading::Reading;
use crate::run::{Filters, Workload, count_of};
use crate::terminal::tell;

impl Queries {
    pub(crate) fn paths(&self) -> Vec<&Path> {
        // Standard input may be a file too, which must not be written over.
        let queries =
            if self.is_piped() { Some(Path::new("/dev/stdin")) } else { self.queries.as_deref() };
        let lists = [self.where_file.as_deref(), self.exclude_file.as_deref()];
        [Some(&*self.index), queries].into_iter().chain(lists).flatten().collect()
    }
}

impl Workload {
    pub(crate) fn read(args: &Queries, reading: &Reading, simd: Simd) -> Result<Self> {
        let residence = if args.on_disk { Residence::OnDisk } else { Residence::Auto };
        let index = Index::open_as(&args.index, residence)?.with_simd(simd);
        let path = &args.index;
        match (args.on_disk, index.is_on_disk()) {
            (false, true) => tell(&format!(
                "note: {path:?} exceeds the memory available, so its vectors stay on disk, as with --on-disk"
            )),
            (true, false) => tell(&format!(
                "note: {path:?} has no codes to search by, so its vectors cannot stay on disk"
            )),
            _ => {}
        }
        let options = reading.options().dim(index.dim());
        let like = named_rows(&index, &args.like, &args.like_row)?;
        let queries = if like.is_empty() {
            Vectors::read(args, &options, index.dim())?
        } else {
            Vectors::Inline(index.vectors(&like)?)
        };
        let count = count_of(queries.values(), index.dim());
        let filters = match (&args.where_file, &args.condition) {
            (Some(file), _) => {
                let lines = read_filters(file, &options)?;
                if lines.len() != count {
                    let (filters, source) = (lines.len(), args.source());
                    bail!(
                        "{file:?} has {filters} filters but {source} has {count} queries; give one line a query, or use --where"
                    );
                }
                Filters::Each(file.clone(), lines)
            }
            (None, condition) => {
                Filters::One(condition.clone().unwrap_or_else(|| "TRUE".to_owned()))
            }
        };
        let read =
            |file: &PathBuf| exclusions::read(file, &options, &index, (count, &args.source()));
        let excluded = args.exclude_file.as_ref().map(read).transpose()?.unwrap_or_default();
        // Each query touches megabytes of pages, so this many of them touch most of the file.
        if count.saturating_mul(8 << 20) > index.rows() * index.dim() * index.element().size() {
            index.preload();
        }
        let (params, group_by) = (args.bindings.params(), args.group_by.clone());
        Ok(Self { index, queries, like, filters, excluded, params, group_by })
    }
}
