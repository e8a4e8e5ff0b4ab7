//! The command line. It asks its questions through the public API, and leaves JSON and sessions to `certes_server`.
//!
//! Standard output carries the answer and nothing else. Errors, warnings and statistics go to standard error. This is
//! the one place that owns the process: its streams, its signals and its exit code.
//!
//! Each module imports only those that come before it in this list:
//!
//! 1. `exit`, `input` and `terminal`: exit codes, standard input and standard error.
//! 2. `output`, `csv`, `table`, `report` and `why`: standard output, and the forms that answers share.
//! 3. `watchdog` and `memory`: the threads that enforce `--timeout` and `--memory`.
//! 4. `args`, `load`, `cluster` and `follow`: the options that commands share, and loading what they name.
//! 5. `commands`: one file for each command.
//! 6. `entry`: parses the arguments, runs the command, and reports its failure.

mod args;
mod cluster;
mod commands;
mod csv;
mod entry;
mod exit;
mod file;
mod follow;
mod input;
mod load;
mod memory;
mod monitor;
mod output;
mod parquet;
mod parts;
mod report;
mod table;
mod terminal;
mod watchdog;
mod why;

pub use self::entry::command;
