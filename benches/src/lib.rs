//! What the benchmarks share: data sets, timed runs that verify their answers, sweeps of effort,
//! and records of results.
//!
//! ```no_run
//! use airship::Options;
//! use airship_benches::{Curve, Dataset, Trial, efforts, require_release};
//!
//! require_release()?;
//! let data = Dataset::load("fashion")?;
//! let (index, workload) = (data.index()?, data.workload("equal")?);
//! let trial = Trial::new(&data, &workload, 10)?;
//! let pass = |ef| trial.run_sql(&index, Options::new(10).ef(ef));
//! let curve = Curve::sweep(efforts(10), 0.95, 20.0, pass)?;
//! println!("{:?} queries a second at recall 0.95", curve.qps_at(0.95));
//! # Ok::<(), airship_benches::Error>(())
//! ```

mod curve;
mod dataset;
mod random;
mod record;
mod selection;
mod trial;

use std::process::ExitCode;

pub use curve::{Curve, efforts};
pub use dataset::{Dataset, Workload, encode_in_order};
pub use random::Random;
pub use record::{append_records, record};
pub use selection::Selection;
pub use trial::{Point, Trial};

/// Any failure. The benchmarks only ever print one.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// A result with this crate's [`Error`].
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Refuses a debug build, whose times would mislead.
pub fn require_release() -> Result {
    if cfg!(debug_assertions) {
        return Err("this is a debug build, whose times would mislead; add --release".into());
    }
    Ok(())
}

/// The `main` of a program: refuses a debug build, runs `program` and prints any error.
pub fn run_program(program: impl FnOnce() -> Result) -> ExitCode {
    match require_release().and_then(|()| program()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Runs the README's examples as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../docs/changes.md")]
struct Changes;
