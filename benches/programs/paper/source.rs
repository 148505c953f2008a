//! The data of the experiments: the project's data sets, or the paper's own files.

use std::path::Path;

use airship::{Index, Metric};
use airship_benches::{Dataset, Result};
use airship_formats::{InputFormat, Matrix, ReadOptions, read_vectors};

use crate::case::Case;
use crate::labels::{Constraint, Labels};
use crate::{Args, Experiment};

/// The numbers of k-means clusters. Experiments that do not vary it use the first.
const CLUSTERS: [usize; 3] = [10, 100, 1000];
/// The percentages of labels drawn at random.
const RANDOMNESS: [usize; 5] = [0, 1, 10, 50, 100];

const MNIST_DIM: usize = 784;
const MNIST_QUERIES: usize = 10_000;

/// Vectors with synthetic labels. The index never sees the labels.
pub(crate) struct Clustered {
    pub(crate) data: Dataset,
    pub(crate) index: Index,
    /// Pure k-means labels, for each of [`CLUSTERS`] that the run needs.
    pub(crate) by_clusters: Vec<Labels>,
    /// The first of those, at each randomness.
    pub(crate) by_randomness: Vec<Labels>,
}

impl Clustered {
    pub(crate) fn load(args: &Args) -> Result<Self> {
        let read = |path: &Path| read_vectors(path, &ReadOptions::new()).map(|read| read.matrix);
        let (data, index, queries) = match args.sift_base.as_ref().zip(args.sift_queries.as_ref()) {
            Some((base, queries)) => {
                let queries = read(queries)?;
                let data = Dataset::new("sift1m", Metric::L2, read(base)?, &queries, Vec::new())?;
                let index = build(&data)?;
                (data, index, queries)
            }
            None => {
                let data = Dataset::load(&args.data)?;
                let index = data.index()?;
                (data, index, read(&Dataset::folder(&args.data).join("queries.npy"))?)
            }
        };
        // The larger clusterings are slow, and only one experiment needs them.
        let counts = if args.wants(Experiment::Clusters) { &CLUSTERS[..] } else { &CLUSTERS[..1] };
        Self::label(data, index, &queries, counts)
    }

    /// The workload of one constraint over one set of labels.
    pub(crate) fn case(
        &self,
        name: &str,
        labels: &Labels,
        constraint: Constraint,
        args: &Args,
    ) -> Result<Case<'_>> {
        let filters = labels.filters(constraint, args.queries);
        Case::new(name, filters, &self.data, &self.index, args.cap())
    }

    fn label(data: Dataset, index: Index, queries: &Matrix, counts: &[usize]) -> Result<Self> {
        eprintln!("clustering {}", data.name);
        let by_clusters = counts.iter().map(|&clusters| Labels::cluster(&data, clusters));
        let by_clusters = by_clusters.collect::<Result<Vec<_>>>()?;
        let by_randomness = RANDOMNESS.map(|percent| by_clusters[0].randomised(percent));
        // The first labels of the two lists are the same, and so share a column.
        let columns = by_clusters.iter().chain(&by_randomness[1..]).map(Labels::column).collect();
        let data = Dataset::new(&data.name, data.metric, data.base, queries, columns)?;
        Ok(Self { data, index, by_clusters, by_randomness: by_randomness.into() })
    }
}

/// Queries of one class, which accept only rows of another.
pub(crate) struct Pair {
    pub(crate) name: &'static str,
    pub(crate) from: usize,
    pub(crate) to: usize,
}

/// Square images with real labels, in the column `label`.
pub(crate) struct Classes {
    pub(crate) data: Dataset,
    pub(crate) index: Index,
    pub(crate) query_labels: Vec<usize>,
    pub(crate) pairs: [Pair; 2],
}

impl Classes {
    pub(crate) fn load(args: &Args) -> Result<Self> {
        match &args.mnist8m {
            Some(path) => Self::mnist(path, args.mnist8m_rows),
            None => Self::fashion(),
        }
    }

    fn fashion() -> Result<Self> {
        let data = Dataset::load("fashion")?;
        // The queries' labels are stored only as this workload's filters.
        let filters = data.workload("equal")?.filters;
        let labels = filters.iter().map(|filter| filter.trim_start_matches("label = ").parse());
        let query_labels = labels.collect::<std::result::Result<_, _>>()?;
        let pairs = [
            Pair { name: "shirt to T-shirt", from: 6, to: 0 },
            Pair { name: "sneaker to ankle boot", from: 7, to: 9 },
        ];
        Ok(Self { index: data.index()?, data, query_labels, pairs })
    }

    fn mnist(path: &Path, rows: usize) -> Result<Self> {
        eprintln!("reading {}", path.display());
        let libsvm = || ReadOptions::new().input_format(InputFormat::Libsvm).dim(MNIST_DIM);
        let base = read_vectors(path, &libsvm().limit(rows))?;
        let queries = read_vectors(path, &libsvm().skip_lines(rows).limit(MNIST_QUERIES))?;
        if queries.matrix.rows() == 0 {
            let path = path.display();
            return Err(
                format!("{path} has no queries after row {rows}; see --mnist8m-rows").into()
            );
        }
        let labels = (0..queries.matrix.rows()).map(|row| queries.columns[0].get(row).to_string());
        let query_labels = labels.map(|label| label.parse()).collect::<std::result::Result<_, _>>();
        let query_labels = query_labels.map_err(|_| "MNIST8m's labels must be whole numbers")?;
        let data = Dataset::new("mnist8m", Metric::L2, base.matrix, &queries.matrix, base.columns)?;
        let pairs =
            [Pair { name: "6 to 5", from: 6, to: 5 }, Pair { name: "7 to 1", from: 7, to: 1 }];
        Ok(Self { index: build(&data)?, data, query_labels, pairs })
    }
}

fn build(data: &Dataset) -> Result<Index> {
    eprintln!("indexing the {} rows of {}", data.base.rows(), data.name);
    Ok(data.builder().build()?)
}
