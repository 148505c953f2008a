//! The exact search of many queries under one filter, on the many-to-many kernels.
//!
//! The tiles only narrow each query's rows to a few more than k. An ordinary exact search of those then
//! gives the rows, distances and errors that it would have given alone.

use airship_distance::VectorsView;
use airship_distance::internal::Screen;
use airship_filter::Predicate;
use airship_search::internal::SlotSet;

use crate::Index;

/// Screening pays only if the matches are this many times the rows to find.
const MATCHES_PER_HIT: usize = 8;
/// The rows that are screened between two calls of `watch`.
const WATCHED_ROWS: usize = 1 << 15;
/// From this k up, one row in so many is screened first, for a guess at each query's k-th distance.
const LEAST_GUESSED_K: usize = 100;
const SAMPLED_ONE_IN: usize = 32;

impl Index {
    /// For each of `queries`, slots among the `matches` that include its `k` nearest. `None` stands for all.
    pub(crate) fn screen(
        &self,
        queries: VectorsView<'_>,
        matches: &SlotSet,
        k: &[usize],
        watch: &dyn Fn(),
    ) -> Vec<Option<Vec<u32>>> {
        let (element, most) = (self.segments[0].views().vectors.element(), k.iter().copied().max());
        let is_alike =
            self.segments.iter().all(|segment| segment.views().vectors.element() == element);
        if !(is_alike && Screen::serves(self.metric(), element))
            || most > Some(matches.count() / MATCHES_PER_HIT)
        {
            return vec![None; k.len()];
        }
        let (mut slots, all) = (Vec::new(), Vec::from_iter(0..k.len() as u32));
        matches.list(&mut slots);
        let mut screen =
            Screen::new(self.simd, self.metric(), element, (queries, &all), |at| k[at]);
        if most >= Some(LEAST_GUESSED_K) {
            let sample = Vec::from_iter(slots.iter().copied().step_by(SAMPLED_ONE_IN));
            self.show(&mut screen, &sample, watch);
            screen.guess(SAMPLED_ONE_IN);
            slots = slots.chunks(SAMPLED_ONE_IN).flat_map(|chunk| &chunk[1..]).copied().collect();
        }
        self.show(&mut screen, &slots, watch);
        screen.finish().map(|slots| slots.map(Vec::from_iter)).collect()
    }

    /// Adds ascending `slots` to a screen.
    fn show(&self, screen: &mut Screen, slots: &[u32], watch: &dyn Fn()) {
        for (segment, rows) in self.segments.iter().zip(self.row_map().segments()) {
            let [start, end] = [rows.span().start, rows.span().end]
                .map(|it| slots.partition_point(|&slot| slot < it));
            for slots in slots[start..end].chunks(WATCHED_ROWS) {
                watch();
                let own = Vec::from_iter(slots.iter().map(|slot| slot - rows.first));
                screen.add(segment.views().vectors, &own, rows.first);
            }
        }
    }
}
