//! Carries out maintenance, by making new segments. `policy` says when each step is due.

use std::cell::LazyCell;
use std::sync::Arc;

use airship_build::internal::{Graft, Watch, encode_for};
use airship_distance::internal::padded_stride;
use airship_distance::{ElementType, Vectors};

use super::policy::{self, Action, Commit, Stats};
use super::sources::{Source, Sources};
use crate::file::Shape;
use crate::input::Input;
use crate::layout::{self, DRIFT, Stored, VECTORS};
use crate::limit::Limit;
use crate::segment::Segment;
use crate::{Builder, Error, Index};

/// Makes segments with the settings and the columns of `index`.
#[derive(Clone, Copy)]
pub(super) struct Steps<'a> {
    pub(super) index: &'a Index,
    pub(super) limit: Option<&'a Limit>,
    pub(super) phases: &'a (dyn Fn(&'static str) + Send + Sync),
}

type Made = Result<Arc<Segment>, Error>;

impl<'a> Steps<'a> {
    /// An unindexed delta segment, of at least one row.
    pub(super) fn unindexed(self, sources: &Sources<'_>) -> Made {
        let (index, mut read) = (self.index, sources.reader());
        let element = sources.element(Some(index.meta().element()));
        let (dim, rows) = (index.dim(), sources.len());
        let vectors = match self.limit.filter(|it| !it.holds(rows * padded_stride(element, dim))) {
            Some(limit) => {
                Stored::Spilled(limit.spill(Shape { element, dim, rows }, sources.moves())?)
            }
            None => Stored::Held(Vectors::from_fn(element, dim, rows, |_, out| read(out))),
        };
        let codes = encode_for(index.simd, &index.space(), vectors.view());
        let order = Vec::from_iter(0..sources.len() as u32);
        let attrs = airship_attrs::encode(&sources.columns(index), &order)?;
        sources.finish(layout::unindexed(index.meta(), vectors, codes, &attrs), index)
    }

    /// The index, which has one base, after the maintenance that a commit of `changed` rows owes.
    pub(super) fn maintain(self, changed: usize) -> Result<Index, Error> {
        let (index, stats) = (self.index, Stats::of(self.index));
        // Most commits need no cells for their rows, and so never pay for these.
        let inputs = LazyCell::new(|| (index.space(), index.live_slots()));
        let graft = LazyCell::new(|| {
            Graft::new(index.simd, &inputs.0, &inputs.1, index.meta().seed, self.watch())
        });
        let has_shifted = (stats.is_merge_due() || stats.is_link_due())
            && stats.has_shifted(graft.crowd(), || graft.misfits());
        let commit = Commit { changed, has_shifted, has_memory_limit: self.limit.is_some() };
        let mut done = index.clone();
        for action in policy::plan(stats, commit) {
            done = match action {
                Action::Link => self.link(&graft)?,
                Action::Merge { retrain } => self.merge(&graft, stats, retrain)?,
                Action::Calibrate => Steps { index: &done, ..self }.calibrate()?,
                Action::Rebuild => self.built([])?,
            };
        }
        Ok(done)
    }

    fn link(self, graft: &Graft<'_>) -> Result<Index, Error> {
        let segments = &self.index.segments;
        let mut kept = segments[..policy::first_to_link(segments)].to_vec();
        kept.extend(self.linked(graft, kept.len())?);
        Ok(self.index.with_segments(kept))
    }

    /// A linked segment in place of the segments from `first` on, unless they have no live row.
    fn linked(self, graft: &Graft<'_>, first: usize) -> Result<Option<Arc<Segment>>, Error> {
        let (index, sources) = (self.index, Sources::new(&self.index.segments[first..], [])?);
        if sources.len() == 0 {
            return Ok(None);
        }
        let start = index.segments[..first].iter().map(|segment| segment.rows() as u32).sum();
        let (part, columns) =
            rayon::join(|| graft.linked(start, &sources.slots(start)), || sources.columns(index));
        let attrs = airship_attrs::encode(&columns, &part.order)?;
        sources.finish(layout::linked(index.meta(), part, &attrs), index).map(Some)
    }

    fn merge(self, graft: &Graft<'_>, stats: Stats, retrain: bool) -> Result<Index, Error> {
        let (index, sources) = (self.index, Sources::new(&self.index.segments, [])?);
        let old = &index.segments[0];
        let merge =
            || graft.merge(&sources.slots(0), retrain.then(|| index.asked_codes()), self.watch());
        let ((vectors, arranged, encoded), columns) = rayon::join(merge, || sources.columns(index));
        (self.phases)("storing");
        let attrs = airship_attrs::encode(&columns, &arranged.clustering.order)?;
        let (mut sections, mut meta) =
            layout::store(Stored::Held(vectors), (arranged, encoded), index.metric(), &attrs);
        layout::ask_for_codes(&mut sections, index.asked_codes());
        (meta.seed, meta.id_column, meta.default_ef) =
            (old.meta.seed, old.meta.id_column, old.meta.default_ef);
        meta.write(&mut sections);
        sections.put_optional(DRIFT, &[stats.drift_after_merge(retrain) as u64]);
        // Codes of another size err in another way, so the old calibration cannot serve even briefly.
        let kept = layout::stop_rule(old.sections()).filter(|_| meta.coding() == old.meta.coding());
        if let Some(name) = kept {
            sections.put_optional(name, old.sections().get::<u8>(name, None)?);
        }
        let merged = index.with_segments(vec![sources.finish(sections, index)?]);
        if kept.is_some() { Ok(merged) } else { Steps { index: &merged, ..self }.calibrate() }
    }

    /// Does nothing if no row has been merged since the last calibration.
    fn calibrate(self) -> Result<Index, Error> {
        let (index, base) = (self.index, &self.index.segments[0]);
        if Stats::of(index).drift == 0 {
            return Ok(index.clone());
        }
        (self.phases)("calibrating");
        let (mut sections, mut segments) = (base.sections().clone(), index.segments.clone());
        layout::calibrate(&mut sections, base.meta, index.simd)?;
        sections.put_optional(DRIFT, &[0u64]);
        segments[0] = Arc::new(Segment::new(sections, index.simd)?);
        Ok(index.with_segments(segments).recalibrated())
    }

    /// The index and some `added` rows, as a build makes them.
    pub(super) fn built(self, added: impl IntoIterator<Item = Source<'a>>) -> Result<Index, Error> {
        let _trim = self.limit.map(|_| self.index.segments[0].sections().trim(VECTORS));
        (self.phases)("checking");
        let base = self.build(&Sources::new(&self.index.segments, added)?)?;
        Ok(self.index.with_segments(vec![base]).recalibrated())
    }

    fn build(self, sources: &Sources<'_>) -> Made {
        let Self { index, limit, phases } = self;
        let (columns, dim, mut read) = (sources.columns(index), index.dim(), sources.reader());
        if sources.len() == 0 {
            let attrs = airship_attrs::encode(&columns, &[])?;
            return sources.finish(layout::empty(index.meta(), index.asked_codes(), &attrs), index);
        }
        let (bytes, spilled);
        let input = match (sources.element(None), limit) {
            (element, Some(limit)) => {
                spilled =
                    limit.spill(Shape { element, dim, rows: sources.len() }, sources.moves())?;
                Input::Borrowed(Ok(spilled.view()))
            }
            (ElementType::F32, None) => {
                let mut values = vec![0.0; sources.len() * dim];
                values.chunks_mut(dim).for_each(read);
                Input::Owned { values, dim }
            }
            (element, None) => {
                bytes = Vectors::from_fn(element, dim, sources.len(), |_, out| read(out));
                Input::Borrowed(Ok(bytes.view()))
            }
        };
        let mut builder =
            Builder::new(input).columns(columns).metric(index.metric()).codes(index.asked_codes());
        builder.limit = limit.cloned();
        builder = builder.phases(phases).progress(|_| phases("linking"));
        if let Some(name) = index.id_column() {
            builder = builder.id_column(name);
        }
        sources.finish(builder.seed(index.meta().seed).simd(index.simd).sections()?, index)
    }

    fn watch(&self) -> Watch<'_> {
        Watch { linked: &|_| {}, phase: self.phases }
    }
}
