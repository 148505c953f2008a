//! Parquet, of which only the wanted columns are decoded.

use std::fs::File;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::Batches;
use crate::error::Result;
use crate::guard::damaged;
use crate::source::Source;

/// A few megabytes of the usual embeddings.
const BATCH_ROWS: usize = 512;

pub(crate) struct Parquet(ParquetRecordBatchReaderBuilder<File>);

pub(crate) fn open(source: &Source) -> Result<Parquet> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(source.file()?).map_err(damaged)?;
    // The reader allocates whatever length a column claims.
    let fits = |length: i64| u64::try_from(length).is_ok_and(|length| Some(length) <= source.len);
    let mut chunks = builder.metadata().row_groups().iter().flat_map(|group| group.columns());
    if !chunks.all(|chunk| fits(chunk.compressed_size())) {
        return Err(damaged("a column is longer than the file"));
    }
    Ok(Parquet(builder))
}

impl Batches for Parquet {
    fn schema(&self) -> SchemaRef {
        self.0.schema().clone()
    }

    fn rows(&self) -> Option<u64> {
        let groups = self.0.metadata().row_groups().iter();
        Some(groups.fold(0, |rows: u64, group| rows.saturating_add(group.num_rows() as u64)))
    }

    fn read(self, columns: &[usize]) -> Result<impl Iterator<Item = Result<RecordBatch>>> {
        let mask = ProjectionMask::roots(self.0.parquet_schema(), columns.iter().copied());
        let reader = self.0.with_projection(mask).with_batch_size(BATCH_ROWS).build();
        Ok(reader.map_err(damaged)?.map(|batch| batch.map_err(damaged)))
    }
}
