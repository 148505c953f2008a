//! One module for each of the paper's experiments.

pub(crate) mod classes;
pub(crate) mod clusters;
pub(crate) mod methods;
pub(crate) mod ratio;
