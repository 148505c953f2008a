//! Deterministic parallel construction of AIRSHIP graphs, cells and codes.
