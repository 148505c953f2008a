//! The experiments of the AIRSHIP paper.

fn main() {}
