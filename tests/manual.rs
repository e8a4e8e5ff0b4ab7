//! Runs the examples in the manual, and checks the line below each that says what propagation makes of it.

use certes::{KnowledgeBase, Options, Status, Structure, Truth};

#[derive(Default)]
struct Example {
    line: usize,
    text: String,
    /// File names with their contents.
    tables: Vec<(String, String)>,
    claims: String,
}

fn examples(page: &str) -> Vec<Example> {
    let (mut examples, mut caption) = (Vec::<Example>::new(), "");
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        let mut block =
            || lines.by_ref().take_while(|(text, _)| *text != "```").map(|(text, _)| [text, "\n"].concat()).collect();
        match text {
            "```idp" | "```dimacs" => examples.push(Example { line, text: block(), ..Example::default() }),
            "```csv" => {
                examples.last_mut().unwrap().tables.push((caption.trim_matches(['`', ':']).to_owned(), block()))
            }
            _ if ["Derives ", "Leaves open ", "Is inconsistent."].iter().any(|start| text.starts_with(start)) => {
                examples.last_mut().unwrap().claims = text.to_owned();
            }
            "" => {}
            _ => caption = text,
        }
    }
    examples
}

/// The value of `P(a, b)` or `F(a) = 2`.
fn truth(structure: &Structure<'_>, atom: &str) -> Truth {
    let (application, value) = atom.split_once(" = ").unzip();
    let application = application.unwrap_or(atom);
    let (name, args) = application.strip_suffix(')').and_then(|open| open.split_once('(')).unzip();
    let symbol = structure.symbol(name.unwrap_or(application).trim_matches('"')).expect(atom);
    let wanted = args.into_iter().chain(value).collect::<Vec<_>>().join(", ");
    let lists = |&truth: &Truth| symbol.rows(truth).into_iter().flatten().any(|row| row.to_string() == wanted);
    [Truth::True, Truth::False, Truth::Unknown].into_iter().find(lists).unwrap_or(symbol.rest())
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// What is wrong with an example.
fn run(example: &Example) -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let mut loader = KnowledgeBase::loader().text("example", &example.text);
    for (name, contents) in &example.tables {
        std::fs::write(folder.path().join(name), contents)?;
        loader = loader.data(folder.path().join(name));
    }
    let base = loader.load()?;
    if let Some(warning) = base.warnings().first() {
        return Err(warning.as_str().into());
    }
    let propagation = base.propagate(&Options::default())?;
    let structure = match (propagation.status(), propagation.structure(), example.claims.as_str()) {
        (_, _, "") => return Err("it has no claim".into()),
        (Status::Inconsistent(_), _, "Is inconsistent.") => return Ok(()),
        (_, Some(structure), claims) if claims != "Is inconsistent." => structure,
        (status, ..) => return Err(format!("its status is {status:?}").into()),
    };
    let (derived, open) = example.claims.split_once("Leaves open").unwrap_or((&example.claims, ""));
    let derived = quoted(derived).map(|literal| match literal.strip_prefix('~') {
        Some(atom) => (atom.strip_prefix('(').and_then(|atom| atom.strip_suffix(')')).unwrap_or(atom), Truth::False),
        None => (literal, Truth::True),
    });
    let mut claims = derived.chain(quoted(open).map(|atom| (atom, Truth::Unknown)));
    match claims.find(|&(atom, claimed)| truth(&structure, atom) != claimed) {
        Some((atom, claimed)) => Err(format!("`{atom}` is not {claimed:?} in\n{structure}").into()),
        None => Ok(()),
    }
}

fn assert_examples_hold(page: &str) {
    let examples = examples(page);
    let fault =
        |example: &Example| run(example).err().map(|error| format!("the example at line {}: {error}", example.line));
    let faults: Vec<String> = examples.iter().filter_map(fault).collect();
    assert!(!examples.is_empty() && faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn language() {
    assert_examples_hold(include_str!("../docs/language.md"));
}

#[test]
fn data() {
    assert_examples_hold(include_str!("../docs/data.md"));
}
