//! What ASP and Soufflé have in common: the rules that they can express, and most of their syntax.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use certes_base::Span;
use certes_base::value::{Element, Operator, Table, Value};
use certes_rules::{
    Builtin, Expr, Extent, Kind, Literal, Program, Reducer, RelationId, Rule, SortId, Stratum, Test, Var, stratify,
};

use crate::refusal::Refusal;

/// A rule set with its data, and the relations to show.
pub struct Export<'a> {
    pub program: &'a Program,
    pub facts: &'a [(RelationId, Arc<Table>)],
    pub answers: Vec<Answer<'a>>,
    /// The relations that have rows only if there is no model.
    pub conflicts: Vec<RelationId>,
    /// Returns the text of the sentence at a span.
    pub quote: &'a dyn Fn(Span) -> String,
}

/// The rows of a user's symbol that have one truth.
pub struct Answer<'a> {
    pub symbol: &'a str,
    pub truth: &'static str,
    pub relation: RelationId,
    /// For a proposition, its one row in the relation.
    pub element: Option<Value>,
}

/// Writes the parts of an export that are alike in both formats.
pub struct Writer<'a> {
    pub export: &'a Export<'a>,
    /// The relations that the outputs need, each with an identifier.
    pub names: HashMap<RelationId, String>,
    pub relations: Vec<RelationId>,
    /// The sorts that rules test, each with an identifier and its elements.
    pub sorts: Vec<(SortId, String, Vec<Value>)>,
    /// The aggregates inside a loop. They hold every value up to their own, which keeps the loop positive.
    recursive: HashSet<RelationId>,
}

/// Returns a name that starts with a small letter and is not yet taken.
pub fn identifier(name: &str, taken: &mut HashSet<String>) -> String {
    const KEYWORDS: &str = "not count sum min max mean range cat ord strlen substr match contains as nil true false \
        band bor bxor bnot land lor lxor lnot bshl bshr bshru to_string to_number to_float to_unsigned input output printsize \
        magic no_magic inline no_inline brie btree btree_delete eqrel overridable stateful autoinc debug_delta \
        recursive_iteration_cnt unix linux i386 holds conflict";
    // Neither format has names in other scripts, so such a letter is written as its code point.
    let spell = |c: char| if c.is_ascii() { c.to_string() } else { format!("u{:x}", u32::from(c)) };
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut name =
        words.map(|word| word.chars().map(spell).collect::<String>()).collect::<Vec<_>>().join("_").to_lowercase();
    if !name.starts_with(|c: char| c.is_ascii_lowercase()) {
        name.insert(0, 'r');
    }
    while KEYWORDS.split(' ').any(|word| word == name) || !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

impl<'a> Writer<'a> {
    /// Names the relations and sorts, or refuses the first rule that neither format can express.
    pub fn new(export: &'a Export<'a>) -> Result<Writer<'a>, Refusal> {
        let program = export.program;
        let mut taken = HashSet::new();
        let live = program.live();
        let strata = stratify(program);
        let relations: Vec<RelationId> = program.relation_ids().filter(|id| live[id.index()]).collect();
        let names = relations.iter().map(|&id| (id, identifier(&program[id].name, &mut taken))).collect();
        let mut writer = Writer { export, names, relations, sorts: Vec::new(), recursive: HashSet::new() };
        for stratum in strata.iter().filter(|stratum| matches!(stratum, Stratum::Loop { .. })) {
            writer.check_loop(&stratum.relations())?;
        }
        for rule in &program.rules {
            let refuse = |what| Refusal { what, origin: rule.origin };
            for Literal { test, holds } in &rule.body {
                test.exprs().iter().try_for_each(|expr| check(expr, *holds)).map_err(refuse)?;
                if let Test::Member(sort, _) = *test
                    && writer.sorts.iter().all(|(other, ..)| *other != sort)
                {
                    let tested = &program.universe[sort];
                    if !tested.is_walkable() || matches!(tested.extent, Extent::Stored(_)) {
                        return Err(refuse("a huge or infinite type"));
                    }
                    writer.sorts.push((sort, identifier(&tested.name, &mut taken), program.universe.elements(sort)));
                }
            }
        }
        Ok(writer)
    }

    fn origin(&self, relation: RelationId) -> Option<Span> {
        let program = self.export.program;
        let source = if let Kind::Aggregate { members, .. } = program[relation].kind { members } else { relation };
        program.rules.iter().filter(|rule| rule.head.relation == source).find_map(|rule| rule.origin)
    }

    /// Refuses a loop that is not positive, and notes the aggregates in one that is.
    fn check_loop(&mut self, members: &[RelationId]) -> Result<(), Refusal> {
        let program = self.export.program;
        let grows = members.iter().any(|&id| matches!(program[id].kind, Kind::Growing { .. }));
        if let Some(&least) = members.iter().find(|&&id| grows && program[id].kind == Kind::Least) {
            return Err(Refusal { what: "the search for unfounded sets", origin: self.origin(least) });
        }
        for &id in members {
            let what = match program[id].kind {
                Kind::Aggregate { rising: true, .. } => {
                    self.recursive.insert(id);
                    continue;
                }
                Kind::Aggregate { members, .. } if matches!(program[members].kind, Kind::Growing { .. }) => {
                    "the bounds of a function into a large range"
                }
                Kind::Aggregate { .. } => "a bound that follows the values that are still possible",
                _ => continue,
            };
            return Err(Refusal { what, origin: self.origin(id) });
        }
        let negates = |rule: &&Rule| {
            let mut negated = rule.body.iter().filter(|literal| !literal.holds).filter_map(Literal::atom);
            members.contains(&rule.head.relation) && negated.any(|atom| members.contains(&atom.relation))
        };
        let what = "a rule that asks what is still undecided";
        program.rules.iter().find(negates).map_or(Ok(()), |rule| Err(Refusal { what, origin: rule.origin }))
    }

    fn sort_name(&self, sort: SortId) -> &str {
        self.sorts.iter().find(|(other, ..)| *other == sort).map_or("", |(_, name, _)| name)
    }

    fn constant(&self, value: Value) -> Result<String, &'static str> {
        let pool = &self.export.program.universe.pool;
        match (pool.get(value), pool.as_integer(value).and_then(|n| i32::try_from(n).ok())) {
            (_, Some(n)) => Ok(n.to_string()),
            (Element::Text(text), _) if text.contains(|c: char| c.is_control() && !"\n\t".contains(c)) => {
                Err("a text with a control character")
            }
            (Element::Text(text), _) => Ok(quoted(text)),
            (Element::Compound(..), _) => Err("a constructed element"),
            _ => Err("a number that is no integer of 32 bits"),
        }
    }

    /// Writes an expression. `builtin` writes the calls that differ between the two formats.
    fn expr(&self, expr: &Expr, vars: &[Var], builtin: &CallSyntax) -> Result<String, &'static str> {
        let (call, args) = match expr {
            Expr::Const(value) => return self.constant(*value),
            Expr::Var(var) => return Ok(format!("X{}", vars.iter().position(|other| other == var).unwrap_or(0))),
            Expr::Call(call, args) => (*call, args.iter().map(|arg| self.expr(arg, vars, builtin))),
        };
        let args: Vec<String> = args.collect::<Result<_, _>>()?;
        match call {
            Builtin::Operator(operator) | Builtin::Outward(operator, _) if operator != Operator::Remainder => {
                Ok(format!("({} {} {})", args[0], operator.symbol(), args[1]))
            }
            _ => Ok(builtin(call, &args)),
        }
    }

    /// Writes each rule, under the sentence that it came from.
    pub fn rules(&self, comment: &str, not: &str, builtin: &CallSyntax) -> Result<String, Refusal> {
        let mut rules: Vec<&Rule> = self.export.program.rules.iter().collect();
        rules.sort_by_key(|rule| (rule.origin.is_none(), rule.origin));
        let mut text = String::new();
        for group in rules.chunk_by(|a, b| a.origin == b.origin) {
            text += &format!("\n{comment} {}\n", group[0].origin.map_or("Facts".to_owned(), self.export.quote));
            for rule in group {
                text += &self.rule(rule, not, builtin).map_err(|what| Refusal { what, origin: rule.origin })?;
            }
        }
        Ok(text)
    }

    fn rule(&self, rule: &Rule, not: &str, builtin: &CallSyntax) -> Result<String, &'static str> {
        let vars = rule.vars();
        let spell =
            |exprs: &[Expr]| exprs.iter().map(|expr| self.expr(expr, &vars, builtin)).collect::<Result<Vec<_>, _>>();
        let literal = |Literal { test, holds }: &Literal| {
            let args = spell(test.exprs())?;
            let sign = if *holds { "" } else { not };
            Ok(match test {
                Test::Atom(atom) => format!("{sign}{}({})", self.names[&atom.relation], args.join(", ")),
                Test::Member(sort, _) => format!("{sign}{}({})", self.sort_name(*sort), args[0]),
                Test::Compare(comparison, _) => {
                    let symbol = [["!=", ">=", ">"], ["=", "<", "<="]][usize::from(*holds)][*comparison as usize];
                    format!("{} {symbol} {}", args[0], args[1])
                }
            })
        };
        let body: Vec<String> = rule.body.iter().map(literal).collect::<Result<_, &'static str>>()?;
        let head = spell(&rule.head.args)?.join(", ");
        let arrow = if body.is_empty() { "" } else { " :- " };
        Ok(format!("{}({head}){arrow}{}.\n", self.names[&rule.head.relation], body.join(", ")))
    }

    /// Writes the rows of the inputs and of the sorts.
    pub fn facts(&self) -> Result<String, Refusal> {
        let tables = self.export.facts.iter().filter_map(|(relation, rows)| Some((self.names.get(relation)?, rows)));
        let rows = tables.flat_map(|(name, rows)| rows.rows().map(move |row| (name, row)));
        let elements = self.sorts.iter().flat_map(|(_, name, elements)| elements.chunks(1).map(move |row| (name, row)));
        let fact = |(name, row): (&String, &[Value])| {
            let row: Vec<String> = row.iter().map(|&value| self.constant(value)).collect::<Result<_, _>>()?;
            Ok(format!("{name}({}).\n", row.join(", ")))
        };
        elements.chain(rows).map(fact).collect::<Result<_, _>>().map_err(|what| Refusal { what, origin: None })
    }

    /// Returns each aggregate that the outputs need, or a refusal if it is a product.
    pub fn aggregates(&self) -> impl Iterator<Item = Result<Aggregate<'_>, Refusal>> {
        let program = self.export.program;
        self.relations.iter().filter_map(move |&id| {
            let Kind::Aggregate { reducer, members, .. } = program[id].kind else { return None };
            let (keys, width) = (program[id].columns.len() - 1, program[members].columns.len());
            let aggregate = Aggregate {
                name: &self.names[&id],
                members: &self.names[&members],
                reducer,
                is_recursive: self.recursive.contains(&id),
                keys: variables("K", keys),
                rest: variables("M", width - keys),
            };
            let is_product = matches!(reducer, Reducer::Product(_));
            Some(if is_product { Err(Refusal { what: "a product", origin: self.origin(id) }) } else { Ok(aggregate) })
        })
    }
}

pub type CallSyntax = dyn Fn(Builtin, &[String]) -> String;

pub struct Aggregate<'a> {
    pub name: &'a str,
    pub members: &'a str,
    pub reducer: Reducer,
    pub is_recursive: bool,
    /// Variables for the columns of a group.
    keys: Vec<String>,
    /// Variables for the members' other columns, of which a weight is the last.
    rest: Vec<String>,
}

impl Aggregate<'_> {
    pub fn atom(&self, name: &str, rest: &[&str]) -> String {
        format!(
            "{name}({})",
            self.keys.iter().map(String::as_str).chain(rest.iter().copied()).collect::<Vec<_>>().join(", ")
        )
    }

    pub fn rest(&self) -> Vec<&str> {
        self.rest.iter().map(String::as_str).collect()
    }

    pub fn weight(&self) -> &str {
        self.rest.last().filter(|_| self.reducer != Reducer::Count).map_or("1", String::as_str)
    }
}

pub fn variables(stem: &str, count: usize) -> Vec<String> {
    (0..count).map(|position| format!("{stem}{position}")).collect()
}

/// Refuses an expression that the formats cannot compute. Both have integer arithmetic only, and drop a rule instance
/// in which that is undefined.
fn check(expr: &Expr, holds: bool) -> Result<(), &'static str> {
    let Expr::Call(builtin, args) = expr else { return Ok(()) };
    match builtin {
        Builtin::Operator(Operator::Remainder) if !holds && args[1].as_const().is_none_or(|n| n == Value::ZERO) => {
            Err("a remainder that may be undefined")
        }
        Builtin::Operator(Operator::Divide | Operator::Power) | Builtin::Outward(Operator::Divide, _) => {
            Err("an exact quotient or power")
        }
        Builtin::Operator(Operator::Round(_)) => Err("a rounding"),
        Builtin::Hull(..) | Builtin::Narrowed { .. } => Err("the bounds of a quotient, a remainder or a power"),
        Builtin::Scale | Builtin::Cell => Err("a join on cells"),
        Builtin::Column(_) | Builtin::Logic(_) => Err("a column"),
        Builtin::Operator(_) | Builtin::Outward(..) | Builtin::Moderate | Builtin::Abs | Builtin::Extreme(_) => {
            args.iter().try_for_each(|arg| check(arg, holds))
        }
        Builtin::Construct(_) | Builtin::Field(..) => Err("a constructed element"),
        Builtin::Nearest { .. } => Err("the next element of a type"),
        Builtin::Interval | Builtin::Bucket => Err("a product"),
    }
}
