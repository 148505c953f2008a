//! Makes one data set from another.

use std::io::{BufWriter, Write};

use airship_benches::{Dataset, Result};
use airship_distance::VectorsView;
use airship_formats::{Matrix, ReadOptions, read_vectors};

/// Each vector is cut or repeated to `dim` values. Then its number and values are given to
/// `of_row` or `of_query`.
pub(crate) fn reshaped(
    data: &Dataset,
    dim: usize,
    of_row: impl Fn(usize, &mut [f32]),
    of_query: impl Fn(usize, &mut [f32]),
) -> Result<Dataset> {
    let base = matrix(data.vectors()?, dim, of_row)?;
    let queries = matrix(VectorsView::new(&data.queries, data.base.dim())?, dim, of_query)?;
    let mut new = Dataset::new(&data.name, data.metric, base, &queries, data.columns.clone())?;
    new.workloads.clone_from(&data.workloads);
    Ok(new)
}

/// Only a file can make a matrix.
fn matrix(old: VectorsView<'_>, dim: usize, change: impl Fn(usize, &mut [f32])) -> Result<Matrix> {
    let file = tempfile::Builder::new().suffix(".fvecs").tempfile()?;
    let (mut out, mut values) = (BufWriter::new(file.as_file()), vec![0.0; old.dim()]);
    for row in 0..old.rows() {
        old.read(row, &mut values);
        let mut new: Vec<f32> = values.iter().copied().cycle().take(dim).collect();
        change(row, &mut new);
        if old.element() != airship::ElementType::F32 {
            new.iter_mut().for_each(|value| *value = value.round());
        }
        out.write_all(&(dim as u32).to_le_bytes())?;
        out.write_all(bytemuck::cast_slice(&new))?;
    }
    out.flush()?;
    Ok(read_vectors(file.path(), &ReadOptions::new())?.matrix)
}
