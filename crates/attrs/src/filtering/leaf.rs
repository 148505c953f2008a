//! Tests one column's codes.

use airship_distance::Simd;
use airship_distance::internal::{Features, prefetch};
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Run};

use super::kernels::{Kernels, Portable, SMALL_SET, has_bit};
use super::masks::keep;
use crate::sql::Member;
use crate::store::{Codes, Present};

const LINE: usize = 64;

pub(super) struct Leaf<'a> {
    /// Only a list's is ever negated.
    pub(super) member: Member<'a>,
    codes: Codes<'a>,
    test: Test,
}

enum Test {
    /// The codes from `first` to `last` or, if `outside`, the others.
    Range { first: u32, last: u32, outside: bool },
    /// A bit for each code, in at least [`SMALL_SET`] words.
    Bits(Vec<u32>),
    /// A binary search of the ranges.
    Search,
}

impl<'a> Leaf<'a> {
    /// Takes the room for a bit set, if it needs one, from `spare_words`.
    pub(super) fn new(member: Member<'a>, spare_words: &mut usize) -> Self {
        let (codes, domain) = (member.column.codes(), member.column.domain());
        let words = (domain as usize / 32 + 1).max(SMALL_SET);
        // Clearing a large bit set would cost more than searching a short list ever does.
        let worth_bits = words <= *spare_words && words <= 2048.max(member.ranges.len() * 256);
        let test = match member.ranges.as_slice() {
            [only] => Test::Range { first: only.start, last: only.end - 1, outside: false },
            [low, high]
                if low.start == 0 && high.end == domain && !member.column.kind().is_list() =>
            {
                Test::Range { first: low.end, last: high.start - 1, outside: true }
            }
            ranges if worth_bits => {
                *spare_words -= words;
                let mut bits = vec![0; words];
                for range in ranges {
                    let (first, last) = (range.start as usize, range.end as usize - 1);
                    let (head, tail) = (u32::MAX << (first % 32), u32::MAX >> (31 - last % 32));
                    if first / 32 == last / 32 {
                        bits[first / 32] |= head & tail;
                    } else {
                        bits[first / 32] |= head;
                        bits[first / 32 + 1..last / 32].fill(u32::MAX);
                        bits[last / 32] |= tail;
                    }
                }
                Test::Bits(bits)
            }
            _ => Test::Search,
        };
        Self { member, codes, test }
    }

    /// The bits of `live` that match, where `row` gives each bit's position.
    #[inline]
    pub(super) fn keep(&self, live: u64, row: impl Fn(u32) -> u32) -> u64 {
        match self.member.column.present() {
            None => self.keep_ranks(live, row),
            Some(present) => self.keep_ranks(live, |bit| present.rank(row(bit))),
        }
    }

    /// The same, where `row` gives each bit's place in `codes`. That is its position, unless the column is sparse.
    #[inline]
    fn keep_ranks(&self, live: u64, row: impl Fn(u32) -> u32) -> u64 {
        match (&self.test, self.codes) {
            (&Test::Range { first, last, outside }, Codes::Split { high, shift, .. }) => {
                let (low_edge, high_edge) = (first >> shift, last >> shift);
                keep(live, |bit| {
                    let high = Codes::Words(high).at(row(bit));
                    // Rarely true, so the branch is predicted and the low bits stay unread.
                    let on_edge = high == low_edge || high == high_edge;
                    let code = if on_edge { self.codes.at(row(bit)) } else { high << shift };
                    (code.wrapping_sub(first) <= last - first) != outside
                })
            }
            (&Test::Range { first, last, outside }, _) => self.keep_codes(live, row, |code| {
                (code.wrapping_sub(first) <= last - first) != outside
            }),
            (Test::Bits(bits), _) => self.keep_codes(live, row, |code| has_bit(bits, code)),
            (Test::Search, _) => self.keep_codes(live, row, |code| {
                let ranges = &self.member.ranges;
                let next = ranges.partition_point(|range| range.end <= code);
                ranges.get(next).is_some_and(|range| range.start <= code)
            }),
        }
    }

    /// Matches on the layout outside the loop, so that each layout gets a tight one.
    #[inline(always)]
    fn keep_codes(&self, live: u64, row: impl Fn(u32) -> u32, has: impl Fn(u32) -> bool) -> u64 {
        match self.codes {
            Codes::Bytes(codes) => keep(live, |bit| has(Codes::Bytes(codes).at(row(bit)))),
            Codes::Words(codes) => keep(live, |bit| has(Codes::Words(codes).at(row(bit)))),
            Codes::Split { .. } => keep(live, |bit| has(self.codes.at(row(bit)))),
            Codes::Lists { .. } => keep(live, |bit| {
                self.codes.list_at(row(bit)).iter().any(|&code| has(code)) != self.member.negated
            }),
        }
    }

    /// Clears the bits of `masks` whose rows do not match.
    #[inline(never)]
    pub(super) fn keep_runs(&self, simd: Simd, runs: &[Run], masks: &mut [u64]) {
        if let Some(present) = self.member.column.present() {
            return self.keep_sparse_runs(present, runs, masks);
        }
        let scan = Scan { leaf: self, runs, masks };
        simd.vectorize_with(
            Filtering,
            #[inline(always)]
            |features| match features {
                #[cfg(target_arch = "x86_64")]
                Features::Avx512(kernels) => scan.run(kernels),
                #[cfg(target_arch = "x86_64")]
                Features::Avx2(kernels) => scan.run(kernels),
                Features::Other => scan.run(Portable),
            },
        );
    }

    fn keep_run(&self, run: Run, live: u64) -> u64 {
        self.keep_ranks(live, |bit| run.rows().start + bit)
    }

    /// Tests the rows that have a value, and gives all the others the answer of null.
    fn keep_sparse_runs(&self, present: Present<'_>, runs: &[Run], masks: &mut [u64]) {
        let absent = self.keep_ranks(1, |_| present.absent()).wrapping_neg();
        runs.iter().for_each(|run| present.prefetch(run.rows().start));
        for (run, mask) in runs.iter().zip(masks).filter(|(_, mask)| **mask != 0) {
            let differing = present.within(run.rows()).fold(0, |differing, (rank, position)| {
                let differs = (self.keep_ranks(1, |_| rank) ^ absent) & 1;
                differing | differs << (position - run.rows().start)
            });
            *mask &= absent ^ differing;
        }
    }
}

/// One leaf's pass over a batch of runs.
struct Scan<'s, 'a> {
    leaf: &'s Leaf<'a>,
    runs: &'s [Run],
    masks: &'s mut [u64],
}

impl Scan<'_, '_> {
    #[inline(always)]
    fn run(self, simd: impl Kernels) {
        let leaf = self.leaf;
        let flip = if matches!(leaf.test, Test::Range { outside: true, .. }) { !0 } else { 0 };
        match (&leaf.test, leaf.codes) {
            (&Test::Range { first, last, .. }, Codes::Bytes(codes)) => self.windows(
                codes,
                #[inline(always)]
                |codes| (simd.range8(codes, first as u8, (last - first) as u8) ^ flip, 0),
            ),
            (&Test::Range { first, last, .. }, Codes::Words(codes)) => self.windows(
                codes,
                #[inline(always)]
                |codes| (simd.range16(codes, first as u16, (last - first) as u16) ^ flip, 0),
            ),
            (&Test::Range { first, last, .. }, Codes::Split { high, shift, .. }) => {
                let (first, last) = ((first >> shift) as u16, (last >> shift) as u16);
                self.windows(
                    high,
                    #[inline(always)]
                    |high| {
                        let edges = simd.range16(high, first, 0) | simd.range16(high, last, 0);
                        (simd.range16(high, first, last.wrapping_sub(first)) ^ flip, edges)
                    },
                );
            }
            (Test::Bits(bits), Codes::Bytes(codes)) => {
                let bits = bits.first_chunk().unwrap_or(&[0; 8]);
                self.windows(
                    codes,
                    #[inline(always)]
                    |codes| (simd.set8(codes, bits), 0),
                );
            }
            (Test::Bits(bits), Codes::Words(codes)) => self.windows(
                codes,
                #[inline(always)]
                |codes| (simd.set16(codes, bits), 0),
            ),
            _ => {
                for (&run, mask) in self.runs.iter().zip(self.masks) {
                    *mask = leaf.keep_run(run, *mask);
                }
            }
        }
    }

    /// Tests each undecided run within a window of 64 codes. `test` gives the codes that match,
    /// and those that it is unsure of, which are then tested one by one.
    #[inline(always)]
    fn windows<T>(self, codes: &[T], test: impl Fn(&[T; BLOCK]) -> (u64, u64)) {
        let per_line = LINE / size_of::<T>();
        // Starting as early in the run's first cache line as it can, a window spans fewest lines.
        let window = |run: &Run| {
            let (first, end) = (run.rows().start as usize, run.rows().end as usize);
            let start = (first - first % per_line).max(end.saturating_sub(BLOCK));
            Some((codes.get(start..)?.first_chunk::<BLOCK>()?, first - start))
        };
        for (run, _) in self.runs.iter().zip(&*self.masks).filter(|(_, mask)| **mask != 0) {
            if let Some((codes, _)) = window(run) {
                (0..BLOCK).step_by(per_line).for_each(|at| prefetch(codes, at));
                prefetch(codes, BLOCK - 1);
            }
        }
        for (run, mask) in self.runs.iter().zip(self.masks).filter(|(_, mask)| **mask != 0) {
            let Some((codes, skipped)) = window(run) else { continue };
            let (matching, unsure) = test(codes);
            let unsure = *mask & unsure >> skipped;
            *mask &= matching >> skipped & !unsure;
            if unsure != 0 {
                *mask |= self.leaf.keep_run(*run, unsure);
            }
        }
    }
}
