//! The AIRSHIP loop's visited set: an array of epochs, like hnswlib's `VisitedList`.

use crate::buffer::with_headroom;

/// A set of rows that is emptied in constant time, for walks of a graph.
///
/// Each row has the number of the last epoch in which it was inserted, so a new epoch forgets them
/// all. It takes two bytes a row. Keep one for each thread.
///
/// ```
/// let mut visited = airship_search::VisitedEpochs::default();
/// visited.reset(100);
/// assert!(visited.insert(7) && !visited.insert(7));
/// visited.reset(100);
/// assert!(visited.insert(7));
/// ```
#[derive(Clone, Debug, Default)]
pub struct VisitedEpochs {
    /// No entry is above `epoch`, and 0 is before every epoch.
    last_seen: Vec<u16>,
    rows: usize,
    epoch: u16,
    is_used: bool,
}

impl VisitedEpochs {
    /// Empties the set, and makes room for `rows` rows. It allocates only for more than ever before.
    pub fn reset(&mut self, rows: usize) {
        if self.last_seen.len() < rows {
            // Zeroed by the system, so that pages which are never written cost nothing.
            (self.last_seen, self.epoch) = (vec![0; with_headroom(rows)], 1);
        } else if self.is_used {
            self.epoch = self.epoch.checked_add(1).unwrap_or_else(|| {
                self.last_seen.fill(0);
                1
            });
        }
        (self.rows, self.is_used) = (rows, false);
    }

    /// Adds `row`, and returns whether it was new. One that there is no room for is never new,
    /// which keeps padding and damaged edges out of a walk.
    #[inline(always)]
    pub fn insert(&mut self, row: u32) -> bool {
        self.is_used = true;
        let seen = self.last_seen[..self.rows].get_mut(row as usize);
        seen.is_some_and(|seen| std::mem::replace(seen, self.epoch) != self.epoch)
    }

    /// Adds `rows`, and replaces the content of `new` with those that were not there yet.
    #[inline(always)]
    pub fn insert_all(&mut self, rows: &[u32], new: &mut Vec<u32>) {
        new.resize(rows.len(), 0);
        let mut count = 0;
        // No branch depends on whether a row is new, so that is never mispredicted.
        for &row in rows {
            new[count] = row;
            count += usize::from(self.insert(row));
        }
        new.truncate(count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_forgotten_when_the_epoch_comes_round_to_its_number_again() {
        let (mut visited, round) = (VisitedEpochs::default(), u32::from(u16::MAX));
        // Each of these rows is inserted once in so many epochs, and some lie past a smaller size.
        let periods = [1, round - 1, round, round + 1];
        for walk in 0..3 * round {
            let due = |row: &u32| walk.is_multiple_of(periods[*row as usize]);
            visited.reset((0..4).rfind(due).map_or(0, |last| last as usize + 1));
            for row in (0..4).filter(due) {
                assert!(visited.insert(row) && !visited.insert(row), "row {row} in walk {walk}");
            }
        }
    }

    #[test]
    fn rows_that_there_is_no_room_for_are_never_new() {
        let (mut visited, mut new) = (VisitedEpochs::default(), vec![9]);
        assert!(!visited.insert(0));
        for rows in [8, 3] {
            visited.reset(rows);
            visited.insert_all(&[2, rows as u32, 0, 2, u32::MAX], &mut new);
            assert_eq!(new, [2, 0]);
        }
    }
}
