//! The ways to make a segment, from the cheapest to the dearest. `upkeep` says when each is due.

use std::sync::Arc;

use airship_build::internal::{Graft, Watch, encode_for};
use airship_distance::internal::padded_stride;
use airship_distance::{ElementType, Vectors};

use super::sources::{Source, Sources};
use super::upkeep::{self, Due};
use crate::file::Shape;
use crate::input::Input;
use crate::layout::{self, DRIFT, STOP_RULE, Stored, VECTORS};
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
    /// A loose part for its tail, of at least one row.
    pub(super) fn loose(self, sources: &Sources<'_>) -> Made {
        let (index, mut read) = (self.index, sources.reader());
        let element = sources.element(Some(index.meta().element()));
        let (dim, rows) = (index.dim(), sources.len());
        let vectors = match self.limit.filter(|it| !it.holds(rows * padded_stride(element, dim))) {
            Some(limit) => {
                Stored::Spilled(limit.spill(Shape { element, dim, rows }, sources.moves())?)
            }
            None => Stored::Held(Vectors::from_fn(element, dim, rows, |_, out| read(out))),
        };
        let codes = encode_for(index.simd, index.space(), vectors.view());
        let order = Vec::from_iter(0..sources.len() as u32);
        let attrs = airship_attrs::encode(&sources.columns(index), &order)?;
        sources.finish(layout::loose(index.meta(), vectors, codes, &attrs), index)
    }

    /// The index, which is one structure, after any upkeep that a commit of `changed` rows owes.
    pub(super) fn tend(self, changed: usize) -> Result<Index, Error> {
        let (index, due) = (self.index, Due::of(self.index));
        if !due.folds() && !due.links() {
            return self.calibrated_if_due();
        }
        let (space, live) = (index.structures[0].space(), index.structures[0].live_places());
        let graft = Graft::new(index.simd, &space, &live, index.meta().seed, self.watch());
        let has_new_kind = due.is_crowded(graft.crowd()) || (due.may_refit() && graft.misfits());
        if !due.folds() && !has_new_kind {
            let mut segments = index.segments[..upkeep::first_to_link(&index.segments)].to_vec();
            segments.extend(self.linked(&graft, segments.len())?);
            return Steps { index: &index.with_segments(segments), ..self }.calibrated_if_due();
        }
        // A fold holds the vectors.
        if self.limit.is_some() {
            return self.built([]);
        }
        let folded = index.with_segments(vec![self.fold(&graft, due, has_new_kind)?]);
        // Both could take a small commit too long, so the stop rule may wait for the next one.
        if due.is_large(changed) || !folded.segments[0].sections().has(STOP_RULE) {
            return Steps { index: &folded, ..self }.calibrated_if_due();
        }
        Ok(folded)
    }

    /// A linked part in the place of the segments from `first` on, unless they have no live row.
    fn linked(self, graft: &Graft<'_>, first: usize) -> Result<Option<Arc<Segment>>, Error> {
        let (index, sources) = (self.index, Sources::new(&self.index.segments[first..], [])?);
        let Some(start) = index.structures[0].start_of(first).filter(|_| sources.len() > 0) else {
            return Ok(None);
        };
        let (part, columns) =
            rayon::join(|| graft.linked(start, &sources.places(start)), || sources.columns(index));
        let attrs = airship_attrs::encode(&columns, &part.order)?;
        sources.finish(layout::linked(index.meta(), part, &attrs), index).map(Some)
    }

    /// A base in the place of them all.
    fn fold(self, graft: &Graft<'_>, due: Due, has_new_kind: bool) -> Made {
        let (index, sources) = (self.index, Sources::new(&self.index.segments, [])?);
        let (old, drift) = (&index.segments[0], upkeep::drift(&index.segments[0]) + due.pending);
        let relearns = has_new_kind
            || upkeep::has_drifted(drift, sources.len())
            || !old.sections().has(STOP_RULE);
        let fold = || graft.fold(&sources.places(0), relearns, self.watch());
        let ((vectors, parts), columns) = rayon::join(fold, || sources.columns(index));
        (self.phases)("storing");
        let attrs = airship_attrs::encode(&columns, &parts.clustering.order)?;
        let (mut sections, mut meta) =
            layout::store(Stored::Held(vectors), parts, index.metric(), &attrs);
        (meta.seed, meta.id_column, meta.effort) =
            (old.meta.seed, old.meta.id_column, old.meta.effort);
        meta.write(&mut sections);
        // New codes change every row's estimates, so they count as a change of every row.
        let drift = if relearns { drift.max(sources.len()) } else { drift };
        sections.put_optional(DRIFT, &[drift as u64]);
        // Codes of another size err in another way.
        if old.sections().has(STOP_RULE) && meta.coding() == old.meta.coding() {
            sections.put_optional(STOP_RULE, old.sections().get::<u8>(STOP_RULE, None)?);
        }
        sources.finish(sections, index)
    }

    fn calibrated_if_due(self) -> Result<Index, Error> {
        let (index, base) = (self.index, &self.index.segments[0]);
        if !upkeep::needs_calibrating(base) {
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
            return sources.finish(layout::empty(index.meta(), &attrs), index);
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
        let mut builder = Builder::new(input).columns(columns).metric(index.metric());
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
