//! The data sets that `scripts/datasets.py` writes, their workloads and their indexes.

use std::path::PathBuf;
use std::{env, fs};

use airship::{Builder, Column, Index, Metric, Simd};
use airship_attrs::{Sql, Table};
use airship_distance::{Query, VectorsView};
use airship_formats::{
    Matrix, ReadOptions, Values, read_attributes, read_filters, read_truth, read_vectors,
};

use crate::Result;

/// Vectors with attributes, and queries.
pub struct Dataset {
    /// The name of its folder, such as `sift`.
    pub name: String,
    /// How distance is measured.
    pub metric: Metric,
    /// The rows to search.
    pub base: Matrix,
    /// The queries, end to end.
    pub queries: Vec<f32>,
    /// The attributes of the rows.
    pub columns: Vec<Column>,
    /// The names of the workloads in its folder.
    pub workloads: Vec<String>,
    /// The columns in input order, so that answers are checked without the index.
    table: Vec<u64>,
}

/// A filter and the exact answer for each query of a data set.
pub struct Workload {
    /// A name such as `unequal10`.
    pub name: String,
    /// SQL text, one for each query.
    pub filters: Vec<String>,
    /// The true nearest matching rows of each query, nearest first.
    pub truth: Vec<Vec<u32>>,
}

impl Dataset {
    /// The names of all that have been made on this machine.
    pub fn made() -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(Self::folder(""))? {
            let entry = entry?;
            if entry.path().join("meta.json").exists() {
                names.push(entry.file_name().to_string_lossy().into_owned());
            }
        }
        names.sort();
        Ok(names)
    }

    /// A data set from its parts, with no stored workloads.
    pub fn new(
        name: &str,
        metric: Metric,
        base: Matrix,
        queries: &Matrix,
        columns: Vec<Column>,
    ) -> Result<Self> {
        if queries.dim() != base.dim() {
            let (found, due) = (queries.dim(), base.dim());
            return Err(format!("{name}: queries have {found} dimensions, rows {due}").into());
        }
        let queries = match queries.values() {
            Values::U8(values) => values.iter().map(|&value| value.into()).collect(),
            Values::I8(values) => values.iter().map(|&value| value.into()).collect(),
            Values::F32(values) => values.to_vec(),
        };
        let table = encode_in_order(&columns, base.rows())?;
        Ok(Self { name: name.into(), metric, base, queries, columns, workloads: Vec::new(), table })
    }

    /// Where the data set `name` is kept.
    pub fn folder(name: &str) -> PathBuf {
        let home = || env::home_dir().unwrap_or_default().join(".cache");
        env::var_os("XDG_CACHE_HOME").map_or_else(home, Into::into).join("airship/data").join(name)
    }

    /// Reads a whole data set.
    pub fn load(name: &str) -> Result<Self> {
        let folder = Self::folder(name);
        let meta = fs::read(folder.join("meta.json")).map_err(|cause| {
            format!(
                "no data set in {}: {cause}\n`benches/scripts/py benches/scripts/datasets.py` makes them",
                folder.display()
            )
        })?;
        let meta: serde_json::Value = serde_json::from_slice(&meta)?;
        let metric = meta["metric"].as_str().ok_or("meta.json names no metric")?.parse()?;
        let options = ReadOptions::new();
        let base = read_vectors(folder.join("base.npy"), &options)?.matrix;
        let queries = read_vectors(folder.join("queries.npy"), &options)?.matrix;
        let lists = folder.join("attrs.jsonl");
        let attributes = if lists.exists() { lists } else { folder.join("attrs.csv") };
        let columns = read_attributes(attributes, &options)?.columns;
        let workloads = serde_json::from_value(meta["workloads"].clone())?;
        Ok(Self { workloads, ..Self::new(name, metric, base, &queries, columns)? })
    }

    /// Reads one of [`workloads`](Self::workloads).
    pub fn workload(&self, name: &str) -> Result<Workload> {
        if !self.workloads.iter().any(|known| known == name) {
            let known = self.workloads.join(", ");
            return Err(format!("{} has no workload {name}; it has {known}", self.name).into());
        }
        let path = |ending| Self::folder(&self.name).join(format!("{name}.{ending}"));
        let lines = read_filters(path("filters"), &ReadOptions::new())?;
        let filters = lines.into_iter().map(|line| line.text).collect();
        Ok(Workload { name: name.into(), filters, truth: read_truth(path("truth.ivecs"))? })
    }

    /// `index.airship` in the data set's folder, or `NAME.airship` in the folder that the
    /// environment variable `AIRSHIP_BENCH_INDEXES` names.
    pub fn index_path(&self) -> PathBuf {
        match env::var_os("AIRSHIP_BENCH_INDEXES") {
            Some(folder) => PathBuf::from(folder).join(format!("{}.airship", self.name)),
            None => Self::folder(&self.name).join("index.airship"),
        }
    }

    /// Opens and preloads the index, building and saving it first if it is missing.
    pub fn index(&self) -> Result<Index> {
        let path = self.index_path();
        if !path.exists() {
            eprintln!("building {}", path.display());
            self.builder().build()?.save(&path)?;
        }
        let index = Index::open(&path)?;
        let due = (self.base.rows(), self.base.dim(), self.metric);
        if (index.rows(), index.dim(), index.metric()) != due {
            return Err(format!("{} is not an index of {}", path.display(), self.name).into());
        }
        index.preload();
        Ok(index)
    }

    /// A build of the rows with their metric and attributes.
    pub fn builder(&self) -> Builder<'_> {
        let builder = match self.base.values() {
            Values::U8(values) => Index::builder(values, self.base.dim()),
            Values::I8(values) => Index::builder(values, self.base.dim()),
            Values::F32(values) => Index::builder(values, self.base.dim()),
        };
        builder.metric(self.metric).columns(self.columns.iter().cloned())
    }

    /// The rows, in the form that the kernels score.
    pub fn vectors(&self) -> Result<VectorsView<'_>> {
        Ok(match self.base.values() {
            Values::U8(values) => VectorsView::new(values, self.base.dim()),
            Values::I8(values) => VectorsView::new(values, self.base.dim()),
            Values::F32(values) => VectorsView::new(values, self.base.dim()),
        }?)
    }

    /// How many queries there are.
    pub fn query_count(&self) -> usize {
        self.queries.len() / self.base.dim()
    }

    /// One query.
    pub fn query(&self, number: usize) -> &[f32] {
        &self.queries[number * self.base.dim()..][..self.base.dim()]
    }

    /// The exact distance of each of `rows` from one query.
    pub fn distances(&self, number: usize, rows: &[u32]) -> Result<Vec<f64>> {
        let (vectors, mut query) = (self.vectors()?, Query::new(Simd::best()));
        query.set(self.query(number), vectors, self.metric)?;
        let mut distances = vec![0.0; rows.len()];
        query.score_exact(vectors, rows, &mut distances);
        Ok(distances)
    }

    /// Compiles SQL text to a predicate over rows in input order.
    pub fn predicate(&self, sql: &str) -> Result<Sql<'_>> {
        let table = Table::open(bytemuck::cast_slice(&self.table), self.base.rows())?;
        Ok(table.compile(sql, Simd::best())?)
    }
}

/// Encodes `columns` in input order, as words so that they are aligned for [`Table::open`].
pub fn encode_in_order(columns: &[Column], rows: usize) -> Result<Vec<u64>> {
    let order: Vec<u32> = (0..rows as u32).collect();
    Ok(bytemuck::pod_collect_to_vec(&airship_attrs::encode(columns, &order)?))
}
