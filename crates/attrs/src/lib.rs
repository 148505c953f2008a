//! Attribute columns and SQL filters for AIRSHIP.
