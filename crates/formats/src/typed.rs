//! The formats that state their own types. Each needs a cargo feature.

use crate::arrays::{self, Arrays};
use crate::error::{Fault, Result, fault};
use crate::guard::guarded;
use crate::infer::Table;
use crate::source::Source;
use crate::{Dataset, InputFormat, ReadOptions};

pub(crate) fn is_typed(format: InputFormat) -> bool {
    use InputFormat::*;
    matches!(format, Parquet | Arrow | Hdf5 | Npz | Safetensors)
}

pub(crate) fn vectors(
    source: Source<'static>,
    format: InputFormat,
    options: &ReadOptions,
) -> Result<Dataset> {
    guarded(|| match format {
        #[cfg(feature = "parquet")]
        InputFormat::Parquet => crate::arrow::vectors(crate::arrow::parquet(&source)?, options),
        #[cfg(feature = "arrow-ipc")]
        InputFormat::Arrow => crate::arrow::vectors(crate::arrow::ipc(source)?, options),
        _ => arrays::vectors(&mut *open_arrays(&source, format)?, options),
    })
}

pub(crate) fn attributes(
    source: Source<'static>,
    format: InputFormat,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    guarded(|| match format {
        #[cfg(feature = "parquet")]
        InputFormat::Parquet => {
            crate::arrow::table(crate::arrow::parquet(&source)?, options, notes)
        }
        #[cfg(feature = "arrow-ipc")]
        InputFormat::Arrow => crate::arrow::table(crate::arrow::ipc(source)?, options, notes),
        _ => arrays::attributes(&mut *open_arrays(&source, format)?, options, notes),
    })
}

pub(crate) fn truth(source: &Source, format: InputFormat) -> Result<Vec<Vec<u32>>> {
    guarded(|| arrays::truth(&mut *open_arrays(source, format)?))
}

#[allow(unused_variables, reason = "with no feature, nothing opens the source")]
fn open_arrays(source: &Source, format: InputFormat) -> Result<Box<dyn Arrays>> {
    match format {
        #[cfg(feature = "hdf5")]
        InputFormat::Hdf5 => Ok(Box::new(arrays::Hdf5::open(source)?)),
        #[cfg(feature = "npz")]
        InputFormat::Npz => Ok(Box::new(arrays::Npz::open(source)?)),
        #[cfg(feature = "safetensors")]
        InputFormat::Safetensors => Ok(Box::new(arrays::Safetensors::open(source)?)),
        _ => Err(not_built(format)),
    }
}

fn not_built(format: InputFormat) -> Fault {
    let feature = match format {
        InputFormat::Arrow => "arrow-ipc".to_owned(),
        _ => format!("{format:?}").to_lowercase(),
    };
    fault!(Invalid, "the file is {format:?}; turn on the feature `{feature}` of airship-formats")
}
