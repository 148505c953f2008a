//! Parquet, of which only the wanted columns are decoded.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, FieldRef, Fields, Schema, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::file::metadata::RowGroupMetaData;

use super::Batches;
use super::pages::Pages;
use crate::error::Result;
use crate::guard::damaged;
use crate::source::Source;

/// A few megabytes of the usual embeddings.
const BATCH_ROWS: usize = 512;

pub(crate) struct Parquet(ParquetRecordBatchReaderBuilder<Pages>);

pub(crate) fn open(source: &Source) -> Result<Parquet> {
    let file = Pages(source.file()?);
    let stated = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()).map_err(damaged)?;
    for group in stated.metadata().row_groups() {
        check_claims(group, source.len.unwrap_or(0))?;
    }
    let schema = Schema::new(stated.schema().fields().iter().map(with_views).collect::<Fields>());
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    let metadata =
        ArrowReaderMetadata::try_new(stated.metadata().clone(), options).unwrap_or(stated);
    Ok(Parquet(ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata)))
}

/// The reader allocates whatever a column claims, and aborts if it cannot.
fn check_claims(group: &RowGroupMetaData, file_bytes: u64) -> Result<()> {
    let batches = (group.num_rows() as usize).div_ceil(BATCH_ROWS).max(1);
    for column in group.columns() {
        if column.compressed_size() as u64 > file_bytes {
            return Err(damaged("a column is longer than the file"));
        }
        // Room for a batch of the widest values, with their levels of nesting.
        Vec::<[u8; 32]>::new().try_reserve_exact(column.num_values() as usize / batches)?;
    }
    Ok(())
}

/// Asks for text as views, so that a long value which is stored once is not copied for each row.
fn with_views(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 => DataType::Utf8View,
        DataType::List(item) => DataType::List(with_views(item)),
        DataType::LargeList(item) => DataType::LargeList(with_views(item)),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(with_views).collect()),
        other => other.clone(),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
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
