//! Cache-aligned flat adjacency lists for proximity graphs.
