//! Sweeping the effort, and reading off the speed at a recall.

use crate::{Point, Result};

/// The efforts to try: `k`, then steps of the square root of 2, up to 8,192.
pub fn efforts(k: usize) -> impl Iterator<Item = usize> {
    let steps = (2..27).map(|step| 2f64.powf(f64::from(step) / 2.0).round() as usize);
    std::iter::once(k).chain(steps.filter(move |&ef| ef > k))
}

/// Passes at rising effort.
#[derive(Clone, Debug)]
pub struct Curve {
    /// Each effort with its outcome.
    pub points: Vec<(usize, Point)>,
}

impl Curve {
    /// Calls `run` with each of `efforts` until it reaches `recall` or falls under `floor`
    /// queries a second.
    pub fn sweep(
        efforts: impl Iterator<Item = usize>,
        recall: f64,
        floor: f64,
        mut run: impl FnMut(usize) -> Result<Point>,
    ) -> Result<Self> {
        let mut points = Vec::new();
        for ef in efforts {
            let point = run(ef)?;
            points.push((ef, point));
            if point.recall >= recall || point.qps < floor {
                break;
            }
        }
        Ok(Self { points })
    }

    /// Queries a second at `recall`, interpolated on a log scale. `None` if it was not reached.
    pub fn qps_at(&self, recall: f64) -> Option<f64> {
        match &self.points[self.bracket(recall)] {
            [(_, low), (_, high)] => {
                let way = (recall - low.recall) / (high.recall - low.recall);
                Some(low.qps * (high.qps / low.qps).powf(way))
            }
            points => points.first().map(|(_, point)| point.qps),
        }
    }

    /// Runs the two points around `recall` again, and keeps the faster pass of each.
    pub fn retime(&mut self, recall: f64, mut run: impl FnMut(usize) -> Result<Point>) -> Result {
        for at in self.bracket(recall) {
            let (ef, best) = &mut self.points[at];
            let again = run(*ef)?;
            if again.qps > best.qps {
                // A pass cut by the time cap may have another recall, which would move the bracket.
                *best = Point { recall: best.recall, ..again };
            }
        }
        Ok(())
    }

    /// The first point that reaches `recall`, and the one before it. Empty if none does.
    fn bracket(&self, recall: f64) -> std::ops::Range<usize> {
        let reached = self.points.iter().position(|(_, point)| point.recall >= recall);
        reached.map_or(0..0, |at| at.saturating_sub(1)..at + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speed_is_interpolated_on_a_log_scale() -> Result {
        let curve = Curve::sweep(efforts(10), 0.95, 0.0, |ef| {
            let (recall, qps) = if ef < 16 { (0.9, 400.0) } else { (1.0, 100.0) };
            Ok(Point { recall, qps, ..Point::default() })
        })?;
        assert_eq!(curve.points.iter().map(|(ef, _)| *ef).collect::<Vec<_>>(), [10, 11, 16]);
        assert_eq!(curve.qps_at(0.95).map(f64::round), Some(200.0));
        assert_eq!(curve.qps_at(0.5), Some(400.0));
        assert_eq!(curve.qps_at(1.1), None);
        Ok(())
    }
}
