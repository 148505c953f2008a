//! Lists the matches from the postings.

use airship_filter::{BLOCK, ones};

use super::masks::first_bits;
use super::node::{Kind, Node};

impl Node<'_> {
    /// Appends each match once, using no more room than `bound`. Without one it appends nothing.
    pub(super) fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        match &self.kind {
            _ if self.bound.is_none() => {}
            Kind::Constant(_) | Kind::Pair(_) => {}
            Kind::Leaf(leaf) => {
                let column = leaf.member.column;
                column.postings(&leaf.member.ranges).for_each(|held| rows.extend_from_slice(held));
                if column.kind().is_list() {
                    remove_repeats(rows, start);
                }
            }
            Kind::Set(set) => set.list(rows),
            Kind::All(parts) => {
                let Some(smallest) = parts.iter().position(|part| part.bound == self.bound) else {
                    return;
                };
                parts[smallest].list(rows);
                for part in parts[..smallest].iter().chain(&parts[smallest + 1..]) {
                    part.retain(rows, start);
                }
            }
            Kind::Any(parts) => {
                parts.iter().for_each(|part| part.list(rows));
                remove_repeats(rows, start);
            }
        }
    }

    /// Removes the rows from `start` on that do not match.
    fn retain(&self, rows: &mut Vec<u32>, start: usize) {
        let mut end = start;
        for at in (start..rows.len()).step_by(BLOCK) {
            for bit in ones(self.keep_rows(&rows[at..], first_bits(rows.len() - at))) {
                rows[end] = rows[at + bit];
                end += 1;
            }
        }
        rows.truncate(end);
    }
}

fn remove_repeats(rows: &mut Vec<u32>, start: usize) {
    rows[start..].sort_unstable();
    let mut end = start;
    for at in start..rows.len() {
        if end == start || rows[end - 1] != rows[at] {
            rows[end] = rows[at];
            end += 1;
        }
    }
    rows.truncate(end);
}
