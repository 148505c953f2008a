#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(missing_debug_implementations)]

mod owned;
mod view;

pub use owned::Graph;
pub use view::GraphView;

/// The number of `u32` neighbour ids in one cache line.
const LINE: usize = 16;

/// The id that pads a neighbour list to a whole number of cache lines.
const NO_EDGE: u32 = u32::MAX;

/// Why edge lists or CSR arrays were refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An edge leads to a node that does not exist.
    #[error("node {node} has an edge to {to}, but there are {nodes} nodes; nodes count from 0")]
    #[non_exhaustive]
    NoSuchNode {
        /// Where the edge starts.
        node: usize,
        /// Where it leads.
        to: u32,
        /// How many nodes there are.
        nodes: usize,
    },
    /// An edge's distance cannot be sorted.
    #[error("the edge from node {node} to {to} has a distance of NaN; give it a number")]
    #[non_exhaustive]
    NanDistance {
        /// Where the edge starts.
        node: usize,
        /// Where it leads.
        to: u32,
    },
    /// The CSR offsets are empty.
    #[error("there are no offsets; give one for each node, and then the number of edges")]
    NoOffsets,
    /// The CSR offsets do not cover exactly the array of neighbours.
    #[error("the offsets run from {first} to {last}; with {edges} edges, give 0 to {edges}")]
    #[non_exhaustive]
    OffsetRange {
        /// The first offset.
        first: usize,
        /// The last offset.
        last: usize,
        /// The length of the array of neighbours.
        edges: usize,
    },
    /// A CSR offset is less than the one before it.
    #[error("node {node}'s list starts at {start} but ends at {end}; offsets must not decrease")]
    #[non_exhaustive]
    DecreasingOffsets {
        /// The first node whose list ends before it starts.
        node: usize,
        /// The node's offset.
        start: usize,
        /// The next offset.
        end: usize,
    },
}
