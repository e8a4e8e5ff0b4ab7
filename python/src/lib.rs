//! `certes._native`: the public Rust API as plain Python data. The package's own modules give that its shape.
//!
//! All work runs on a `worker`, while the calling thread waits without the GIL and watches for Ctrl-C.

mod base;
mod cells;
mod habits;
mod results;
mod running;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use certes::Planning;
use pyo3::prelude::*;

use self::results::{Verdict, verdict};
use self::worker::{Settings, once};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| certes::command(arguments))
}

#[derive(FromPyObject)]
enum Pddl {
    Texts(String, String),
    Files(PathBuf, PathBuf),
}

/// The status, the steps and the warnings.
#[pyfunction]
fn plan(py: Python<'_>, pddl: Pddl, settings: Settings) -> PyResult<(Verdict, Vec<String>, Vec<String>)> {
    once(py, settings, move |options| {
        let planning = match pddl {
            Pddl::Texts(domain, problem) => Planning::from_text(&domain, &problem)?,
            Pddl::Files(domain, problem) => Planning::from_files(domain, problem)?,
        };
        let plan = planning.plan(options)?;
        Ok((verdict(plan.status()), plan.steps().unwrap_or_default().to_vec(), planning.warnings().to_vec()))
    })
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::base::{Base, load};
    #[pymodule_export]
    use super::cells::Table;
    #[pymodule_export]
    use super::results::{Answer, Structure};
    #[pymodule_export]
    use super::running::{Models, Session};
    #[pymodule_export]
    use super::{command, plan};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
