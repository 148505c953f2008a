//! Parquet, of which only the wanted columns are decoded.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Fields, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;
use parquet::file::metadata::RowGroupMetaData;

use super::Batches;
use super::pages::Pages;
use crate::error::{Quoted, Result};
use crate::guard::damaged;
use crate::source::Source;

/// A few megabytes of the usual embeddings.
const BATCH_ROWS: usize = 512;

pub(crate) fn open(source: &Source) -> Result<Batches<'static>> {
    let file = Pages(source.file()?);
    let stated = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()).map_err(damaged)?;
    for group in stated.metadata().row_groups() {
        check_claims(group, source.len.unwrap_or(0))?;
    }
    let are_int96 = int96_columns(&stated).map(|(_, is_int96)| is_int96);
    let fields = wanted_fields(stated.schema().fields(), &mut { are_int96 });
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new_with_metadata(
        fields,
        stated.schema().metadata().clone(),
    )));
    let metadata = match ArrowReaderMetadata::try_new(stated.metadata().clone(), options) {
        Err(cause) if int96_columns(&stated).any(|column| column.1) => return Err(damaged(cause)),
        wanted => wanted.unwrap_or(stated),
    };
    let notes = int96_columns(&metadata).filter(|column| column.1).map(|(name, _)| {
        format!("column {} may have nanoseconds, and is kept to the microsecond", Quoted(&name))
    });
    let groups = metadata.metadata().row_groups().iter();
    Ok(Batches {
        schema: metadata.schema().clone(),
        notes: notes.collect(),
        rows: Some(groups.fold(0, |rows: u64, group| rows.saturating_add(group.num_rows() as u64))),
        start: Box::new(|columns| {
            let mask = ProjectionMask::roots(metadata.parquet_schema(), columns.iter().copied());
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata);
            let reader = builder.with_projection(mask).with_batch_size(BATCH_ROWS).build();
            Ok(Box::new(reader.map_err(damaged)?))
        }),
    })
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

/// The name of each stored column, and whether it has the times that Spark writes.
fn int96_columns(file: &ArrowReaderMetadata) -> impl Iterator<Item = (String, bool)> {
    let columns = file.parquet_schema().columns().iter();
    columns.map(|column| (column.path().string(), column.physical_type() == Type::INT96))
}

fn wanted_fields(fields: &Fields, are_int96: &mut dyn Iterator<Item = bool>) -> Fields {
    fields.iter().map(|field| wanted(field, are_int96)).collect()
}

/// The type to read a field as. `are_int96` goes through the stored columns alongside.
fn wanted(field: &FieldRef, are_int96: &mut dyn Iterator<Item = bool>) -> FieldRef {
    use DataType::*;
    let data_type = match field.data_type() {
        List(item) => List(wanted(item, are_int96)),
        LargeList(item) => LargeList(wanted(item, are_int96)),
        Struct(fields) => Struct(wanted_fields(fields, are_int96)),
        // These are read as stated, but their columns have to be passed.
        other @ (FixedSizeList(item, _) | ListView(item) | LargeListView(item) | Map(item, _)) => {
            wanted(item, are_int96);
            other.clone()
        }
        other => match (other, are_int96.next() == Some(true)) {
            // In nanoseconds, a time past 2262 would wrap round.
            (Timestamp(_, zone), true) => Timestamp(TimeUnit::Microsecond, zone.clone()),
            // As views, a long value which is stored once is not copied for each row.
            (Utf8 | LargeUtf8, _) => Utf8View,
            _ => other.clone(),
        },
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}
