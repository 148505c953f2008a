//! Somewhere other than memory for the vectors to go as they are read.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::ErrorKind;
use crate::error::{Fault, Result};

type Take = dyn Fn(&[f32]) -> Result<(), String> + Send + Sync + RefUnwindSafe;

/// Takes the vectors as they are read. The matrix then has rows, but no values.
#[derive(Clone)]
pub struct Sink(Arc<Take>);

impl Sink {
    /// `take` gets the values in order, or says why it cannot.
    pub fn new(
        take: impl Fn(&[f32]) -> Result<(), String> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self(Arc::new(take))
    }

    pub(crate) fn take(&self, values: &[f32]) -> Result<()> {
        self.0(values).map_err(|cause| Fault::new(ErrorKind::Io(std::io::ErrorKind::Other), cause))
    }
}

impl fmt::Debug for Sink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Sink")
    }
}
