//! The `prismgrav` command.

fn main() -> std::process::ExitCode {
    #[cfg(feature = "gpu")]
    // SAFETY: no other thread has started.
    unsafe {
        prismgrav::gpu::diagnostics::silence_mesa();
    }
    prismgrav::cli::main()
}
