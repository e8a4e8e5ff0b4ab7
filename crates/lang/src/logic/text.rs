//! Prints vocabularies, theories, terms and queries as text that loads again, with the same meaning.

use itertools::Itertools;

use certes_base::value::{Aggregator, Comparison, Direction, Element, Function, Operator, Value};

use super::{
    Aggregate, Domain, Formula, Members, Problem, Query, Rule, SymbolId, Term, Theory, Type, TypeId, Variable,
};

pub struct Printer<'a> {
    problem: &'a Problem,
    /// The variables in scope with their names, no two of which are alike.
    scope: Vec<(u32, String)>,
}

impl<'a> Printer<'a> {
    pub fn new(problem: &'a Problem) -> Printer<'a> {
        Printer { problem, scope: Vec::new() }
    }

    /// Returns the lines that declare these types and the symbols in use.
    pub fn declarations(&self, types: impl Iterator<Item = TypeId>) -> Vec<String> {
        let vocabulary = &self.problem.vocabulary;
        let mut seen = Vec::new();
        let mut lines = Vec::new();
        types.for_each(|ty| self.declare(ty, &mut seen, &mut lines));
        lines.extend(vocabulary.declared().map(|id| {
            let symbol = &vocabulary[id];
            let head = applied(&self.name(&vocabulary[id].name), self.types(&vocabulary[id].args));
            let Some(output) = symbol.output else { return head };
            format!("{}{head} : {}", if output.partial { "partial " } else { "" }, vocabulary[output.ty].name)
        }));
        lines
    }

    fn declare(&self, ty: TypeId, seen: &mut Vec<TypeId>, lines: &mut Vec<String>) {
        if ty.is_builtin() || seen.contains(&ty) {
            return;
        }
        seen.push(ty);
        let Problem { pool, vocabulary, structure, .. } = self.problem;
        let Type { parents, constructors, .. } = &vocabulary[ty];
        parents
            .iter()
            .chain(constructors.iter().flat_map(|constructor| &constructor.args))
            .for_each(|&ty| self.declare(ty, seen, lines));
        let mut line = format!("type {}", vocabulary[ty].name);
        if !constructors.is_empty() {
            let mut spelled = constructors
                .iter()
                .map(|constructor| applied(&pool.display(constructor.name).to_string(), self.types(&constructor.args)));
            line += &format!(" constructed from {{{}}}", spelled.join(", "));
        } else if let Some(grid) = structure.domains[ty.index()].grid() {
            line += &format!(" = {{{grid}}}");
        } else if let Domain::Enumerated(elements) = &structure.domains[ty.index()] {
            let runs = elements.runs().map(|run| format!("{}..{}", run.from, run.to));
            let others = elements
                .others()
                .sorted_by(|&a, &b| pool.compare(a, b))
                .map(|element| pool.display(element).to_string());
            line += &format!(" = {{{}}}", runs.chain(others).join("; "));
        }
        if !parents.is_empty() {
            line += &format!(" isa {}", self.types(parents).join(", "));
        }
        lines.push(line);
    }

    fn types(&self, types: &[TypeId]) -> Vec<String> {
        types.iter().map(|&ty| self.problem.vocabulary[ty].name.clone()).collect()
    }

    pub fn statements(&mut self, theory: &Theory) -> Vec<String> {
        let mut lines = Vec::from_iter(theory.sentences.iter().map(|sentence| self.formula(&sentence.formula) + "."));
        for definition in &theory.definitions {
            lines.push("{".to_owned());
            lines.extend(definition.rules.iter().map(|rule| format!("  {}", self.rule(rule))));
            lines.push("}".to_owned());
        }
        lines.extend(theory.completeness.iter().map(|rule| format!("complete {}", self.rule(rule))));
        lines
    }

    pub fn query(&mut self, query: &Query) -> String {
        self.binding(&query.variables, |printer, names| format!("{{{names}: {}}}", printer.formula(&query.formula)))
    }

    fn rule(&mut self, rule: &Rule) -> String {
        self.binding(&rule.variables, |printer, names| {
            let head = printer.formula(&Formula::row(&printer.problem.vocabulary, rule.head, rule.args.clone()));
            let body =
                if rule.body == Formula::TRUE { String::new() } else { format!(" <- {}", printer.formula(&rule.body)) };
            if names.is_empty() { format!("{head}{body}.") } else { format!("!{names}: {head}{body}.") }
        })
    }

    /// Runs `within` with the variables in scope. It gets them as a quantifier lists them.
    fn binding(&mut self, variables: &[Variable], within: impl FnOnce(&mut Self, String) -> String) -> String {
        let depth = self.scope.len();
        let vocabulary = &self.problem.vocabulary;
        let mut listed = Vec::new();
        for variable in variables {
            let stem = if variable.name.contains('#') { "v" } else { &variable.name };
            let is_free = |name: &String| {
                self.scope.iter().all(|(_, taken)| taken != name)
                    && vocabulary.declared().all(|id| vocabulary[id].name != *name)
            };
            let name = [stem.to_owned()]
                .into_iter()
                .chain((2..).map(|n| format!("{stem}{n}")))
                .find(is_free)
                .unwrap_or_default();
            listed.push(format!("{name}[{}]", vocabulary[variable.ty].name));
            self.scope.push((variable.id, name));
        }
        let text = within(self, listed.join(" "));
        self.scope.truncate(depth);
        text
    }

    fn formula(&mut self, formula: &Formula) -> String {
        match formula {
            Formula::Atom(symbol, args) => applied(&self.symbol(*symbol), self.terms(args)),
            Formula::Member(ty, term) => applied(&self.problem.vocabulary[*ty].name, vec![self.term(term)]),
            Formula::Compare(comparison, sides) => self.terms(&sides[..]).join(match comparison {
                Comparison::Equal => " = ",
                Comparison::Less => " < ",
                Comparison::AtMost => " =< ",
            }),
            Formula::Not(inner) => match &**inner {
                Formula::Compare(Comparison::Equal, sides) => self.terms(&sides[..]).join(" ~= "),
                Formula::Atom(..) | Formula::Member(..) => format!("~{}", self.formula(inner)),
                _ => format!("~({})", self.formula(inner)),
            },
            Formula::And(parts) => self.connected(parts, " & ", "true"),
            Formula::Or(parts) => self.connected(parts, " | ", "false"),
            Formula::Equivalent(sides) => self.connected(&sides[..], " <=> ", ""),
            Formula::Forall(variables, body) | Formula::Exists(variables, body) if variables.is_empty() => {
                self.formula(body)
            }
            Formula::Forall(variables, body) => {
                self.binding(variables, |printer, names| format!("!{names}: {}", printer.formula(body)))
            }
            Formula::Exists(variables, body) => {
                self.binding(variables, |printer, names| format!("?{names}: {}", printer.formula(body)))
            }
        }
    }

    fn connected(&mut self, parts: &[Formula], connective: &str, empty: &str) -> String {
        let part = |part: &Formula| match part {
            Formula::Atom(..) | Formula::Member(..) | Formula::Compare(..) | Formula::Not(_) => self.formula(part),
            _ => format!("({})", self.formula(part)),
        };
        if parts.is_empty() { empty.to_owned() } else { parts.iter().map(part).join(connective) }
    }

    fn terms(&mut self, terms: &[Term]) -> Vec<String> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    pub fn term(&mut self, term: &Term) -> String {
        let vocabulary = &self.problem.vocabulary;
        let pool = &self.problem.pool;
        match term {
            Term::Variable(variable) => self
                .scope
                .iter()
                .rfind(|(id, _)| *id == variable.id)
                .map_or(&*variable.name, |(_, name)| name)
                .to_owned(),
            Term::Element(value) => self.element(*value),
            Term::Apply(symbol, args) => applied(&self.symbol(*symbol), self.terms(args)),
            Term::Construct(_, constructor, args) => {
                applied(&pool.display(constructor.name).to_string(), self.terms(args))
            }
            Term::Arithmetic(Operator::Function(function), sides) => {
                let args = match &sides[1] {
                    _ if Function::OF_LOGIC.contains(&(*function, 1)) => sides[..1].to_vec(),
                    Term::Arithmetic(Operator::Function(Function::Pair), pair) => [&sides[..1], &pair[..]].concat(),
                    _ => sides.to_vec(),
                };
                applied(function.name(), self.terms(&args))
            }
            Term::Arithmetic(operator, sides) if !operator.is_infix() => {
                applied(operator.symbol(), self.terms(&sides[..]))
            }
            Term::Arithmetic(operator, sides) => {
                let side = |side| {
                    if matches!(side, &Term::Arithmetic(..)) {
                        format!("({})", self.term(side))
                    } else {
                        self.term(side)
                    }
                };
                sides.iter().map(side).join(&format!(" {} ", operator.symbol()))
            }
            Term::Abs(inner) => format!("abs({})", self.term(inner)),
            Term::End(step, ty) => {
                format!("{}[:{}]", if *step == Direction::Up { "MAX" } else { "MIN" }, vocabulary[*ty].name)
            }
            Term::Neighbour(step, ty, inner) => {
                format!(
                    "{}[{1}:{1}]({2})",
                    if *step == Direction::Up { "SUCC" } else { "PRED" },
                    vocabulary[*ty].name,
                    self.term(inner)
                )
            }
            Term::Aggregate(aggregate) => self.aggregate(aggregate),
        }
    }

    fn aggregate(&mut self, Aggregate { aggregator, parts }: &Aggregate) -> String {
        let is_count =
            *aggregator == Aggregator::Sum && parts.iter().all(|part| part.weight == Term::Element(Value::ONE));
        let word = if is_count { "#" } else { aggregator.keyword() };
        let has_variables = parts.iter().any(|part| !part.variables.is_empty());
        match &parts[..] {
            [then, otherwise] if *aggregator == Aggregator::Only && !has_variables => {
                let condition = self.formula(&then.condition);
                format!("if({condition}, {}, {})", self.term(&then.weight), self.term(&otherwise.weight))
            }
            _ if is_count && !has_variables => {
                format!("#({})", parts.iter().map(|part| self.formula(&part.condition)).join(", "))
            }
            [only] if has_variables || only.condition != Formula::TRUE => self.set(word, only),
            _ => {
                let entry = |part: &Members| match part.variables.is_empty() && part.condition == Formula::TRUE {
                    true => self.term(&part.weight),
                    false => self.set(word, part),
                };
                format!("{}({})", aggregator.keyword(), parts.iter().map(entry).join(", "))
            }
        }
    }

    /// Prints the aggregate of one part.
    fn set(&mut self, word: &str, Members { variables, condition, weight }: &Members) -> String {
        self.binding(variables, |printer, names| {
            let weight = if word == "#" { String::new() } else { format!(": {}", printer.term(weight)) };
            format!("{word}{{{names}: {}{weight}}}", printer.formula(condition))
        })
    }

    /// Prints an element. A text is quoted, since a bare name would be a variable, unless it is a constructor.
    fn element(&self, value: Value) -> String {
        let vocabulary = &self.problem.vocabulary;
        let text = self.problem.pool.display(value).to_string();
        let is_constructor = |ty: TypeId| {
            self.problem.extents().size(ty) != Some(0)
                && vocabulary[ty]
                    .constructors
                    .iter()
                    .any(|constructor| constructor.name == value && constructor.args.is_empty())
        };
        match self.problem.pool.get(value) {
            Element::Text(_) if !text.starts_with('"') && !vocabulary.type_ids().any(is_constructor) => {
                format!("\"{text}\"")
            }
            Element::Number(_) if text.contains(['-', '/']) => format!("({text})"),
            _ => text,
        }
    }

    fn name(&self, name: &str) -> String {
        let is_word = name.chars().all(|c| c.is_alphanumeric() || "_'".contains(c));
        if is_word { name.to_owned() } else { self.problem.pool.display(self.problem.pool.text(name)).to_string() }
    }

    /// Prints a symbol, with its types if it shares its name.
    fn symbol(&self, id: SymbolId) -> String {
        let vocabulary = &self.problem.vocabulary;
        let symbol = &self.problem.vocabulary[id];
        if symbol.label == symbol.name {
            return self.name(&symbol.name);
        }
        let output = symbol.output.map(|output| format!(":{}", vocabulary[output.ty].name)).unwrap_or_default();
        format!("{}[{}{output}]", self.name(&symbol.name), self.types(&symbol.args).join(","))
    }
}

fn applied(name: &str, args: Vec<String>) -> String {
    if args.is_empty() { name.to_owned() } else { format!("{name}({})", args.join(", ")) }
}
