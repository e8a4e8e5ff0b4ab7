//! Runs the generated LR(1) parser, and puts its errors into words.

use std::ops::Range;

use lalrpop_util::{ParseError, lalrpop_mod};

use certes_base::value::{Element, Number, Operator, Pool, Value};
use certes_base::{Diagnostic, FileId, Span, suggest};

use super::ast::{Connective, Expr, Item, Kind, Literal, Name, Quantified, Quantifier, Set};
use super::expression::Built;
use super::lexer::{Dashes, Lexed, Lexer, Mode};
use super::listing::Listings;
use super::rows::Rows;
use super::scan;
use super::token::{Goal, Token};

lalrpop_mod!(
    #[allow(clippy::type_complexity)]
    idp
);

pub type Failure<'a> = ParseError<usize, Token<'a>, Box<Diagnostic>>;

/// What the grammar's entry point returns. The variant is the one that the [`Goal`] names.
pub enum Parsed {
    File(Vec<Item>),
    Query(Box<Set>),
    Term(Expr),
    Literal(Literal),
    Element(Value),
}

/// Returns the items of a file, unless it has a syntax error, and whether a `--` was read as two minus signs. Errors
/// and warnings are added to `diagnostics`.
pub fn parse_file(
    file: FileId,
    text: &str,
    dashes: Dashes,
    pool: &Pool,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Option<Vec<Item>>, bool) {
    let listings = Listings::new(pool);
    let mut context = Context { listings: Some(&listings), ..Context::new(file, text, pool) };
    let mut doubtful = Vec::new();
    let tokens = Lexer::new(file, text, Mode::Blocks).with(&listings, dashes).inspect(|token| match *token {
        Ok((start, Token::Minus, end)) if text[end..].starts_with('-') => doubtful.push(start),
        Ok((_, Token::Name(_) | Token::Number(_) | Token::CloseParen, end))
            if dashes == Dashes::Comment && is_subtraction(&text[end..]) =>
        {
            doubtful.push(end + text[end..].find('-').unwrap_or(0));
        }
        _ => {}
    });
    let items = match context.parse(Goal::File, tokens) {
        Ok(Parsed::File(items)) => Some(items),
        Ok(_) => unreachable!("the goal is a file"),
        Err(error) => {
            context.diagnostics.push(error);
            None
        }
    };
    let (reading, advice) = match dashes {
        Dashes::Minus => ("`--` is read as two minus signs, and IDP3 reads it as a comment", "write `- -` or `//`"),
        Dashes::Comment => {
            ("`--` starts a comment here, as it does elsewhere in this input", "write `- -` for two minus signs")
        }
    };
    context
        .diagnostics
        .extend(doubtful.iter().map(|&start| Diagnostic::warning(reading).at(file.span(start, start + 2), advice)));
    let recovered = context.diagnostics.iter().any(Diagnostic::is_error);
    if let Some(sign) = recovered.then(|| idp_z3(text)).flatten() {
        let error = Diagnostic::error("this file is written for IDP-Z3, and Certes reads the language of IDP3");
        context.diagnostics = vec![error.at(file.span(sign.start, sign.end), "that is IDP-Z3's notation").note(
            "IDP3 writes `vocabulary V { type T = {a; b}  P(T)  F(T) : T }`, `!x[T]: …` and `structure S : V { P = {a} }`",
        )];
    }
    diagnostics.append(&mut context.diagnostics);
    (items.filter(|_| !recovered), dashes == Dashes::Minus && !doubtful.is_empty())
}

/// Returns whether the text after an operand starts as in `5--x` or `5 -- 2`.
fn is_subtraction(rest: &str) -> bool {
    rest.trim_start_matches(' ').strip_prefix("--").is_some_and(|operand| {
        operand.starts_with(|c: char| c.is_alphanumeric() || c == '(')
            || operand.trim_start_matches(' ').starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Returns the first notation, outside comments and procedures, that only IDP3's successor has.
fn idp_z3(text: &str) -> Option<Range<usize>> {
    const SIGNS: [&str; 8] = [":=", "≜", "-> Bool", "->Bool", "→ Bool", "→ 𝔹", ": () ->", "vocabulary {"];
    let starts = text
        .split_inclusive('\n')
        .scan(0, |offset, line| Some((std::mem::replace(offset, *offset + line.len()), line)));
    starts.take_while(|(_, line)| !line.trim_start().starts_with("procedure")).find_map(|(start, line)| {
        let code = line.split(['"', '/']).next().unwrap_or_default();
        // A misspelt `=` alone is no reason to think so.
        let is_telling = |sign: &&str| *sign != ":=" || code.trim_start().starts_with("type ");
        SIGNS
            .into_iter()
            .filter(is_telling)
            .find_map(|sign| code.find(sign).map(|at| start + at..start + at + sign.len()))
    })
}

/// Parses `P(a, 1)`, `F(a) = 2`, or the negation of either.
pub fn parse_literal(file: FileId, text: &str, pool: &Pool) -> Result<Literal, Diagnostic> {
    match Context::new(file, text, pool).parse_fragment(Goal::Literal, Mode::Elements)? {
        Parsed::Literal(literal) => Ok(literal),
        _ => unreachable!("the goal is a literal"),
    }
}

/// Parses `{x[T]: φ}`, or returns `None` at a syntax error. Errors and warnings are added to `diagnostics`.
pub fn parse_query(file: FileId, text: &str, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Box<Set>> {
    match parse_expression(Goal::Query, Context::new(file, text, pool), diagnostics)? {
        Parsed::Query(set) => Some(set),
        _ => unreachable!("the goal is a query"),
    }
}

/// Parses a term, or returns `None` at a syntax error. Errors and warnings are added to `diagnostics`.
pub fn parse_term(file: FileId, text: &str, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Expr> {
    match parse_expression(Goal::Term, Context::new(file, text, pool), diagnostics)? {
        Parsed::Term(term) => Some(term),
        _ => unreachable!("the goal is a term"),
    }
}

/// Returns the element that `text` spells, as a structure would read it.
pub fn parse_element(text: &str, pool: &Pool) -> Option<Value> {
    match Context::new(FileId(0), text, pool).parse_fragment(Goal::Element, Mode::Elements).ok()? {
        Parsed::Element(element) => Some(element),
        _ => unreachable!("the goal is an element"),
    }
}

/// Parses a query or a term that stands alone.
fn parse_expression(goal: Goal, mut context: Context<'_>, diagnostics: &mut Vec<Diagnostic>) -> Option<Parsed> {
    let parsed = context.parse_fragment(goal, Mode::Formulas);
    diagnostics.append(&mut context.diagnostics);
    parsed.map_err(|error| diagnostics.push(error)).ok()
}

/// What the grammar's actions work with.
pub struct Context<'a> {
    file: FileId,
    text: &'a str,
    pub pool: &'a Pool,
    listings: Option<&'a Listings<'a>>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Context<'a> {
    fn new(file: FileId, text: &'a str, pool: &'a Pool) -> Context<'a> {
        Context { file, text, pool, listings: None, diagnostics: Vec::new() }
    }

    /// Runs the grammar. Warnings, and the errors from which it recovers, are left in `self.diagnostics`.
    fn parse(&mut self, goal: Goal, tokens: impl Iterator<Item = Lexed<'a>>) -> Result<Parsed, Diagnostic> {
        let tokens = std::iter::once(Ok((0, Token::Start(goal), 0))).chain(tokens);
        idp::InputParser::new().parse(self, tokens).map_err(|failure| self.explain(failure))
    }

    /// Parses a text that is no file.
    ///
    /// It shares the parser's states with files, in which `.` and `<-` may end a formula, and `)` a list of types.
    /// Where these are errors they are passed on as `;`, which ends neither, so that the parser stops while it still
    /// knows all that could have followed. A term gets an end marker for the converse reason: no formula in a file may
    /// end with the text.
    fn parse_fragment(&mut self, goal: Goal, mode: Mode) -> Result<Parsed, Diagnostic> {
        let mut lexer = Lexer::new(self.file, self.text, mode);
        let mut end_marker = (goal == Goal::Term).then_some(Token::EndOfTerm);
        let mut in_brackets = false;
        let tokens = std::iter::from_fn(|| {
            let Some(lexed) = lexer.next() else {
                return Some(Ok((lexer.offset(), end_marker.take()?, lexer.offset())));
            };
            Some(lexed.map(|(start, token, end)| {
                in_brackets = token == Token::OpenBracket || in_brackets && token != Token::CloseBracket;
                let is_misplaced = match token {
                    Token::Dot | Token::DefinedBy => mode == Mode::Formulas,
                    Token::CloseParen => in_brackets,
                    _ => false,
                };
                (start, if is_misplaced { Token::Semicolon } else { token }, end)
            }))
        });
        self.parse(goal, tokens)
    }

    /// Returns the rows of the list that the lexer has read at this offset.
    pub fn listed(&self, start: usize) -> Box<Rows> {
        self.listings.and_then(|listings| listings.take(start)).unwrap_or_default()
    }

    /// Returns the most digits that follow a decimal point in a range.
    pub fn decimal_places(&self, start: usize, end: usize) -> u8 {
        let fractions = self.text[start..end].split("..").filter_map(|end| Some(end.split_once('.')?.1));
        let places = fractions.map(|fraction| fraction.bytes().take_while(u8::is_ascii_digit).count()).max();
        u8::try_from(places.unwrap_or(0)).unwrap_or(u8::MAX)
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        self.file.span(start, end)
    }

    pub fn error(&self, start: usize, end: usize, message: &str, label: &str) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(message).at(self.span(start, end), label))
    }

    pub fn expr(&self, start: usize, kind: Kind, end: usize) -> Built {
        Expr::new(kind, self.span(start, end))
    }

    pub fn quoted_name(&self, start: usize, inside: &str, end: usize) -> Name {
        Name { text: scan::unescape(inside).into_owned(), span: self.span(start, end) }
    }

    pub fn string(&self, inside: &str) -> Value {
        self.pool.text(&scan::unescape(inside))
    }

    #[inline]
    pub fn number(&self, start: usize, digits: &str) -> Result<Value, Box<Diagnostic>> {
        if let Ok(n) = digits.parse() {
            return Ok(self.pool.integer(n));
        }
        let is_exact = |n: &Number| !n.is_double() || digits.contains(['.', 'e', 'E']);
        Number::parse(digits).and_then(Result::ok).filter(is_exact).map(|n| self.pool.number(n)).ok_or_else(|| {
            let label = "numbers are exact, with at most 38 digits above and below the fraction bar";
            self.error(start, start + digits.len(), "this number has too many digits", label)
        })
    }

    pub fn negated(&self, number: Value) -> Value {
        self.pool.as_number(number).map_or(number, |n| self.pool.number(n.negated()))
    }

    pub fn fraction(&self, start: usize, above: Value, below: Value, end: usize) -> Result<Value, Box<Diagnostic>> {
        let quotient = Operator::Divide.apply(self.pool, above, below).ok().flatten();
        quotient.ok_or_else(|| self.error(start, end, "this fraction is no number", "it divides by zero or overflows"))
    }

    pub fn compound(&self, name: Value, args: &[Value]) -> Value {
        if args.is_empty() { name } else { self.pool.intern(Element::Compound(name, args)) }
    }

    /// Builds `left * right` or `left / right`. Nearly every other language would apply a `%` in `right` last.
    pub fn product(&mut self, operator: Operator, left: Expr, right: Expr) -> Built {
        if let Kind::Arithmetic(Operator::Remainder, dividend, divisor) = &*right.kind
            && dividend.span.to(divisor.span) == right.span
        {
            let warning = Diagnostic::warning(format!("`%` binds tighter than `{}`", operator.symbol()));
            let warning = warning.at(right.span, "this is worked out first");
            self.diagnostics.push(warning.note("add parentheses to say which order you mean"));
        }
        Expr::arithmetic(operator, left, right)
    }

    pub fn quantified(&mut self, start: usize, quantified: Quantified, end: usize) -> Built {
        if let (Quantifier::Exists, None, Kind::Connect(Connective::Implies, premise, _)) =
            (quantified.quantifier, &quantified.guard, &*quantified.body.kind)
        {
            let warning = Diagnostic::warning("`=>` under `?` is seldom meant")
                .at(premise.span, "any element for which this is false makes it all true");
            self.diagnostics.push(warning.note("for \"some … that also …\", write `&`"));
        }
        self.expr(start, Kind::Quantified(Box::new(quantified)), end)
    }

    pub fn report(&mut self, failure: Failure<'_>) {
        self.diagnostics.push(self.explain(failure));
    }

    fn explain(&self, failure: Failure<'_>) -> Diagnostic {
        let (start, end, expected) = match failure {
            ParseError::User { error } => return *error,
            ParseError::UnrecognizedEof { location, expected } => (location, location, expected),
            ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start, end, expected),
            ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
            ParseError::InvalidToken { location } => (location, location, Vec::new()),
        };
        let terminals = expected.iter().map(|terminal| terminal.trim_matches('"'));
        let expected: Vec<&str> = terminals.filter(|&terminal| terminal != "END_OF_TERM").collect();
        let found = &self.text[start..end];
        let found_in_words = if found.is_empty() { "the end of the text".to_owned() } else { format!("`{found}`") };
        let label = match (self.text[..start].chars().next_back(), found) {
            (Some('='), "=") => "equality is `=`".to_owned(),
            (Some('&'), "&") | (Some('|'), "|") => format!("write `{found}` once"),
            (_, "!") | (Some('!'), "=")
                if self.text[start.saturating_sub(usize::from(found == "="))..].starts_with("!=") =>
            {
                "inequality is `~=`".to_owned()
            }
            (_, "<-") => "a rule belongs in a definition, `{ … }`; for \"less than minus\" write `< -`".to_owned(),
            (Some(_), ":") if self.text[end..].starts_with('-') => "a rule's arrow is `<-`".to_owned(),
            (_, "and" | "or") => "the connectives are `&` and `|`".to_owned(),
            _ if self.text[..start].trim_end().ends_with(" not") => "negation is `~`".to_owned(),
            _ if expected.contains(&"sat") => "a `:` must follow the variables".to_owned(),
            (_, "->") if expected.contains(&"=>") => "implication is `=>`".to_owned(),
            (_, "") if expected.contains(&"}") => "a block is not closed".to_owned(),
            _ if expected.contains(&".") && expected.contains(&"&") => "is a `.` missing before this?".to_owned(),
            _ => suggest(found, expected.iter().copied().filter(|word| word.starts_with(char::is_lowercase)), ""),
        };
        let message = format!("expected {}, found {found_in_words}", in_words(&expected));
        Diagnostic::error(message).at(self.span(start, end), label)
    }
}

/// Returns the terminals that could have come next, with a word for each large family of them.
fn in_words(expected: &[&str]) -> String {
    let has = |terminal| expected.contains(&terminal);
    if has("theory") {
        return "a block, such as `vocabulary`, `theory` or `structure`".to_owned();
    } else if has("#") {
        return if has("!") { "a formula" } else { "a term" }.to_owned();
    }
    let mut words: Vec<String> = Vec::new();
    for &terminal in expected {
        let word = match terminal {
            "NAME" | "STRING" if has("NUMBER") && has("-") => "an element".to_owned(),
            "NUMBER" | "-" if has("STRING") && has("NUMBER") => "an element".to_owned(),
            "NAME" => "a name".to_owned(),
            "STRING" if has("NAME") => continue,
            "STRING" => "a string".to_owned(),
            "NUMBER" => "a number".to_owned(),
            "LUA" | "ROWS" => "`{`".to_owned(),
            "," | "." | ":" | ")" | "}" => format!("`{terminal}`"),
            _ if has("&") || has("+") => "an operator".to_owned(),
            "::" | "using" | "in" | "sat" => continue,
            _ => format!("`{terminal}`"),
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    match words.split_last() {
        None => "nothing more".to_owned(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
