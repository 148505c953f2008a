//! Writes Parquet.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

use airship_distance::Metric;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::{ID_KEY, METRIC_KEY, Records};

/// A group of rows is held in memory until it is this large.
const GROUP_BYTES: usize = 64 << 20;

/// Writes `parts`, which have the same columns, as one Parquet file. The file names the metric and
/// any id column, so [`read_vectors`](crate::read_vectors) gives all that a build needs.
///
/// # Errors
///
/// If `out` or a part fails, or there are no parts, or their columns do not agree.
pub fn write_parquet(
    out: &mut dyn Write,
    parts: impl IntoIterator<Item = io::Result<Records>>,
    metric: Metric,
    id_column: Option<&str>,
) -> io::Result<()> {
    let mut batches = parts.into_iter().map(|part| part?.into_arrow().map_err(io::Error::other));
    let first =
        batches.next().ok_or_else(|| io::Error::other("there are no parts; give one"))??;
    let mut about = HashMap::from([(METRIC_KEY.to_owned(), metric.to_string())]);
    about.extend(id_column.map(|name| (ID_KEY.to_owned(), name.to_owned())));
    let schema = Arc::new(first.schema().as_ref().clone().with_metadata(about));
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    // It needs a sink that can move between threads, so its bytes are passed on from a buffer.
    let mut writer = ArrowWriter::try_new(Vec::new(), schema, Some(properties))?;
    for batch in [Ok(first)].into_iter().chain(batches) {
        let batch = batch?;
        writer.write(&batch)?;
        if writer.in_progress_size() > GROUP_BYTES {
            writer.flush()?;
        }
        out.write_all(&std::mem::take(writer.inner_mut()))?;
    }
    out.write_all(&writer.into_inner()?)
}
