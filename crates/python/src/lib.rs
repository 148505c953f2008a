//! The native half of the Python package. `python/airship` tidies what users give, and calls this.
#![cfg(feature = "extension")]

mod arrays;
mod change;
mod errors;
mod filter;
mod params;
mod records;
mod search;
mod snapshot;
mod table;
mod threads;

// The thread pools rely on the GIL around a fork, and no build without it is tested.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_init]
    fn check_simd(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        let invalid = |cause| crate::errors::invalid(format!("AIRSHIP_SIMD: {cause}"));
        airship::Simd::from_env().map(drop).map_err(invalid)
    }

    #[pymodule_export]
    use crate::{
        change::Changes,
        params::BoundParams,
        records::Exported,
        search::Pager,
        snapshot::Snapshot,
        table::{Table, Target},
    };
}
