#![doc = include_str!("../README.md")]

mod owned;
mod view;

pub use owned::Graph;
pub use view::GraphView;

/// The number of `u32` neighbour ids in one cache line.
const LINE: usize = 16;

/// The id that pads a neighbour list to a whole number of cache lines.
const NO_EDGE: u32 = u32::MAX;

/// Why edge lists were refused.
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
}
