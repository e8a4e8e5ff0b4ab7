//! `flowlog-peer PROGRAM FOLDER [UPDATES]` reads the CSV files of a folder, and prints the number of rows of `Found`.
//!
//! Each line of `UPDATES` is `+` or `-` and a row of `Edge`. For each it prints the change in that number, and in the
//! end the seconds that they took. It runs on one worker.

use std::time::Instant;
use std::{env, fs};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn pair(line: &str) -> (i32, i32) {
    let (x, y) = line.split_once(',').expect("a row has two cells");
    (x.parse().expect("a number"), y.parse().expect("a number"))
}

fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
}

fn table(folder: &str, name: &str) -> Vec<(i32, i32)> {
    read(&format!("{folder}/{name}.csv")).lines().skip(1).map(pair).collect()
}

macro_rules! program {
    ($name:ident: $($insert:ident $table:literal),*) => {
        fn $name(folder: &str, updates: Option<String>) {
            #[allow(warnings, reason = "FlowLog generates this code")]
            mod cold {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), "_cold.rs"));
            }
            #[allow(warnings, reason = "FlowLog generates this code")]
            mod changing {
                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".rs"));
            }
            let Some(updates) = updates else {
                let mut engine = cold::BatchEngine::new(1);
                $(engine.$insert(table(folder, $table));)*
                return println!("{}", engine.run().found_size);
            };
            let mut engine = changing::IncrementalEngine::new(1);
            $(engine.$insert(table(folder, $table));)*
            println!("{}", engine.commit().found_size);
            let start = Instant::now();
            for line in updates.lines() {
                match line.split_at(1) {
                    ("+", row) => engine.insert_edge(vec![pair(row)]),
                    (_, row) => engine.remove_edge(vec![pair(row)]),
                }
                println!("{}", engine.commit().found_size);
            }
            println!("{}", start.elapsed().as_secs_f64());
        }
    };
}

program!(closure: insert_edge "Edge");
program!(generation: insert_edge "Edge");
program!(reachability: insert_edge "Edge");
program!(points_to: insert_edge "Edge", insert_address "Address", insert_load "Load", insert_store "Store");

fn main() {
    let arguments = Vec::from_iter(env::args());
    let run = match arguments.get(1).map(String::as_str) {
        Some("closure") => closure,
        Some("generation") => generation,
        Some("reachability") => reachability,
        Some("points_to") => points_to,
        _ => panic!("the first argument names no program"),
    };
    run(&arguments[2], arguments.get(3).map(|path| read(path)));
}
