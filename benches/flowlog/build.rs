//! Compiles each program twice: with inputs that change, and with fixed ones, which FlowLog runs faster.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    for name in ["closure", "generation", "reachability", "points_to"] {
        let program = format!("../datalog/{name}.dl");
        println!("cargo::rerun-if-changed={program}");
        let fixed = out.join(format!("{name}_cold.dl"));
        fs::write(&fixed, fs::read_to_string(&program)?.replace(" mutable", ""))?;
        flowlog_build::compile(program)?;
        flowlog_build::compile(fixed)?;
    }
    Ok(())
}
