//! Fast nearest-neighbour search under any filter: build, save, open, search.
