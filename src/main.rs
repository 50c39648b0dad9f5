//! The `prismgrav` command.

fn main() -> std::process::ExitCode {
    prismgrav::cli::main()
}
