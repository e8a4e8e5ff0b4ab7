//! The `certes` command.

/// The dataflow makes and frees many small batches, which the system's allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    certes::command(std::env::args_os()).into()
}
