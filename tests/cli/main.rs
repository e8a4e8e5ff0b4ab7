//! The `certes` command as a script sees it: output, exit codes and bad input.

mod commands;
mod deadlines;
mod entailment;
mod expansion;
mod files;
mod huge;
mod lazy;
mod limits;
mod long;
mod meaning;
mod numbers;
mod output;
mod planning;
#[cfg(feature = "lua")]
mod procedures;
mod queries;
mod recursion;
mod released;
mod rewriting;
mod select;
mod sessions;
mod tables;
mod terminal;
mod tutorial;
mod witness;

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A folder with a knowledge base, `kb.idp`, in which the command runs.
struct Folder(TempDir);

struct Run {
    exit: i32,
    stdout: String,
    stderr: String,
}

const COURSES: &str = "vocabulary V { type Course  Selected(Course)  Needs(Course, Course) }
theory T : V { !c d: Selected(c) & Needs(c, d) => Selected(d). }
structure S : V { Course = {art; logic; solvers}  Needs = {solvers, logic}  Selected<cf> = {art} }";

impl Folder {
    fn new(text: &str) -> Folder {
        Folder(TempDir::new().unwrap()).with("kb.idp", text)
    }

    fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Folder {
        fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_certes"));
        command.args(args).current_dir(self.0.path());
        command
    }

    fn run(&self, args: &[&str]) -> Run {
        Run::new(self.command(args).output().unwrap())
    }

    /// Runs a session on the knowledge base, with these requests.
    fn session(&self, options: &[&str], requests: &[Value]) -> Run {
        let path = self.0.path().join("requests");
        fs::write(&path, requests.iter().map(|request| format!("{request}\n")).collect::<String>()).unwrap();
        let mut command = self.command(&[&["session", "kb.idp"], options].concat());
        Run::new(command.stdin(fs::File::open(path).unwrap()).output().unwrap())
    }
}

impl Run {
    fn new(output: Output) -> Run {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { exit: output.status.code().unwrap(), stdout, stderr }
    }

    fn replies(&self) -> Vec<Value> {
        assert_eq!(self.exit, 0, "{}", self.stderr);
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }
}

/// The value of a row, whichever of the three values is the rest.
fn truth<'a>(state: &'a Value, symbol: &str, row: &Value) -> &'a str {
    let entry = &state["symbols"][symbol];
    let lists = |name: &&str| entry[name].as_array().is_some_and(|rows| rows.contains(row));
    ["true", "false", "unknown"].into_iter().find(lists).or(entry["rest"].as_str()).unwrap()
}
