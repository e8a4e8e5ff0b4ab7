//! Runs the commands in the manual's `console` blocks, and compares what they print with the page.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use crate::Run;

/// The words of a command line, in which quotes keep spaces.
pub fn words(mut line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(at) = line.find(['\'', '"']) {
        let (quoted, rest) = line[at + 1..].split_once(&line[at..=at]).expect(line);
        words.extend(line[..at].split_whitespace().chain([quoted]));
        line = rest;
    }
    words.extend(line.split_whitespace());
    words
}

/// A page's commands run at the top of the checkout, or in the folder that it names.
fn folder(page: &str) -> &str {
    page.split_once("run in `").and_then(|(_, rest)| rest.split('`').next()).unwrap_or(".")
}

fn assert_prints(block: &str, folder: &str) {
    let (line, rest) = block.strip_prefix("$ certes ").and_then(|command| command.split_once('\n')).expect(block);
    let (requests, expected): (Vec<&str>, Vec<&str>) = rest.lines().partition(|line| line.starts_with("> "));
    let mut command = Command::new(env!("CARGO_BIN_EXE_certes"));
    command.args(words(line)).current_dir(folder);
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    requests.iter().for_each(|request| writeln!(child.stdin.as_ref().unwrap(), "{}", &request[2..]).unwrap());
    let run = Run::new(child.wait_with_output().unwrap());
    assert_eq!(run.stdout.lines().collect::<Vec<_>>(), expected, "certes {line}\n{}", run.stderr);
    assert!(run.stderr.lines().all(|line| line.starts_with("found cost ")), "certes {line}: {}", run.stderr);
}

#[test]
fn each_command_prints_what_its_page_shows() {
    let pages = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]);
    let mut commands = 0;
    for page in pages
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .map(|path| fs::read_to_string(path).unwrap())
    {
        for block in page.split("```console\n").skip(1) {
            assert_prints(block.split("```").next().unwrap(), folder(&page));
            commands += 1;
        }
    }
    assert!(commands > 20);
}
