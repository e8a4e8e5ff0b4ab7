//! Runs the commands in the manual, and compares what they print with the page.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::Run;

/// The words of a command line, in which single quotes keep spaces.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split('\'').zip([false, true].into_iter().cycle());
    parts.flat_map(|(part, is_quoted)| if is_quoted { vec![part] } else { part.split_whitespace().collect() }).collect()
}

/// `is_aside` tells the lines of standard error that the page need not show.
fn assert_commands_print(page: &str, folder: &str, is_aside: fn(&str) -> bool) {
    let blocks: Vec<&str> = page.split("```console\n$ certes ").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let (line, rest) = block.split("```").next().unwrap().split_once('\n').unwrap();
        let (requests, expected): (Vec<&str>, Vec<&str>) = rest.lines().partition(|line| line.starts_with("> "));
        let mut command = Command::new(env!("CARGO_BIN_EXE_certes"));
        command.args(words(line)).current_dir(folder);
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        requests.iter().for_each(|request| writeln!(child.stdin.as_ref().unwrap(), "{}", &request[2..]).unwrap());
        let run = Run::new(child.wait_with_output().unwrap());
        assert_eq!(run.stdout.lines().collect::<Vec<_>>(), expected, "certes {line}");
        assert!(run.stderr.lines().all(is_aside), "certes {line}: {}", run.stderr);
    }
}

#[test]
fn each_query_prints_what_the_page_shows() {
    assert_commands_print(include_str!("../../docs/queries.md"), "rulesets/depot", |_| false);
}

#[test]
fn each_search_prints_what_the_page_shows() {
    assert_commands_print(include_str!("../../docs/search.md"), "rulesets", |line| line.starts_with("found cost "));
}

#[test]
fn each_explanation_prints_what_the_page_shows() {
    assert_commands_print(include_str!("../../docs/explanations.md"), "rulesets", |_| false);
}
