//! The IVF (inverted file) methods: rank centroids, then score the matching rows of the nearest.
//!
//! The index is a k-means tree of regions, clusters and cells, described in `layout.rs`. Unlike a
//! graph walk, a scan of it finds matches however few and scattered they are. [`CellScan`] is the
//! general method, and [`ClusterScan`] serves filters with under about one match a cell. There is
//! no fixed `nprobe`: [`Patience`] ends each scan.

mod bucket_queue;
mod cell_scan;
mod cluster_scan;
mod near_clusters;
mod patience;
mod ranking;
mod skip_mask;

pub(crate) use cell_scan::{CellScan, Progress};
pub(crate) use cluster_scan::ClusterScan;
pub(crate) use patience::Patience;
