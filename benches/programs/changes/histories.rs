//! Ways in which an index comes to change.

use std::collections::VecDeque;

use airship::{Metric, Simd};
use airship_benches::{Dataset, Random, Result};
use airship_distance::Query;
use clap::ValueEnum;

use crate::reshape::reshaped;

/// Half of them are in the index at a time.
const CLUSTERS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum History {
    /// From one row to all
    FromOne,
    /// From half of the rows to all, in commits of very unlike sizes
    Mixed,
    /// Half of the rows are replaced by the others
    Replacing,
    /// Whole clusters arrive and leave, until every row has changed twice
    Clusters,
    /// A fifth of the rows arrive, shrunk to a tenth of their spread about one of them
    SmallTenant,
    /// A fifth of the rows arrive, with their values in another order
    TurnedTenant,
}

/// Rows of a data set.
pub(crate) struct Plan {
    pub(crate) first: Vec<u32>,
    /// Those that each commit adds, and those that it deletes.
    pub(crate) commits: Vec<[Vec<u32>; 2]>,
}

impl History {
    /// The data with a tenant's rows, which half of the queries are for. `None` if it has none.
    pub(crate) fn data(self, data: &Dataset) -> Result<Option<Dataset>> {
        let (dim, rows, centre) = (data.base.dim(), data.base.rows(), data.query(0));
        let change = |values: &mut [f32]| match self {
            Self::SmallTenant => values
                .iter_mut()
                .zip(centre)
                .for_each(|(it, centre)| *it = centre + (*it - centre) / 10.0),
            _ => values.rotate_left(dim / 3 + 1),
        };
        let of_row =
            |row: usize, values: &mut [f32]| _ = (row >= rows / 5 * 4).then(|| change(values));
        let of_query =
            |query: usize, values: &mut [f32]| _ = (query % 2 == 1).then(|| change(values));
        let has_tenant = matches!(self, Self::SmallTenant | Self::TurnedTenant);
        has_tenant.then(|| reshaped(data, dim, of_row, of_query)).transpose()
    }

    pub(crate) fn plan(self, data: &Dataset, random: &mut Random) -> Result<Plan> {
        let rows = data.base.rows();
        let (start, end) = match self {
            Self::Clusters => return churn(data),
            Self::FromOne => (1, rows),
            Self::Mixed | Self::Replacing => (rows / 2, rows / 2 * 2),
            Self::SmallTenant | Self::TurnedTenant => (rows / 5 * 4, rows),
        };
        let shuffled = |random: &mut Random, rows: std::ops::Range<usize>| -> Vec<u32> {
            random.choose(rows, usize::MAX).into_iter().map(|row| row as u32).collect()
        };
        let (first, later) = (shuffled(random, 0..start), shuffled(random, start..end));
        let (mut commits, mut done) = (Vec::new(), 0);
        while done < later.len() {
            // As likely to be of ones as of tens or hundreds, up to a share of the rows so far.
            let most = (start + done) / if self == Self::Mixed { 20 } else { 200 } + 1;
            let size = (most as f64).powf(f64::from(random.below(1001)) / 1000.0) as usize;
            let taken = done..later.len().min(done + size);
            let deleted = if self == Self::Replacing { &first[taken.clone()] } else { &[] };
            commits.push([later[taken.clone()].to_vec(), deleted.to_vec()]);
            done = taken.end;
        }
        Ok(Plan { first, commits })
    }
}

fn churn(data: &Dataset) -> Result<Plan> {
    let mut present = clusters(data, CLUSTERS)?;
    let mut absent = present.split_off(CLUSTERS / 2);
    let mut plan = Plan { first: present.iter().flatten().copied().collect(), commits: Vec::new() };
    while plan.commits.len() < CLUSTERS
        && let (Some(new), Some(old)) = (absent.pop_front(), present.pop_front())
    {
        plan.commits.push([new.clone(), old.clone()]);
        present.push_back(new);
        absent.push_back(old);
    }
    Ok(plan)
}

/// The rows that are nearest to each of `count` random ones.
fn clusters(data: &Dataset, count: usize) -> Result<VecDeque<Vec<u32>>> {
    let (vectors, mut query) = (data.vectors()?, Query::new(Simd::best()));
    let centres = Random::new(2).many_below(vectors.rows() as u32, count);
    let (mut values, mut distances) = (vec![0.0; vectors.dim()], vec![0.0; count]);
    let mut clusters = vec![Vec::new(); count];
    for row in 0..vectors.rows() {
        vectors.read(row, &mut values);
        query.set(&values, vectors, Metric::L2)?;
        query.score(vectors, &centres, &mut distances);
        let nearest = (0..count).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        clusters[nearest.ok_or("there must be some clusters")?].push(row as u32);
    }
    Ok(clusters.into())
}
