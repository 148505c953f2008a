//! Allocation-free filtered nearest-neighbour search: the AIRSHIP algorithms and a planner.
