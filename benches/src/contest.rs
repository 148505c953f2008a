//! Comparing ways to answer one workload, each at the effort that it needs.

use crate::{Curve, Point, Result};

/// Runs one pass at an effort.
pub type Pass<'a> = Box<dyn Fn(usize) -> Result<Point> + 'a>;

/// One way to answer, with its sweep. Retiming several in turn shares any noise among them.
pub struct Contender<'a> {
    /// Its passes so far.
    pub curve: Curve,
    pass: Pass<'a>,
}

impl<'a> Contender<'a> {
    /// Sweeps `pass`, as [`Curve::sweep`] does.
    pub fn sweep(k: usize, recall: f64, floor: f64, pass: Pass<'a>) -> Result<Self> {
        Ok(Self { curve: Curve::sweep(k, recall, floor, &pass)?, pass })
    }

    /// Times the points around `recall` again, as [`Curve::retime`] does.
    pub fn retime(&mut self, recall: f64) -> Result {
        self.curve.retime(recall, &self.pass)
    }
}
