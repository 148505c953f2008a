//! Handles identical rows during graph construction.
//!
//! A node's own duplicates are never occluded, so they would crowd all other edges out of its list.
//! Only the first of each set, the *original*, is inserted. The rest are chained to it afterwards.

use airship_distance::VectorsView;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::lists::Lists;

pub(super) struct Duplicates {
    originals: Vec<u32>,
    /// Pairs of (previous row with the same vector, duplicate), in slot order.
    chain: Vec<(u32, u32)>,
}

impl Duplicates {
    pub(super) fn find(vectors: VectorsView<'_>) -> Self {
        let bytes = |row: usize| vectors.padded_row(row).unwrap_or_default();
        let mut latest: HashMap<&[u8], u32> = HashMap::with_capacity(vectors.rows());
        let (mut originals, mut chain) = (Vec::new(), Vec::new());
        for row in 0..vectors.rows() as u32 {
            match latest.entry(bytes(row as usize)) {
                Entry::Occupied(mut before) => chain.push((before.insert(row), row)),
                Entry::Vacant(first) => originals.push(*first.insert(row)),
            }
        }
        Self { originals, chain }
    }

    pub(super) fn originals(&self) -> Vec<u32> {
        self.originals.clone()
    }

    /// Gives each duplicate its original's edges, an edge to the original, and an edge from the
    /// previous duplicate. So a walk that meets any of them finds the lowest rows, which win the
    /// tie.
    pub(super) fn link(&self, lists: &mut Lists) {
        for &(before, copy) in &self.chain {
            lists[copy] = lists[before];
            if self.originals.binary_search(&before).is_ok() {
                lists[copy].push_first(before);
            }
            lists[before].push_first(copy);
        }
    }
}
