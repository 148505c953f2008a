//! A bucket queue on a logarithmic scale: only roughly in order, but several times cheaper than a
//! heap.

use crate::bits;
use crate::buffer::reserve;

/// A key's bucket is the top bits of its distance above a base, as a float. So buckets are a
/// sixteenth of that distance wide, whatever the data's scale.
const SHIFT: u32 = 19;
const BUCKETS: usize = 1 << (31 - SHIFT);
const END: u32 = u32::MAX;
/// The link of an entry that has been popped.
const GONE: u32 = END - 1;
/// A bucket is too coarse if it gives this many more items than all those before it.
const CROWD: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct BucketQueue {
    /// The last entry pushed to each bucket.
    heads: Box<[u32; BUCKETS]>,
    /// Every bucket outside this span is empty.
    lowest: u32,
    highest: u32,
    /// Each entry's item and key, and the entry before it in its bucket.
    items: Vec<u32>,
    keys: Vec<f32>,
    links: Vec<u32>,
    /// The items popped, and the count at which the lowest bucket proves too coarse.
    popped: usize,
    crowded_at: usize,
    base: f32,
}

impl Default for BucketQueue {
    fn default() -> Self {
        let (heads, items, keys, links) = (Box::new([END; BUCKETS]), vec![], vec![], vec![]);
        Self {
            heads,
            lowest: END,
            highest: 0,
            items,
            keys,
            links,
            popped: 0,
            crowded_at: CROWD,
            base: 0.0,
        }
    }
}

impl BucketQueue {
    /// Empties the queue, and makes room for `capacity` items.
    pub(crate) fn reset(&mut self, capacity: usize) {
        self.empty_heads();
        reserve(&mut self.items, capacity);
        reserve(&mut self.keys, capacity);
        reserve(&mut self.links, capacity);
        (self.popped, self.crowded_at) = (0, CROWD);
    }

    fn empty_heads(&mut self) {
        if let Some(used) = self.heads.get_mut(self.lowest as usize..=self.highest as usize) {
            used.fill(END);
        }
        (self.lowest, self.highest) = (END, 0);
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
            self.base = bits::least(keys);
        }
        self.items.extend_from_slice(items);
        self.keys.extend_from_slice(keys);
        self.links.resize(self.items.len(), 0);
        let (links, mut lowest, mut highest) =
            (&mut self.links[first..], self.lowest, self.highest);
        for (link, &key) in links.iter_mut().zip(keys) {
            *link = bucket(key, self.base);
            (lowest, highest) = (lowest.min(*link), highest.max(*link));
        }
        (self.lowest, self.highest) = (lowest, highest);
        // Through `self`, the compiler would load the box's address again after every store.
        let heads = &mut *self.heads;
        for (link, entry) in links.iter_mut().zip(first as u32..) {
            *link = std::mem::replace(&mut heads[*link as usize % BUCKETS], entry);
        }
    }

    /// The item of the least key that was ever pushed.
    pub(crate) fn least(&self) -> Option<u32> {
        self.keys.iter().zip(&self.items).min_by(|a, b| a.0.total_cmp(b.0)).map(|(_, &item)| item)
    }

    /// About the key of the item that was removed last.
    pub(crate) fn frontier(&self) -> f32 {
        self.base + f32::from_bits(self.lowest.min(BUCKETS as u32 - 17) << SHIFT)
    }

    /// Removes an item of the lowest bucket.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<u32> {
        while self.lowest <= self.highest {
            let head = &mut self.heads[self.lowest as usize % BUCKETS];
            if let Some(&item) = self.items.get(*head as usize) {
                *head = std::mem::replace(&mut self.links[*head as usize], GONE);
                self.popped += 1;
                if self.popped == self.crowded_at {
                    self.spread();
                }
                return Some(item);
            }
            self.lowest += 1;
            self.crowded_at = 2 * self.popped + CROWD;
        }
        None
    }

    /// One outlier can set a base so far off that most keys share a bucket. Moving the base up to
    /// that bucket spreads them out again.
    #[inline(never)]
    fn spread(&mut self) {
        let waiting = self.keys.iter().zip(&self.links).filter(|&(_, &link)| link != GONE);
        let Some(least) = waiting.map(|(&key, _)| key).reduce(f32::min) else { return };
        self.base = least;
        self.empty_heads();
        for (entry, link) in self.links.iter_mut().enumerate().filter(|(_, link)| **link != GONE) {
            let bucket = bucket(self.keys[entry], self.base);
            (self.lowest, self.highest) = (self.lowest.min(bucket), self.highest.max(bucket));
            *link = std::mem::replace(&mut self.heads[bucket as usize % BUCKETS], entry as u32);
        }
    }
}

#[inline(always)]
fn bucket(key: f32, base: f32) -> u32 {
    // Without a floor, keys at the base would lie thousands of empty buckets below the rest.
    let floor = (base / 256.0).abs().to_bits();
    ((key - base).to_bits() as i32).max(floor as i32) as u32 >> SHIFT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_does_not_flatten_the_order() {
        let key = |item: u32| if item == 0 { -1e6 } else { item as f32 };
        let items: Vec<u32> = (0..1000).map(|at| at * 389 % 1000).collect();
        let mut queue = BucketQueue::default();
        queue.push(&items, &items.iter().map(|&item| key(item)).collect::<Vec<_>>());
        let popped: Vec<u32> = std::iter::from_fn(|| queue.pop()).collect();
        assert_eq!(popped.len(), 1000);
        assert!(
            popped.iter().zip(0..).skip(20).all(|(&item, at)| item.abs_diff(at) <= 20 + at / 8)
        );
    }
}
