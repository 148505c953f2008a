//! A priority queue that is only roughly in order, and several times cheaper than a heap.

/// A key's bucket is the top bits of its distance above a base, as a float. So buckets are a
/// sixteenth of that distance wide, whatever the data's scale.
const SHIFT: u32 = 19;
const BUCKETS: usize = 1 << (31 - SHIFT);
const END: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Buckets {
    /// The last entry pushed to each bucket.
    heads: Box<[u32; BUCKETS]>,
    /// Every bucket outside this span is empty.
    lowest: u32,
    highest: u32,
    /// Each entry's item, and the entry before it in its bucket.
    items: Vec<u32>,
    links: Vec<u32>,
    base: f32,
}

impl Default for Buckets {
    fn default() -> Self {
        let heads = Box::new([END; BUCKETS]);
        Self { heads, lowest: END, highest: 0, items: Vec::new(), links: Vec::new(), base: 0.0 }
    }
}

impl Buckets {
    /// Empties the queue, and makes room for `capacity` items.
    pub(crate) fn reset(&mut self, capacity: usize) {
        if let Some(used) = self.heads.get_mut(self.lowest as usize..=self.highest as usize) {
            used.fill(END);
        }
        (self.lowest, self.highest) = (END, 0);
        for list in [&mut self.items, &mut self.links] {
            list.clear();
            list.reserve(capacity);
        }
    }

    /// How many items have ever been pushed.
    pub(crate) fn pushed(&self) -> usize {
        self.items.len()
    }

    /// Pushes `items`. The least key of the first call is the base; lower ones tie with it.
    #[inline(always)]
    pub(crate) fn push(&mut self, items: &[u32], keys: &[f32]) {
        let first = self.items.len();
        if first == 0 {
            self.base = super::pool::least(keys);
        }
        // Without a floor, keys at the base would lie thousands of empty buckets below the rest.
        let (base, floor) = (self.base, (self.base / 256.0).abs().to_bits());
        self.items.extend_from_slice(items);
        self.links.resize(self.items.len(), 0);
        let (links, mut lowest, mut highest) =
            (&mut self.links[first..], self.lowest, self.highest);
        for (bucket, key) in links.iter_mut().zip(keys) {
            *bucket = ((key - base).to_bits() as i32).max(floor as i32) as u32 >> SHIFT;
            (lowest, highest) = (lowest.min(*bucket), highest.max(*bucket));
        }
        (self.lowest, self.highest) = (lowest, highest);
        for (link, entry) in links.iter_mut().zip(first as u32..) {
            *link = std::mem::replace(&mut self.heads[*link as usize % BUCKETS], entry);
        }
    }

    /// Removes an item of the lowest bucket.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<u32> {
        while self.lowest <= self.highest {
            let head = &mut self.heads[self.lowest as usize % BUCKETS];
            if let Some(&item) = self.items.get(*head as usize) {
                *head = self.links[*head as usize];
                return Some(item);
            }
            self.lowest += 1;
        }
        None
    }
}
