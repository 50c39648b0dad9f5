//! The `prismgrav` command.

fn main() {}
