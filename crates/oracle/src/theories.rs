//! Random knowledge bases that use the whole language, and are small enough to solve by brute force.

use itertools::Itertools;
use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;

/// Each symbol with its arity. All arguments and values are numbers.
const PREDICATES: [(&str, usize); 4] = [("A", 0), ("P", 1), ("Q", 1), ("R", 2)];
const FUNCTIONS: [(&str, usize); 2] = [("C", 0), ("F", 1)];

pub struct Generator<'a> {
    pub random: &'a mut StdRng,
    pub elements: [i64; 2],
    /// The range of `C`.
    pub range: std::ops::RangeInclusive<i64>,
    variables: Vec<String>,
    /// Whether an aggregate may come here.
    aggregates: bool,
}

impl<'a> Generator<'a> {
    pub fn new(random: &'a mut StdRng, is_wide: bool) -> Generator<'a> {
        let first = random.random_range(-2..2);
        let elements = [first, first + random.random_range(1..3)];
        Generator {
            random,
            elements,
            range: -1..=if is_wide { 1000 } else { 1 },
            variables: Vec::new(),
            aggregates: true,
        }
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(self.random).unwrap().clone()
    }

    pub fn vocabulary(&mut self) -> String {
        let [constant, function] = [(); 2].map(|()| self.pick(&["", "partial"]));
        format!(
            "vocabulary V {{ type N isa int type W isa int A P(N) Q(N) R(N, N) {constant} C : W {function} F(N) : N }}"
        )
    }

    pub fn theory(&mut self) -> String {
        let mut parts: Vec<String> =
            (0..self.random.random_range(1..3)).map(|_| format!("{}.", self.formula(3))).collect();
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            parts.push(format!("{{ {} }}", (0..self.random.random_range(1..4)).map(|_| self.rule()).join("\n  ")));
        }
        format!("theory T : V {{\n{}\n}}", parts.join("\n"))
    }

    /// Returns each symbol that has rows, with all of them.
    pub fn rows(&self) -> Vec<(&'static str, Vec<Vec<i64>>)> {
        let tuples = |arity| (0..arity).map(|_| self.elements).multi_cartesian_product().collect_vec();
        let values = [-1, 0, 1, *self.range.end()].into_iter().dedup().map(|value| vec![value]).collect();
        PREDICATES
            .into_iter()
            .map(|(name, arity)| (name, tuples(arity)))
            .chain([("C", values), ("F", tuples(2))])
            .collect()
    }

    /// Each predicate and `F` is closed with this probability. The others have some true and some false rows.
    pub fn structure(&mut self, closed: f64) -> String {
        let [first, second] = self.elements;
        let mut lines = vec![format!("N = {{{first}; {second}}} W = {{{}..{}}}", self.range.start(), self.range.end())];
        for (name, rows) in self.rows() {
            let is_closed = self.random.random_bool(closed);
            lines.push(match name {
                "A" if is_closed => format!("A = {}", self.random.random_bool(0.5)),
                "C" if closed == 1.0 => format!("C = {}", self.pick(&rows)[0]),
                "F" if is_closed => format!(
                    "F = {{{}}}",
                    self.elements.map(|x| format!("{x} -> {}", self.pick(&[first, second]))).join("; ")
                ),
                "A" | "C" | "F" => continue,
                _ => {
                    let truths =
                        rows.iter().map(|_| self.random.random_range(0..if is_closed { 2 } else { 8 })).collect_vec();
                    let listed = |wanted| {
                        rows.iter()
                            .zip(&truths)
                            .filter(|(_, truth)| **truth == wanted)
                            .map(|(row, _)| row.iter().join(", "))
                            .join("; ")
                    };
                    match (is_closed, self.random.random_range(0..4)) {
                        (true, _) => format!("{name} = {{{}}}", listed(0)),
                        (_, choice @ (0 | 1)) => format!(
                            "{name}<{}> = {{{}}} {name}<u> = {{{}}}",
                            ["ct", "cf"][choice],
                            listed(0),
                            (2..6).map(listed).filter(|rows| !rows.is_empty()).join("; ")
                        ),
                        _ => format!("{name}<ct> = {{{}}} {name}<cf> = {{{}}}", listed(0), listed(1)),
                    }
                }
            });
        }
        format!("structure S : V {{\n{}\n}}", lines.join("\n"))
    }

    /// Calls `inside` with some new variables in scope.
    pub fn scoped(&mut self, count: usize, inside: impl FnOnce(&mut Self, String) -> String) -> String {
        let outer = self.variables.len();
        self.variables.extend((outer..outer + count).map(|number| format!("x{number}")));
        let text = inside(self, self.variables[outer..].iter().map(|name| format!("{name}[N]")).join(" "));
        self.variables.truncate(outer);
        text
    }

    fn rule(&mut self) -> String {
        self.scoped(2, |generator, variables| {
            let arg = |generator: &mut Self, plain: &str| {
                if generator.random.random_bool(0.8) { plain.to_owned() } else { generator.simple_term() }
            };
            let (x, y) = (arg(generator, "x0"), arg(generator, "x1"));
            let heads = [
                "A".to_owned(),
                format!("P({x})"),
                format!("P({x})"),
                format!("Q({y})"),
                format!("R({x}, {y})"),
                format!("F({x}) = {y}"),
                format!("C = {y}"),
            ];
            format!("!{variables}: {} <- {}.", generator.pick(&heads), generator.formula(2))
        })
    }

    pub fn formula(&mut self, depth: u32) -> String {
        match self.random.random_range(0..if depth == 0 { 3 } else { 11 }) {
            0 | 1 => {
                let (name, arity) = self.pick(&PREDICATES);
                self.application(name, arity, 1)
            }
            2 => format!("({} {} {})", self.term(2), self.comparison(), self.term(1)),
            3 => format!("~{}", self.formula(depth - 1)),
            4..=6 => format!(
                "({} {} {})",
                self.formula(depth - 1),
                self.pick(&["&", "|", "|", "=>", "<=>"]),
                self.formula(depth - 1)
            ),
            7 if self.aggregates => format!("({} {} {})", self.aggregate(depth - 1), self.comparison(), self.term(1)),
            _ => {
                let quantifier = self.pick(&["!", "!", "!", "?", "?"]);
                self.scoped(1, |generator, variables| {
                    format!("({quantifier}{variables}: {})", generator.formula(depth - 1))
                })
            }
        }
    }

    fn comparison(&mut self) -> &'static str {
        self.pick(&["=", "~=", "<", "=<", ">", ">="])
    }

    pub fn aggregate(&mut self, depth: u32) -> String {
        let (function, count) =
            (self.pick(&["#", "#", "sum", "sum", "sum", "prod", "min", "max", "avg"]), self.pick(&[1, 1, 2]));
        self.aggregates = false;
        let aggregate = self.scoped(count, |generator, variables| {
            let weight = if function == "#" { String::new() } else { format!(": {}", generator.term(1)) };
            format!("{function}{{{variables}: {}{weight}}}", generator.formula(depth.min(1)))
        });
        self.aggregates = true;
        match self.random.random_range(0..8) {
            0 if !function.starts_with('m') => {
                format!("({aggregate} {} {})", self.pick(&["+", "*", "%"]), self.term(0))
            }
            1 if !function.starts_with('m') && self.random.random_bool(0.3) => {
                format!("({} / {aggregate})", self.term(0))
            }
            2 if function == "#" => format!("F({aggregate})"),
            _ => aggregate,
        }
    }

    fn application(&mut self, name: &str, arity: usize, depth: u32) -> String {
        let args = (0..arity)
            .map(|_| if self.random.random_bool(0.7) { self.simple_term() } else { self.term(depth) })
            .join(", ");
        if arity == 0 { name.to_owned() } else { format!("{name}({args})") }
    }

    fn simple_term(&mut self) -> String {
        let constant = format!("(0 + {})", self.pick(&self.elements.clone()));
        let variable = self.variables.choose(self.random).cloned();
        variable.filter(|_| self.random.random_bool(0.8)).unwrap_or(constant)
    }

    fn term(&mut self, depth: u32) -> String {
        match self.random.random_range(0..if depth == 0 { 3 } else { 7 }) {
            0 | 1 => self.simple_term(),
            2 | 3 => {
                let (name, arity) = self.pick(&FUNCTIONS);
                self.application(name, arity, depth.saturating_sub(1))
            }
            4 if self.random.random_bool(0.3) => format!("abs({})", self.term(depth - 1)),
            4 if self.random.random_bool(0.3) => {
                let operand = format!("{} * {}", self.term(depth - 1), self.pick(&["0.5", "1.25", "-0.3"]));
                format!("{}({operand}{})", self.pick(&["floor", "ceil", "round"]), self.pick(&["", "", ", 1"]))
            }
            5 if self.random.random_bool(0.2) => {
                format!("if({}, {}, {})", self.formula(0), self.term(depth - 1), self.term(0))
            }
            _ => format!(
                "({} {} {})",
                self.term(depth - 1),
                self.pick(&["+", "+", "-", "-", "*", "/", "%"]),
                self.term(depth - 1)
            ),
        }
    }
}
