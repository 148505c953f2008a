//! Two-valued logic over sets of codes, simplified as it is built.

use std::ops::Range;

use super::formula::Condition;
use crate::store::Stored;

/// A set of codes. Once tidied, the ranges ascend, and none is empty or touches another.
pub(crate) type Ranges = Vec<Range<u32>>;

pub(super) fn push_code(ranges: &mut Ranges, code: u32) {
    match ranges.last_mut() {
        Some(last) if last.end == code => last.end += 1,
        _ => ranges.push(code..code + 1),
    }
}

fn tidy(ranges: &mut Ranges) {
    ranges.sort_unstable_by_key(|range| range.start);
    let mut kept = 0;
    for next in 0..ranges.len() {
        let range = ranges[next].clone();
        if kept > 0 && range.start <= ranges[kept - 1].end {
            ranges[kept - 1].end = range.end.max(ranges[kept - 1].end);
        } else if !range.is_empty() {
            ranges[kept] = range;
            kept += 1;
        }
    }
    ranges.truncate(kept);
}

/// The codes below `end` that are not in `ranges`.
pub(super) fn complement(mut ranges: Ranges, end: u32) -> Ranges {
    tidy(&mut ranges);
    invert(&mut ranges, end);
    ranges
}

/// Replaces tidy ranges with the gaps between them, up to `end`.
fn invert(ranges: &mut Ranges, end: u32) {
    let mut gap_start = 0;
    for range in ranges.iter_mut() {
        (*range, gap_start) = (gap_start..range.start, range.end);
    }
    ranges.retain(|gap| !gap.is_empty());
    if gap_start < end {
        ranges.push(gap_start..end);
    }
}

#[derive(Clone)]
pub(crate) enum Logic<'a> {
    Constant(bool),
    Member(Member<'a>),
    Computed(Box<Condition<'a>>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

/// The rows that hold one of some codes or, if `negated`, none of them.
#[derive(Clone)]
pub(crate) struct Member<'a> {
    pub(crate) column: Stored<'a>,
    pub(crate) ranges: Ranges,
    pub(crate) negated: bool,
}

impl Logic<'_> {
    /// Whether any of its conditions is computed for each row.
    pub(crate) fn is_computed(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::is_computed),
            _ => matches!(self, Self::Computed(_)),
        }
    }

    /// The same with every computed condition taken as true. No `NOT` is left above them, so no match is lost.
    pub(crate) fn approximation(&self) -> Self {
        let (Self::All(parts) | Self::Any(parts)) = self else {
            return if let Self::Computed(_) = self { Self::Constant(true) } else { self.clone() };
        };
        let mut group = Group::new(matches!(self, Self::All(_)));
        parts.iter().for_each(|part| group.push(part.approximation()));
        group.finish()
    }
}

impl<'a> Member<'a> {
    /// Tidies the ranges, and folds a set that decides every row alike.
    pub(super) fn simplify(mut self) -> Logic<'a> {
        tidy(&mut self.ranges);
        match self.ranges.as_slice() {
            [] => Logic::Constant(self.negated),
            [all] if *all == (0..self.column.domain()) && !self.column.kind().is_list() => {
                Logic::Constant(!self.negated)
            }
            _ => Logic::Member(self),
        }
    }

    /// Sets `negated` and keeps the meaning, by taking the complement. A list may hold codes from
    /// both sides, so it is left alone.
    pub(crate) fn restate(&mut self, negated: bool) {
        if self.negated == negated || self.column.kind().is_list() {
            return;
        }
        invert(&mut self.ranges, self.column.domain());
        self.negated = negated;
    }
}

/// Builds an `AND` or an `OR`, merging the conditions on each column into one.
pub(super) struct Group<'a> {
    all: bool,
    decided: bool,
    /// Negated under `AND` and plain under `OR`, so that either way merging is a union.
    merged: Vec<Member<'a>>,
    others: Vec<Logic<'a>>,
}

impl<'a> Group<'a> {
    /// An `AND` if `all`, else an `OR`.
    pub(super) fn new(all: bool) -> Self {
        Self { all, decided: false, merged: Vec::new(), others: Vec::new() }
    }

    pub(super) fn push(&mut self, part: Logic<'a>) {
        match (part, self.all) {
            (Logic::Constant(value), all) => self.decided |= value != all,
            (Logic::All(parts), true) | (Logic::Any(parts), false) => {
                parts.into_iter().for_each(|part| self.push(part));
            }
            (Logic::Member(member), _) => self.merge(member),
            (other, _) => self.others.push(other),
        }
    }

    fn merge(&mut self, mut member: Member<'a>) {
        member.restate(self.all);
        if member.negated != self.all {
            return self.others.push(Logic::Member(member));
        }
        // Merging is only faster, so a filter on very many columns need not look through them all.
        let mut recent = self.merged.iter_mut().rev().take(64);
        let Some(same) = recent.find(|same| same.column.is(member.column)) else {
            return self.merged.push(member);
        };
        // Tidying each time the room runs out keeps repeats from piling up.
        if same.ranges.len() + member.ranges.len() > same.ranges.capacity().max(64) {
            tidy(&mut same.ranges);
            same.ranges.reserve(same.ranges.len());
        }
        same.ranges.append(&mut member.ranges);
    }

    /// Finishes with one last part, which is often the only one.
    pub(super) fn with(mut self, last: Logic<'a>) -> Logic<'a> {
        if !self.decided && self.merged.is_empty() && self.others.is_empty() {
            return last;
        }
        self.push(last);
        self.finish()
    }

    pub(super) fn finish(self) -> Logic<'a> {
        let Self { all, mut decided, merged, others: mut parts } = self;
        for member in merged {
            match member.simplify() {
                Logic::Constant(value) => decided |= value != all,
                part => parts.push(part),
            }
        }
        match parts.len() {
            _ if decided => Logic::Constant(!all),
            0 | 1 => parts.pop().unwrap_or(Logic::Constant(all)),
            _ if all => Logic::All(parts),
            _ => Logic::Any(parts),
        }
    }
}
