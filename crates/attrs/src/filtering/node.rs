//! The tree of conditions, in the order that they are tested.

use airship_distance::Simd;
use airship_filter::{Run, ones};

use super::leaf::Leaf;
use super::masks::keep;
use super::set::Set;
use crate::sql::{Condition, Logic, Member};
use crate::store::Codes;

/// The most 32-bit words of bit sets in one filter. Later leaves search their ranges instead.
const BIT_SET_WORDS: usize = 1 << 22;
/// Up to this many ranges of split codes are faster tested one by one than as a set.
const FEW_RANGES: usize = 4;
/// Up to this many tags are faster tested by their bitmaps than by reading each list.
const FEW_TAGS: usize = 16;
/// Tags that should leave under this share of the rows are intersected at once. A search is much
/// quicker for knowing how few they leave, and where.
const SPARSE: f32 = 1.0 / 16.0;
/// The runs that an `OR` keeps on the stack at a time.
const BATCH: usize = 64;

pub(super) struct Node<'a> {
    pub(super) kind: Kind<'a>,
    /// The most rows that listing looks at, if the matches can be listed.
    pub(super) bound: Option<usize>,
    /// The estimated selectivity: the share of rows that match.
    pub(super) share: f32,
    /// What its computed conditions cost for one row, in rough nanoseconds.
    pub(super) cost: f32,
}

pub(super) enum Kind<'a> {
    Constant(bool),
    Leaf(Leaf<'a>),
    Set(Set<'a>),
    Computed(Box<Condition<'a>>),
    All(Vec<Node<'a>>),
    Any(Vec<Node<'a>>),
}

struct Planner {
    rows: usize,
    spare_words: usize,
    simd: Simd,
}

impl Planner {
    fn node<'a>(&mut self, logic: Logic<'a>) -> Node<'a> {
        match logic {
            Logic::Constant(true) => {
                Node { kind: Kind::Constant(true), bound: None, share: 1.0, cost: 0.0 }
            }
            Logic::Constant(_) => {
                Node { kind: Kind::Constant(false), bound: Some(0), share: 0.0, cost: 0.0 }
            }
            Logic::Computed(condition) => Node {
                cost: condition.cost,
                kind: Kind::Computed(condition),
                bound: None,
                share: 0.5,
            },
            Logic::Member(member) => self.member(member),
            Logic::All(parts) => {
                let parts = parts.into_iter().map(|p| self.node(p)).collect();
                Node::all(self.intersect(parts))
            }
            Logic::Any(parts) => Node::any(parts.into_iter().map(|p| self.node(p)).collect()),
        }
    }

    #[inline(never)]
    fn member<'a>(&mut self, mut member: Member<'a>) -> Node<'a> {
        member.restate(false);
        let Member { column, negated, .. } = member;
        if let Some(sets) = self.sets(&member) {
            return if negated { Node::all(sets) } else { Node::any(sets) };
        }
        if (2..=FEW_RANGES).contains(&member.ranges.len())
            && !column.kind().is_list()
            && matches!(column.codes(), Codes::Split { .. })
        {
            let alone = |codes| self.member(Member { column, ranges: vec![codes], negated });
            return Node::any(member.ranges.into_iter().map(alone).collect());
        }
        let count =
            column.postings(&member.ranges).map(<[u32]>::len).fold(0, usize::saturating_add);
        // The nulls of a sparse column have no postings, so they cannot be listed.
        let has_null = member.ranges.last().is_some_and(|codes| codes.end > column.null());
        let unlisted = column.present().filter(|_| has_null);
        let nulls = unlisted.map_or(0, |it| self.rows.saturating_sub(it.positions.len()));
        let leaf = Leaf::new(member, &mut self.spare_words);
        let node = self.counted(Kind::Leaf(leaf), count.saturating_add(nulls), negated);
        Node { bound: node.bound.filter(|_| unlisted.is_none()), ..node }
    }

    /// A node for `count` rows or, if `negated`, the others.
    fn counted<'a>(&self, kind: Kind<'a>, count: usize, negated: bool) -> Node<'a> {
        let share = (count as f32 / self.rows.max(1) as f32).min(1.0);
        let share = if negated { 1.0 - share } else { share };
        Node { kind, bound: (!negated).then_some(count), share, cost: 0.0 }
    }

    fn set<'a>(&self, set: Set<'a>) -> Node<'a> {
        let Set { count, negated, .. } = set;
        self.counted(Kind::Set(set), count, negated)
    }

    /// A node for each code, if they are few and all have bitmaps.
    fn sets<'a>(&self, member: &Member<'a>) -> Option<Vec<Node<'a>>> {
        let set = |(at, code)| {
            let set = Set::new(member.column, code, member.negated, self.rows);
            Some(self.set(set.filter(|_| at < FEW_TAGS)?))
        };
        member.ranges.iter().cloned().flatten().enumerate().map(set).collect()
    }

    /// Replaces the two rarest sets among the parts of an `AND` by one, if that pays.
    fn intersect<'a>(&mut self, mut parts: Vec<Node<'a>>) -> Vec<Node<'a>> {
        let is_set = |part: &Node<'_>| matches!(part.kind, Kind::Set(_)) && part.bound.is_some();
        parts.sort_unstable_by_key(|part| (!is_set(part), part.bound));
        let words = self.rows / 32;
        if let [first, second, ..] = parts.as_slice()
            && let (Kind::Set(a), Kind::Set(b)) = (&first.kind, &second.kind)
            && is_set(second)
            && first.share * second.share < SPARSE
            // Otherwise it is quicker to list the rarer one and test each.
            && a.count * 8 > words
            && words <= self.spare_words
        {
            self.spare_words -= words;
            parts[0] = self.set(a.and(b, self.rows, self.simd));
            parts.swap_remove(1);
        }
        parts
    }
}

impl<'a> Node<'a> {
    pub(super) fn plan(logic: Logic<'a>, rows: usize, simd: Simd) -> Self {
        Planner { rows, spare_words: BIT_SET_WORDS, simd }.node(logic)
    }

    /// The cheapest parts go first, here and in `any`, and of those the one that decides the most rows.
    fn all(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.share.total_cmp(&b.share)));
        let bound = parts.iter().filter_map(|part| part.bound).min();
        let share = parts.iter().map(|part| part.share).product();
        Self {
            cost: parts.iter().map(|part| part.cost).sum(),
            kind: Kind::All(parts),
            bound,
            share,
        }
    }

    fn any(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(b.share.total_cmp(&a.share)));
        let bound = parts.iter().try_fold(0, |sum, part| part.bound?.checked_add(sum));
        let share = 1.0 - parts.iter().map(|part| 1.0 - part.share).product::<f32>();
        Self {
            cost: parts.iter().map(|part| part.cost).sum(),
            kind: Kind::Any(parts),
            bound,
            share,
        }
    }

    /// The bits of `live` whose rows match. It has no bit past the end of `rows`.
    pub(super) fn keep_rows(&self, rows: &[u32], live: u64) -> u64 {
        let row = |bit: u32| rows[bit as usize];
        match &self.kind {
            _ if live == 0 => 0,
            Kind::Constant(value) => live * u64::from(*value),
            Kind::Leaf(leaf) => leaf.keep(live, row),
            Kind::Set(set) => set.keep(live, row),
            Kind::Computed(condition) => keep_computed(condition, live, row),
            Kind::All(parts) => parts.iter().fold(live, |live, part| part.keep_rows(rows, live)),
            Kind::Any(parts) => {
                parts.iter().fold(0, |found, part| found | part.keep_rows(rows, live & !found))
            }
        }
    }

    /// Clears the bits of `masks` whose rows do not match.
    pub(super) fn keep_runs(&self, simd: Simd, runs: &[Run], masks: &mut [u64]) {
        match &self.kind {
            Kind::Constant(true) => {}
            Kind::Constant(false) => masks.fill(0),
            Kind::Leaf(leaf) => leaf.keep_runs(simd, runs, masks),
            Kind::Set(set) => set.keep_runs(runs, masks),
            Kind::Computed(condition) => {
                for (run, mask) in runs.iter().zip(masks) {
                    *mask = keep_computed(condition, *mask, |bit| run.rows().start + bit);
                }
            }
            Kind::All(parts) => parts.iter().for_each(|part| part.keep_runs(simd, runs, masks)),
            Kind::Any(parts) => {
                for (runs, masks) in runs.chunks(BATCH).zip(masks.chunks_mut(BATCH)) {
                    keep_any(parts, simd, runs, masks);
                }
            }
        }
    }
}

#[inline(never)]
fn keep_computed(condition: &Condition<'_>, live: u64, row: impl Fn(u32) -> u32) -> u64 {
    ones(live).for_each(|bit| condition.prefetch(row(bit as u32)));
    keep(live, |bit| condition.matches(row(bit)))
}

#[inline(never)]
fn keep_any(parts: &[Node<'_>], simd: Simd, runs: &[Run], masks: &mut [u64]) {
    let mut unmatched = [0; BATCH];
    unmatched[..masks.len()].copy_from_slice(masks);
    for part in parts {
        let mut found = unmatched;
        part.keep_runs(simd, runs, &mut found[..runs.len()]);
        unmatched.iter_mut().zip(found).for_each(|(unmatched, found)| *unmatched &= !found);
    }
    masks.iter_mut().zip(unmatched).for_each(|(mask, unmatched)| *mask &= !unmatched);
}
