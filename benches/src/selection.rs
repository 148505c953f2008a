//! The command-line options that choose workloads.

use std::num::NonZeroUsize;

use crate::{Dataset, Result, Workload};

/// Which workloads a program runs.
#[derive(clap::Args)]
pub struct Selection {
    /// Data sets, separated by commas
    #[arg(long, value_delimiter = ',')]
    pub datasets: Vec<String>,
    /// Workloads, separated by commas [default: all]
    #[arg(long, value_delimiter = ',')]
    pub workloads: Vec<String>,
    /// Use only the first queries
    #[arg(long)]
    pub queries: Option<NonZeroUsize>,
}

impl Selection {
    /// Loads each chosen data set in turn, or else each of `usual`, and calls `measure` with its
    /// chosen workloads. A workload that none of them has is an error.
    pub fn for_each(
        &self,
        usual: &[&str],
        mut measure: impl FnMut(&Dataset, &[Workload]) -> Result,
    ) -> Result {
        let named: Vec<&str> = self.datasets.iter().map(String::as_str).collect();
        let mut unseen = self.workloads.clone();
        for name in if named.is_empty() { usual } else { &named } {
            let data = Dataset::load(name)?;
            unseen.retain(|name| !data.workloads.contains(name));
            let mut workloads = Vec::new();
            for name in &data.workloads {
                if self.workloads.is_empty() || self.workloads.contains(name) {
                    let mut workload = data.workload(name)?;
                    let queries = self.queries.map_or(usize::MAX, NonZeroUsize::get);
                    workload.filters.truncate(queries);
                    workload.truth.truncate(queries);
                    workloads.push(workload);
                }
            }
            if !workloads.is_empty() {
                measure(&data, &workloads)?;
            }
        }
        match unseen.first() {
            Some(name) => Err(format!("no chosen data set has a workload {name}").into()),
            None => Ok(()),
        }
    }
}
