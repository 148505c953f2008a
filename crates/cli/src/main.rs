//! The `airship` command.

fn main() {}
