//! An index file that holds a changing part of a data set.

use std::time::Instant;

use airship::{Column, Index, Writer};
use airship_benches::{Dataset, Result};
use tempfile::TempPath;

pub(crate) struct Living<'a> {
    pub(crate) data: &'a Dataset,
    writer: Writer,
    path: TempPath,
    /// The data set's row for each of the index's, and the newest row of the index for each of those.
    sources: Vec<u32>,
    numbers: Vec<u32>,
}

/// The vectors and attributes of some rows.
fn gather(data: &Dataset, rows: &[u32]) -> Result<(Vec<f32>, Vec<Column>)> {
    let (vectors, mut values) = (data.vectors()?, vec![0.0; rows.len() * data.base.dim()]);
    for (&row, out) in rows.iter().zip(values.chunks_mut(vectors.dim())) {
        vectors.read(row as usize, out);
    }
    let columns = data.columns.iter().map(|column| {
        let values = rows.iter().map(|&row| column.get(row as usize));
        Column::from_values(column.name(), column.kind(), values)
    });
    Ok((values, columns.collect()))
}

impl<'a> Living<'a> {
    pub(crate) fn build(data: &'a Dataset, rows: &[u32]) -> Result<Self> {
        // Beside the data, since a sync may be free in the temporary folder.
        let path = tempfile::NamedTempFile::new_in(Dataset::folder(""))?.into_temp_path();
        let (values, columns) = gather(data, rows)?;
        let builder = Index::builder_owned(values, data.base.dim()).metric(data.metric);
        builder.columns(columns).build()?.save(&path)?;
        let (writer, numbers) = (Writer::open(&path)?, vec![0; data.base.rows()]);
        let mut living = Self { data, writer, path, sources: Vec::new(), numbers };
        living.record(rows);
        Ok(living)
    }

    /// From now on its commits change no file.
    pub(crate) fn leave_file(&mut self) {
        self.writer = Writer::in_memory(self.writer.index().clone());
    }

    fn record(&mut self, added: &[u32]) {
        for &row in added {
            self.numbers[row as usize] = self.sources.len() as u32;
            self.sources.push(row);
        }
    }

    /// Returns the seconds that it took.
    pub(crate) fn commit(&mut self, added: &[u32], deleted: &[u32]) -> Result<f64> {
        let ((values, columns), start) = (gather(self.data, added)?, Instant::now());
        self.writer.delete_rows(deleted.iter().map(|&row| self.numbers[row as usize]))?;
        self.writer.add(&values, self.data.base.dim(), columns)?;
        self.writer.commit()?;
        self.record(added);
        Ok(start.elapsed().as_secs_f64())
    }

    pub(crate) fn open(&self) -> Result<Index> {
        Ok(Index::open(&self.path)?)
    }

    pub(crate) fn bytes(&self) -> Result<u64> {
        Ok(self.path.metadata()?.len())
    }

    /// The data set's row for one of the index's.
    pub(crate) fn source(&self, row: u32) -> u32 {
        self.sources[row as usize]
    }

    /// The data set's rows that it holds.
    pub(crate) fn live_rows(&self) -> Vec<u32> {
        let rows = self.sources.iter().zip(0..);
        rows.filter(|&(_, row)| self.writer.index().contains(row)).map(|(&row, _)| row).collect()
    }
}
