//! Random formulas and terms. Each has the right sort, but a number may well be outside its type.

use itertools::Itertools;
use rand::RngExt;

use super::Sort::{self, E, N, T, W};
use super::{Symbol, Typed};

impl Typed<'_> {
    /// Calls `inside` with new variables in scope, and with their declaration and their names.
    pub(super) fn scoped(
        &mut self,
        sorts: &[Sort],
        inside: impl FnOnce(&mut Self, &str, &[String]) -> String,
    ) -> String {
        let outer = self.variables.len();
        self.variables.extend(sorts);
        for &sort in sorts {
            let nested = self.variables.iter().filter(|&&other| other == sort).count();
            self.nesting[sort as usize] = self.nesting[sort as usize].max(nested);
        }
        let names = (outer..self.variables.len()).map(|number| format!("x{number}")).collect_vec();
        let declaration = names.iter().zip(sorts).map(|(name, sort)| format!("{name}[{sort:?}]")).join(" ");
        let text = inside(self, &declaration, &names);
        self.variables.truncate(outer);
        text
    }

    /// Returns one or two sorts that some symbol takes.
    pub(super) fn sorts(&mut self) -> Vec<Sort> {
        let taken = self.symbols.iter().flat_map(|symbol| symbol.args).copied().chain([N]).collect_vec();
        (0..self.pick(&[1, 1, 1, 2])).map(|_| self.pick(&taken)).collect()
    }

    pub fn query(&mut self) -> String {
        let sorts = self.sorts();
        self.scoped(&sorts, |generator, variables, _| match generator.random.random_range(0..4) {
            0 => format!("{{{variables} n[W]: n = {}}}", generator.number(2)),
            _ => format!("{{{variables}: {}}}", generator.formula(2)),
        })
    }

    pub fn objective(&mut self) -> String {
        if self.chance(0.6) { self.aggregate(1, true) } else { self.number(2) }
    }

    pub fn formula(&mut self, depth: u32) -> String {
        match self.random.random_range(0..if depth == 0 { 4 } else { 14 }) {
            0..=2 => self.literal(),
            3 if self.chance(0.4) => format!("({} {} {})", self.term(E, 2), self.pick(&["=", "~="]), self.term(E, 1)),
            3 => format!("({} {} {})", self.number(2), self.comparison(), self.number(1)),
            4 => format!("~{}", self.formula(depth - 1)),
            5..=8 => {
                let connective = self.pick(&["&", "&", "|", "|", "=>", "<=>"]);
                format!("({} {connective} {})", self.formula(depth - 1), self.formula(depth - 1))
            }
            9 | 10 if self.aggregates > 0 => {
                format!("({} {} {})", self.aggregate(depth - 1, true), self.comparison(), self.number(1))
            }
            _ => {
                let counts = self.aggregates > 0 && self.chance(0.25);
                let quantifier = self.pick(if counts { &["?1 ", "?=<1 ", "?>=2 "][..] } else { &["!", "?"] });
                let sorts = self.sorts();
                self.aggregates -= u32::from(counts);
                let body = |generator: &mut Self, variables: &str, _: &[String]| {
                    format!("({quantifier}{variables}: {})", generator.formula(depth - 1))
                };
                let text = self.scoped(&sorts, body);
                self.aggregates += u32::from(counts);
                text
            }
        }
    }

    /// Picks an atom, and prefers the defined symbols, so that definitions recurse.
    pub(super) fn literal(&mut self) -> String {
        let symbol = self.pick(&[&self.symbols[..], &self.defined].concat());
        let row = symbol.args.iter().chain(&symbol.output).map(|&sort| self.argument(sort, 1)).collect_vec();
        format!("{}{}", self.pick(&["", "", "~"]), symbol.atom(&row))
    }

    pub(super) fn comparison(&mut self) -> &'static str {
        self.pick(&["=", "~=", "<", "=<", ">", ">="])
    }

    /// Returns an aggregate. One that `may_be_infinite` cannot take part in arithmetic.
    fn aggregate(&mut self, depth: u32, may_be_infinite: bool) -> String {
        let functions = ["#", "#", "sum", "sum", "avg", "prod", "min", "max"];
        let function = self.pick(&functions[..if may_be_infinite { 8 } else { 5 }]);
        let sorts = self.sorts().into_iter().take(if function == "prod" { 1 } else { 2 }).collect_vec();
        self.aggregates -= 1;
        let text = self.scoped(&sorts, |generator, variables, _| {
            let weight = if function == "#" { String::new() } else { format!(": {}", generator.number(1)) };
            format!("{function}{{{variables}: {}{weight}}}", generator.formula(depth.min(1)))
        });
        self.aggregates += 1;
        text
    }

    pub(super) fn argument(&mut self, sort: Sort, depth: u32) -> String {
        if self.chance(0.75) { self.leaf(sort) } else { self.term(sort, depth) }
    }

    fn leaf(&mut self, sort: Sort) -> String {
        let variables = self.variables.iter().positions(|&other| other == sort).collect_vec();
        match (variables.is_empty() || self.chance(0.1), sort) {
            (false, _) => format!("x{}", self.pick(&variables)),
            (true, E) => self.pick(&["MIN[:E]", "MAX[:E]"]).to_owned(),
            (true, _) => format!("(0 + {})", self.element(sort)),
        }
    }

    fn term(&mut self, sort: Sort, depth: u32) -> String {
        match sort {
            E => self.application(depth, |output| output == E).unwrap_or_else(|| self.leaf(E)),
            T if self.chance(0.7) => format!("({} {} 1)", self.leaf(T), self.pick(&["+", "-"])),
            _ => self.number(depth),
        }
    }

    fn application(&mut self, depth: u32, fits: impl Fn(Sort) -> bool) -> Option<String> {
        let is_usable = |symbol: &&Symbol| symbol.output.is_some_and(&fits);
        let functions = self.symbols.iter().filter(is_usable).copied().collect_vec();
        let function = (!functions.is_empty() && self.chance(0.8)).then(|| self.pick(&functions))?;
        let args = function.args.iter().map(|&sort| depth.checked_sub(1).map(|less| (sort, less)).ok_or(sort));
        let args = args.map(|arg| match arg {
            Ok((sort, less)) if self.random.random_bool(0.4) => self.term(sort, less),
            Ok((sort, _)) | Err(sort) => self.leaf(sort),
        });
        Some(function.applied(&args.collect_vec()))
    }

    pub(super) fn number(&mut self, depth: u32) -> String {
        let numeric = self.variables.iter().copied().filter(|&other| other != E).chain([N, W]).collect_vec();
        let sort = self.pick(&numeric);
        match self.random.random_range(0..if depth == 0 { 6 } else { 11 }) {
            0 | 1 => self.leaf(sort),
            2..=5 => self.application(depth, |output| output != E).unwrap_or_else(|| self.leaf(sort)),
            6 if self.aggregates > 0 => self.aggregate(0, false),
            7 if self.chance(0.4) => format!("abs({})", self.number(depth - 1)),
            7 if self.chance(0.5) => {
                let operand = format!("{} * {}", self.number(depth - 1), self.pick(&["0.5", "1.25", "-0.3"]));
                format!("{}({operand}{})", self.pick(&["floor", "ceil", "round"]), self.pick(&["", "", ", 1"]))
            }
            // In an objective, which stands in no atom, both branches must be defined.
            8 if self.chance(0.3) => format!("if({}, {}, {})", self.literal(), self.leaf(sort), self.leaf(N)),
            _ => {
                let operator = self.pick(&["+", "+", "+", "-", "-", "*", "*", "/", "%"]);
                format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1))
            }
        }
    }
}

impl Symbol {
    pub(super) fn applied(self, args: &[String]) -> String {
        if args.is_empty() { self.name.to_owned() } else { format!("{}({})", self.name, args.join(", ")) }
    }

    /// A function's row has its value last.
    pub(super) fn atom(self, row: &[String]) -> String {
        match row.split_at(self.args.len()) {
            (args, [value]) => format!("({} = {value})", self.applied(args)),
            (args, _) => self.applied(args),
        }
    }

    pub(super) fn columns(self) -> Vec<Sort> {
        self.args.iter().copied().chain(self.output).collect()
    }
}
