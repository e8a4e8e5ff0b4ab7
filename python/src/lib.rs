//! `certes._native`: the public Rust API as plain Python data. The package's own modules give that its shape.
//!
//! All work runs on a `worker`, while the calling thread waits without the GIL and watches for Ctrl-C.

mod arrow;
mod base;
mod cells;
mod command;
mod format_options;
mod inferences;
mod models;
mod planning;
mod results;
mod select;
mod session;
mod worker;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::base::{Base, load};
    #[pymodule_export]
    use super::cells::Table;
    #[pymodule_export]
    use super::command::command;
    #[pymodule_export]
    use super::models::Models;
    #[pymodule_export]
    use super::planning::plan;
    #[pymodule_export]
    use super::results::{Answer, Structure};
    #[pymodule_export]
    use super::select::{fill, select, violations};
    #[pymodule_export]
    use super::session::Session;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
