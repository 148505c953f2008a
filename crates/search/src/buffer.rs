//! Sizing of the buffers in a `Scratch`. Each reserves its worst case once, so that no later query
//! allocates. Pages that are never written cost no memory.

/// Empties `buffer` and makes room for `capacity` items.
pub(crate) fn reserve<T>(buffer: &mut Vec<T>, capacity: usize) {
    buffer.clear();
    buffer.reserve(capacity);
}

/// The rows to make room for, so that an index can grow a little without a new allocation.
pub(crate) fn with_headroom(rows: usize) -> usize {
    rows + rows / 8
}
