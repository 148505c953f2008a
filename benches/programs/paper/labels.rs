//! The paper's synthetic labels, and the filters over them.

use std::fmt;

use airship::Column;
use airship_benches::Random;
use airship_benches::{Dataset, Result};
use airship_distance::VectorsView;
use rayon::prelude::*;

use crate::kmeans::{Centres, floats, sample};

const TRAINING_ROWS: usize = 20_000;

/// Which labels a query accepts.
#[derive(Clone, Copy)]
pub(crate) enum Constraint {
    /// Its own.
    Equal,
    /// This percentage of all labels, drawn for each query from those that are not its own.
    Unequal(usize),
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equal => write!(f, "equal"),
            Self::Unequal(percent) => write!(f, "unequal-{percent}%"),
        }
    }
}

/// A label for each row and each query.
pub(crate) struct Labels {
    pub(crate) clusters: usize,
    /// The percentage of labels that were drawn at random.
    pub(crate) randomness: usize,
    rows: Vec<usize>,
    queries: Vec<usize>,
}

impl Labels {
    /// Labels rows and queries with their nearest k-means centre.
    pub(crate) fn cluster(data: &Dataset, clusters: usize) -> Result<Self> {
        let rows = data.vectors()?;
        let centres = Centres::train(&sample(rows, TRAINING_ROWS), clusters);
        let label = |vectors: VectorsView<'_>| {
            let nearest =
                |distances: &mut _, row| centres.nearest(&floats(vectors, row), distances);
            (0..vectors.rows()).into_par_iter().map_init(Vec::new, nearest).collect()
        };
        let queries = VectorsView::new(&data.queries, rows.dim())?;
        Ok(Self { clusters, randomness: 0, rows: label(rows), queries: label(queries) })
    }

    /// A copy in which each label has a chance of `randomness` percent to be drawn at random.
    pub(crate) fn randomised(&self, randomness: usize) -> Self {
        let mut random = Random::new(randomness as u64);
        let mut redraw = |&label: &usize| {
            if random.place(100) < randomness { random.place(self.clusters) } else { label }
        };
        let rows = self.rows.iter().map(&mut redraw).collect();
        let queries = self.queries.iter().map(&mut redraw).collect();
        Self { clusters: self.clusters, randomness, rows, queries }
    }

    pub(crate) fn column(&self) -> Column {
        Column::integers(self.name(), self.rows.iter().map(|&label| label as i64))
    }

    /// SQL text for each of the first `queries` queries.
    pub(crate) fn filters(&self, constraint: Constraint, queries: usize) -> Vec<String> {
        let mut random = Random::new(self.clusters as u64);
        let filter = |&own: &usize| {
            let mut accepted = match constraint {
                Constraint::Equal => vec![own],
                Constraint::Unequal(percent) => {
                    let others = (0..self.clusters).filter(|&label| label != own);
                    random.choose(others, self.clusters * percent / 100)
                }
            };
            accepted.sort_unstable();
            let accepted: Vec<String> = accepted.iter().map(usize::to_string).collect();
            format!("{} IN ({})", self.name(), accepted.join(", "))
        };
        self.queries.iter().take(queries).map(filter).collect()
    }

    fn name(&self) -> String {
        format!("of{}_random{}", self.clusters, self.randomness)
    }
}
