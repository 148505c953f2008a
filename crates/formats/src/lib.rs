//! Readers and writers of vector and attribute files for AIRSHIP.
