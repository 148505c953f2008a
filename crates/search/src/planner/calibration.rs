//! How much doubt a search may stop with, as the build measured it for one index.

use bytemuck::{Pod, Zeroable};

use super::aim::{Aim, Grid, Look};
use super::doubt::Signs;
use super::effort::Effort;
use super::thresholds::{EFFORT_GROWTH, LENIENCE, UNSETTLED};
use super::weights::SLOPE;

/// Each array holds the value for the cells, and then for the walk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Calibration {
    /// What tells how a query looks.
    pub distances: [Distances; 2],
    /// What reached each aim.
    pub settings: [Grid<Setting>; 2],
}

/// The distances that the build's probes had from their tenth row. If all are 0, every query looks
/// strange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Distances {
    /// Few stored rows are within this.
    pub least: f32,
    /// Most stored rows are within this.
    pub usual: f32,
    /// The greatest of any probe.
    pub most: f32,
    /// Most stored rows have at least this contrast.
    pub contrast: f32,
    /// A query with a group nearer than this lies in a tight spot, whatever its filter.
    pub home: f32,
}

/// What reaches one aim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Setting {
    /// The effort of the first round, as at k = 10.
    pub effort: f32,
    /// The doubt that a familiar query may stop with.
    pub familiar: f32,
    /// The same for any other.
    pub unfamiliar: f32,
}

impl Distances {
    /// How a query with these signs looks.
    pub fn look(self, signs: &Signs) -> Look {
        let Signs { distance, contrast, home, .. } = *signs;
        if signs.codes_fail()
            || home < self.home
            || !(self.least < distance && distance <= self.most)
        {
            Look::Strange
        } else if distance > self.usual || contrast < self.contrast {
            Look::Unfamiliar
        } else {
            Look::Familiar
        }
    }
}

impl Calibration {
    /// A limit so high that wary doubt alone decides.
    pub const NO_LIMIT: f32 = 10.0;

    /// For an index that has none of its own.
    pub fn assumed(effort: Effort) -> Self {
        let grid = |usual: u32| {
            let setting = |recall| {
                let aim = Aim::new(Aim::KS[0], recall);
                let usual = usual.min(Effort::default().dense) as f32;
                let effort = usual / 2.0 * (-EFFORT_GROWTH / 2.0 * aim.slack).exp();
                Setting { effort, familiar: Self::NO_LIMIT, unfamiliar: Self::NO_LIMIT }
            };
            [Aim::RECALLS.map(setting); Aim::KS.len()]
        };
        Self { settings: [grid(effort.sparse), grid(effort.dense)], ..Self::default() }
    }

    /// The least effort to stop at, as at k = 10.
    pub(super) fn effort(&self, walks: bool, aim: Aim) -> f32 {
        aim.read(&self.settings[usize::from(walks)], -EFFORT_GROWTH, |it| it.effort.ln()).exp()
    }

    pub(super) fn look(&self, signs: &Signs) -> Look {
        self.distances[usize::from(signs.walks)].look(signs)
    }

    /// How much more doubt there is than a search may stop with.
    pub(super) fn excess(&self, signs: &Signs, look: Look, aim: Aim) -> f32 {
        let (aim, spare) = aim.within_measure();
        let limit = |it: &Setting| if look == Look::Familiar { it.familiar } else { it.unfamiliar };
        let limit = aim.read(&self.settings[usize::from(signs.walks)], SLOPE, limit);
        // This much was fitted to be safe on every kind of data. Probes can vouch for more only
        // for queries like them, and only as far as so few can show.
        let safe = SLOPE * aim.slack;
        let trust = match look {
            Look::Strange => 0.0,
            _ if signs.walks => 1.0,
            // No probe's filter is like every other, and the cells' order may say nothing of this
            // one's matches. The best rows then keep arriving.
            _ => (1.0 - signs.late / UNSETTLED).max(0.0),
        };
        let most = safe + trust * LENIENCE * spare;
        (signs.doubt() - limit).max(signs.wary_doubt() - most)
    }
}
