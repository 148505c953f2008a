//! What a search for a recall aims at, and the tables that hold a value for each aim.

use bytemuck::{Pod, Zeroable};

use super::thresholds::JUDGED;
use crate::Options;

/// A k and a recall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aim {
    /// 0 up to k = 10, 1 from k = 100, and logarithmic between.
    pub(super) size: f32,
    /// The logarithm of the share of rows that may be missed, over that at the default recall.
    pub(super) slack: f32,
}

/// A value for each of [`Aim::KS`] and [`Aim::RECALLS`].
pub type Grid<T> = [[T; Aim::RECALLS.len()]; Aim::KS.len()];

impl Aim {
    /// The sizes of answer that are measured.
    pub const KS: [usize; 2] = [10, 100];
    /// The recalls that are measured.
    pub const RECALLS: [f64; 3] = [0.9, Options::DEFAULT_RECALL, 0.99];
    /// From the default recall up, at most this share of queries may get under half of their rows.
    pub const MOST_POOR: f64 = 0.02;

    /// `recall` is under 1.
    pub fn new(k: usize, recall: f64) -> Self {
        let size = (k as f32 / JUDGED as f32).log10();
        let slack = slack(recall);
        // At k = 1 every miss is a poor answer, and the nearest row can be the hardest to find.
        let few = size.min(0.0) * -self::slack(1.0 - Self::MOST_POOR * 2.0 / 3.0);
        let slack = slack.min(slack.max(0.0) + few);
        Self { size: size.clamp(0.0, 1.0), slack }
    }

    /// The share of rows that a search sets out to miss no more of.
    pub fn allowed(self) -> f32 {
        (1.0 - Options::DEFAULT_RECALL) as f32 * self.slack.exp()
    }

    /// The least mean recall that keeps the promise of `recall`.
    pub fn floor(recall: f64) -> f64 {
        recall - ((1.0 - recall) / 2.0).min(0.01)
    }

    /// The aim, but no higher than the highest recall that is measured, and its slack above that.
    /// No sign can tell a higher recall from that one, so only more effort serves it.
    pub(super) fn within_measure(self) -> (Self, f32) {
        let strictest = slack(Self::RECALLS[2]);
        (Self { slack: self.slack.max(strictest), ..self }, (self.slack - strictest).max(0.0))
    }

    /// Interpolates. Outside the recalls measured, it goes on at `slope` for each unit of slack.
    pub(super) fn read<T>(self, grid: &Grid<T>, slope: f32, value: impl Fn(&T) -> f32) -> f32 {
        let (loosest, strictest) = (slack(Self::RECALLS[0]), slack(Self::RECALLS[2]));
        let (side, end) = if self.slack > 0.0 { (0, loosest) } else { (2, strictest) };
        let way = (self.slack / end).min(1.0);
        let [small, large] =
            [&grid[0], &grid[1]].map(|row| between(value(&row[1]), value(&row[side]), way));
        between(small, large, self.size) + slope * (self.slack - way * end)
    }
}

fn slack(recall: f64) -> f32 {
    let slack = (((1.0 - recall) / (1.0 - Options::DEFAULT_RECALL)) as f32).ln();
    // Short searches have the least evidence, so a low recall counts for half.
    slack.min(slack / 2.0)
}

fn between(from: f32, to: f32, way: f32) -> f32 {
    from + way * (to - from)
}

/// How a query looks beside those that the build tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Look {
    /// As near to its rows as most stored rows are to theirs.
    Familiar,
    /// Farther, or with an answer that stands out less, as other kinds of query are.
    Unfamiliar,
    /// Unlike any, or badly served by the codes.
    Strange,
}

/// The kinds of search that have a stop rule each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    /// Whether the walk does most of the finding, and not the cells.
    pub walks: bool,
    /// How the query looks.
    pub look: Look,
}

impl Kind {
    /// A different one for each.
    pub fn bit(self) -> u32 {
        1 << (2 * self.look as u32 + u32::from(self.walks))
    }
}

/// How far a user's own queries move each aim. Only the kinds of search that were among them get
/// an easier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Shifts {
    /// The slack to add.
    pub slack: Grid<f32>,
    /// The [bits](Kind::bit) of those kinds.
    pub kinds: u32,
}

impl Shifts {
    /// For a search that may be of any of these `kinds`.
    pub(super) fn apply(&self, aim: Aim, kinds: u32) -> Aim {
        let shift = aim.read(&self.slack, 0.0, |&slack| slack);
        let is_tried = self.kinds & kinds != 0 && aim.slack >= slack(Aim::RECALLS[2]);
        Aim { slack: aim.slack + if is_tried { shift } else { shift.min(0.0) }, ..aim }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_is_read_at_between_and_beyond_its_points() {
        let grid = [[3.0, 2.0, -1.0], [7.0, 4.0, 1.0]];
        let read = |k, recall| Aim::new(k, recall).read(&grid, 2.0, |&value| value);
        let cases = [
            (10, 0.9, 3.0),
            (100, 0.99, 1.0),
            (5000, 0.95, 4.0),
            (32, 0.95, 3.01),
            (10, 0.8, 3.0 + 2f32.ln()),
            (10, 0.999, -1.0 - 2.0 * 10f32.ln()),
            (1, 0.95, read(10, 0.98667)),
            (1, 0.99, -1.0),
        ];
        for (k, recall, due) in cases {
            assert!((read(k, recall) - due).abs() < 0.01, "{k} {recall}: {}", read(k, recall));
        }
    }
}
