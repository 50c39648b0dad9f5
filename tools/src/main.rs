//! The `prismgrav-tools` command.

fn main() {}
